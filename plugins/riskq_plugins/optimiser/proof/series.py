"""A bound for a range of test intervals that does not weaken with the number of tests.

A slightly longer interval moves the late tests far, so at one instant a box of intervals says
little. But take a part of the tree that alone fails the top, shares no event with the rest, and
changes only with that one interval. Its probability m(t) is then one curve, stretched in time, and
its mean is easy to bound. With r the probability of the rest, the top's mean is

    mean(m) + mean(r) − mean(m r) ≥ [mean(m) − peak(m) × mean(r)] + mean(r).

So the part can stand as one event with the fixed probability in brackets.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np

from riskq.common.arrays import Floats
from riskq.model import Failure
from riskq.model.failures import Fixed
from riskq.model.failures.kinds import Formula
from riskq.model.failures.tested import Tested
from riskq.solvers.engine import CompiledTree
from riskq.solvers.mission import Mission
from riskq.tree import Gate, Tree
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.envelopes import Envelope
from riskq_plugins.optimiser.proof.functions import RESERVED
from riskq_plugins.optimiser.proof.tested import TestedRange

#: Parts in series overlap: up to the first risk by under 1 % of their sum, and beyond the second
#: by too much for it to be of use.
LOW_RISK, MOST_RISK = 0.002, 0.1
# With fewer tests, a bound at each instant is close enough.
_MANY_TESTS = 30
_TOP = f"{RESERVED}top"
_PRECISION = 1e-6
#: In the units of `Work`.
_FIT_WORK = 50_000


def series_inputs(tree: Tree) -> dict[str, set[str]]:
    """What alone fails the top through OR gates, each with its events."""
    inputs, seen, pending = {}, set(), [tree.top]
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        if (gate := tree.gates.get(name)) and gate.type == "or":
            pending += gate.inputs
        else:
            inputs[name] = set(tree.under(name).events) if gate else {name}
    return inputs


def any_of(tree: Tree, names: Collection[str]) -> Tree:
    return Tree(_TOP, {**tree.gates, _TOP: Gate("or", tuple(names))}).under(_TOP)


def split_off(
    tree: Tree, events: Collection[str], fixed: Collection[str]
) -> tuple[Tree, Tree] | None:
    """The part in series that has the `events`, and the tree with one of them in that part's place.

    None if that part has other events than these and `fixed` ones, or shares any.
    """
    inputs = series_inputs(tree)
    own = [name for name, below in inputs.items() if not below.isdisjoint(events)]
    rest = [name for name in inputs if name not in own]
    inside = set().union(*(inputs[name] for name in own))
    is_apart = all(inside.isdisjoint(inputs[name]) for name in rest)
    if not (own and tree.coherent and is_apart and inside <= {*events, *fixed}):
        return None
    return any_of(tree, own), any_of(tree, [*rest, next(iter(events))])


def stretches(envelopes: Collection[Envelope]) -> bool:
    """True if these events differ over the box, in time, only by one interval that all share."""
    timed = [each.failures for each in envelopes if each.failures[0].kind != "fixed"]
    tested = [[item for item in own if isinstance(item, Tested)] for own in timed]
    if not timed or not all(each.is_direct for each in envelopes):
        return False
    intervals = [item.interval for item in tested[0]]
    for own, items in zip(timed, tested, strict=True):
        if len(items) < len(own) or [item.interval for item in items] != intervals:
            return False
        phases = [1.0 if x.first_test is None else x.first_test / x.interval for x in items]
        if np.ptp(phases) > 1e-12 or any(item.test_duration for item in items):
            return False
    return True


def is_better(envelopes: Collection[Envelope], duration: float, ceiling: float) -> bool:
    """True if this bound is likely to beat that at each instant, for risks up to `ceiling`."""
    intervals = (x.interval for each in envelopes for x in each.failures if isinstance(x, Tested))
    has_many = duration > _MANY_TESTS * min(intervals)
    return ceiling < (MOST_RISK if has_many else LOW_RISK)


def least_share(
    part: CompiledTree,
    envelopes: Mapping[str, Envelope],
    others: Mapping[str, Failure],
    duration: float,
    rest: float,
    work: Work,
) -> float:
    """The probability that stands for the part over a box. The rest's mean is at most `rest`."""
    lows: dict[str, Failure] = {}
    peaks, stretch = [], 1.0
    for name in part.tree.events:
        corners = envelopes[name].failures if name in envelopes else [others[name]]
        if tested := [each for each in corners if isinstance(each, Tested)]:
            own = TestedRange(tested)
            shortest = min(tested, key=lambda each: each.interval)
            lows[name] = Formula(name, partial(_tails, own.stretched), (shortest,))
            peaks.append(own.peak)
            stretch = own.interval.high / own.interval.low
        else:
            values = [float(each.unavailability(0.0)) for each in corners]
            lows[name] = Fixed(name, min(values))
            peaks.append(max(values))
    # The longest interval reaches the mission's end where the shortest is at this time.
    mission = Mission(lows, duration / stretch, frozenset(lows))
    profile = mission.fit(lambda states: part.probability(states.p, states.q)[:, None])
    work.spend(_FIT_WORK + 5 * profile.values.size * len(lows))
    mean = profile.means[0] / stretch * (1 - max(_PRECISION, profile.error))
    return max(float(mean - part.probability(np.array(peaks)) * min(rest, 1.0)), 0.0)


def _tails(probability: Callable[[Floats], Floats], times: Floats) -> tuple[Floats, Floats]:
    p = probability(times)
    return p, 1 - p
