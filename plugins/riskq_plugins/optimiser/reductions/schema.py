"""One entry of a job's `costs`: what it takes to lower an event's belief or probability."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from marshmallow import ValidationError, fields

from riskq.common.rounding import at_most
from riskq.common.wording import format_number, percent
from riskq.schema import Faults, Keyed, Number, Points, Probability, Schema, Text

_KINDS = ("slope", "curve", "per_decade", "options")
# No sum of costs within this bound overflows.
_DEAREST = 1e100
# A plan holds reductions, and `level - reduction` keeps only four digits this far down.
MOST_DECADES = 12
#: The choice that takes none of an event's options.
NO_ACTION = "none"


class Step(NamedTuple):
    """A point of a curve, or one option."""

    reduction: float
    cost: float
    name: str | None = None
    is_share: bool = False  # `reduction` is a share of the event's own value

    #: What an option uses of other resources.
    uses: Mapping[str, float] = {}

    @property
    def label(self) -> str:
        """An option as `choices` has it."""
        amount = percent(self.reduction) if self.is_share else format_number(self.reduction)
        return self.name or f"less {amount}"

    def at(self, level: float) -> "Step":
        scale = level if self.is_share else 1
        return self._replace(reduction=self.reduction * scale, is_share=False)


@dataclass(frozen=True)
class Cost:
    slope: float | None = None
    curve: tuple[Step, ...] = ()
    per_decade: float | None = None
    options: tuple[Step, ...] = ()
    fixed: float = 0.0
    max_reduction: float = 1.0
    max_share: float | None = None

    def at(self, level: float) -> "Cost":
        """The same with every share as a reduction, for an event that stands at `level`."""
        most = 1.0 if self.max_share is None else self.max_share * level
        return replace(
            self,
            curve=tuple(step.at(level) for step in self.curve),
            options=tuple(step.at(level) for step in self.options),
            max_reduction=min(self.max_reduction, most),
            max_share=None,
        )

    def allows(self, option: Step) -> bool:
        return option.reduction > 0 and bool(at_most(option.reduction, self.max_reduction))


def money(doc: str, **options: Any) -> Number:
    return Number(doc, minimum=0, maximum=_DEAREST, **options)


def resources(doc: str, amount: fields.Field[Any] | None = None) -> Keyed:
    def refuse_cost(uses: Mapping[str, Any]) -> None:
        if "cost" in uses:
            raise ValidationError("Is for other resources. Give the cost beside it.")

    return Keyed(amount or money(""), doc, validate=refuse_cost)


class StepSchema(Schema):
    reduction = Probability("How much the belief or probability falls.")
    share = Probability("Instead of `reduction`: the share of its own value by which it falls.")
    cost = money("What that costs in all.", required=True)
    name = Text("An option's name, for the result.")
    uses = resources("How much an option uses of other resources, which `limits` bound.")

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        if "reduction" in data and "share" in data:
            faults.add("share", "Give reduction or share, not both.")
        elif "reduction" not in data and "share" not in data:
            faults.add("reduction", "Is missing. Give it, or a `share` of the event's own value.")

    def build(self, data: dict[str, Any]) -> Step:
        if "share" in data:
            return Step(data.pop("share"), **data, is_share=True)
        return Step(**data)


class _StepField(fields.Nested):
    def __init__(self) -> None:
        super().__init__(StepSchema)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == 2:
            value = {"reduction": value[0], "cost": value[1]}
        if not isinstance(value, Mapping):
            raise ValidationError(
                "Must be {reduction, cost}, {share, cost}, or the pair [reduction, cost]."
            )
        return self.schema.load(value)


class CostSchema(Schema):
    slope = money("The cost of a reduction of 1; a smaller one costs its share.")
    curve = Points(
        _StepField(),
        "Points joined by straight lines from (0, 0), each {reduction, cost} or a pair. "
        "The last is the largest reduction.",
    )
    per_decade = money("The cost of each fall by a factor of ten.")
    options = Points(
        _StepField(), "Measures, of which at most one is taken: {reduction, cost, name} or a pair."
    )
    fixed = money("Paid on top if the event is maintained at all.")
    max_reduction = Probability("The largest reduction that is possible.")
    max_share = Probability("The largest reduction, as a share of the event's own value.")

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        given = [kind for kind in _KINDS if kind in data]
        if not given:
            hint = " For a fixed cost alone, add slope: 0." if "fixed" in data else ""
            faults.add((), f"Needs one of: {', '.join(_KINDS)}.{hint}")
        elif len(given) > 1:
            faults.add((), f"Has {' and '.join(given)}. Keep one of them.")
        if "curve" in data and "curve" not in faults:
            _check_curve(data["curve"], faults)

    def build(self, data: dict[str, Any]) -> Cost:
        curve, options = (tuple(data.pop(kind, ())) for kind in ("curve", "options"))
        return Cost(curve=curve, options=options, **data)


def _check_curve(curve: list[Step], faults: Faults) -> None:
    if any(point.uses for point in curve):
        faults.add("curve", "Only options can use other resources. Or give a range as a decision.")
    if len({point.is_share for point in curve}) > 1:
        faults.add("curve", "Mixes reductions and shares. Give all its points in the same way.")
        return
    if curve[0].reduction == 0 and curve[0].cost > 0:
        faults.add(("curve", 0), "No reduction must cost nothing. Give a start-up cost as `fixed`.")
    if curve[-1].reduction == 0:
        faults.add("curve", "Needs a point with a reduction above 0.")
    for index, (before, point) in enumerate(pairwise(curve), 1):
        if point.reduction <= before.reduction:
            message = f"Reductions must rise: {point.reduction:g} follows {before.reduction:g}."
            faults.add(("curve", index), message)
        if point.cost < before.cost:
            message = f"A larger reduction cannot cost less: {point.cost:g} after {before.cost:g}."
            faults.add(("curve", index), message)
