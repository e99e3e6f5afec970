"""Lays out a discrete decision's options along its gene, by what each does alone."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import moocore
import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.solvers.beliefs import Indices
from riskq_plugins.optimiser.decisions.space import COST, DecisionSpace, Options
from riskq_plugins.optimiser.search.option_repair import Table

# Alone, an option may look worse than another in every way, and yet be the better in company.
_OUTDONE_SHARE = 0.15
_BLOCK = 4096


class Trials(NamedTuple):
    """Each option that may fit: its decision's column, its value, and what a plan with it uses."""

    columns: Indices
    values: Floats
    amounts: Floats

    def plans(self, base: Floats) -> Iterator[Floats]:
        """`base` with one option changed, in blocks of bounded memory."""
        for first in range(0, len(self.values), _BLOCK):
            own = slice(first, first + _BLOCK)
            plans = np.tile(base, (len(self.values[own]), 1))
            plans[np.arange(len(plans)), self.columns[own]] = self.values[own]
            yield plans


def trials_of(space: DecisionSpace, columns: Indices, base: Floats, caps: Floats) -> Trials:
    """An option is left out if it breaks a cap even beside the least of all other options."""
    floors = np.zeros((len(base), len(caps)))
    for column, decision in enumerate(space.decisions):
        if isinstance(decision, Options):
            own = (decision.amounts.get(name, np.zeros(1)) for name in (COST, *space.resources))
            floors[column] = [amounts.min() for amounts in own]
    parts = []
    for column in columns.tolist():
        values = np.arange(space.low[column], space.high[column] + 1)
        trials = Trials(np.full(len(values), column), values, np.empty(0))
        amounts = amounts_of(space, trials, base)
        fits = np.ones(len(values), bool)
        if isinstance(decision := space.decisions[column], Options):
            for at, name in enumerate((COST, *space.resources)):
                others = floors[:, at].sum() - floors[column, at]
                fits &= at_most(others + decision.amounts.get(name, 0.0), caps[at])
        fits |= not fits.any()
        parts.append((trials.columns[fits], values[fits], amounts[fits]))
    if not parts:
        return Trials(np.empty(0, int), np.empty(0), np.empty((0, len(caps))))
    return Trials(*map(np.concatenate, zip(*parts, strict=True)))


def amounts_of(space: DecisionSpace, trials: Trials, base: Floats) -> Floats:
    return np.concatenate([space.amounts(plans) for plans in trials.plans(base)])


class Menus:
    """A row for each option. A decision's rows are together, by rising use of resources."""

    def __init__(self, trials: Trials, risks: Floats, uses: Floats) -> None:
        """`uses` are the trials' amounts that count, each as a share of its scale."""
        order = np.lexsort((uses.sum(axis=1), trials.columns))
        self.values, risks, uses = trials.values[order], risks[order], uses[order]
        self._starts = np.flatnonzero(np.diff(trials.columns[order], prepend=-1, append=-2))
        scores, widths = np.zeros(len(order)), np.ones(len(order))
        worthwhile = np.zeros(len(order), bool)
        for own in map(slice, self._starts[:-1], self._starts[1:]):
            known = np.isfinite(risks[own])
            if known.any():
                least, most = risks[own][known].min(), risks[own][known].max()
                scores[own] = np.where(known, risks[own] - least, 2 * (most - least) + 1e-300)
            kept = moocore.is_nondominated(np.column_stack((scores[own], uses[own])))
            worthwhile[own] = kept
            outdone = min(_OUTDONE_SHARE * kept.sum() / max((~kept).sum(), 1), 1.0)
            widths[own] = np.where(kept, 1.0, outdone if kept.sum() > 1 else 1.0)
            widths[own] /= widths[own].sum()
        # Decision d's gene g stands at d + g on one line.
        self._ends = np.cumsum(widths)
        self._middles = (self._ends - widths / 2) % 1
        rows = np.flatnonzero(worthwhile)
        first = np.searchsorted(rows, self._starts)
        self.table = Table(scores, np.ascontiguousarray(uses), rows, first)

    def rows(self, genes: Floats) -> Indices:
        rows = np.searchsorted(self._ends, genes + np.arange(genes.shape[1]))
        return np.ascontiguousarray(rows.clip(self._starts[:-1], self._starts[1:] - 1))

    def genes(self, rows: Indices) -> Floats:
        return self._middles[rows]

    def rows_of(self, values: Floats) -> Indices:
        """The rows of these options, or of the nearest by number where one was left out."""
        rows = np.empty(values.shape, np.int64)
        for at, (start, end) in enumerate(pairwise(self._starts)):
            rows[:, at] = start + np.abs(values[:, at, None] - self.values[start:end]).argmin(
                axis=1
            )
        return rows
