"""Curves, points, bands and marks on two axes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from statistics import median_low
from typing import TypeVar

from markupsafe import Markup

from riskq.report import Band, LineChart, Series, Values
from riskq_service.reports.charts.axis import Axis, along_the_bottom, axis_for
from riskq_service.reports.charts.marks import Point, Space, draw_marks, margin_for, trace
from riskq_service.reports.charts.svg import (
    COLOURS,
    GRID,
    MUTED,
    NOTHING,
    WIDTH,
    Figure,
    at,
    finite,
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
from riskq_service.reports.text import cut_note, shown

Item = TypeVar("Item")
Pen = dict[str, str]

_HEIGHT = 330
_SERIES = 16
_BANDS = 8
_MARKS = 24
_POINTS = 4000
_TOOLTIPS = 300
_BAND_OPACITY = 0.18


@dataclass(frozen=True)
class _Plot:
    x_axis: Axis
    y_axis: Axis
    left: float
    right: float
    top: float
    bottom: float

    def x(self, value: float | None) -> float | None:
        value = finite(value)
        if value is None or not self.x_axis.takes(value):
            return None
        return self.left + self.x_axis.share(value) * (self.right - self.left)

    def y(self, value: float | None) -> float | None:
        value = finite(value)
        if value is None or not self.y_axis.takes(value):
            return None
        return self.bottom - self.y_axis.share(value) * (self.bottom - self.top)

    def points(self, xs: Values, ys: Values) -> list[Point | None]:
        places = zip(map(self.x, xs), map(self.y, ys), strict=False)
        return [None if x is None or y is None else (x, y) for x, y in places]


def log_floor(chart: LineChart) -> float | None:
    """Where a log axis with horizontal lines ends, if its curves dip far below those.

    A saw-tooth falls to almost nothing after each test, which would leave the lines no room.
    """
    levels = [y for mark in chart.marks if (y := finite(mark.y)) and y > 0]
    has_lines = any(mark.x is None for mark in chart.marks)
    if not (chart.log_y and levels and has_lines) or any(s.style == "points" for s in chart.series):
        return None
    curves = [[y for y in map(finite, each.y) if y is not None] for each in chart.series]
    usual = [median_low(above) for curve in curves if (above := [y for y in curve if y > 0])]
    floor = 10.0 ** (math.floor(math.log10(min(levels + usual))) - 1)
    return floor if floor and any(y < floor for curve in curves for y in curve) else None


def _raised_to(floor: float, chart: LineChart) -> LineChart:
    def raised(values: Values) -> Values:
        return [y if y is None else max(y, floor) for y in map(finite, values)]

    return replace(
        chart,
        series=[replace(each, y=raised(each.y)) for each in chart.series],
        bands=[replace(each, low=raised(each.low), high=raised(each.high)) for each in chart.bands],
        note=f"{chart.note} Values below {shown(floor)} are drawn at that level.".strip(),
    )


def line_chart(chart: LineChart, width: int) -> Figure:
    if floor := log_floor(chart):
        chart = _raised_to(floor, chart)
    series, bands, marks = chart.series[:_SERIES], chart.bands[:_BANDS], chart.marks[:_MARKS]
    curves = [(each.x, each.y) for each in series]
    curves += [(band.x, edge) for band in bands for edge in (band.low, band.high)]
    pairs = [
        (x, y)
        for xs, ys in curves
        for x, y in zip(map(finite, xs), map(finite, ys), strict=False)
        if x is not None and y is not None
    ]
    xs = [x for x, _ in pairs] + [x for mark in marks if (x := finite(mark.x)) is not None]
    ys = [y for _, y in pairs] + [y for mark in marks if (y := finite(mark.y)) is not None]
    if not xs or not ys:
        return Figure(chart.title, [], [NOTHING, chart.note])
    scattered = any(each.style == "points" for each in series)
    x_axis, y_axis = axis_for(xs, chart.log_x, tight=not scattered), axis_for(ys, chart.log_y)

    y_title = wrap(y_axis.titled(chart.y_label), _HEIGHT, 2)
    left = 15 * len(y_title) + 22 + max((text_width(text) for _, text in y_axis.ticks), default=0)
    has_margin = width >= WIDTH
    margin = margin_for(mark.label for mark in marks if mark.x is None) if has_margin else 0
    plot = _Plot(x_axis, y_axis, left, width - max(margin, 24), 12, 12 + _HEIGHT)
    places = [plot.points(each.x, each.y) for each in series]
    pens = list(_pens(series, places))
    entries = [(each.name, _sample(each, pen)) for each, pen in zip(series, pens, strict=True)]
    entries += [
        (band.name, swatch(COLOURS[index], _BAND_OPACITY)) for index, band in enumerate(bands)
    ]
    key, top = legend(
        [entry for entry in entries if entry[0]] if len(entries) > 1 else [], left, width
    )

    parts = list(_frame(plot, chart.x_label, y_title, width))
    for band, colour in zip(bands, COLOURS, strict=False):
        parts += _band(plot, band, colour)
    space = Space(plot.left, plot.right, plot.top, plot.bottom)
    parts += [_series(*each, space) for each in zip(series, places, pens, strict=True)]
    spots = [(mark, plot.x(mark.x), plot.y(mark.y)) for mark in marks]
    drawn = [
        (mark.label, x, y)
        for mark, x, y in spots
        if (x is None, y is None) == (mark.x is None, mark.y is None)
    ]
    parts += draw_marks(drawn, space, has_margin=has_margin)

    notes = [chart.note, *_omissions(chart, plot, curves, pairs)]
    if len(drawn) < len(marks):
        notes.append("A mark that lies off the axes is not drawn.")
    shapes = [*key, at(0, top, *parts)]
    return Figure(chart.title, [panel(chart.title, top + plot.bottom + 50, shapes, width)], notes)


def _omissions(
    chart: LineChart, plot: _Plot, curves: Sequence[tuple[Values, Values]], pairs: list[Point]
) -> Iterator[str]:
    total = sum(max(len(xs), len(ys)) for xs, ys in curves)
    if missing := total - len(pairs):
        yield f"Not drawn, being infinite or undefined: {missing:,} of {total:,} points."
    if off := sum(not (plot.x_axis.takes(x) and plot.y_axis.takes(y)) for x, y in pairs):
        yield f"Not drawn, being zero or less on a log scale: {off:,} of {total:,} points."
    if any(len(xs) > _POINTS for xs, _ in curves):
        yield "Long series are thinned; the workbook has every point."
    yield cut_note(_SERIES, len(chart.series), "series")
    yield cut_note(_BANDS, len(chart.bands), "bands")
    yield cut_note(_MARKS, len(chart.marks), "marks")


def _frame(plot: _Plot, x_title: str, y_title: list[str], width: int) -> Iterator[Markup]:
    for value, text in plot.y_axis.ticks:
        if (y := plot.y(value)) is not None:
            yield line(plot.left, y, plot.right, y, GRID)
            yield label(text, plot.left - 8, y + 4.5, "end", fill=MUTED)
    yield from along_the_bottom(
        plot.x_axis, x_title, plot.left, plot.right, plot.top, plot.bottom, width
    )
    yield line(plot.left, plot.top, plot.left, plot.bottom, MUTED)
    middle = (plot.top + plot.bottom) / 2
    for index, text in enumerate(y_title):
        yield label(text, -middle, 13 + 15 * index, "middle", transform="rotate(-90)")


def _pens(series: Sequence[Series], places: Sequence[list[Point | None]]) -> Iterator[Pen]:
    """A curve gets gaps where it would hide an earlier one, and dots when the colours run out."""
    traces: list[set[tuple[int, int]]] = []
    for index, (each, points) in enumerate(zip(series, places, strict=True)):
        own = set() if each.style == "points" else trace([point for point in points if point])
        hidden = sum(len(own & other) > 0.8 * len(other) for other in traces)
        traces.append(own)
        dashes = "7 5" if each.style == "dashed" else "2 3" if index >= len(COLOURS) else "none"
        if hidden:
            dashes = f"{16 / hidden:.0f} {32 - 16 / hidden:.0f}"
        colour = COLOURS[index % len(COLOURS)]
        width = "1" if _is_dense(points) else "2"
        yield {"stroke": colour, "stroke_width": width, "stroke_dasharray": dashes}


def _is_dense(points: Sequence[Point | None]) -> bool:
    """True for a curve that rises and falls so often that a thick line would fill the plot."""
    heights = [point[1] for point in points if point]
    return sum(abs(after - before) for before, after in pairwise(heights)) > 30 * _HEIGHT


def _sample(series: Series, pen: Pen) -> Markup:
    if series.style == "points":
        return tag("circle", cx=12, r=4, fill=pen["stroke"])
    return tag("path", d="M0 0H24", **pen)


def _series(series: Series, points: list[Point | None], pen: Pen, space: Space) -> Markup:
    colour = pen["stroke"]
    if series.style == "points":
        space.occupy(point for point in points if point)
        return tag("g", *_dots(series, points), fill=colour, fill_opacity=0.85)
    outline, lone = "", []
    for run in _runs(points):
        run = _thinned(_stepped(run) if series.style == "steps" else run)
        space.occupy_curve(run)
        outline += "M" + _coordinates(run)
        if len(set(run)) == 1:
            lone.append(tag("circle", cx=run[0][0], cy=run[0][1], r=3, fill=colour))
    path = tag("path", d=outline, fill="none", stroke_linejoin="round", **pen)
    return tag("g", tooltip(series.name), path, *lone[:_POINTS])


def _dots(series: Series, points: list[Point | None]) -> Iterator[Markup]:
    """One dot for each spot on the page, on a grid that is coarse enough to keep them few."""
    spots: dict[tuple[float, float], tuple[int, Point]] = {}
    for grid in (0.5, 2, 4, 8, 16):
        spots = {(p[0] // grid, p[1] // grid): (i, p) for i, p in enumerate(points) if p}
        if len(spots) <= _POINTS:
            break
    few = len(spots) <= _TOOLTIPS
    for index, (x, y) in spots.values():
        hint = [tooltip(f"{shown(series.x[index], 6)}, {shown(series.y[index], 6)}")] if few else []
        yield tag("circle", *hint, cx=x, cy=y, r=3.5 if few else 2)


def _band(plot: _Plot, band: Band, colour: str) -> Iterator[Markup]:
    # On a log axis, a band that reaches zero runs off the bottom.
    floor = plot.y_axis.low
    lows = [floor if low is not None and not plot.y_axis.takes(low) else low for low in band.low]
    edges = zip(plot.points(band.x, lows), plot.points(band.x, band.high), strict=False)
    outline = ""
    for run in _runs([(low, high) if low and high else None for low, high in edges]):
        lower, upper = _thinned([low for low, _ in run]), _thinned([high for _, high in run])
        outline += f"M{_coordinates([*lower, *upper[::-1]])}Z"
    yield tag("path", tooltip(band.name), d=outline, fill=colour, fill_opacity=_BAND_OPACITY)


def _runs(items: Sequence[Item | None]) -> Iterator[list[Item]]:
    """The stretches between missing values, which no line may bridge."""
    for missing, run in groupby(items, lambda item: item is None):
        if not missing:
            yield [item for item in run if item is not None]


def _stepped(run: list[Point]) -> list[Point]:
    """Each value holds until the next x."""
    return run[:1] + [corner for (_, y), to in pairwise(run) for corner in ((to[0], y), to)]


def _thinned(run: list[Point]) -> list[Point]:
    """Keeps each pixel column's first, last, lowest and highest point, so no spike is lost."""
    kept: list[Point] = []
    for _, group in groupby(run, lambda point: int(point[0])):
        column = list(group)
        heights = [y for _, y in column]
        ends = {0, heights.index(min(heights)), heights.index(max(heights)), len(column) - 1}
        kept += [column[index] for index in sorted(ends)]
    # Only a curve that doubles back many times is still long.
    return kept[: -1 : math.ceil(len(kept) / _POINTS)] + kept[-1:]


def _coordinates(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
