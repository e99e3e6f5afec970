"""Draws histories of a risk tree, a batch at a time."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskq.common.activity import report
from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import decimal_sum
from riskq.model.lifetimes import Continuous, Lifetime
from riskq.solvers.lifetimes.panels import Indices
from riskq_plugins.risk_tree.model import RiskModel
from riskq_plugins.risk_tree.proposal import Batch, Proposal

#: Terms smaller than this, relative to their sum, cannot be told apart.
RESOLUTION = 1e-13
#: Sums that differ by less than this share are equal on paper.
ROUNDING = RESOLUTION / 5
_BATCH_VALUES = 2_000_000
_NODES_PER_REPORT = 500
_LIFETIME, _DELAY, _DAMAGE = range(3)


class Draws(NamedTuple):
    """A node in each history: the input and the leaf that caused it, and the path's number.

    `damage` has three rows: a drawn damage, and the exact mean and variance of the path's.
    """

    time: Floats
    damage: Floats
    cause: Indices
    root: Indices
    path: NDArray[Any]


@dataclass(frozen=True)
class Histories:
    """Every node's draws. `bins` are the proposal's, with a row for each variable."""

    model: RiskModel
    nodes: dict[str, Draws]
    weights: Floats
    bins: NDArray[Any]

    def through(self, node: str) -> dict[str, Flags]:
        """For each gate above `node`, the histories in which the node is on the gate's path."""
        found = {node: np.ones(len(self.weights), bool)}
        for name, inputs in self.model.ways_up(node).items():
            cause = self.nodes[name].cause
            found[name] = np.any([found[child] & (cause == i) for i, child in inputs], axis=0)
        return found


class Sampler:
    """Each distribution has a stream of its own, so a change to one leaves the others' draws."""

    def __init__(self, model: RiskModel, seed: Iterable[int]) -> None:
        self.model = model
        seeds, nodes = list(seed), (*model.lifetimes, *model.tree.gates)
        self._laws: dict[tuple[int, str], tuple[Lifetime, np.random.Generator]] = {
            (kind, name): (table[name], np.random.default_rng([*seeds, kind, index]))
            for kind, table in enumerate((model.lifetimes, model.delays, model.damages))
            for index, name in enumerate(nodes)
            if name in table
        }
        self._random = np.random.default_rng([*seeds, _DAMAGE + 1])
        times = {key: law for key, (law, _) in self._laws.items() if key[0] != _DAMAGE}
        #: The lifetimes and delays that a proposal can tilt, with their numbers.
        self.variables = {key: i for i, key in enumerate(x for x in times if times[x].cv)}
        self._has_constants = any(not law.cv for law in times.values())
        self._numbers = np.int64 if model.path_counts[model.tree.top] < 2**62 else object
        self.batch_size = min(max(_BATCH_VALUES // len(nodes), 512), 16_384)

    def without_damages(self) -> "Sampler":
        """Draws on from the same streams, for a caller that needs only times and causes."""
        lighter = copy(self)
        lighter.model = replace(self.model, damages={})
        return lighter

    def batch(self, size: int, proposal: Proposal | None = None) -> Histories:
        tilted = Batch(proposal, size, self._random) if proposal else None
        nodes: dict[str, Draws] = {}
        nothing, first = np.zeros((3, size)), np.zeros(size, self._numbers)
        for name in (*self.model.lifetimes, *self.model.tree.bottom_up):
            if gate := self.model.tree.gates.get(name):
                draws = self._completion(name, [nodes[child] for child in gate.inputs])
            else:
                root = np.full(size, self.model.ranks[name])
                draws = Draws(self._draw(_LIFETIME, name, size, tilted), nothing, root, root, first)
            nodes[name] = self._with_own(name, draws, tilted)
            if not len(nodes) % _NODES_PER_REPORT:
                report("node", len(nodes), len(self.model.path_counts))
        if tilted:
            return Histories(self.model, nodes, tilted.weights(), tilted.bins)
        return Histories(self.model, nodes, np.ones(size), np.empty((0, size)))

    def _draw(self, kind: int, name: str, size: int, tilted: Batch | None) -> Floats:
        law, stream = self._laws[kind, name]
        values = law.sample(stream, size)
        shift, rest = law.split()
        if tilted and isinstance(rest, Continuous):
            tilted.redraw(self.variables[kind, name], rest, shift, values)
        return values

    def _completion(self, name: str, inputs: list[Draws]) -> Draws:
        gate = self.model.tree.gates[name]
        times, roots = np.array([x.time for x in inputs]), np.array([x.root for x in inputs])
        cause = _kth(times, gate.threshold)
        columns = np.arange(len(cause))
        if self._has_constants:
            time = times[cause, columns]
            tied = (times <= time * (1 + ROUNDING)) & (time <= times * (1 + ROUNDING))
            order = np.where(tied, time, times).astype(complex)
            order.imag = roots  # complex numbers sort by time, and then by the leaf's rank
            cause = _kth(order, gate.threshold)
        chosen = cause * len(cause) + columns
        counts = (self.model.path_counts[child] for child in gate.inputs)
        firsts = np.array(list(accumulate(counts, initial=0)), self._numbers)
        path = np.array([x.path for x in inputs]).take(chosen) + firsts[cause]
        damage = inputs[0].damage
        if self.model.damages:
            damage = np.stack([x.damage for x in inputs], 1).reshape(3, -1).take(chosen, axis=1)
        return Draws(times.take(chosen), damage, cause, roots.take(chosen), path)

    def _with_own(self, name: str, draws: Draws, tilted: Batch | None) -> Draws:
        size = len(draws.time)
        if delay := self.model.delays.get(name):
            added = self._draw(_DELAY, name, size, tilted)
            draws = draws._replace(time=_plus(draws.time, added, delay))
        if damage := self.model.damages.get(name):
            added, rows = self._draw(_DAMAGE, name, size, None), np.empty((3, size))
            if name in self.model.lifetimes:  # a leaf has no cause whose damage it adds to
                rows[0], rows[1], rows[2] = added, damage.mean, damage.variance
            else:
                drawn, mean, variance = draws.damage
                rows[0], rows[1] = _plus(drawn, added, damage), decimal_sum(mean, damage.mean)
                rows[2] = variance + damage.variance
            draws = draws._replace(damage=rows)
        return draws


def _kth(order: NDArray[Any], k: int) -> Indices:
    """In each column, the first row that holds the k-th least."""
    if k in (1, len(order)):
        return np.asarray(order.argmin(axis=0) if k == 1 else order.argmax(axis=0))
    return np.asarray((order == np.partition(order, k - 1, axis=0)[k - 1]).argmax(axis=0))


def _plus(values: Floats, added: Floats, law: Lifetime) -> Floats:
    total = values + added if law.cv else decimal_sum(values, law.mean)
    # A tiny term must not vanish: the sum would then land on a constant, as if it were an atom.
    least = np.maximum(values, added) * (1 + RESOLUTION)
    return np.where((total < least) & (values > 0) & (added > 0), least, total)
