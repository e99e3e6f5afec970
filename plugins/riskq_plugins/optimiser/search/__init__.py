"""The genetic algorithm and NSGA-II, and the genes of decisions."""
