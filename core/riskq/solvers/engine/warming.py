"""Loads the diagrams' kernels, so that no usual job waits for the compiler."""

import numpy as np

from riskq.solvers.engine.builder import Conjunction
from riskq.solvers.engine.compiled import compile_tree
from riskq.solvers.engine.pruning import prune, variable
from riskq.solvers.engine.separation import LineSearch
from riskq.tree import Gate, Tree


def warm_up() -> None:
    """Compile the kernels, or read them from numba's cache, by solving a tiny tree."""
    tree = Tree("top", {"top": Gate("atleast", ("a", "b", "c"), 2)})
    p = np.full(3, 0.1)
    batch = np.tile(p, (8, 1))
    compiled = compile_tree(tree)
    compiled.probability(batch)
    compiled.birnbaum(p)
    compiled.gradient(batch)
    compiled.conditionals(p)
    compiled.cheapest(p, p, True)
    cut_sets = compiled.cut_sets().within(p, min_probability=1e-3)
    cut_sets.rare_event_gradient(p)
    cut_sets.most_probable(p, cut_sets.count)
    prune(Conjunction([variable(0), variable(1)], 2).result(), np.full((2, 4), 0.5), 1, 1)
    LineSearch({2: (0, 1)}, (0, 1, 2)).narrowed(2, 1)
