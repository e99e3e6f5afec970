"""What can be decided. A plan is a vector with one number for each decision."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import at_most
from riskq.jobs.variants import FACTOR, factor_of, scaled

Changes = dict[str, Any]
#: For each range that a price reads, its value in each of several plans.
Values = Mapping[str, Floats]

#: The first of the amounts. The other resources follow it.
COST = "cost"


class Price(Protocol):
    """A cost, or the use of a resource, that follows from the values of the ranges it `reads`."""

    @property
    def reads(self) -> tuple[str, ...]: ...

    def at(self, values: Values) -> Floats: ...

    def least(self, low: Values, high: Values) -> Floats:
        """No value from `low` to `high` has a lower price than this."""


@dataclass(frozen=True, eq=False)
class Options:
    """Exactly one option is taken. A plan holds its index.

    `amounts` has each option's cost, and its use of other resources.
    """

    name: str
    count: int
    amounts: Mapping[str, Floats]
    choice: Callable[[int], str]
    changes: Callable[[int], Changes]
    #: For an entry of `costs`: by how much a value lowers the event that has the decision's name.
    reduction: Callable[[float], float] | None = field(default=None, kw_only=True)

    low = 0.0
    integer = True

    @property
    def high(self) -> float:
        return self.count - 1.0

    def samples(self) -> list[Changes]:
        """Changes that between them have every path and every name that the decision can write."""
        return [self.changes(at) for at in range(self.count)]


@dataclass(frozen=True, eq=False)
class Range:
    """Any number, or any whole number, from `low` to `high`. A plan holds the number itself.

    Each number in `changes` only rises, or only falls, with the value, unless there is `outermost`.
    That takes two values. Its changes for them in both orders enclose those of any value between.
    """

    name: str
    low: float
    high: float
    integer: bool
    amounts: Mapping[str, Price]
    changes: Callable[[float], Changes]
    outermost: Callable[[float, float], Changes] | None = None
    reduction: Callable[[float], float] | None = None
    #: Of its values, if they are times or rates and the job names its unit.
    unit: str | None = None

    def samples(self) -> list[Changes]:
        return [changes_of(self, end) for end in (self.low, self.high)]


Decision = Options | Range


@dataclass(frozen=True, eq=False)
class DecisionSpace:
    """`plans` have a row for each plan and a column for each decision."""

    decisions: Sequence[Decision]
    limits: Mapping[str, float]

    @cached_property
    def resources(self) -> tuple[str, ...]:
        """What the decisions use beside money. Those that have a limit come first."""
        used = (name for decision in self.decisions for name in decision.amounts if name != COST)
        return tuple(dict.fromkeys([*self.limits, *used]))

    @cached_property
    def low(self) -> Floats:
        return np.array([decision.low for decision in self.decisions], float)

    @cached_property
    def high(self) -> Floats:
        return np.array([decision.high for decision in self.decisions], float)

    @cached_property
    def integers(self) -> Flags:
        """Which columns hold whole numbers: an option's index, or a whole-numbered range."""
        return np.array([decision.integer for decision in self.decisions], bool)

    @cached_property
    def size(self) -> float:
        """How many plans there are; infinite with a continuous range."""
        return math.prod(count_of(decision) for decision in self.decisions)

    def every_plan(self) -> Floats:
        """All plans, for a space of a small `size`."""
        return combinations(self.decisions)

    def parts(self, plans: Floats) -> Floats:
        """Each decision's cost and then its `resources`: (plans, decisions, 1 + resources)."""
        names = (COST, *self.resources)
        values = {each.name: plans[:, at] for at, each in enumerate(self.decisions)}
        parts = np.zeros((*plans.shape, len(names)))
        for at, decision in enumerate(self.decisions):
            for name, amount in decision.amounts.items():
                parts[:, at, names.index(name)] = (
                    amount[plans[:, at].astype(int)]
                    if isinstance(amount, np.ndarray)
                    else amount.at(values)
                )
        return parts

    def amounts(self, plans: Floats) -> Floats:
        """Each plan's cost, and then its use of each of `resources`."""
        return np.asarray(self.parts(plans).sum(axis=1))

    def costs(self, plans: Floats) -> Floats:
        return self.amounts(plans)[:, 0]

    def uses(self, plans: Floats) -> Floats:
        return self.amounts(plans)[:, 1:]

    def caps(self, budget: float | None = None) -> Floats:
        """The most that each column of `amounts` may be; infinite where there is no limit."""
        limits = (self.limits.get(name, math.inf) for name in self.resources)
        return np.array([math.inf if budget is None else budget, *limits])

    def allowed(self, plans: Floats, budget: float | None = None) -> Flags:
        """Which plans keep to the limits and the budget, on paper."""
        return np.asarray(at_most(self.amounts(plans), self.caps(budget)).all(axis=1))

    def changes(self, plan: Floats) -> Changes:
        """What the plan changes, by dotted path, in the order of the decisions.

        A decision whose value is NaN changes nothing.
        """
        changes: Changes = {}
        for decision, value in zip(self.decisions, plan.tolist(), strict=True):
            for path, change in () if math.isnan(value) else changes_of(decision, value).items():
                changes[path] = _after(changes[path], change) if path in changes else change
        return changes

    def reductions(self, plan: Floats) -> dict[str, float]:
        """By how much the plan's entries of `costs` lower their events, where they do."""
        pairs = zip(self.decisions, plan.tolist(), strict=True)
        found = {each.name: each.reduction(value) for each, value in pairs if each.reduction}
        return {event: reduction for event, reduction in found.items() if reduction > 0}

    def choices(self, plan: Floats) -> dict[str, str | float]:
        """The plan as a result shows it: each option's name, and each range's value."""
        return {
            each.name: each.choice(int(value))
            if isinstance(each, Options)
            else (int(value) if each.integer else value)
            for each, value in zip(self.decisions, plan.tolist(), strict=True)
        }


def count_of(decision: Decision) -> float:
    is_finite = decision.integer or decision.low == decision.high
    return decision.high - decision.low + 1 if is_finite else math.inf


def changes_of(decision: Decision, value: float) -> Changes:
    if isinstance(decision, Options):
        return decision.changes(int(value))
    return decision.changes(int(value) if decision.integer else value)


def combinations(decisions: Sequence[Decision]) -> Floats:
    """Every way to take `decisions`, none of which is continuous."""
    values = [(each.low + np.arange(int(count_of(each)))).tolist() for each in decisions]
    return np.array(list(itertools.product(*values)), float)


def _after(earlier: Any, later: Any) -> Any:
    """Two changes of one path as one. The later one scales: validation refuses any other."""
    if (factor := factor_of(earlier)) is not None:
        return {FACTOR: float(factor) * float(later[FACTOR])}
    return scaled(earlier, float(later[FACTOR]), ())
