"""Estimates from simulated histories, for the lives that no Markov chain describes."""
