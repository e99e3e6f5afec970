"""Axes with round ticks, for any floats: constant, subnormal, huge, or all but equal to 1."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from markupsafe import Markup

from riskq_service.reports.charts.svg import GRID, MUTED, fit, label, line, text_width

_LARGEST = Decimal(sys.float_info.max)
_SMALLEST = Decimal(math.ulp(0))


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    log: bool
    ticks: Sequence[tuple[float, str]]

    def share(self, value: float) -> float:
        """Where `value` lies, from 0 at the low end to 1 at the high end."""
        if self.log:
            start = math.log(self.low)
            return (math.log(value) - start) / (math.log(self.high) - start)
        unit = max(abs(self.low), abs(self.high))  # The span itself may overflow.
        return (value / unit - self.low / unit) / (self.high / unit - self.low / unit)

    def takes(self, value: float) -> bool:
        return value > 0 or not self.log

    def titled(self, title: str) -> str:
        return f"{title}, log scale" if self.log and "log scale" not in title.lower() else title


def axis_for(values: Iterable[float], log: bool = False, *, tight: bool = False) -> Axis:
    """An axis that holds `values`. It ends at ticks, or if `tight` at the values' own ends.

    A log axis holds the positive values, and is linear where there are none.
    """
    numbers = list(values) or [0.0]
    if log and (positive := [value for value in numbers if value > 0]):
        low, high = min(positive), max(positive)
        constant = high - low <= 1e-9 * high
        ticks = _log_ticks(low, high, constant)
    else:
        log, low, high = False, min(numbers), max(numbers)
        constant = high - low <= 1e-14 * max(abs(low), abs(high))
        if constant:
            low, high = min(low, 0.0), max(high, 0.0) if low else 1.0
        ticks = _even_ticks(low, high)
    ticks = [tick for tick in ticks if tick == 0 or _SMALLEST <= abs(tick) <= _LARGEST]
    if constant or not tight:
        ends = [low, high, *map(float, ticks)]
        low, high = min(ends), max(ends)
    ticks = [tick for tick in ticks if low <= float(tick) <= high]
    return Axis(low, high, log, list(zip(map(float, ticks), _texts(ticks, log), strict=True)))


def _even_ticks(low: float, high: float) -> list[Decimal]:
    start, end = Decimal(repr(low)), Decimal(repr(high))
    rough = (end - start) / 7
    power = Decimal(1).scaleb(rough.adjusted())
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    # The slack keeps a maximum of 1.0000000000000002 from adding a tick.
    slack = Decimal("1e-9")
    first, last = math.floor(start / step + slack), math.ceil(end / step - slack)
    return [step * index for index in range(first, last + 1)]


def _log_ticks(low: float, high: float, constant: bool) -> list[Decimal]:
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    if constant:
        return [Decimal(1).scaleb(power) for power in range(first - 1, last + 2)]
    if high / low < 4:
        return [tick for tick in _even_ticks(low, high) if tick > 0]
    if high / low < 300:
        ticks = [Decimal(f).scaleb(p) for p in range(first - 1, last + 2) for f in (1, 2, 5)]
        below = sum(float(tick) <= low for tick in ticks)
        return ticks[below - 1 : sum(float(tick) < high for tick in ticks) + 1]
    step = math.ceil((last - first) / 8)
    return [Decimal(1).scaleb(power) for power in range(last, first - step, -step)][::-1]


def _texts(ticks: list[Decimal], log: bool) -> list[str]:
    """Exact labels, all in one notation."""
    sizes = [tick.adjusted() for tick in ticks if tick]
    if not sizes or (max(sizes) < 7 and (min(sizes) if log else max(sizes)) >= -3):
        return [f"{tick.normalize():,f}" for tick in ticks]
    texts = [f"{tick.normalize():e}" if tick else "0" for tick in ticks]
    return [text.removesuffix("e+0").replace("+", "") for text in texts]


def along_the_bottom(
    axis: Axis, title: str, left: float, right: float, top: float, bottom: float, width: int
) -> list[Markup]:
    """Grid lines, tick labels and the title, which take 50 units below `bottom`."""
    parts = []
    taken = -math.inf
    for value, text in axis.ticks:
        x = left + axis.share(value) * (right - left)
        parts.append(line(x, top, x, bottom, GRID))
        half = text_width(text) / 2
        middle = min(max(x, half), width - half)
        if middle - half > taken:
            parts.append(label(text, middle, bottom + 18, "middle", fill=MUTED))
            taken = middle + half + 6
    heading = fit(axis.titled(title), width)
    half = text_width(heading) / 2
    middle = min(max((left + right) / 2, half), width - half)
    parts.append(label(heading, middle, bottom + 41, "middle"))
    return [*parts, line(left, bottom, right, bottom, MUTED)]
