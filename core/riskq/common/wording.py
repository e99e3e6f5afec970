"""How messages and reports quote a value, list names and write a number."""

import itertools
import json
import math
from collections.abc import Collection
from decimal import Decimal
from typing import Any


def shown(value: Any) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    text = json.dumps(value) if value is None or isinstance(value, bool) else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def listing(names: Collection[str], most: int = 12) -> str:
    listed = ", ".join(itertools.islice(names, most))
    return listed if len(names) <= most else f"{listed} and {len(names) - most:,} more"


def format_number(value: float, digits: int = 4) -> str:
    """A finite number rounded to `digits` significant digits, but never up to 1."""
    if isinstance(value, int):
        return f"{value:,}" if abs(value) < 10**15 else scientific(Decimal(value), digits)
    if decimals := decimals_near_one(value, digits):
        return f"{Decimal(repr(value)):.{decimals}f}".rstrip("0").rstrip(".")
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e12:
        return scientific(value, digits)
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def between(low: float, high: float) -> str:
    """Two bounds to four digits, rounded outwards so that they stay bounds."""

    def rounded(bound: float, rounding: str) -> str:
        exact = Decimal(bound)
        last_digit = Decimal(1).scaleb(exact.adjusted() - 3)
        return format_number(float(exact.quantize(last_digit, rounding)))

    return f"between {rounded(low, 'ROUND_FLOOR')} and {rounded(high, 'ROUND_CEILING')}"


def percent(share: float, digits: int = 4) -> str:
    """A share as a percentage, which is never rounded up to 100."""
    rounded = Decimal(format_number(float(share), digits).replace(",", "")) * 100
    return f"{format_number(float(rounded), 15)} %"


def decimals_near_one(value: float, digits: int) -> int:
    """The decimals that a value close to 1 needs to show its distance from 1, or else 0."""
    # Just above 1 a value is no probability, and its last bits are rounding noise.
    if 0.99 < value < 1 or 1 + 1e-12 < value < 1.001:
        needed = min(digits, 4) - 1 - math.floor(math.log10(abs(1 - value)))
        return min(16, max(digits, needed))
    return 0


def scientific(value: float | Decimal, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{int(exponent)}"
