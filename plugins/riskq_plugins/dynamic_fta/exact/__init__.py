"""Exact answers, from a Markov chain for each dynamic part and a decision diagram over them."""
