"""Finds what plain histories would miss, and learns a tilt for each by the cross-entropy method.

That is a node that is seldom on a gate's path, above all if it is costly, and a gate whose time has
a heavy tail. See Rubinstein and Kroese, *The Cross-Entropy Method* (2004), chapter 3.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.risk_tree.model import RiskModel
from riskq_plugins.risk_tree.proposal import UNTILTED, Proposal, Tilt, fit_tilt
from riskq_plugins.risk_tree.sampling import Histories, Sampler

#: Below these probabilities, a costly node and any other leaf count as rare.
_RARE, _VERY_RARE = 0.01, 2e-4
#: Multiples of a gate's median damage, from which a node is costly, and gravely so.
_COSTLY, _GRAVE = 2, 5
_HEAVY_KURTOSIS = 50
_ROUND_SIZE = 2048
_ELITE = 200
_MOST_ROUNDS, _MOST_REFINEMENTS, _ALL_ROUNDS, _PATIENCE = 40, 12, 400, 3
_MOST_AIMS, _MOST_FOR_TIMES, _MOST_FOR_CAUSES = 48, 6, 8
#: Tilts are good enough once they rest on this many histories, in effect.
_AMPLE = 400
_MOST_FAILURES = 2
_SLICES = (0.3, 0.6, 0.85)
#: The distance of an input that occurs with the gate, but is not its cause.
_TIED = 1e3


class Watch(NamedTuple):
    """That `node` is on the path of `gate`, which is rare."""

    gate: str
    node: str


@dataclass
class RareEvents:
    """`proposal` is None where plain histories will do.

    `ceilings` bound the probabilities of the `costly` watches that the training did not reach.
    `causes` are the watches of the top's leaves that have a tilt.
    """

    proposal: Proposal | None = None
    costly: list[Watch] = field(default_factory=list)
    causes: list[Watch] = field(default_factory=list)
    ceilings: dict[Watch, float] = field(default_factory=dict)


def find_rare_events(
    model: RiskModel, seed: int, brief: bool, tick: Callable[[], None]
) -> RareEvents:
    """A `brief` job needs only the top's time and causes."""
    sampler = Sampler(model, [seed, 1])
    found, trainer = RareEvents(), _Trainer(sampler.without_damages(), tick)
    if not sampler.variables:
        return found
    pilot = sampler.batch(
        min(sampler.batch_size, 8192), Proposal(len(sampler.variables), [{}], [0.5])
    )
    top = model.tree.top
    aims: list[tuple[list[Tilt], float]] = []
    for gate in _heavy_times(pilot, [top] if brief else model.outputs[::-1])[:_MOST_FOR_TIMES]:
        aims += [(trainer.for_moment(gate, power, pilot), 1 / power) for power in (1, 2)]
    if not brief:
        is_grave = _costly_watches(pilot)
        found.costly = list(is_grave)
        # A large tree has more rare causes than tilts can serve. Only the grave ones then get any.
        has_many = sum(not grave for grave in is_grave.values()) > _MOST_AIMS
        costly = [x for x in is_grave if is_grave[x] or not has_many]
        leaves = [x for x in _seldom_roots(pilot) if x not in is_grave]
        leaves = leaves[:_MOST_FOR_CAUSES] if len(leaves) <= _MOST_AIMS else []
        learnt: dict[str, list[Tilt]] = {}
        for watch in (*costly, *leaves):
            if len(aims) >= _MOST_AIMS or trainer.rounds >= _ALL_ROUNDS:
                break
            # A node that cannot be a cause would fail once for every gate above it.
            if sum(failed.node == watch.node for failed in found.ceilings) == _MOST_FAILURES:
                continue
            tilts, probability = trainer.for_watch(watch, learnt.get(watch.node, [{}]))
            if not tilts:
                found.ceilings[watch] = probability
                continue
            learnt[watch.node] = tilts
            part = probability * model.mean_damage([watch.node])
            rest = np.average(pilot.nodes[watch.gate].damage[1], weights=pilot.weights)
            aims.append((tilts, 0.1 + 2 * part / (part + rest or 1)))
            if watch.gate == top and watch.node in model.lifetimes:
                found.causes.append(watch)
    if aims:
        total = sum(share for _, share in aims) / (1 - UNTILTED)
        shares = [share / total / len(tilts) for tilts, share in aims for _ in tilts]
        every = [tilt for tilts, _ in aims for tilt in tilts]
        found.proposal = Proposal(len(sampler.variables), every, shares)
    return found


def _heavy_times(pilot: Histories, gates: Sequence[str]) -> list[str]:
    heavy = []
    for gate in (gate for gate in gates if gate not in pilot.model.never):
        mean, scale = _centre(pilot, gate)
        terms = np.square((pilot.nodes[gate].time - mean) / scale)
        second, fourth = (np.average(terms**power, weights=pilot.weights) for power in (1, 2))
        if fourth > _HEAVY_KURTOSIS * second**2:
            heavy.append(gate)
    return heavy


def _centre(histories: Histories, gate: str) -> tuple[float, float]:
    """The gate's mean time, and a scale that keeps the powers of its times in range."""
    times = histories.nodes[gate].time
    return float(np.average(times, weights=histories.weights)), float(times.max()) or 1.0


def _costly_watches(pilot: Histories) -> dict[Watch, bool]:
    """Whether each is grave. The top's come first, and then by the size of the damage."""
    model, shares = pilot.model, pilot.weights / pilot.weights.sum()
    # The median, since a rare damage that the pilot meets must not hide the others.
    usual = {
        gate: np.quantile(pilot.nodes[gate].damage[1], 0.5, weights=shares, method="inverted_cdf")
        for gate in model.outputs
    }
    sizes = {x: law.mean * math.hypot(1, law.cv) for x, law in model.damages.items()}
    watches = [
        Watch(gate, node)
        for node in sorted(sizes, key=sizes.__getitem__, reverse=True)
        for gate, on in pilot.through(node).items()
        if gate != node and sizes[node] > _COSTLY * usual[gate] and shares @ on < _RARE
    ]
    watches.sort(key=lambda watch: watch.gate != model.tree.top)
    return {watch: bool(sizes[watch.node] > _GRAVE * usual[watch.gate]) for watch in watches}


def _seldom_roots(pilot: Histories) -> list[Watch]:
    model, top = pilot.model, pilot.model.tree.top
    shares = np.bincount(pilot.nodes[top].root, pilot.weights, len(model.lifetimes))
    seldom = (x for x in model.leaves if shares[model.ranks[x]] < _VERY_RARE * shares.sum())
    return [Watch(top, leaf) for leaf in seldom if top in model.ways_up(leaf)]


class _Trainer:
    def __init__(self, sampler: Sampler, tick: Callable[[], None]) -> None:
        self._sampler, self._tick = sampler, tick
        self.rounds = 0

    def for_moment(self, gate: str, power: int, pilot: Histories) -> list[Tilt]:
        """Tilts in proportion to the `power` of the gate's distance from its mean time."""
        mean, scale = _centre(pilot, gate)

        def parts(histories: Histories) -> Floats:
            distances: Floats = np.abs(histories.nodes[gate].time - mean) / scale
            return histories.weights * distances**power

        return self._refine(gate, [fit_tilt(pilot.bins, parts(pilot))], parts)[0]

    def for_watch(self, watch: Watch, tilts: list[Tilt]) -> tuple[list[Tilt], float]:
        """Tilts from `tilts` on, and the watch's probability; or none, and a bound on it.

        Each round fits the histories that come nearest, until enough of them arrive.
        """
        nearest, ceiling, stalled = math.inf, 1.0, 0
        for _ in range(_MOST_ROUNDS):
            histories = self._draw(tilts)
            distances = _distances(histories, watch)
            if np.count_nonzero(distances == 0) >= _ELITE / 4:
                break
            level = float(np.partition(distances, _ELITE)[_ELITE])
            parts = histories.weights * (distances <= level)
            tilts = [fit_tilt(histories.bins, parts, tilts[0])]
            # Coming near is likelier than arriving. The factor allows for the estimate's error.
            ceiling = min(ceiling, 10 * float(parts.mean()))
            stalled = 0 if level < 0.98 * nearest else stalled + 1
            nearest = min(nearest, level)
            if stalled == _PATIENCE:
                break
        if distances.all():
            return [], ceiling
        tilts = [fit_tilt(histories.bins, histories.weights * (distances == 0), tilts[0])]
        return self._refine(watch.gate, tilts, lambda x: x.weights * (_distances(x, watch) == 0))

    def _refine(
        self, gate: str, tilts: list[Tilt], parts_of: Callable[[Histories], Floats]
    ) -> tuple[list[Tilt], float]:
        """Tilts for the histories with these parts of a mean, and that mean.

        Each is for a slice of the gate's times. For a late cause, all its rivals must be late
        together, which one tilt of independent variables cannot express.
        """
        pool: list[tuple[Any, Floats, Floats]] = []
        for _ in range(_MOST_REFINEMENTS):
            histories = self._draw(tilts)
            parts = parts_of(histories)
            counted = np.flatnonzero(parts)
            pool.append(
                (histories.bins[:, counted], histories.nodes[gate].time[counted], parts[counted])
            )
            bins, times, parts = (np.concatenate(x, axis=-1) for x in zip(*pool[-4:], strict=True))
            if not len(parts):
                break
            order, shares = np.argsort(times), parts / parts.sum()
            whole = fit_tilt(bins, shares, tilts[0])
            cuts = np.searchsorted(np.cumsum(shares[order]), _SLICES)
            slices = [x for x in np.split(order, cuts) if len(x) > _ELITE / 10]
            tilts = [whole, *(fit_tilt(bins[:, x], shares[x], whole) for x in slices)]
            if shares @ shares < 1 / _AMPLE:
                break
        return tilts, float(pool[-1][2].sum()) / _ROUND_SIZE

    def _draw(self, tilts: list[Tilt]) -> Histories:
        self._tick()
        self.rounds += 1
        shares = [1 / len(tilts)] * len(tilts)
        return self._sampler.batch(
            _ROUND_SIZE, Proposal(len(self._sampler.variables), tilts, shares)
        )


def _distances(histories: Histories, watch: Watch) -> Floats:
    """How far each history is from the watch: the sum, up the best path, of the logarithm of the
    factor by which an input misses the time at which it would be its gate's cause."""
    model, nodes = histories.model, histories.nodes
    found = {watch.node: np.zeros(len(histories.weights))}
    for name, inputs in model.ways_up(watch.node).items():
        times = np.array([nodes[child].time for child in model.tree.gates[name].inputs])
        logs, cause = np.log(np.clip(times, 1e-300, 1e300)), nodes[name].cause
        misses = np.abs(logs - logs[cause, np.arange(len(cause))])
        found[name] = np.min(
            [
                found[child]
                + np.where(cause == i, 0, np.where(misses[i] > 1e-12, misses[i], _TIED))
                for i, child in inputs
            ],
            axis=0,
        )
        if name == watch.gate:
            break
    return found[watch.gate]
