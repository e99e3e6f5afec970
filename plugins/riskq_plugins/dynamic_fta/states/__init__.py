"""The states of a dynamic tree, and the steps between them. Importing a module here loads numba."""
