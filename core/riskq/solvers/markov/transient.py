"""State probabilities over time, by the method that suits the chain's size."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.markov.graph import Graph
from riskq.solvers.markov.long_run import Fate
from riskq.solvers.markov.marching import FLOOR, March, Unresolved
from riskq.solvers.markov.squaring import by_squaring

LARGEST_SQUARED = 1000
TOLERANCE = 1e-6

_LARGEST_SQUARED_IN_NEED = 3000
_MOST_WORK = 600e9  # in nanoseconds, roughly


@dataclass
class Transient:
    """Solves chains over time, and keeps the record of how, and of how well.

    `progress` is called with the time reached, and `methods` names those used. The two errors are
    the largest absolute ones among values not within 1e-6 relatively: of a single state, and of a
    watched sum of states.
    """

    progress: Callable[[float], None] = lambda time: None
    methods: dict[str, None] = field(default_factory=dict)
    state_error: float = 0.0
    sum_error: float = 0.0

    def solve(
        self,
        whole: Graph,
        rates: Floats,
        times: Floats,
        watched: Floats | None = None,
        limit: Floats | None = None,
        *,
        sums_only: bool = False,
    ) -> Floats:
        """The state probabilities of the chain `whole`, in the shape (times, states).

        `rates` has one for each transition, and `times` rise. `watched` has the shape (states,
        sums): each column of 0s and 1s picks a sum of states that must keep its relative precision
        in a large chain. `sums_only` says that single states need not, which can save time. `limit`
        is the steady state, if it is known. Raises AnalysisError where a large chain needs more
        work than is allowed.
        """
        watched = np.ones((whole.size, 1)) if watched is None else watched
        graph, states, edges = whole.reachable(rates > 0)
        found = np.zeros((len(times), whole.size))
        if not len(edges):
            found[:] = whole.initial
            return found
        if graph.size > LARGEST_SQUARED:
            known = None if limit is None else limit[states]
            try:
                found[:, states] = self._march(
                    graph, rates[edges], times, watched[states], known, sums_only
                )
                return found
            except Unresolved:
                if graph.size > _LARGEST_SQUARED_IN_NEED:
                    raise
        self.methods["squaring"] = None
        found[:, states] = by_squaring(graph, rates[edges], times)
        return found

    def _march(
        self,
        graph: Graph,
        rates: Floats,
        times: Floats,
        watched: Floats,
        known: Floats | None,
        sums_only: bool,
    ) -> Floats:
        def limit() -> Floats:
            if known is not None:
                return known
            return Fate(graph, rates > 0).limit(rates[:, None]).states[:, 0]

        march = March(graph, rates, times, watched, self.progress)
        # Squaring takes about 2n³ ns, so no more than that is spent on avoiding it.
        may_square = graph.size <= _LARGEST_SQUARED_IN_NEED
        work = 2 * graph.size**3 if may_square else _MOST_WORK
        march.run(limit, work, may_project=not may_square, sums_only=sums_only)
        self.methods["uniformisation"] = None
        if march.bounds.any():
            self.methods["krylov"] = None
        if march.refined.any():
            self.methods["implicit-steps"] = None
        found, errors = march.found, march.errors
        self.state_error = max(
            self.state_error, FLOOR, _worst(found, errors), float(march.bounds.max())
        )
        slack = errors @ watched + np.outer(march.bounds * ~march.refined, watched.any(axis=0))
        self.sum_error = max(self.sum_error, _worst(found @ watched, slack))
        found /= found.sum(axis=1, keepdims=True)
        return found


def _worst(values: Floats, errors: Floats) -> float:
    return float(errors.max(initial=0, where=(errors > TOLERANCE * values) & (errors > FLOOR)))
