"""Times and rates with units, such as `12 months`, `2e-6/h` and `600 FIT`.

A year is 8,760 hours, a month 730 and a week 168. Conversions are done in fractions and rounded
once, so `12 months` and `1 year` are the same number in every unit.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from riskq.common.wording import format_number

__all__ = ["RATE", "TIME", "Quantity", "TimeUnit", "parse_quantity"]

#: A dimension is a power of time.
TIME, RATE = 1, -1

#: Each unit's length in hours.
HOURS_IN = {
    "seconds": Fraction(1, 3600),
    "minutes": Fraction(1, 60),
    "hours": Fraction(1),
    "days": Fraction(24),
    "weeks": Fraction(168),
    "months": Fraction(730),
    "years": Fraction(8760),
}
_ABBREVIATIONS = {
    "seconds": "s sec secs",
    "minutes": "min mins",
    "hours": "h hr hrs",
    "days": "d",
    "weeks": "w wk wks",
    "months": "mo mos mon mth mths",
    "years": "y yr yrs a annum",
}
_NAMES = {
    spelling: name
    for name, short in _ABBREVIATIONS.items()
    for spelling in (name, name[:-1], *short.split())
}
_NAMED_RATES = {"fit": "per 1e9 h", "fits": "per 1e9 h", "fpmh": "per 1e6 h", "fpy": "per year"}
_MULTIPLES = {"thousand": "1e3", "million": "1e6", "billion": "1e9"}
_SUPERSCRIPTS = str.maketrans({"⁶": "^6", "⁹": "^9", "⁻": "-", "−": "-", "¹": "1"})

_NUMBER = r"(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:e[-+]?\d{1,3})?"
_UNIT = r"(?:[^\d.,\s]|(?<=\s)1/[a-z]).{0,40}"
_QUANTITY = re.compile(rf"\s*([-+]?{_NUMBER})\s*({_UNIT})", re.ASCII | re.IGNORECASE)
# What a rate counts makes no difference to it: failures, or money for each hour lost.
_COUNTED = r"1|f|fails?|failures?|events?|times|repairs?|eur|usd|gbp|nok|[€$£]"
_PER = re.compile(rf"(?:{_COUNTED})? ?(?:/|per\b) ?({_NUMBER})? ?([a-z]+)")
# "Per 10e6 h" and "per 106 h" are how 10⁶ gets typed and pasted, and 1.000 may be a thousand.
_UNCLEAR_SPAN = re.compile(r"10e.*|10[3-9]|[1-9]\d{0,2}\.000")
_INVERSE = re.compile(r"([a-z]+) ?\^?-1")


class Quantity(NamedTuple):
    """A time in hours, or a rate per hour. `dimension` is TIME or RATE."""

    hourly: Fraction
    dimension: int


@dataclass(frozen=True)
class TimeUnit:
    """The unit of a job's bare numbers and of its result.

    `name` is a plural such as "hours", or None where the job is in its author's own, unnamed unit.
    """

    name: str | None = None

    @classmethod
    def named(cls, text: object) -> "TimeUnit":
        """The unit that `text` spells, such as "h" or "Years"; the unnamed unit if it is none."""
        return cls(_NAMES.get(text.strip().casefold()) if isinstance(text, str) else None)

    @property
    def year(self) -> float:
        """A year in this unit. The unnamed unit counts as hours."""
        return self.convert(Quantity(HOURS_IN["years"], TIME))

    def convert(self, quantity: Quantity) -> float:
        """The quantity as a number in this unit. Raises OverflowError if no float holds it."""
        if self.name is None or self.name == "hours":
            return float(quantity.hourly)
        return float(quantity.hourly / HOURS_IN[self.name] ** quantity.dimension)

    def symbol(self, dimension: int = TIME) -> str | None:
        """The unit as a measure gives it: "hours" or "1/hours". None for the unnamed unit."""
        return self.name and (self.name if dimension == TIME else f"1/{self.name}")

    def words(self, dimension: int = TIME) -> str:
        """The unit as a report gives it: "hours" or "per hour"."""
        plural = self.name or "time units"
        return plural if dimension == TIME else f"per {plural[:-1]}"

    def heading(self, text: str, dimension: int = TIME) -> str:
        """A column's or an axis's name with the unit: "Time (hours)"."""
        return f"{text} ({self.words(dimension)})"

    def format(self, value: float, dimension: int = TIME) -> str:
        """A time or a rate for a sentence: "8,760 hours", "1 year" or "2e-6 per hour"."""
        number, words = format_number(float(value)), self.words(dimension)
        return f"{number} {words[:-1] if number == '1' and dimension == TIME else words}"


def parse_quantity(text: str) -> Quantity | None:
    """The time or rate that `text` gives, or None if it is not a number followed by a unit."""
    found = _QUANTITY.fullmatch(text)
    return _quantity(found[1], found[2]) if found else None


@lru_cache(maxsize=256)
def _quantity(number: str, unit_text: str) -> Quantity | None:
    unit = parse_unit(unit_text)
    return Quantity(Fraction(number) * unit.hourly, unit.dimension) if unit else None


def split_quantity(text: str) -> tuple[str, str] | None:
    """The number and the unit as they are written, such as "600" and " FIT"."""
    found = _QUANTITY.fullmatch(text)
    return (found[1], text[found.end(1) :]) if found and parse_unit(found[2]) else None


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Quantity | None:
    """One of the unit that `text` spells, such as "months", "/yr", "h^-1" or "per 10^6 h"."""
    words = [_MULTIPLES.get(word, word) for word in text.casefold().rstrip(". ").split()]
    text = " ".join(words).translate(_SUPERSCRIPTS).replace("10^", "1e").removeprefix("in ")
    text = _NAMED_RATES.get(text, text)
    if text in _NAMES:
        return Quantity(HOURS_IN[_NAMES[text]], TIME)
    if found := _INVERSE.fullmatch(text):
        text = f"/{found[1]}"
    if (found := _PER.fullmatch(text)) and found[2] in _NAMES:
        if _UNCLEAR_SPAN.fullmatch(found[1] or ""):
            return None
        span = Fraction(found[1] or 1) * HOURS_IN[_NAMES[found[2]]]
        return Quantity(1 / span, RATE) if span else None
    return None
