"""The true cost-risk front for belief risk.

Between two breaks of the events' cost functions, each set of events has a smooth cost, and the
front is the lower envelope of those. Its kinks are where two of them cross, and it can jump only at
a break. With straight costs, the recursion of Eisner and Severance (1976) finds every kink.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from riskq.common.arrays import Floats
from riskq.solvers.beliefs import Indices
from riskq.solvers.engine import CompiledTree
from riskq_plugins.optimiser.goal import NEGLIGIBLE
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.reductions.belief_optimum import cheapest_events
from riskq_plugins.optimiser.reductions.costs import DECADES, cost_at, plan_at
from riskq_plugins.optimiser.reductions.problem import BeliefProblem

# How far beside a jump or a kink its point stands, as a share of the risk.
_BESIDE = 1e-9
_ROUNDING = 1e-12
_EVEN_LEVELS = 101
_LEVELS_PER_DECADE = 20


class _Sample(NamedTuple):
    limit: float
    events: Indices
    cost: float
    kept: bool = False  # even where the front runs straight through it


class _Sweep:
    def __init__(self, problem: BeliefProblem, diagram: CompiledTree) -> None:
        self.problem, self.diagram = problem, diagram

    def sample(self, limit: float, kept: bool = False) -> _Sample:
        events = cheapest_events(self.problem, self.diagram, limit)
        return _Sample(limit, events, cost_at(self.problem.costs, events, limit), kept)

    def between(self, low: float, high: _Sample, levels: Floats, even: Floats) -> list[_Sample]:
        """Samples from the break `low` up to, and without, the next break `high`."""
        top = max(min(high.limit * (1 - _BESIDE), math.nextafter(high.limit, 0)), low)
        inside = levels[(levels > low * (1 + 10 * _BESIDE)) & (levels < top * (1 - 10 * _BESIDE))]
        samples = [self.sample(low), *(self.sample(at, at in even) for at in inside.tolist())]
        edge = self.sample(top)
        samples += [kink for pair in pairwise([*samples, edge]) for kink in self.kinks(*pair)]
        just_below = self.sample(max(high.limit * (1 - 2 * NEGLIGIBLE), top)).cost
        # Where a cost starts from nothing, only the rise towards the edge gives it a scale.
        if just_below - high.cost > max(_BESIDE * high.cost, (edge.cost - high.cost) / 2):
            samples.append(edge)
        return samples

    def kinks(self, low: _Sample, high: _Sample) -> list[_Sample]:
        costs = self.problem.costs

        def lead(limit: float) -> float:
            return cost_at(costs, low.events, limit) - cost_at(costs, high.events, limit)

        noise = _ROUNDING * low.cost
        if not (-math.inf < lead(low.limit) < -noise and lead(high.limit) > noise):
            return []
        crossing = brentq(lead, low.limit, high.limit, xtol=1e-300, rtol=_ROUNDING, disp=False)
        found = self.sample(crossing)
        if found.cost < min(cost_at(costs, s.events, crossing) for s in (low, high)) - noise:
            return [*self.kinks(low, found), found, *self.kinks(found, high)]
        # On the cheaper side, so that a flat stretch after the kink does not dominate the point.
        return [self.sample(min(crossing * (1 + _BESIDE), high.limit))]


def true_front(
    problem: BeliefProblem, diagram: CompiledTree, progress: Callable[[float], None]
) -> list[Point]:
    """By rising cost: every kink, both sides of every jump, and evenly spaced risks between."""
    sweep = _Sweep(problem, diagram)
    breaks = problem.breaks[::-1].tolist()
    even = np.linspace(problem.lowest_risk, problem.unmaintained_risk, _EVEN_LEVELS)
    levels = np.union1d(even, _decade_levels(problem))
    samples = [sweep.sample(breaks[0])]
    for count, low in enumerate(breaks[1:]):
        progress(count / len(breaks))
        found = sweep.between(low, samples[-1], levels, even)
        samples += sorted(found, key=lambda sample: -sample.limit)
    return _points(sweep, samples)


def _decade_levels(problem: BeliefProblem) -> Floats:
    """A cost per decade curves the front, which these levels cut into short chords."""
    curved = (problem.costs.events["kind"] == DECADES) & (problem.most > 0)
    low = max((problem.levels - problem.most)[curved].min(initial=1.0), problem.lowest_risk)
    if low >= problem.unmaintained_risk:
        return np.empty(0)
    decades = math.log10(problem.unmaintained_risk) - math.log10(low)
    return np.geomspace(low, problem.unmaintained_risk, 2 + int(decades * _LEVELS_PER_DECADE))


def _points(sweep: _Sweep, samples: Sequence[_Sample]) -> list[Point]:
    """The plans of `samples`, which are by falling limit, without those that add nothing."""
    problem = sweep.problem
    # From the lowest risk up, a sample counts only if it is cheaper than all before it.
    useful = [samples[-1]]
    for sample in reversed(samples[:-1]):
        if sample.cost < useful[-1].cost * (1 - _ROUNDING):
            useful.append(sample)
    points: list[Point] = []
    removable = False
    for sample in reversed(useful):
        plan = plan_at(problem.costs, sample.events, sample.limit)
        point = Point(plan, sample.cost, problem.risk(plan))
        if points and point.risk >= points[-1].risk:
            continue
        if points and point.risk < points[-1].risk * (1 - 2 * _BESIDE):
            halfway = sweep.sample((point.risk + points[-1].risk) / 2).cost
            point = point._replace(continuous=halfway < point.cost * (1 - _ROUNDING))
        if removable and point.continuous and _in_line(points[-2], points[-1], point):
            points.pop()
        points.append(point)
        removable = point.continuous and not sample.kept
    return points


def _in_line(before: Point, middle: Point, after: Point) -> bool:
    share = (before.risk - middle.risk) / (before.risk - after.risk)
    chord = before.cost + share * (after.cost - before.cost)
    return abs(chord - middle.cost) <= _ROUNDING * after.cost
