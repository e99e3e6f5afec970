"""Labelled points and lines on a chart, with each label where it covers least."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product

from markupsafe import Markup

from riskq_service.reports.charts.svg import (
    INK,
    LINE,
    fit,
    line,
    lines_of,
    tag,
    text_width,
    tooltip,
    wrap,
)

Point = tuple[float, float]

_CELL = 6
_SIZE, _FITTED = 12.5, 14
_MARGIN, _LEAD = 170, 16
_CURVE, _LABEL = 1, 20


class Space:
    """A plot's area, as a grid of what it would cost to cover each cell."""

    def __init__(self, left: float, right: float, top: float, bottom: float) -> None:
        self.left, self.right, self.top, self.bottom = left, right, top, bottom
        self._costs: dict[tuple[int, int], int] = {}

    def occupy(self, points: Iterable[Point], cost: int = _CURVE) -> None:
        self._costs.update({(int(x // _CELL), int(y // _CELL)): cost for x, y in points})

    def occupy_curve(self, points: Sequence[Point]) -> None:
        self._costs.update(dict.fromkeys(trace(points), _CURVE))

    def claim(self, starts: Iterable[Point], width: float) -> Point:
        """The clearest of `starts` for a label, the earliest on a tie, moved inside the plot."""
        inside = [
            (
                min(max(x, self.left + 4), self.right - width),
                min(max(y, self.top + 2), self.bottom - 5),
            )
            for x, y in starts
        ]
        best = min(inside, key=lambda at: sum(self._costs.get(c, 0) for c in _cells(at, width)))
        self._costs.update(dict.fromkeys(_cells(best, width), _LABEL))
        return best


def trace(points: Sequence[Point]) -> set[tuple[int, int]]:
    """The cells that a curve passes through, near enough."""
    cells = set()
    for (x1, y1), (x2, y2) in pairwise([*points[:: len(points) // 200 + 1], *points[-1:]]):
        steps = int(math.hypot(x2 - x1, y2 - y1) / _CELL * 2) + 1
        for share in (step / steps for step in range(steps)):
            x, y = x1 + (x2 - x1) * share, y1 + (y2 - y1) * share
            cells.add((int(x // _CELL), int(y // _CELL)))
    return cells


def _cells(start: Point, width: float) -> Iterator[tuple[int, int]]:
    x, y = start
    columns = range(int(x // _CELL), int((x + width) // _CELL) + 1)
    return product(columns, range(int((y - 10) // _CELL), int((y + 2) // _CELL) + 1))


def draw_marks(
    marks: Sequence[tuple[str, float | None, float | None]], space: Space, *, has_margin: bool
) -> list[Markup]:
    """With no margin, the labels of horizontal lines stand in the plot too."""
    room = min(360, space.right - space.left - 4)
    shapes: list[Markup] = []
    wanted: list[tuple[str, Point | None, list[Point]]] = []
    for name, x, y in marks:
        width = text_width(fit(name, room, _SIZE), _SIZE)
        if x is not None and y is not None:
            ring = tag("circle", cx=x, cy=y, r=6, fill="none", stroke=INK, stroke_width=2)
            shapes.append(ring)
            space.occupy(product((x - 5, x, x + 5), (y - 5, y, y + 5)), _LABEL)
            rises = product((-11, 20, -30, 39, -49, 58), (10, -width - 10))
            wanted.append((name, (x, y), [(x + dx, y + dy) for dy, dx in rises]))
        elif x is not None:
            shapes.append(line(x, space.top, x, space.bottom, INK, stroke_dasharray="4 4"))
            space.occupy_curve([(x, space.top), (x, space.bottom)])
            drops = product(range(14, 320, 19), (7, -width - 7))
            wanted.append((name, None, [(x + dx, space.top + dy) for dy, dx in drops]))
        elif y is not None:
            shapes.append(line(space.left, y, space.right, y, INK, stroke_dasharray="4 4"))
            space.occupy_curve([(space.left, y), (space.right, y)])
            if not has_margin:
                wanted.append((name, None, [(space.right, y - 4), (space.left, y - 4)]))
    levels = [(y, name) for name, x, y in marks if x is None and y is not None and name.strip()]
    if has_margin:
        shapes += _in_the_margin(sorted(levels), space)
    for name, point, starts in wanted:
        text = fit(name, room, _SIZE)
        width = text_width(text, _SIZE)
        x, y = space.claim(starts, width)
        if point and abs(y - 4 - point[1]) > 20:
            shapes.append(_leader(point, (min(max(point[0], x - 2), x + width + 2), y - 4)))
        halo = {"stroke": "#fff", "stroke_width": "3", "paint_order": "stroke"}
        shapes.append(tag("text", tooltip(name), text, x=x, y=y, font_size=_SIZE, **halo))
    return shapes


def margin_for(names: Iterable[str]) -> float:
    """The room that the labels of horizontal lines need on the right of the plot."""
    widths = [text_width(text, _FITTED) for name in names for text in _margin_lines(name)]
    return max(widths) + _LEAD + 4 if widths else 0


def _margin_lines(name: str) -> list[str]:
    return wrap(name, _MARGIN, 2, _FITTED)


def _in_the_margin(levels: Sequence[tuple[float, str]], space: Space) -> Iterator[Markup]:
    """Labels beside their lines, where no curve can cross them. Close ones move apart."""
    texts = [_margin_lines(name) for _, name in levels]
    if sum(map(len, texts)) * LINE > space.bottom - space.top:
        texts = [[fit(name, _MARGIN, _FITTED)] for _, name in levels]
    tops, free = [], space.top - LINE / 2
    for (y, _), lines in zip(levels, texts, strict=True):
        tops.append(max(y - LINE * len(lines) / 2, free))
        free = tops[-1] + LINE * len(lines)
    free = space.bottom + LINE / 2
    for (y, name), lines, top in reversed(list(zip(levels, texts, tops, strict=True))):
        free = min(top, free - LINE * len(lines))
        middle, x = free + LINE * len(lines) / 2, space.right + _LEAD
        yield line(space.right, y, x - 3, middle, INK, stroke_width=0.7)
        yield tag("g", tooltip(name), *lines_of(lines, x, free + 11), font_size=_SIZE)


def _leader(ring: Point, end: Point) -> Markup:
    share = 6 / math.dist(ring, end)
    x, y = (start + (stop - start) * share for start, stop in zip(ring, end, strict=True))
    return line(x, y, *end, INK, stroke_width=0.7)
