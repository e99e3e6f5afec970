"""Turns each way to write a decision into `Options` or a `Range`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from marshmallow import ValidationError

from riskq.common.arrays import Floats
from riskq.jobs.variants import FACTOR
from riskq.model.expressions.syntax import names_in
from riskq.schema import suggest
from riskq.units import RATE, TIME
from riskq_plugins.optimiser.decisions.catalogue import parallel
from riskq_plugins.optimiser.decisions.prices import Formula, Ratio
from riskq_plugins.optimiser.decisions.schema import dimension_of
from riskq_plugins.optimiser.decisions.setting import Entry, Setting, amounts_of, dotted
from riskq_plugins.optimiser.decisions.space import COST, Changes, Decision, Options, Price, Range
from riskq_plugins.optimiser.reductions.schema import MOST_DECADES, NO_ACTION, Cost, Step


def options(name: str, entry: Entry, setting: Setting) -> Decision:
    given, changes = entry["options"], []
    for option in given:
        own: Changes = {}
        sets = option.get("set", {})
        for event, share in option.get("reduce", {}).items():
            # The share is of the event as this option leaves it, with any new shape or model.
            is_set = any(event in path.split(".") for path in sets)
            own |= (setting.under(sets) if is_set else setting).reduction(event, share)
        if both := own.keys() & sets.keys():
            raise ValidationError(f"The option {option['name']!r} reduces and sets {min(both)}.")
        changes.append({**sets, **own})
    names = [option["name"] for option in given]
    return Options(name, len(given), amounts_of(given), names.__getitem__, changes.__getitem__)


def value_range(name: str, entry: Entry, setting: Setting) -> Decision:
    formulas = {COST: entry.get("cost", 0.0), **entry.get("uses", {})}
    constants = {"mission_time": setting.mission_time}
    known = [*setting.ranges, *constants]
    for used in (used for formula in formulas.values() for used in names_in(formula)):
        if used not in known:
            message = f"A formula names {used!r}, which is not a range. {suggest(used, known)}"
            raise ValidationError(message.strip())
        if used in constants and used in (*entry["set"], *setting.ranges):
            raise ValidationError(
                f"In a formula, {used} is the model's as it is written. For the value that is "
                "chosen, give its range another id, and name that."
            )
    prices: dict[str, Price] = {key: Formula(name, f, constants) for key, f in formulas.items()}
    dimension = dimension_of(entry["min"]) or dimension_of(entry["max"])

    def changes(value: float) -> Changes:
        return dict.fromkeys(entry["set"], setting.quantity(value, dimension))

    low, high = float(entry["min"]), float(entry["max"])
    unit = setting.unit.symbol(dimension) if dimension else None
    return Range(name, low, high, entry.get("integer", False), prices, changes, unit=unit)


def proof_test(name: str, entry: Entry, setting: Setting) -> Decision:
    """Each item is tested mission_time / interval times."""
    paths, items = [], 0
    for event in entry["test"]:
        place, written = setting.entry(event, "test")
        if not isinstance(written, Mapping) or "interval" not in written:
            raise ValidationError({"test": [f"{event!r} needs the model periodic-test."]})
        is_group = place[0] == "common_causes"
        if is_group and entry.get("stagger"):
            message = f"The members of the group {event!r} share one schedule of tests."
            raise ValidationError({"stagger": [message]})
        items += len(setting.written["common_causes"][event]["members"]) if is_group else 1
        paths.append(dotted(place))
    each = {COST: entry["cost_per_test"], **entry.get("uses_per_test", {})}
    scales = {key: amount * items * setting.mission_time for key, amount in each.items()}

    def changes(interval: float) -> Changes:
        found = {f"{path}.interval": setting.quantity(interval, TIME) for path in paths}
        for turn, path in enumerate(paths if entry.get("stagger") else (), 1):
            found[f"{path}.first_test"] = setting.quantity(interval * turn / len(paths), TIME)
        return found

    if "intervals" in entry:
        intervals, words = zip(*entry["intervals"], strict=True)
        amounts = {key: scale / np.array(intervals) for key, scale in scales.items()}
        return Options(
            name, len(words), amounts, lambda at: str(words[at]), lambda at: changes(intervals[at])
        )
    prices: dict[str, Price] = {
        key: Ratio(name, partial(np.full_like, fill_value=scale), np.asarray)
        for key, scale in scales.items()
    }
    unit = setting.unit.symbol(TIME)
    return Range(name, *_span(name, entry, setting), False, prices, changes, unit=unit)


def replacement(name: str, entry: Entry, setting: Setting) -> Decision:
    """Age replacement (Barlow and Proschan, 1965). A cycle ends at the age T or at a failure.

    Its mean length is L = ∫₀ᵀ R(t) dt. In the long run the cost per unit of time is
    (planned × R(T) + failure × F(T)) / L, and the failure rate is F(T) / L.
    """
    event = entry["replace"]
    removal = setting.removal(event, "replace")
    failure = setting.model.failures[event]
    if failure.kind != "unrepaired" or not 0 < failure.lifetime().mean < np.inf:
        raise ValidationError({"replace": [f"{event!r} needs a lifetime, such as a Weibull."]})
    life = failure.lifetime()
    setting.warn(
        f"Under the decision {name!r}, {event!r} fails at the constant rate that its replacement "
        "gives in the long run, and its cost is the long-run cost per unit of time over the "
        "mission."
        + " Both come from the lifetime's single estimate, and are not sampled."
        * setting.model.is_uncertain
    )

    def cycle(ages: Floats) -> Floats:
        return life.partial_mean(ages) + ages * life.sf(ages)

    def spent(ages: Floats) -> Floats:
        each = entry["planned_cost"] * life.sf(ages) + entry["failure_cost"] * life.cdf(ages)
        return np.asarray(each * setting.mission_time)

    def changes(age: float, cycle_age: float | None = None) -> Changes:
        length = cycle(np.array(cycle_age or age))
        rate = setting.quantity(float(life.cdf(age) / length), RATE)
        model = {"model": "exponential", "rate": rate}
        if "mttr" in entry:
            model |= {"model": "glm", "mttr": setting.quantity(entry["mttr"], TIME)}
        return removal | {f"probabilities.{event}": model}

    # A lognormal's hazard rises and then falls. So may the long-run rate after a shift.
    shift, rest = life.split()
    outermost = changes if shift or rest.family == "lognormal" else None
    prices, unit = {COST: Ratio(name, spent, cycle)}, setting.unit.symbol(TIME)
    return Range(name, *_span(name, entry, setting), False, prices, changes, outermost, unit=unit)


def maintenance(event: str, cost: Cost, measure: str, setting: Setting) -> Decision:
    """An entry of `costs`, which lowers the event's probability at the mission time."""
    removal = setting.removal(event, "event")
    failure = setting.model.failures[event]
    if failure.kind != "fixed" and measure != "probability":
        return _lower_rate(event, cost, setting, measure)
    level = float(failure.unavailability(setting.mission_time))
    cost = cost.at(level)

    def changes(reduction: float) -> Changes:
        if removal or failure.kind != "fixed":
            return removal | {f"probabilities.{event}": max(level - reduction, 0.0)}
        return {f"probabilities.{event}": {FACTOR: max(1 - reduction / (level or 1), 0.0)}}

    if cost.options:
        cut = (step._replace(reduction=min(step.reduction, level)) for step in cost.options)
        steps = list(filter(cost.allows, cut))
        reductions = [0.0, *(step.reduction for step in steps)]
        actions = _actions(event, steps, cost.fixed, changes)
        return replace(actions, reduction=lambda at: reductions[int(at)])
    most = min(cost.max_reduction, level, cost.curve[-1].reduction if cost.curve else 1.0)
    if cost.per_decade is not None:
        most = min(most, level - level * 10.0**-MOST_DECADES)

    def price(reductions: Floats) -> Floats:
        if cost.curve:
            points = np.array([(0.0, 0.0), *(step[:2] for step in cost.curve)])
            rising = np.interp(reductions, *points.T)
        elif cost.per_decade is not None:
            rising = -cost.per_decade * np.log10(1 - reductions / (level or 1))
        else:
            rising = (cost.slope or 0.0) * reductions
        return np.where(reductions > 0, rising + cost.fixed, 0.0)

    return Range(event, 0.0, most, False, {COST: Ratio(event, price)}, changes, reduction=float)


def _lower_rate(event: str, cost: Cost, setting: Setting, measure: str) -> Decision:
    """Over a mission, an option's share is one of the failure rate, as in `reduce`."""
    is_shared = cost.options and all(step.is_share for step in cost.options)
    if not is_shared or cost.max_reduction < 1:
        raise ValidationError(
            f"Lowers a probability at one time, but the measure {measure} is over the mission. "
            "Give options with a `share` (a reduction in %), which lowers the failure rate."
        )
    setting.warn(
        "Over the mission, an action on an event that has a failure model removes its share of "
        "the failure rate."
    )
    steps = list(filter(cost.at(1.0).allows, cost.options))
    changes = {step.reduction: setting.reduction(event, step.reduction) for step in steps}
    return _actions(event, steps, cost.fixed, changes.__getitem__)


def _actions(
    event: str, steps: Sequence[Step], fixed: float, changes: Callable[[float], Changes]
) -> Options:
    """At most one of the `steps` is taken."""
    names = [NO_ACTION, *(step.label for step in steps)]
    amounts = amounts_of([{}, *({"cost": step.cost + fixed, "uses": step.uses} for step in steps)])

    def changes_at(at: int) -> Changes:
        return changes(steps[at - 1].reduction) if at else {}

    return Options(event, len(names), amounts, names.__getitem__, changes_at)


def _span(name: str, entry: Entry, setting: Setting) -> tuple[float, float]:
    if setting.unit.name and "time_unit" not in setting.written and not dimension_of(entry["max"]):
        setting.warn(f"The min and max of {name!r} have no unit, and were taken in hours.")
    return float(entry["min"]), float(entry["max"])


FORMS: dict[str, Callable[[str, Entry, Setting], Decision]] = {
    "options": options,
    "set": value_range,
    "test": proof_test,
    "parallel": parallel,
    "replace": replacement,
}
