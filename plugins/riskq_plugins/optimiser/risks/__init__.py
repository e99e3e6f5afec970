"""The risk that a plan leaves: of a tree, or of any analysis."""
