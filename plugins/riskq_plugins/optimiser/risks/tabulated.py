"""A tree's probability under many plans at once, with no reading of the model for each."""

import math
from collections.abc import Callable

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.optimiser.decisions.coupling import groups_of
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.proof.boxes import Boxes, is_listed
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.structures import tabulated_groups
from riskq_plugins.optimiser.proof.tables import Tables, Unprovable
from riskq_plugins.optimiser.proof.tabulating import Tabulator
from riskq_plugins.optimiser.risks.tree import Risk, TreeRisk


def tables_of(question: Question, risk: Risk) -> Tables | None:
    """For the probability, if all decisions are discrete and each has its place in the tables."""
    space = question.space
    is_discrete = all(map(is_listed, space.decisions))
    if not (isinstance(risk, TreeRisk) and question.measure == "probability" and is_discrete):
        return None
    groups = groups_of(space, question.variants.base)
    if len(tabulated_groups(question, groups)) < len(groups):
        return None
    boxes = [Boxes.of([space.decisions[at] for at in group.columns], 1) for group in groups]
    undecided, work = np.full(len(space.decisions), np.nan), Work(math.inf, lambda: None)
    try:
        return Tabulator(question, risk, groups, undecided, work).tables(boxes)
    except Unprovable:
        return None


def quickest_risks(question: Question, risk: Risk) -> Callable[[Floats], Floats]:
    """From the tables where there are any; else `risk.risks`."""
    space, tables = question.space, tables_of(question, risk)
    if tables is None:
        return risk.risks
    sizes = (space.high - space.low + 1).astype(int)

    def risks(plans: Floats) -> Floats:
        picks, states = (
            (plans - space.low).astype(int),
            np.repeat(tables.states, len(plans), axis=1),
        )
        for block in tables.blocks:
            own = list(block.columns)
            rows = np.ravel_multi_index(tuple(picks[:, own].T), sizes[own].tolist())
            states[:, :, [tables.column[name] for name in block.events]] = block.states[:, rows, 0]
        return np.asarray(tables.function.values(*states))

    return risks
