"""SVG elements, and text measured and fitted without a font."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape

from riskq_service.reports.text import printable

WIDTH = 960
#: The width of a second drawing, for a phone.
NARROW = 380
LINE = 14
INK = "#1b2430"
MUTED = "#566273"
GRID = "#e2e6ec"
# After Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555555")
NOTHING = "There are no finite values to draw."

#: Bold text is this much wider.
BOLD = 1.17

# Upper bounds of letters' widths in ems, in Helvetica and in DejaVu Sans. Linux falls back to the
# latter, which is an eighth wider.
_EMS = {
    **dict.fromkeys("ijl'I", 0.29),
    **dict.fromkeys(".,:;|/ ", 0.33),
    **dict.fromkeys("ftr!-()[]", 0.4),
    **dict.fromkeys("cszJL_", 0.55),
    **dict.fromkeys("kvxy", 0.59),
    **dict.fromkeys("abdeghnopquFT0123456789", 0.635),
    **dict.fromkeys("ABEKPSVXYZ", 0.69),
    **dict.fromkeys("wM+=<>#~^", 0.86),
    **dict.fromkeys("mW%@…—", 1.0),
}
_TOOLTIP_LETTERS = 300


@dataclass(frozen=True)
class Figure:
    """A drawn chart. A page may break between its panels.

    A small screen shows the `narrow` panels if there are any. Otherwise it scrolls each panel, from
    the left or from around its entry in `centres`, which is a share of the width.
    """

    title: str
    panels: Sequence[Markup]
    notes: Sequence[str]
    centres: Sequence[float] = ()
    #: The dashboard finds a figure by this.
    kind: str = "chart"
    narrow: Sequence[Markup] = ()


def tag(name: str, /, *children: str, **attributes: str | float | None) -> Markup:
    """An element. Children that are not markup, and all attribute values, are escaped."""
    written = "".join(
        f' {key.replace("_", "-")}="{escape(v) if isinstance(v, str) else round(v, 2)}"'
        for key, v in attributes.items()
        if v is not None
    )
    inner = "".join(c if isinstance(c, Markup) else escape(printable(c)) for c in children)
    return Markup(f"<{name}{written}>{inner}</{name}>" if inner else f"<{name}{written}/>")


def panel(title: str, height: float, parts: Iterable[Markup], width: int = WIDTH) -> Markup:
    box = f"0 0 {width} {math.ceil(height)}"
    return tag("svg", *parts, viewBox=box, role="img", aria_label=printable(title), fill=INK)


def at(x: float, y: float, *parts: Markup) -> Markup:
    return tag("g", *parts, transform=f"translate({x:.1f} {y:.1f})")


def tooltip(text: str) -> Markup:
    return tag("title", text[:_TOOLTIP_LETTERS] or " ")


def line(x1: float, y1: float, x2: float, y2: float, stroke: str, **more: str | float) -> Markup:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=stroke, **more)


def label(text: str, x: float, y: float, anchor: str | None = None, **more: str | float) -> Markup:
    return tag("text", text, x=x, y=y, text_anchor=anchor, **more)


def text_width(text: str, size: float = 13) -> float:
    return size * sum(map(_ems, text))


def _ems(letter: str) -> float:
    if letter in _EMS:
        return _EMS[letter]
    return 1.05 if unicodedata.east_asian_width(letter) in "WF" else 0.78


def _letters_within(text: str, width: float, size: float) -> int:
    for count, letter in enumerate(text):
        width -= size * _ems(letter)
        if width < 0:
            return count
    return len(text)


def fit(text: str, width: float, size: float = 13) -> str:
    """`text` on one line, cut short with an ellipsis if it must be."""
    text = printable(text[:1000])
    if text_width(text, size) <= width:
        return text
    return text[: _letters_within(text, width - size, size)].rstrip() + "…"


def wrap(text: str, width: float, most_lines: int, size: float = 13) -> list[str]:
    lines: list[str] = []
    rest = printable(text[:1000]).strip()
    while len(lines) < most_lines - 1 and text_width(rest, size) > width:
        end = max(_letters_within(rest, width, size), 1)
        gap = max(rest.rfind(" ", 0, end + 1), *(rest.rfind(mark, 0, end) + 1 for mark in "-_/,"))
        end = gap if gap > end // 3 else end
        lines.append(rest[:end].rstrip())
        rest = rest[end:].lstrip()
    return [*lines, fit(rest, width, size)] if rest else lines


def legend(
    entries: Sequence[tuple[str, Markup]], left: float, width: int = WIDTH
) -> tuple[list[Markup], float]:
    """Rows of names, each after its 24-unit sample drawn around y = 0; and the rows' height."""
    parts = []
    x, y = left, 12.0
    for name, sample in entries:
        text = fit(name, width - left - 40)
        if x + 30 + text_width(text) > width:
            x, y = left, y + 20
        parts.append(at(x, y, tooltip(name), sample, label(text, 30, 4.5)))
        x += text_width(text) + 52
    return parts, y + 12 if entries else 0


def swatch(colour: str, opacity: float = 1) -> Markup:
    return tag("rect", y=-6, width=24, height=12, fill=colour, fill_opacity=opacity)


def lines_of(
    texts: Sequence[str], x: float, y: float, anchor: str | None = None, **more: str | float
) -> list[Markup]:
    """Lines of text, of which the first stands on `y`."""
    return [label(text, x, y + LINE * index, anchor, **more) for index, text in enumerate(texts)]


def greatest(values: Sequence[float | None], most: int) -> list[int]:
    """The places of the `most` greatest values, in their order. A missing value may be infinite."""
    sizes = [math.inf if (size := finite(value)) is None else size for value in values]
    return sorted(sorted(range(len(sizes)), key=lambda index: -sizes[index])[:most])


def finite(value: float | None) -> float | None:
    """`value` as a float, or None where it cannot be drawn."""
    try:
        return float(value) if value is not None and math.isfinite(value) else None
    except OverflowError:
        return None
