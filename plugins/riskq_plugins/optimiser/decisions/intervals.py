"""Interval arithmetic on expressions: the least and the most that they can be.

What has no rule here may be anything, so that a bound is never wrong, only weak.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Value
from riskq.model.expressions.operators import OPERATORS


class Interval(NamedTuple):
    low: Value
    high: Value


ANYTHING = Interval(-np.inf, np.inf)

_RISING = {"add", "min", "max", "mean", "exp", "log", "log10", "sqrt", "ceil", "floor"}
_RISING |= {"atan", "asin", "sinh", "tanh"}


def hull(values: Sequence[Value]) -> Interval:
    return Interval(np.min(values, axis=0), np.max(values, axis=0))


def operate(name: str, operands: Sequence[Interval]) -> Interval:
    """The range of the operation `name`."""
    function = OPERATORS[name].function
    with np.errstate(all="ignore"):
        if name in _RISING or all(np.all(low == high) for low, high in operands):
            low, high = (function(*ends) for ends in zip(*operands, strict=True))
        elif name == "neg":
            low, high = -operands[0].high, -operands[0].low
        elif name == "abs":
            low, high = _size(operands[0])
        elif name == "sub":
            taken = operands[1:]
            low = operands[0].low - sum(each.high for each in taken)
            high = operands[0].high - sum(each.low for each in taken)
        elif name in _PAIRS:
            low, high = reduce(_PAIRS[name], operands)
        else:
            return ANYTHING
    return Interval(np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high))


def _corners(
    function: Callable[[Value, Value], Value], first: Interval, second: Interval, holds: Value
) -> Interval:
    """The range of a function that is monotone in each operand alone, where that `holds`."""
    values = [function(x, y) for x in first for y in second]
    low, high = reduce(np.minimum, values), reduce(np.maximum, values)
    return Interval(np.where(holds, low, -np.inf), np.where(holds, high, np.inf))


def _size(number: Interval) -> Interval:
    low, high = number
    return Interval(np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high))


def _power(base: Interval, exponent: Interval) -> Interval:
    """An even power sees only the size of its base, and a positive odd one rises with it."""
    parity = np.where(exponent.low == exponent.high, np.mod(exponent.low, 2), np.nan)
    base = Interval(*(np.where(parity == 0, *ends) for ends in zip(_size(base), base, strict=True)))
    holds = (base.low >= 0) | ((parity == 1) & (exponent.low > 0))
    return _corners(np.power, base, exponent, holds)


_PAIRS: dict[str, Callable[[Interval, Interval], Interval]] = {
    "mul": lambda a, b: _corners(np.multiply, a, b, True),
    "div": lambda a, b: _corners(np.divide, a, b, (b.low > 0) | (b.high < 0)),
    "pow": _power,
}
