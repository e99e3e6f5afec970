"""The risk at one time, as a function of independent events' probabilities.

Each is the expectation of something that is never negative, and so is linear in each event alone.
The bounds of `branching` need nothing more. A rate or a factor takes part as an event too, whose
probability is that number times `TINY`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.beliefs import Indices
from riskq.solvers.engine import CompiledTree
from riskq.tree.senses import senses

#: What is of second order in it is far below rounding.
TINY = 2.0**-120
#: It begins the names that the proof makes up. It is no valid text, so no id of a job has it.
RESERVED = "\ud800"


class RiskFunction(Protocol):
    """`p` and `q` are as for the engine, with a row for each case and a column for each event."""

    @property
    def events(self) -> Sequence[str]: ...

    @property
    def senses(self) -> Sequence[int]:
        """For each event, 1 if the risk only rises with it, -1 if it only falls, and else 0."""

    def values(self, p: Floats, q: Floats) -> Floats: ...

    def slopes(self, p: Floats, q: Floats, columns: Indices) -> Floats:
        """The derivatives by the events in `columns`."""

    def work(self, columns: int) -> float:
        """What one row of `values` and `slopes` takes, in the units of `Work`."""


class TopProbability:
    def __init__(self, diagram: CompiledTree) -> None:
        self.diagram, self.events = diagram, diagram.tree.events

    @cached_property
    def senses(self) -> Sequence[int]:
        return senses(self.diagram.tree)

    def values(self, p: Floats, q: Floats) -> Floats:
        return np.asarray(self.diagram.probability(p, q))

    def slopes(self, p: Floats, q: Floats, columns: Indices) -> Floats:
        diagram = self.diagram
        every = diagram.gradient(p) if diagram.tree.coherent else diagram.birnbaum(p, q)
        return every[:, columns]

    def work(self, columns: int) -> float:
        return self.diagram.size


class TopFrequency:
    """Σ hazard × availability × Birnbaum importance, for a coherent tree.

    `events` are those of the tree, and then a hazard for each of those in the columns `rated`.
    """

    def __init__(self, diagram: CompiledTree, events: Sequence[str], rated: Indices) -> None:
        self._diagram, self._rated, self._count = diagram, rated, len(diagram.tree.events)
        self.events, self.senses = events, [0] * self._count + [1] * len(rated)

    def values(self, p: Floats, q: Floats) -> Floats:
        return np.asarray((p[:, self._count :] * self._critical(p, q)).sum(axis=1))

    def slopes(self, p: Floats, q: Floats, columns: Indices) -> Floats:
        critical = self._critical(p, q)
        values = (p[:, self._count :] * critical).sum(axis=1)
        slopes = np.empty((len(p), len(columns)))
        for at, column in enumerate(columns.tolist()):
            if column >= self._count:
                slopes[:, at] = critical[:, column - self._count]
                continue
            failed, working = p.copy(), q.copy()
            failed[:, column], working[:, column] = 1.0, 0.0
            slopes[:, at] = (self.values(failed, working) - values) / np.maximum(q[:, column], TINY)
        return slopes

    def work(self, columns: int) -> float:
        return (self._diagram.size + self._count) * (2 + columns)

    def _critical(self, p: Floats, q: Floats) -> Floats:
        p, q = p[:, : self._count], q[:, : self._count]
        return (q * self._diagram.birnbaum(p, q))[:, self._rated] / TINY


class Sum:
    """The sum of numbers, each of which stands as an event."""

    def __init__(self, events: Sequence[str]) -> None:
        self.events, self.senses = events, [1] * len(events)

    def values(self, p: Floats, q: Floats) -> Floats:
        return np.asarray(p.sum(axis=1) / TINY)

    def slopes(self, p: Floats, q: Floats, columns: Indices) -> Floats:
        return np.full((len(p), len(columns)), 1 / TINY)

    def work(self, columns: int) -> float:
        return len(self.events)


class Term(NamedTuple):
    """`weight` × the numbers in the columns `factors` × the top of `diagram`, over `columns`."""

    weight: float
    factors: list[int]
    diagram: CompiledTree
    columns: list[int]


class WeightedGates:
    """A sum of terms, such as an outcome over its initiators, or an expected loss."""

    def __init__(self, events: Sequence[str], signs: Sequence[int], terms: Sequence[Term]) -> None:
        self.events, self.senses, self._terms = events, signs, terms

    def values(self, p: Floats, q: Floats) -> Floats:
        total = np.zeros(len(p))
        for weight, factors, diagram, own in self._terms:
            scale = weight * (p[:, factors] / TINY).prod(axis=1)
            total += scale * diagram.probability(p[:, own], q[:, own])
        return total

    def slopes(self, p: Floats, q: Floats, columns: Indices) -> Floats:
        slopes = np.zeros_like(p)
        for weight, factors, diagram, own in self._terms:
            numbers, states = p[:, factors] / TINY, (p[:, own], q[:, own])
            if own:
                slopes[:, own] += weight * numbers.prod(axis=1)[:, None] * diagram.birnbaum(*states)
            value = weight * diagram.probability(*states) / TINY
            for at, column in enumerate(factors):
                slopes[:, column] += value * np.delete(numbers, at, axis=1).prod(axis=1)
        return slopes[:, columns]

    def work(self, columns: int) -> float:
        return 2 * sum(term.diagram.size + len(term.columns) for term in self._terms)
