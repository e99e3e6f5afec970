"""The standard fault tree symbols, each drawn around the origin."""

from markupsafe import Markup

from riskq.tree import Gate
from riskq_service.reports.charts.svg import INK, label, tag, text_width

#: A gate's output is this far above the origin, and its inputs this far below.
GATE_REACH = 18

_OR = "M-18 18Q0 7 18 18C18 0 13 -11 0 -18C-13 -11 -18 0 -18 18Z"
_OUTLINES = {
    "and": "M-17 16V-1A17 17 0 0 1 17 -1V16Z",
    "or": _OR,
    "atleast": _OR,
    "xor": _OR + "M-18 22Q0 11 18 22",
    "not": "M-19 16L0 -11L19 16ZM0 -11a3.5 3.5 0 1 1 0 -7a3.5 3.5 0 1 1 0 7Z",
}


def _outline(path: str) -> Markup:
    return tag("path", d=path, fill="#fff", stroke=INK, stroke_width=1.3)


def gate_symbol(gate: Gate) -> Markup:
    text = f"{gate.k}/{len(gate.inputs)}" if gate.type == "atleast" else gate.type.upper()
    y = 13 if gate.type == "not" else 7
    if text_width(text, 10) > 30:
        return _outline(_OUTLINES[gate.type]) + label(text, 21, y, font_size=10)
    return _outline(_OUTLINES[gate.type]) + label(text, 0, y, "middle", font_size=10)


def transfer(number: int | None = None) -> Markup:
    """The number stands low in the triangle, where its sides leave room for two digits."""
    if not number:
        return _outline("M-12 9L0 -12L12 9Z")
    text = label(str(number), 0, 9.5, "middle", font_size=10 if number < 10 else 9)
    return _outline("M-15 12L0 -15L15 12Z") + text


BASIC_EVENT = tag("circle", r=9, fill="#fff", stroke=INK, stroke_width=1.3)
HOUSE_EVENT = _outline("M-9 9V-2L0 -11L9 -2V9Z")
UNDEVELOPED = _outline("M-11 0L0 -10L11 0L0 10Z")
