"""Solves a part of the tree that has no delay inside it, on one grid of times.

Its sources, which are independent, are leaves and the gates that end earlier stages. The grid's
columns are the panels' nodes, and then one for each atom. Atoms at the same time follow each
other in the order of their leaves, so that only one source changes in any column.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskq.common.arrays import Floats
from riskq.common.rounding import same
from riskq.errors import AnalysisError
from riskq.solvers.lifetimes import panels
from riskq.solvers.lifetimes.laws import Atom, Law, Tabulated
from riskq.solvers.lifetimes.panels import Indices, Precision, Tails
from riskq_plugins.risk_tree.blocks import Block, Route
from riskq_plugins.risk_tree.solution import on_paper

# Narrower than this, relative to the time, a panel is too fine to tell which source is first.
_BLURRED = 1e-10
_USELESS = 1e-3


class Shares(NamedTuple):
    """A gate's probability by input; and where asked for, by row, with each row's leaf's rank."""

    causes: Floats
    rows: Floats = np.empty(0)
    roots: Indices = np.empty(0, np.intp)


class StageTails:
    """The stage as a function of time."""

    def __init__(
        self, sources: Mapping[str, Law], blocks: Sequence[Block], tick: Callable[[], None]
    ) -> None:
        self.tick = tick
        self._instants = on_paper({x for law in sources.values() for x in law.instants})
        self.sources = {name: law.moved(self._instants) for name, law in sources.items()}
        self.blocks = blocks
        # Leaves often share a lifetime.
        self._alike: dict[object, list[str]] = {}
        for name, law in self.sources.items():
            self._alike.setdefault((law.continuous, law.shift), []).append(name)
        self.names = [*sources, *(name for block in blocks for name in block.tree.gates)]

    def at_times(self, times: Floats) -> dict[str, Tails]:
        for instant in set(self._instants.values()):
            times = np.where(same(times, instant), instant, times)
        with np.errstate(divide="ignore"):
            return self.by_name(*self.tails(np.log(times), lambda atom: times >= atom.time))

    def by_name(self, below: Floats, above: Floats) -> dict[str, Tails]:
        return dict(zip(self.names, zip(below, above, strict=True), strict=True))

    def tails(self, u: Floats, passed: Callable[[Atom], NDArray[np.bool_]]) -> Tails:
        """A row for each of `names`."""
        below, above = np.empty((2, len(self.names), len(u)))
        known = self.by_name(below, above)
        for alike in self._alike.values():
            self.tick()
            continuous = self.sources[alike[0]].continuous_tails(u)
            for name in alike:
                known[name][0][:], known[name][1][:] = self.sources[name].with_atoms(
                    continuous, passed
                )
        for block in self.blocks:
            self.tick()
            block.fill_in(known, self.tick)
        return below, above

    def on_panels(self, u: Floats) -> Tails:
        middle = np.repeat(u[:, panels.SIZE // 2], panels.SIZE)
        below, above = self.tails(u.ravel(), lambda atom: middle > _log(atom.time))
        return below.reshape(-1, *u.shape), above.reshape(-1, *u.shape)


class Stage:
    """A fitted stage. `error` estimates the largest error of a probability that it adds."""

    def __init__(self, logic: StageTails, precision: Precision) -> None:
        self.logic = logic
        laws = logic.sources.values()
        self.atoms = sorted({(atom.time, atom.rank) for law in laws for atom in law.atoms})
        self.breaks = frozenset({time for time, _ in self.atoms}.union(*(x.breaks for x in laws)))
        bounds = [bound for law in laws for bound in law.bounds] or [0.0]
        span = (min(bounds) - 0.01, max(bounds) + 0.01)
        self.fit = panels.fit(logic.on_panels, span, self.breaks, precision)
        if self.fit.error > precision.tolerance:  # out of panels: give up the sources' far tails
            self.fit = panels.fit(logic.on_panels, span, self.breaks, precision, len(laws))
        if self.fit.error > _USELESS:
            raise AnalysisError("No grid of times that fits in memory resolves the lifetimes.")
        self.error = self.fit.error
        self.index = {name: index for index, name in enumerate(logic.names)}
        self._u = panels.nodes_of(self.fit.edges[:-1], self.fit.edges[1:])
        self._rows: dict[str, tuple[Floats, Indices]] = {}
        self._routes: dict[str, list[Route]] = {}

    def timings(
        self, names: Sequence[str], levels: Sequence[tuple[float, float]]
    ) -> tuple[Floats, Floats, Floats]:
        """Means, variances and quantiles. A level is a reliability with its complement."""
        rows = [self.index[name] for name in names]
        edges, below, above = self.fit.edges, self.fit.below[rows], self.fit.above[rows]
        means, variances = panels.moments(edges, below, above)
        u = np.empty((len(rows), len(levels)))
        for column, (reliability, risk) in enumerate(levels):
            rising, target = (below, risk) if risk < 0.5 else (-above, -reliability)
            u[:, column] = panels.crossings(edges, rising, target)
        quantiles = np.exp(u)
        for time in {time for time, _ in self.atoms}:
            at = _log(time)
            if math.isfinite(at):
                quantiles[np.abs(u - at) < 1e-14 * max(1, abs(at))] = time
            # A node that is certain to occur at this time.
            later = self._u[:, panels.SIZE // 2] > at
            certain = ~(below[:, ~later].any(axis=(1, 2)) | above[:, later].any(axis=(1, 2)))
            means[certain], variances[certain], quantiles[certain] = time, 0.0, time
        return means, variances, quantiles

    def shares(self, whole: bool, every: bool) -> dict[str, Shares]:
        """Each gate's probability by cause; and by row for the last gate, or for `every` one.

        A row is a path if `whole`, and otherwise a leaf.
        """
        known, blocks = self._on_columns(), self.logic.blocks
        self._rows = self._source_rows()
        masses: dict[str, Floats] = {}
        found = {}
        for block in blocks:
            self.logic.tick()
            tree = block.tree
            by_path = [] if not whole else list(tree.gates) if every else [tree.top]
            own = {x: masses.pop(x) if x in masses else self._mass(x) for x in tree.events}
            causes, routes = block.completions(known, own, by_path, self.logic.tick)
            masses[tree.top] = reduce(np.add, (own[x] * chance for x, chance in routes[tree.top]))
            for name, parts in causes.items():
                totals = np.maximum(parts, 0)
                self.error = max(self.error, abs(totals.sum() - 1))
                found[name] = Shares(totals / totals.sum())
            self._routes.update(routes)
            for name in routes if every or block is blocks[-1] else ():
                found[name] = self._by_row(name, found[name].causes)
            if every:  # so that the gates above need not go down to the sources again
                self._rows[tree.top] = self._weights(tree.top)
                for unit in tree.events:
                    del self._rows[unit]
                for name in routes:
                    del self._routes[name]
        return found

    def law(self, name: str) -> Law:
        """The law of the stage's last gate, once `shares` has run."""
        weights, roots = self._weights(name)
        size = self._u.size
        atoms = tuple(
            Atom(time, rank, float(weights[row, column]), int(row))
            for column, (time, rank) in enumerate(self.atoms, size)
            for row in np.flatnonzero(weights[:, column])
        )
        below, above = self.fit.below[self.index[name]], self.fit.above[self.index[name]]
        if atoms:  # take their steps out
            rises = np.where(below[:, :1] < 0.5, below - below[:, :1], above[:, :1] - above)
            falls = np.where(below[:, :1] < 0.5, below[:, -1:] - below, above - above[:, -1:])
            below = rises + np.append(0, np.cumsum(rises[:-1, -1]))[:, None]
            above = falls + np.append(np.cumsum(falls[:0:-1, 0])[::-1], 0)[:, None]
        alive = np.flatnonzero((below[:, -1] > 1e-25) & (above[:, 0] > 0))
        if not len(alive):
            return Law(roots, None, atoms)
        kept = slice(alive[0], alive[-1] + 1)
        parts = panels.accumulate(weights[:, :size].reshape(-1, *self._u.shape)[:, kept])
        edges = self.fit.edges[kept.start : kept.stop + 1]
        table = Tabulated(edges, below[kept], above[kept], parts if len(roots) > 1 else None)
        return Law(roots, table, atoms, self.breaks)

    def _on_columns(self) -> dict[str, Tails]:
        below, above = (v.reshape(len(v), -1) for v in (self.fit.below, self.fit.above))
        if self.atoms:
            times, ranks = np.array(self.atoms).T
            at_atoms = self.logic.tails(
                np.array([_log(time) for time in times]),
                lambda atom: (times > atom.time) | ((times == atom.time) & (ranks > atom.rank)),
            )
            below, above = np.hstack([below, at_atoms[0]]), np.hstack([above, at_atoms[1]])
        return self.logic.by_name(below, above)

    def _source_rows(self) -> dict[str, tuple[Floats, Indices]]:
        """Each source's probability in each column, by row."""
        columns = {atom: self._u.size + column for column, atom in enumerate(self.atoms)}
        edges = self.fit.edges
        blurred = np.diff(edges) < _BLURRED * np.maximum(np.abs(edges[1:]), 1)
        rows, unordered = {}, []
        for name, law in self.logic.sources.items():
            self.logic.tick()
            row = self.index[name]
            masses = law.masses(self._u, (self.fit.below[row], self.fit.above[row]))
            weights = np.zeros((len(masses), self._u.size + len(columns)))
            weights[:, : self._u.size] = masses.reshape(len(masses), -1)
            for atom in law.atoms:
                weights[atom.row, columns[atom.time, atom.rank]] += atom.mass
            rows[name] = weights, law.roots
            unordered.append(masses[:, blurred].sum(axis=(0, 2)))
        both = np.sum(unordered, axis=0) ** 2 - np.sum(np.square(unordered), axis=0)
        self.error += max(float(both.sum()) / 4, 0.0)
        return rows

    def _mass(self, source: str) -> Floats:
        weights = self._rows[source][0]
        mass: Floats = weights[0] if len(weights) == 1 else weights.sum(axis=0)
        return mass

    def _descend(self, gate: str) -> Iterator[tuple[Floats, Indices, Floats]]:
        """The rows under the gate, in order, with the chance that they complete it."""
        pending = [(gate, np.ones(self._u.size + len(self.atoms)))]
        while pending:
            name, chance = pending.pop()
            if name in self._rows:
                yield *self._rows[name], chance
            else:
                pending += [(unit, chance * own) for unit, own in reversed(self._routes[name])]

    def _by_row(self, gate: str, causes: Floats) -> Shares:
        parts = [(rows @ chance, roots) for rows, roots, chance in self._descend(gate)]
        rows, roots = map(np.concatenate, zip(*parts, strict=True))
        rows = np.maximum(rows, 0)
        self.error = max(self.error, abs(rows.sum() - 1))
        return Shares(causes, rows / rows.sum(), roots)

    def _weights(self, gate: str) -> tuple[Floats, Indices]:
        parts = [(rows * chance, roots) for rows, roots, chance in self._descend(gate)]
        weights, roots = map(np.concatenate, zip(*parts, strict=True))
        return weights, roots


def _log(time: float) -> float:
    return math.log(time) if time > 0 else -math.inf
