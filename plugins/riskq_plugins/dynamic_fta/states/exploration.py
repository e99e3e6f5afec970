"""Builds the graph of a system's reachable states, the likeliest first."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.errors import AnalysisError
from riskq_plugins.dynamic_fta.states import expansion as x
from riskq_plugins.dynamic_fta.states import rules as r
from riskq_plugins.dynamic_fta.states.symmetry import NO_SWAPS, Symmetry

#: Up to this many states, exploring is quicker than looking for symmetries.
_STATES_WITHOUT_SYMMETRY = 400
_FIRST_ROOM = 512
#: Following a move takes some nanoseconds for each cell of a state.
_CELLS_BETWEEN_REPORTS = 10_000_000
# With the limit on states, these keep a chain and its solution within about 1.5 GB.
_EDGES_FOR_A_STATE = 16
_CELLS_FOR_A_STATE = 150
#: Past this, a chain with repair is too large to solve again for each event, which labels are for.
_MOST_LABELLED_EDGES = 2_000_000
_REACHES = (*(10.0**-power for power in (*range(2, 20), 25, 30, 40)), 0.0)


@dataclass(frozen=True)
class StateGraph:
    """State 0 is the start. A state's edges are those from its `FIRST_EDGE` to its `END_EDGE`."""

    about: r.Ints
    targets: r.Ints
    weights: Floats
    costs: Floats
    labels: NDArray[np.int16]
    #: For each state, a bit for each output that is failed in it.
    outcomes: r.Ints
    #: For each node, a number that it shares with those that were taken as interchangeable.
    orbits: NDArray[np.intp]
    #: False where the edges no longer say which event ages on them.
    has_labels: bool

    @property
    def roles(self) -> r.Ints:
        return self.about[:, x.ROLE]

    @property
    def is_whole(self) -> bool:
        return bool((self.roles != x.UNEXPLORED).all())

    def sources(self) -> r.Ints:
        counts = self.about[:, x.END_EDGE] - self.about[:, x.FIRST_EDGE]
        having = np.flatnonzero(counts).astype(np.int32)
        having = having[np.argsort(self.about[having, x.FIRST_EDGE])]
        return np.repeat(having, counts[having])


@dataclass(frozen=True)
class Explorer:
    """`horizon` is the time by which states are ranked. The reductions are off only in tests."""

    most_states: int
    horizon: float
    forgets: bool = True
    symmetric_from: float = _STATES_WITHOUT_SYMMETRY

    def explore(self, rules: r.Rules, *, absorbs: bool) -> StateGraph:
        """With `absorbs`, nothing follows the failure of the first output."""
        orbits = np.arange(len(rules.nodes))
        forgets = self.forgets and not rules.has_repair
        how = x.Reductions(NO_SWAPS, forgets, absorbs, orbits.astype(np.int16))
        most = min(self.most_states, self.most_states * _CELLS_FOR_A_STATE // len(rules.nodes))
        space, is_whole = self._fill(rules, how, int(min(most, self.symmetric_from)), (0.0,))
        if not is_whole:
            if self.symmetric_from < np.inf:
                symmetry = Symmetry(rules)
                orbits = symmetry.orbits
                how = how._replace(swaps=symmetry.swaps, labels=orbits.astype(np.int16))
            space, _ = self._fill(rules, how, most, _REACHES)
        if space.counts[x.CROWDED]:
            raise AnalysisError(
                f"One failure makes spare gates race in more than {x.MOST_ORDERS} orders. Give "
                "fewer gates a shared event, or let it fail them through an fdep."
            )
        states, edges = space.counts[x.STATES], space.counts[x.EDGES]
        if space.about[0, x.ROLE] != x.UNEXPLORED and not space.about[0, x.END_EDGE]:
            raise AnalysisError("The house events break a seq or a mutex gate from the start.")
        is_failed = space.states[:states, rules.outputs] & r.FAILED > 0
        return StateGraph(
            space.about[:states],
            space.targets[:edges],
            space.weights[:edges],
            space.costs[:edges],
            space.labels[:edges],
            (is_failed @ (1 << np.arange(len(rules.outputs)))).astype(np.int32),
            orbits,
            not _drops_labels(rules, edges),
        )

    def _fill(
        self, rules: r.Rules, how: x.Reductions, most: int, reaches: tuple[float, ...]
    ) -> tuple[x.Space, bool]:
        margin = _most_moves(rules)  # one state's successors must always fit
        most_edges = self.most_states * _EDGES_FOR_A_STATE
        space = _space(rules, _FIRST_ROOM + margin, 8 * _FIRST_ROOM + margin)
        x.start(rules, space)
        horizon = self.horizon or 1.0
        for reach in reaches:
            activity.report("exploring state", int(space.counts[x.STATES]))
            space.counts[x.CURSOR] = 0
            while True:
                report_at = int(space.counts[x.MOVES]) + _CELLS_BETWEEN_REPORTS // len(rules.nodes)
                state_room = min(len(space.about) - margin, most)
                edge_room = min(len(space.targets) - margin, most_edges)
                if x.expand(rules, how, space, reach, horizon, state_room, edge_room, report_at):
                    break
                states, edges = space.counts[[x.STATES, x.EDGES]].tolist()
                if states >= most or edges >= most_edges:
                    return space, False
                activity.report("exploring state", states)
                if _drops_labels(rules, edges):
                    how.labels[: rules.first_gate] = x.UNLABELLED
                space = _grown(
                    space,
                    min(2 * states, most) + margin,
                    min(2 * edges, most_edges) + margin,
                    margin,
                )
        return space, True


def _drops_labels(rules: r.Rules, edges: int) -> bool:
    return rules.has_repair and edges > _MOST_LABELLED_EDGES


@cache
def _salts() -> NDArray[np.int64]:
    return np.random.default_rng(0).integers(1, 1 << 40, 1 << 15)


def _most_moves(rules: r.Rules) -> int:
    return 3 * len(rules.nodes) + len(rules.forcings) + x.MOST_ORDERS


def _table(states: int) -> r.Ints:
    return np.full(2 << states.bit_length(), -1, np.int32)


def _space(rules: r.Rules, states: int, edges: int) -> x.Space:
    width = len(rules.nodes) + x.EXTRA_CELLS
    has_costs = rules.values[: rules.first_gate, [r.COST, r.PREVENTIVE_COST]].any()
    return x.Space(
        states=np.empty((states, width), np.int16),
        about=np.zeros((states, 3), np.int32),
        reach=np.zeros(states),
        targets=np.empty(edges, np.int32),
        weights=np.empty(edges),
        costs=np.empty(edges if has_costs else 0),
        labels=np.empty(edges, np.int16),
        table=_table(states),
        salts=_salts(),
        counts=np.zeros(5, np.int64),
        scratch=np.zeros((3, width), np.int16),
        lists=np.zeros((2, max(width, len(rules.forcings))), np.int32),
        moves=np.zeros((_most_moves(rules), 3), np.int32),
    )


def _grown(space: x.Space, states: int, edges: int, margin: int) -> x.Space:
    """The space with these many rows, in each part that is full."""

    def longer(rows: int, *names: str) -> dict[str, Any]:
        grown = {}
        for name in names:
            if len(old := getattr(space, name)):
                grown[name] = np.zeros((rows, *old.shape[1:]), old.dtype)
                grown[name][: len(old)] = old
        return grown

    if space.counts[x.EDGES] >= len(space.targets) - margin:
        space = space._replace(**longer(edges, "targets", "weights", "costs", "labels"))
    if space.counts[x.STATES] >= len(space.about) - margin:
        space = space._replace(**longer(states, "states", "about", "reach"), table=_table(states))
        x.fill_table(space)
    return space
