"""A grid of cells, darker where the value is greater."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from markupsafe import Markup

from riskq.report import HeatMap
from riskq_service.reports.charts.axis import Axis, axis_for
from riskq_service.reports.charts.svg import (
    GRID,
    INK,
    MUTED,
    NOTHING,
    Figure,
    finite,
    fit,
    label,
    panel,
    tag,
    text_width,
    tooltip,
)
from riskq_service.reports.text import MISSING, MISSING_NOTE, shown

#: From the least value to the greatest. Lightness falls steadily, so it also reads in grey.
SHADES = ("#fff7d6", "#f5a04c", "#8c1d2c")

_MOST = 50
_TOP, _KEY_STEPS, _KEY_WIDTH = 60, 60, 420


def heat_map(chart: HeatMap, width: int) -> Figure:
    rows, columns = _spread(len(chart.rows)), _spread(len(chart.columns))
    table = cells_of(chart)
    values = [value for row in table for value in row if value is not None]
    if not values:
        return Figure(chart.title, [], [NOTHING, chart.note])
    axis = axis_for(values, chart.log and min(values) > 0, tight=True)
    left = min(max(text_width(chart.rows[at][:200]) for at in rows), width / 4) + 40
    step, height = (width - 10 - left) / len(columns), min(max(440 / len(rows), 9), 40)
    bottom = _TOP + height * len(rows)
    cells = [[table[row][column] for column in columns] for row in rows]
    widest = max(text_width(shown(value), 12) for row in cells for value in row)
    has_room = height >= 18 and widest + 6 <= step

    parts = list(_key(axis, chart.value_label, left, width))
    for down, row in enumerate(rows):
        y = _TOP + down * height
        for across, (column, value) in enumerate(zip(columns, cells[down], strict=True)):
            x, share = left + across * step, 0 if value is None else axis.share(value)
            hint = tooltip(f"{shown(value, 6)} · {chart.rows[row]} · {chart.columns[column]}")
            fill = GRID if value is None else _shade(share)
            parts.append(tag("rect", hint, x=x, y=y, width=step, height=height, fill=fill))
            if has_room:
                ink, middle = "#fff" if share > 0.72 else INK, y + height / 2 + 4
                parts.append(
                    label(shown(value), x + step / 2, middle, "middle", font_size=12, fill=ink)
                )
        if down % math.ceil(15 / height) == 0:
            text = fit(chart.rows[row], left - 39)
            parts.append(label(text, left - 8, y + height / 2 + 4.5, "end", fill=MUTED))
    parts += _along_the_bottom(
        [chart.columns[at] for at in columns], left, step, bottom + 18, width
    )
    parts.append(label(fit(chart.x_label, width - left), (left + width) / 2, bottom + 41, "middle"))
    # A map of few rows is lower than its label is long.
    end = max(bottom + 50, min(text_width(chart.y_label[:200]), 400) + 10)
    turned = f"translate(14 {end / 2:.1f}) rotate(-90)"
    parts.append(label(fit(chart.y_label, end - 9), 0, 0, "middle", transform=turned))

    notes = [chart.note]
    if len(rows) < len(chart.rows) or len(columns) < len(chart.columns):
        notes.append(f"At most {_MOST} rows and columns are drawn; the workbook has all.")
    if any(None in row for row in cells):
        notes.append(MISSING_NOTE if has_room else MISSING_NOTE.replace(MISSING, "A grey cell"))
    return Figure(chart.title, [panel(chart.title, end, parts, width)], notes)


def cells_of(chart: HeatMap) -> list[list[float | None]]:
    """A value or None for every row and column."""
    width, height = len(chart.columns), len(chart.rows)
    rows = [*chart.values, *[()] * height][:height]
    return [[*map(finite, row), *[None] * width][:width] for row in rows]


def _spread(count: int) -> list[int]:
    """The places to draw, at even steps from the first to the last."""
    return [round(at) for at in np.linspace(0, count - 1, min(count, _MOST))]


def _shade(share: float) -> str:
    channels = zip(*(bytes.fromhex(shade[1:]) for shade in SHADES), strict=True)
    return "#" + bytes(round(np.interp(share, (0, 0.5, 1), ends)) for ends in channels).hex()


def _key(axis: Axis, title: str, left: float, width: int) -> Iterator[Markup]:
    span = min(_KEY_WIDTH, width - 10 - left)
    step = span / _KEY_STEPS
    for at in range(_KEY_STEPS):
        fill = _shade(at / (_KEY_STEPS - 1))
        yield tag("rect", x=left + at * step, y=20, width=step + 0.5, height=14, fill=fill)
    yield label(shown(axis.low), left, 48, fill=MUTED)
    yield label(shown(axis.high), left + span, 48, "end", fill=MUTED)
    yield label(fit(axis.titled(title), width - left), left, 13)


def _along_the_bottom(
    texts: Sequence[str], left: float, step: float, y: float, width: int
) -> Iterator[Markup]:
    every = math.ceil(min(max(text_width(text[:200]) for text in texts) + 10, 110) / step)
    for at in range(0, len(texts), every):
        text = fit(texts[at], every * step - 4)
        x = min(left + (at + 0.5) * step, width - text_width(text) / 2)
        yield label(text, x, y, "middle", fill=MUTED)
