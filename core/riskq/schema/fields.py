"""Fields for the values that jobs are made of."""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from marshmallow import ValidationError, fields

from riskq import limits
from riskq.common.wording import shown
from riskq.limits import Limit
from riskq.schema.base import Faults
from riskq.schema.suggestions import suggest


def read_text(value: Any) -> str:
    """Text, or a number taken as text: YAML and spreadsheets turn the id 111 into a number."""
    if type(value) is str and value.isascii():  # nearly all of a large tree
        return value
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValidationError(f"Must be text, not {shown(value)}.")
    if not isinstance(value, str):
        read_number(value)
        return str(value)
    if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
        raise ValidationError("Is not valid Unicode text.")
    return value


def read_id(value: Any) -> str:
    text = read_text(value)
    if not text.strip():
        raise ValidationError("An id cannot be empty.")
    return text


def are_plain_ids(values: Collection[Any]) -> bool:
    """True only if `read_id` would give each as it is. For many, this is much quicker."""
    try:
        return "".join(values).isascii() and all(map(str.strip, values))
    except TypeError:
        return False


def read_number(value: Any) -> float:
    try:
        if isinstance(value, bool) or (isinstance(value, str) and "_" in value):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError):
        raise ValidationError(f"Must be a number, not {shown(value)}.") from None
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        name = "NaN" if math.isnan(number) else "infinite"
        raise ValidationError(f"Must be a finite number, not {name}.")
    return number


def _described(doc: str, options: dict[str, Any], **keywords: Any) -> dict[str, Any]:
    """Field options with `doc` and the JSON Schema `keywords` that the API document shows."""
    known = {key: value for key, value in keywords.items() if value is not None}
    if doc:
        known["description"] = doc
    return {**options, "metadata": {**known, **options.get("metadata", {})}}


class Text(fields.String):
    """Any text. Like every field here, it takes its description as the first argument."""

    def __init__(self, doc: str = "", **options: Any) -> None:
        super().__init__(**_described(doc, options))

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> str:
        return read_text(value)


class Id(Text):
    """The user's name for an event, gate, state or expert."""

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> str:
        return read_id(value)


class Choice(fields.String):
    """One of `choices`, in any letter case."""

    def __init__(self, choices: Iterable[str], doc: str = "", **options: Any) -> None:
        self.choices = {choice.casefold(): choice for choice in choices}
        super().__init__(**_described(doc, options, enum=list(self.choices.values())))

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> str:
        if isinstance(value, str) and (choice := self.choices.get(value.strip().casefold())):
            return choice
        hint = suggest(value, self.choices.values())
        raise ValidationError(f"Unknown value {shown(value)}. {hint}".strip())


class Flag(fields.Boolean):
    """true or false, and nothing that only looks like them."""

    def __init__(self, doc: str = "", **options: Any) -> None:
        super().__init__(**_described(doc, options))

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> bool:
        if not isinstance(value, bool):
            raise ValidationError(f"Must be true or false, not {shown(value)}.")
        return value


class Number(fields.Float):
    """A finite number. `minimum` and `maximum` are allowed values; `above` and `below` are not."""

    def __init__(
        self,
        doc: str = "",
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        above: float | None = None,
        below: float | None = None,
        **options: Any,
    ) -> None:
        self.minimum, self.maximum, self.above, self.below = minimum, maximum, above, below
        bounds = {"minimum": minimum, "maximum": maximum}
        open_bounds = {"exclusiveMinimum": above, "exclusiveMaximum": below}
        super().__init__(**_described(doc, options, **bounds, **open_bounds))

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> float:
        number = self._read(value, attr or getattr(self.parent, "name", None))
        if (
            (self.minimum is not None and number < self.minimum)
            or (self.maximum is not None and number > self.maximum)
            or (self.above is not None and number <= self.above)
            or (self.below is not None and number >= self.below)
        ):
            raise ValidationError(f"Must be {self._range()}, not {shown(value)}.")
        return number

    def _read(self, value: Any, name: object) -> float:
        return read_number(value)

    def _range(self) -> str:
        if self.minimum is not None and self.maximum is not None:
            return f"between {self.minimum:g} and {self.maximum:g}"
        bounds = {
            "at least": self.minimum,
            "above": self.above,
            "at most": self.maximum,
            "below": self.below,
        }
        return " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)


class Probability(Number):
    def __init__(self, doc: str = "", **options: Any) -> None:
        super().__init__(doc, minimum=0, maximum=1, **options)


class Integer(fields.Integer):
    """A whole number. `maximum` may be one of `riskq.limits`."""

    def __init__(
        self,
        doc: str = "",
        *,
        minimum: int | None = None,
        maximum: int | Limit | None = None,
        **options: Any,
    ) -> None:
        self.minimum, self.maximum = minimum, maximum
        fixed = None if isinstance(maximum, Limit) else maximum
        super().__init__(**_described(doc, options, minimum=minimum, maximum=fixed))

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> int:
        number = read_number(value)
        if not number.is_integer():
            raise ValidationError(f"Must be a whole number, not {shown(value)}.")
        whole = value if isinstance(value, int) else int(number)
        if self.minimum is not None and whole < self.minimum:
            raise ValidationError(f"Must be at least {self.minimum}, not {shown(value)}.")
        if isinstance(self.maximum, Limit):
            if whole > self.maximum.value:
                raise ValidationError(self.maximum.refusal(f"Is {shown(value)}"))
        elif self.maximum is not None and whole > self.maximum:
            raise ValidationError(f"Must be at most {self.maximum:,}, not {shown(value)}.")
        return whole


class Seed(Integer):
    """The default is fixed, so that a job with no seed can be repeated too."""

    def __init__(self) -> None:
        doc = "The same seed gives the same result."
        super().__init__(doc, minimum=0, maximum=2**53, load_default=0)


class Points(fields.List[Any]):
    """A list of times, levels or other points to compute at, bounded by `RISKQ_MAX_POINTS`."""

    def __init__(self, point: fields.Field[Any], doc: str = "", **options: Any) -> None:
        super().__init__(point, **_described(doc, options, minItems=1))

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> list[Any]:
        if not isinstance(value, list | tuple):
            raise ValidationError(f"Must be a list, not {shown(value)}.")
        if not value:
            raise ValidationError("Must not be empty.")
        if len(value) > limits.POINTS.value:
            raise ValidationError(limits.POINTS.refusal(f"Has {len(value):,} points"))
        return super()._deserialize(value, attr, data, **kwargs)


class Keyed(fields.Dict):
    """A table keyed by the user's ids, in their order. `Schema.check` sees a bad entry as None."""

    def __init__(self, entry: fields.Field[Any], doc: str = "", **options: Any) -> None:
        super().__init__(values=entry, **_described(doc, options))

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise ValidationError(not_a_mapping(value))
        if len(value) > limits.NODES.value:
            raise ValidationError(limits.NODES.refusal(f"Has {len(value):,} entries"))
        if self._are_plain(value.values()) and are_plain_ids(value):
            return dict(value)
        table: dict[str, Any] = {}
        faults = Faults()
        for key, entry in value.items():
            try:
                name = read_id(key)
                if name in table:
                    raise ValidationError("Duplicate key.")
                table[name] = None
                table[name] = self._entry(entry, name)
            except ValidationError as error:
                faults.add((str(key),), error.messages)
        faults.raise_any(table)
        return table

    def _are_plain(self, entries: Collection[Any]) -> bool:
        """True only if `_entry` would give each as it is, as in most tables of a large tree."""
        return False

    def _entry(self, entry: Any, name: str) -> Any:
        assert self.value_field is not None
        return self.value_field.deserialize(entry, name)


def not_a_mapping(value: Any) -> str:
    """The message for a value that stands where a tree or a table belongs."""
    message = f"Must be a mapping, not {shown(value)}."
    if isinstance(value, str):
        message += " Only a job file can name another file: `riskq convert` puts its data in."
    return message
