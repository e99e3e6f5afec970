"""The most probable explanation: the likeliest joint state of the network's own nodes.

With logic gates alone, the engine can find it. The events that stand for a gate's noise must be
summed out rather than chosen, so a network with noise is maximised over its tables instead. A
noisy gate too wide for a table is bounded, and its inputs are searched by branch and bound.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from riskq_plugins.bayes_fta.elimination import Factor, elimination_order, maximise, within_memory
from riskq_plugins.bayes_fta.known import Known
from riskq_plugins.bayes_fta.network import Network, Noisy
from riskq_plugins.bayes_fta.tables import Key, nodes_of

States = Mapping[Key, int]

_WIDEST_NOISY_TABLE = 12
# In table entries, with a variable counted as 2,000 of them: a few seconds.
_SEARCH_WORK = 400_000_000
_SURE = 40.0  # the strength past which 1 - exp(-strength) is 1
_SLACK = 1e-10


class Explanation(NamedTuple):
    """`exact` is false if the search ended before it had proved that none is likelier."""

    states: dict[str, bool]
    log_probability: float
    exact: bool = True


def from_events(network: Network, events: Mapping[str, bool]) -> Explanation:
    """The states that follow from those of the events, in a network of logic gates."""
    states = {name: events[name] for name in network.priors}
    chances = (pair if states[name] else pair[::-1] for name, pair in network.priors.items())
    logs = [math.log(own) if own < 0.5 else math.log1p(-other) for own, other in chances]
    for name in network.tree.bottom_up:
        gate = network.tree.gates[name]
        states[name] = gate.holds(sum(states[child] for child in gate.inputs))
    logs += [math.log(pair[bool(states[name])]) for name, pair in network.soft.items()]
    return Explanation(states, math.fsum(logs))


def by_tables(
    network: Network, evidence: Mapping[str, bool], tick: Callable[[], None]
) -> Explanation | None:
    """None if the network is too entangled."""
    known = Known(network, evidence)
    observed: dict[Key, int] = {name: int(state) for name, state in known.states.items()}
    # The bound on a gate that was seen to be quiet is exact, and ties no inputs together.
    wide = [
        _WideGate(name, network.tree.gates[name].inputs, noisy)
        for name, noisy in network.random.items()
        if isinstance(noisy, Noisy)
        and (len(noisy.links) > _WIDEST_NOISY_TABLE or observed.get(name) == (not noisy.active))
    ]
    left_out = known.settled | {gate.name for gate in wide}
    nodes = nodes_of(network, 3, keep_noisy=_WIDEST_NOISY_TABLE, left_out=left_out)
    with np.errstate(divide="ignore"):
        whole = within_memory(Factor((*x.parents, x.key), np.log(x.table)) for x in nodes)
        if whole is None:
            return None
        whole += [Factor((name,), np.log(pair)) for name, pair in network.soft.items()]
    tables = [factor.given(observed) for factor in whole]
    tick()
    bounds = (factor.given(observed) for gate in wide for factor in gate.bound(observed, None))
    if (plan := elimination_order([*tables, *bounds])) is None:
        return None
    search = _Search(tables, wide, plan[0], tick)
    exact = search.run(observed, _SEARCH_WORK // (plan[1] + 2000 * len(plan[0]) + 1))
    if search.best is None:
        return None
    states = {name: bool(search.best[name]) for name in (*network.priors, *network.tree.gates)}
    return Explanation(states, search.value, exact)


class _WideGate(NamedTuple):
    name: str
    inputs: tuple[str, ...]
    noisy: Noisy

    def strength(self, states: States, otherwise: bool = False) -> float:
        """Of the leak and the active inputs. An input not in `states` is active if `otherwise`."""
        active = [states[x] == self.noisy.active if x in states else otherwise for x in self.inputs]
        return float(np.minimum(self.noisy.strengths, _SURE)[[*active, True]].sum())

    def bound(self, fixed: States, guess: States | None) -> Iterator[Factor]:
        """Factors whose sum is never below log P(gate | inputs), given the `fixed` states.

        For the gate's other state they are exact. For its active state the logarithm is concave
        in the total strength, so they are its tangent at `guess`, or else its greatest value.
        """
        least, most = self.strength(fixed), self.strength(fixed, otherwise=True)
        at = min(max(self.strength(guess), least), most) if guess else 0.0
        slope = 1 / math.expm1(min(at, _SURE)) if at > 1e-200 and least < most else 0.0
        *links, leak = self.noisy.strengths
        height = _log_active(at if slope else most) + slope * (min(leak, _SURE) - at)
        turn = slice(None, None, 1 if self.noisy.active else -1)
        yield Factor((self.name,), np.array([-leak, height])[turn])
        for child, link in zip(self.inputs, links, strict=True):
            values = np.array([[0, 0], [-link, slope * min(link, _SURE)]])
            yield Factor((child, self.name), values[turn, turn])


def _log_active(strength: float) -> float:
    return math.log(-math.expm1(-strength)) if strength else -math.inf


class _Search:
    def __init__(
        self,
        tables: list[Factor],
        wide: list[_WideGate],
        order: list[Key],
        tick: Callable[[], None],
    ) -> None:
        self.tables, self.wide, self.order, self.tick = tables, wide, order, tick
        self.best: States | None = None
        self.value = -math.inf

    def run(self, observed: States, budget: int) -> bool:
        """Search, with the best bound first, for up to `budget` steps. True if it finished."""
        serial = itertools.count(step=-1)  # the latest first among equals, so that it dives
        queue: list[tuple[float, int, States]] = [(-math.inf, 0, observed)]
        for _ in range(max(budget, 20)):
            if not queue or -queue[0][0] <= self.value + _SLACK:
                return True
            fixed = heapq.heappop(queue)[2]
            bound, branch = self._relax(fixed, None)
            if branch is not None and self.best is not None and bound > self.value + _SLACK:
                tangent = self._relax(fixed, self.best)
                bound, branch = tangent if tangent[0] < bound else (bound, branch)
            if branch is not None and bound > self.value + _SLACK:
                key, active = branch
                for state in (1 - active, active):
                    heapq.heappush(queue, (-bound, next(serial), {**fixed, key: state}))
        return False

    def _relax(self, fixed: States, guess: States | None) -> tuple[float, tuple[str, int] | None]:
        """A bound on what `fixed` allows, and an input to branch on, with its active state."""
        bounds = [list(gate.bound(fixed, guess)) for gate in self.wide]
        factors = itertools.chain(self.tables, *bounds)
        bound, found = maximise((factor.given(fixed) for factor in factors), self.order, self.tick)
        if bound == -math.inf:
            return bound, None
        states = {**found, **fixed}
        value = sum(float(factor.given(states).values) for factor in self.tables)
        branch, widest_gap = None, 0.0
        for gate, own in zip(self.wide, bounds, strict=True):
            assumed = sum(float(factor.given(states).values) for factor in own)
            active = states[gate.name] == gate.noisy.active
            true = _log_active(gate.strength(states)) if active else assumed
            value += true
            free = [
                pair
                for pair in zip(gate.noisy.links, gate.inputs, strict=True)
                if pair[1] not in fixed
            ]
            if free and assumed - true > widest_gap:
                branch, widest_gap = (max(free)[1], int(gate.noisy.active)), assumed - true
        if value > self.value:
            self.best, self.value = states, value
        return bound, branch
