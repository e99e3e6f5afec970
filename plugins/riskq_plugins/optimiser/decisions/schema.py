"""One entry of a job's `decisions`, as it is written."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from marshmallow import ValidationError, fields

from riskq.common.wording import listing, shown
from riskq.model.expressions.reading import ExpressionField
from riskq.model.expressions.syntax import Expression, Operation, WithDimension, parts
from riskq.schema import Faults, Flag, Id, Integer, Keyed, Number, Points, Probability, Schema, Time
from riskq.schema.fields import read_id
from riskq.schema.quantities import convert_quantity, dimension_name
from riskq_plugins.optimiser.reductions.schema import money, resources

MOST_PARTS = 100

_RANGE = ("min", "max", "integer", "set", "cost", "uses")
#: For each kind of decision, the keys that it needs and those that it may have.
_KINDS = {
    "options": (("options",), ()),
    "test": (("test", "cost_per_test"), ("intervals", "min", "max", "uses_per_test", "stagger")),
    "parallel": (("parallel", "parts"), ("min", "max", "mix", "needed")),
    "replace": (("replace", "min", "max", "planned_cost", "failure_cost"), ("mttr",)),
    "set": (("set", "min", "max"), _RANGE),
}


class Names(fields.Raw):
    """One id or path, or a list of them."""

    def __init__(self, doc: str) -> None:
        super().__init__(metadata={"type": ["string", "array"], "description": doc})

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> list[str]:
        names = [read_id(name) for name in (value if isinstance(value, list) else [value])]
        if not names or len(set(names)) < len(names):
            raise ValidationError("Must name at least one, and none twice.")
        return names


class Quantity(Number):
    """A number, a time or a rate. One that has a unit loads as a `WithDimension`."""

    def __init__(self, doc: str = "", **options: Any) -> None:
        super().__init__(doc, **options)
        self.metadata = {**self.metadata, "type": ["number", "string"]}

    def _read(self, value: Any, name: object) -> float:
        found = convert_quantity(value)
        return WithDimension(*found) if found else super()._read(value, name)


class FormulaField(ExpressionField):
    def __init__(self, doc: str = "") -> None:
        super().__init__()
        self.metadata = {"type": ["number", "string", "object"], "description": doc}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Expression:
        formula = super()._deserialize(value, attr, data)
        if not all(isinstance(part, float | str | Operation) for part in parts(formula)):
            raise ValidationError("May hold only numbers, operations and the ids of ranges.")
        return formula


class _Interval(Time):
    """Loads the time, and the words in which it was written."""

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        return super()._deserialize(value, attr, data), value


class OptionSchema(Schema):
    name = Id("The option's name, for the result.", required=True)
    cost = money("What it costs (0).")
    uses = resources("How much it uses of other resources.")
    set = Keyed(
        fields.Raw(allow_none=True),
        "What it changes, by dotted path: a new value, null to remove one, or {factor: f}.",
    )
    reduce = Keyed(
        Probability(), "Events, each with the share of its probability or rate that is removed."
    )


class PartSchema(Schema):
    probability = fields.Raw(
        required=True,
        metadata={"description": "How one such part fails, as an entry of `probabilities`."},
    )
    cost = money("What one costs (0).")
    uses = resources("How much one uses of other resources.")


class DecisionSchema(Schema):
    options = Points(fields.Nested(OptionSchema), "Exactly one of these is taken.")
    min = Quantity("The least value of a range, test interval or age; or the fewest parts.")
    max = Quantity("The greatest of the same.")
    integer = Flag("true if a range holds only whole numbers.")
    set = Names("The dotted paths that take a range's value.")
    cost = FormulaField("A range's cost: a formula of the ids of ranges and of mission_time.")
    uses = resources("A range's use of other resources, as formulas.", FormulaField())
    test = Names("Choose the test interval of these events or common-cause groups.")
    intervals = Points(_Interval(above=0), "The intervals on offer, in place of min and max.")
    cost_per_test = money("What one test of one event costs.")
    uses_per_test = resources("What one test of one event uses of other resources.")
    stagger = Flag("true spreads the events' tests evenly over the interval.")
    parallel = Id("Choose the parts that stand in parallel in this event's place.")
    parts = Keyed(fields.Nested(PartSchema), "The catalogue of parts.")
    mix = Flag("false if all the parts must be of one type.")
    needed = Integer("How many of the parts must work (1).", minimum=1, maximum=MOST_PARTS)
    replace = Id("Choose the age at which this event's item is replaced.")
    planned_cost = money("What a replacement at that age costs.")
    failure_cost = money("What a replacement after a failure costs.")
    mttr = Time("How long the item is down after a failure. By default it stays so.", above=0)

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        kind = kind_of(data)
        if kind is None:
            faults.add((), f"Needs one of: {', '.join(_KINDS)}.")
            return
        needed, optional = _KINDS[kind]
        for key in needed:
            if key not in data:
                faults.add(key, f"Is missing. A decision with `{kind}` needs it.")
        for key in data:
            if key not in (*needed, *optional):
                faults.add(key, f"Does not go with `{kind}`.")
        if kind == "test" and sum(key in data for key in ("min", "max")) != 2 * (
            "intervals" not in data
        ):
            faults.add("intervals", "Give intervals, or both min and max.")
        if kind == "parallel" and data.get("parts") == {}:
            faults.add("parts", "Must not be empty.")
        if kind == "options" and "options" not in faults:
            counts = Counter(option["name"] for option in data["options"])
            if twice := [name for name, count in counts.items() if count > 1]:
                faults.add("options", f"Each needs a name of its own: {listing(twice)}.")
        _check_ends(kind, data, faults)


def kind_of(decision: Mapping[str, Any]) -> str | None:
    return next((kind for kind in _KINDS if kind in decision), None)


def has_price(decision: Mapping[str, Any]) -> bool:
    priced = [decision, *decision.get("options", ()), *decision.get("parts", {}).values()]
    keys = ("cost", "cost_per_test", "planned_cost", "failure_cost")
    return any(each.get(key) for each in priced for key in keys)


def dimension_of(number: float) -> int:
    return number.dimension if isinstance(number, WithDimension) else 0


def _check_ends(kind: str, data: Mapping[str, Any], faults: Faults) -> None:
    ends = {key: data[key] for key in ("min", "max") if data.get(key) is not None}
    for key, end in ends.items():
        is_whole = end.is_integer() and not dimension_of(end)
        if kind == "parallel" and not (is_whole and 0 <= end <= MOST_PARTS):
            faults.add(key, f"Must be a number of parts, from 0 to {MOST_PARTS}.")
        elif kind in ("test", "replace") and (end <= 0 or dimension_of(end) < 0):
            faults.add(key, "Must be a time above 0.")
        elif data.get("integer") and not (is_whole and abs(end) < 2**53):
            faults.add(key, "Must be a whole number with no unit, since `integer` is true.")
    if len(ends) < 2:
        return
    low, high = ends.values()
    if low and high and dimension_of(low) != dimension_of(high):
        kinds = dimension_name(dimension_of(high)), dimension_name(dimension_of(low))
        faults.add("max", "Is {}, but min is {}.".format(*kinds))
    elif high < low:
        faults.add("max", f"Must be at least min, which is {shown(float(low))}.")
