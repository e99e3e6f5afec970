"""Charts with a labelled row for each item: grouped bars and tornadoes."""

from collections.abc import Sequence

from markupsafe import Markup

from riskq.report import BarChart, Tornado, Values
from riskq_service.reports.charts.axis import along_the_bottom, axis_for
from riskq_service.reports.charts.svg import (
    COLOURS,
    INK,
    MUTED,
    NOTHING,
    WIDTH,
    Figure,
    finite,
    fit,
    label,
    legend,
    line,
    panel,
    swatch,
    tag,
    text_width,
    tooltip,
    wrap,
)
from riskq_service.reports.text import MISSING, MISSING_NOTE, cut_note, shown

_ROWS = 25
_BARS = 60
_LABEL_WIDTH = 330
_VALUE_SIZE = 11.5


def bar_chart(chart: BarChart, width: int) -> Figure:
    names = list(chart.series)[: len(COLOURS)]
    labels = chart.labels[: min(_ROWS, _BARS // max(len(names), 1))]
    columns = [_padded(chart.series[name], len(labels)) for name in names]
    values = [value for column in columns for value in column if value is not None]
    if not values:
        return Figure(chart.title, [], [NOTHING, chart.note])
    log = chart.log_x and max(values) > 0
    # On a log axis the smallest bar needs some room below it to have a length at all.
    origin = min(value for value in values if value > 0) / 1.5 if log else 0.0
    axis = axis_for([*values, origin], log)

    entries = list(zip(names, map(swatch, COLOURS), strict=False)) if len(names) > 1 else []
    thickness = 16 if len(names) == 1 else 13
    edge, above = _label_room(labels, width)
    pitch = above + max(30 if edge > _LABEL_WIDTH else 0, thickness * len(names) + 8)
    key, top = legend(entries, edge, width)
    room = max(text_width(shown(value), _VALUE_SIZE) for value in values) + 10
    left, right = edge + (room if axis.low < 0 else 0), width - room
    top += 4
    bottom = top + pitch * len(labels)
    start = left + (0 if log else axis.share(0) * (right - left))

    parts = [*key, *along_the_bottom(axis, chart.x_label, left, right, top, bottom, width)]
    for row, text in enumerate(labels):
        middle = top + (row + 0.5) * pitch + above / 2
        parts.append(_row_label(text, edge, middle, width, top + row * pitch))
        for index, (name, column) in enumerate(zip(names, columns, strict=True)):
            value, end = column[row], start
            y = middle + (index - len(names) / 2) * thickness
            if value is not None and axis.takes(value):
                end = left + axis.share(value) * (right - left)
                hint = f"{name}: {shown(value, 6)} · {text}"
                parts.append(_bar(start, end, y, thickness - 1, COLOURS[index], hint))
            parts.append(_value(shown(value), end, y + thickness / 2, leftwards=end < start))
    parts.append(line(start, top, start, bottom, MUTED))

    notes = [chart.note, cut_note(len(labels), len(chart.labels), "rows")]
    notes.append(cut_note(len(names), len(chart.series), "series"))
    notes.append(MISSING_NOTE if any(None in column for column in columns) else "")
    return Figure(chart.title, [panel(chart.title, bottom + 50, parts, width)], notes)


def tornado(chart: Tornado, width: int) -> Figure:
    count, base = len(chart.labels), finite(chart.base)
    if base is None or not count:
        return Figure(chart.title, [], [NOTHING, chart.note])
    rows = list(
        zip(chart.labels, _padded(chart.low, count), _padded(chart.high, count), strict=True)
    )
    rows.sort(key=lambda row: -_swing(base, row[1:]))
    rows = rows[:_ROWS]
    values = [base, *(value for row in rows for value in row[1:] if value is not None)]
    axis = axis_for(values)
    digits = _digits_to_tell_apart(base, max(values) - min(values))

    edge, above = _label_room([row[0] for row in rows], width)
    pitch = above + 32
    names = chart.low_name, chart.high_name
    entries = list(zip(names, map(swatch, COLOURS), strict=False))
    key, top = legend(
        [*entries, (f"base, {shown(base, digits)}", line(12, -8, 12, 8, INK))], edge, width
    )
    room = max(text_width(shown(value, digits), _VALUE_SIZE) for value in values) + 10
    left, right = edge + room, width - room
    top += 4
    bottom = top + pitch * len(rows)
    start = left + axis.share(base) * (right - left)

    parts = [*key, *along_the_bottom(axis, chart.x_label, left, right, top, bottom, width)]
    headings = []
    for row, (text, *ends) in enumerate(rows):
        middle = top + (row + 0.5) * pitch + above / 2
        headings.append(_row_label(text, edge, middle, width, top + row * pitch))
        # Two bars on one side of the base would hide each other, so they share the row's height.
        low, high = ends
        apart = low is not None and high is not None and min(low, high) <= base <= max(low, high)
        falls = low is not None and high is not None and high < low
        for index, value in enumerate(ends):
            height, y = (20, middle - 10) if apart else (12, middle - 12 + 12 * index)
            end = start if value is None else left + axis.share(value) * (right - left)
            if value is not None:
                hint = f"{names[index]}: {shown(value, digits + 2)} · {text}"
                parts.append(_bar(start, end, y, height, COLOURS[index], hint))
            leftwards = bool(index) == falls if apart else end < start
            parts.append(_value(shown(value, digits), end, y + height / 2, leftwards=leftwards))
    parts += [line(start, top, start, bottom, INK), *headings]

    notes = [chart.note, cut_note(len(rows), count, "inputs, by their effect")]
    notes.append(MISSING_NOTE if any(None in row for row in rows) else "")
    return Figure(chart.title, [panel(chart.title, bottom + 50, parts, width)], notes)


def _swing(base: float, ends: Sequence[float | None]) -> float:
    """An end that is None may be infinite, so its input must not be the one to be cut."""
    values = [base, *(value for value in ends if value is not None)]
    return max(values) - min(values) if len(values) > len(ends) else float("inf")


def _digits_to_tell_apart(base: float, span: float) -> int:
    digits = 4
    while digits < 12 and 0 < span < abs(base) * 10 ** (2 - digits):
        digits += 1
    return digits


def _padded(values: Values, count: int) -> list[float | None]:
    return [*map(finite, values[:count]), *[None] * (count - len(values))]


def _label_room(labels: Sequence[str], width: int) -> tuple[float, float]:
    """The room for labels on the left of the bars, or else above each row."""
    edge = min(max(text_width(text[:200], 12.5) for text in labels), _LABEL_WIDTH) + 14
    return (edge, 0) if width >= WIDTH or edge <= width / 4 else (0, 17)


def _row_label(text: str, edge: float, middle: float, width: int, top: float) -> Markup:
    if not edge:
        halo = {"stroke": "#fff", "stroke_width": "3", "paint_order": "stroke"}
        above = label(fit(text, width - 4, 12.5), 4, top + 16)
        return tag("g", tooltip(text), above, font_size=12.5, **halo)
    lines = wrap(text, edge - 13, 2, 12.5)
    first = middle + 4.5 - 6.5 * (len(lines) - 1)
    texts = [label(part, edge - 8, first + 13 * index) for index, part in enumerate(lines)]
    return tag("g", tooltip(text), *texts, text_anchor="end", font_size=12.5)


def _bar(start: float, end: float, y: float, height: float, colour: str, hint: str) -> Markup:
    x, width = min(start, end), abs(end - start)
    return tag("rect", tooltip(hint), x=x, y=y, width=width, height=height, fill=colour)


def _value(text: str, end: float, middle: float, *, leftwards: bool) -> Markup:
    x, anchor = (end - 5, "end") if leftwards else (end + 5, None)
    colour = MUTED if text == MISSING else INK
    return label(text, x, middle + 3.5, anchor, font_size=_VALUE_SIZE, fill=colour)
