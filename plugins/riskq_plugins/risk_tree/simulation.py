"""Solves a risk tree by simulation, until its confidence intervals are as narrow as asked."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np

from riskq.common.activity import listening, report
from riskq.common.arrays import Floats
from riskq.common.wording import listing
from riskq.model.lifetimes import Continuous
from riskq_plugins.risk_tree.model import NOTHING, RiskModel
from riskq_plugins.risk_tree.proposal import UNTILTED
from riskq_plugins.risk_tree.rare import RareEvents, Watch, find_rare_events
from riskq_plugins.risk_tree.sampling import RESOLUTION, Draws, Histories, Sampler
from riskq_plugins.risk_tree.solution import (
    HORIZON_LEVEL,
    Figures,
    Request,
    Solution,
    by_input,
    curve_nodes,
    curve_times,
    default_times,
)
from riskq_plugins.risk_tree.tallies import Counts, Moments, quantiles, wilson

_KEPT_VALUES = 15_000_000
#: A rare event's own interval needs this many histories, in effect.
_LEAST_HITS = 30
#: Weights are skewed, so a run that misses the greatest also understates its own error.
_FOR_SKEW = 1.25


@dataclass(frozen=True)
class Plan:
    seed: int
    half_width: float
    relative_half_width: float
    confidence: float
    max_samples: int

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf((1 + self.confidence) / 2)

    def unseen(self, count: float) -> float:
        """The greatest probability of what `count` histories never show."""
        return -math.log((1 - self.confidence) / 2) / count


def simulate(
    model: RiskModel, request: Request, plan: Plan, progress: Callable[[float], None]
) -> Solution:
    done = 0.0
    with listening(lambda phrase: progress(done)):
        sampler = Sampler(model, [plan.seed])
        pilot = Sampler(model, [plan.seed]).without_damages().batch(min(sampler.batch_size, 4096))
        horizon = np.quantile(pilot.nodes[model.tree.top].time, 1 - HORIZON_LEVEL, method="higher")
        rare = find_rare_events(model, plan.seed, request.brief, partial(progress, 0))
        run = _Run(model, request, plan, rare, float(horizon))
        # Enough for a probability of one half, which has the widest interval.
        least = math.ceil((plan.z / (2 * plan.half_width)) ** 2 / run.worth)
        wanted = max(least, 1000)
        while run.count < min(wanted, plan.max_samples):
            progress(done := run.count / min(wanted, plan.max_samples))
            run.add(
                sampler.batch(min(sampler.batch_size, plan.max_samples - run.count), rare.proposal)
            )
            wanted = max(least, math.ceil(run.count * (run.spread / plan.relative_half_width) ** 2))
        return run.solution(cut_short=run.count < wanted)


class _Tally:
    """One gate's sums."""

    def __init__(self, inputs: int, times: Sequence[float], levels: Sequence[float]) -> None:
        self.time, self.damage = Moments(), Moments()
        self.times, self.damages = Counts(times), Counts(levels)
        self.causes = np.zeros(inputs)
        self.kept: list[Floats] = []

    def add(self, draws: Draws, weights: Floats, occurs: bool, keep: bool) -> None:
        drawn, means, variances = draws.damage
        self.time.add(draws.time if occurs else np.zeros(len(weights)), weights)
        self.damage.add(means * occurs, weights, variances * occurs)
        self.times.add(draws.time, weights)
        self.damages.add(drawn, weights)
        if len(self.causes):
            self.causes += np.bincount(draws.cause, weights, len(self.causes))
        if keep:
            self.kept.append(draws.time)


class _Run:
    def __init__(
        self, model: RiskModel, request: Request, plan: Plan, rare: RareEvents, horizon: float
    ) -> None:
        self.model, self.request, self.plan, self.rare = model, request, plan, rare
        self.times = default_times(horizon) if request.times is None else list(request.times)
        self.grid = curve_times(horizon)
        self.count = 0
        #: For any probability, a history is at least as good as this many plain ones.
        self.worth = UNTILTED if rare.proposal else 1.0
        #: How many standard errors a mean's interval reaches to each side.
        self.reach = plan.z * (_FOR_SKEW if rare.proposal else 1)
        self.tallies = {
            name: _Tally(len(model.inputs(name)), self.times, request.damage_levels)
            for name in model.outputs
        }
        self.curves = {name: Counts(self.grid.tolist()) for name in curve_nodes(model)}
        self.mission = Counts([request.mission_time])
        self.roots = np.zeros(len(model.lifetimes))
        self.paths: dict[int, float] = defaultdict(float)
        self.weights: list[Floats] = []
        #: By node and gate, the sums of the weights and of their squares.
        self.hits: dict[str, dict[str, Floats]] = defaultdict(dict)
        for gate, node in (*rare.costly, *rare.causes):
            self.hits[node][gate] = np.zeros(2)

    def add(self, histories: Histories) -> None:
        nodes, weights, top = histories.nodes, histories.weights, self.model.tree.top
        for name, tally in self.tallies.items():
            keep = name == top or self.count * len(self.tallies) < _KEPT_VALUES
            tally.add(nodes[name], weights, name not in self.model.never, keep)
        for name, curve in self.curves.items():
            curve.add(nodes[name].time, weights)
        self.mission.add(nodes[top].time, weights)
        self.roots += np.bincount(nodes[top].root, weights, len(self.roots))
        numbers, places = np.unique(nodes[top].path, return_inverse=True)
        for number, weight in zip(numbers.tolist(), np.bincount(places, weights), strict=True):
            self.paths[number] += weight
        for node, gates in self.hits.items():
            through = histories.through(node)
            for gate, sums in gates.items():
                own = weights[through[gate]]
                sums += own.sum(), own @ own
        self.weights.append(weights)
        self.count += len(weights)

    @property
    def spread(self) -> float:
        """The greatest half-width on a mean, as a fraction of it."""
        means = (x for tally in self.tallies.values() for x in (tally.time, tally.damage))
        return self.reach * max((x.mean_error / x.mean for x in means if x.mean), default=0.0)

    def solution(self, cut_short: bool) -> Solution:
        model, plan, top = self.model, self.plan, self.model.tree.top
        total, count = self.roots.sum(), self.count * self.worth
        curves = {name: curve.above.tolist() for name, curve in self.curves.items()}
        solution = Solution(
            "simulation",
            self.times,
            {},
            self.roots / total,
            {number: min(weight / total, 1.0) for number, weight in self.paths.items()},
            {"times": self.grid.tolist(), "reliability": curves},
            float(self.mission.below[0]),
        )
        weights = np.concatenate(self.weights)
        for name in self.tallies:
            report("gate", len(solution.nodes), len(self.tallies))
            solution.nodes[name], solution.intervals[name] = self._figures(name, weights)
        solution.intervals[top]["root_causes"] = wilson(solution.root_causes, count, plan.z)
        self._narrow(solution)
        widths = [
            (intervals[key][1] - solution.nodes[name][key]) / solution.nodes[name][key]
            for name, intervals in solution.intervals.items()
            for key in ("mean_time", "mean_damage")
            if solution.nodes[name][key]
        ]
        solution.simulation = {
            "samples": self.count,
            "effective_samples": count,
            "tilts": len(self.rare.proposal.tilts) if self.rare.proposal else 0,
            "confidence": plan.confidence,
            "half_width": plan.z / (2 * math.sqrt(count + plan.z**2)),
            "relative_half_width": max(widths, default=0.0),
        }
        solution.warnings = _shortfalls(model, solution, plan, cut_short) + self._doubts()
        return solution

    def _figures(self, name: str, weights: Floats) -> tuple[Figures, Figures]:
        """The estimates, and their confidence intervals."""
        model, tally, z = self.model, self.tallies[name], self.plan.z
        times = np.concatenate(tally.kept)
        tally.kept.clear()
        risks = [risk for _, risk in self.request.level_pairs]
        found, ends = quantiles(times, weights[: len(times)], risks, len(times) * self.worth, z)
        estimates: Figures = {"quantiles": found}
        intervals: Figures = {"quantiles": ends}
        shares = {
            "reliability": tally.times.above,
            "unreliability": tally.times.below,
            "causes": tally.causes / (tally.causes.sum() or 1),
            "damage_distribution": tally.damages.below,
        }
        for key, own in shares.items():
            estimates[key], intervals[key] = own.tolist(), wilson(own, self.count * self.worth, z)
        for figures in (estimates, intervals):
            figures["causes"] = by_input(model, name, figures["causes"])
        # What was never drawn has no part in a standard error, so the intervals allow for it.
        unseen = self.plan.unseen(self.count * self.worth)
        least, most = model.damage_range[name]
        reaches = {
            "time": tally.time.mean * (name in model.random_times),
            "damage": min(most - least, 2 * tally.damage.mean),
        }
        for key, moments in (("time", tally.time), ("damage", tally.damage)):
            mean = self.reach * moments.mean_error + unseen * reaches[key]
            variance = self.reach * moments.variance_error + unseen * reaches[key] ** 2
            for field, value, half in (
                (f"mean_{key}", moments.mean, mean),
                (f"{key}_variance", moments.variance, variance),
            ):
                estimates[field], intervals[field] = value, [max(value - half, 0), value + half]
        for watch, ceiling in self._unreached(name).items():
            damage = model.damages.get(watch.node, NOTHING)
            intervals["mean_damage"][1] += ceiling * damage.mean
            intervals["damage_variance"][1] += ceiling * (damage.mean**2 + damage.variance)
        return estimates, intervals

    def _is_resolved(self, watch: Watch) -> bool:
        weight, squares = self.hits[watch.node][watch.gate]
        return bool(weight > 0 and weight**2 >= _LEAST_HITS * squares)

    def _unreached(self, gate: str) -> dict[Watch, float]:
        """A bound on the probability of each costly node that too few histories went through."""
        count, found = self.count * self.worth, {}
        for watch in self.rare.costly:
            if watch.gate == gate and not self._is_resolved(watch):
                share = self.hits[watch.node][gate][0] / self.roots.sum()
                ceiling = max(self.rare.ceilings.get(watch, 1), 10 * share)
                found[watch] = min(wilson(share, count, self.plan.z)[1], ceiling)
        return found

    def _narrow(self, solution: Solution) -> None:
        """A rare cause that has a tilt is known far better than Wilson's interval says."""
        model = self.model
        for watch in filter(self._is_resolved, (*self.rare.costly, *self.rare.causes)):
            gate, node = watch
            weight, squares = self.hits[node][gate]
            share, factor = weight / self.roots.sum(), math.exp(self.reach * squares**0.5 / weight)
            ends = [share / factor, min(share * factor, 1)]
            if gate == model.tree.top and node in model.lifetimes:
                solution.intervals[gate]["root_causes"][model.ranks[node]] = ends
            if node in model.inputs(gate) and node not in model.repeated:
                solution.intervals[gate]["causes"][node] = ends

    def _doubts(self) -> list[str]:
        nodes = {
            watch.node: None
            for name, tally in self.tallies.items()
            for watch, ceiling in self._unreached(name).items()
            if ceiling * self.model.mean_damage([watch.node])
            > self.plan.relative_half_width * tally.damage.mean
        }
        if not nodes:
            return []
        return [
            f"Too few histories have {listing(nodes)} among their causes to tell how rare that "
            "is, or whether it can happen. So a mean damage may be far too low. Its confidence "
            "interval allows for that."
        ]


def _shortfalls(model: RiskModel, solution: Solution, plan: Plan, cut_short: bool) -> list[str]:
    assert solution.simulation is not None
    reached = solution.simulation
    warnings = []
    if cut_short:
        warnings.append(
            f"The simulation stopped at max_samples, {plan.max_samples:,}, with half-widths of "
            f"{reached['half_width']:.2g} on probabilities and "
            f"{100 * reached['relative_half_width']:.2g} % on means. The targets were "
            f"{plan.half_width:g} and {100 * plan.relative_half_width:g} %."
        )
    # Beside a constant delay, or on their own, the shortest lifetimes are lost to rounding.
    constants = [model.shift(name) for name in model.delays]
    least = max(1e-300, RESOLUTION * max(constants, default=0))
    lost = [
        name
        for name, lifetime in model.lifetimes.items()
        if isinstance(lifetime, Continuous) and lifetime.cdf(least) ** 2 > plan.half_width
    ]
    if len(lost) > 1:
        warnings.append(
            f"The lifetimes of {listing(lost)} are often too short to be told apart, so their "
            "shares as causes may be off by more than the confidence intervals."
        )
    return warnings
