"""The standard fault tree symbols, each drawn around the origin."""

from markupsafe import Markup

from riskq.tree import Gate
from riskq.tree.gate_types import SPARES
from riskq_service.reports.charts.svg import INK, label, tag, text_width
from riskq_service.reports.text import shown

#: A gate's output is this far above the origin, and its inputs this far below.
GATE_REACH = 18

_AND = "M-17 16V-1A17 17 0 0 1 17 -1V16Z"
_OR = "M-18 18Q0 7 18 18C18 0 13 -11 0 -18C-13 -11 -18 0 -18 18Z"
_OUTLINES = {
    "and": _AND,
    "or": _OR,
    "atleast": _OR,
    "xor": _OR + "M-18 22Q0 11 18 22",
    "not": "M-19 16L0 -11L19 16ZM0 -11a3.5 3.5 0 1 1 0 -7a3.5 3.5 0 1 1 0 7Z",
}
_BOX = "M-27 -16H27V16H-27Z"
# A dependency's trigger enters at the point on its left.
_DEPENDENCY = "M-22 -16H22V16H-22ZM-22 -9L-34 0L-22 9Z"
#: For each dynamic gate: its outline, the lines in it, and where its name stands.
_DYNAMIC: dict[str, tuple[str, str, tuple[float, float, str]]] = {
    "pand": (_AND, "M-17 16L0 -18L17 16", (21, 7, "start")),
    "por": (_OR, "M-18 18L0 -18L18 18", (21, 7, "start")),
    **dict.fromkeys(SPARES, (_BOX, "M-27 1H27M-12 1V16M3 8H27M3 16V1M15 16V8", (0, -4, "middle"))),
    **dict.fromkeys(("fdep", "pdep"), (_DEPENDENCY, "", (0, 3.5, "middle"))),
    "seq": (_BOX, "M-17 8H17M11 4L17 8L11 12", (0, -3, "middle")),
    "mutex": (_BOX, "M-17 8H17M-4 3L4 13M4 3L-4 13", (0, -3, "middle")),
}


def _outline(path: str) -> Markup:
    return tag("path", d=path, fill="#fff", stroke=INK, stroke_width=1.3)


def gate_symbol(gate: Gate, chance: float | None = None) -> Markup:
    """`chance` is the probability that a `pdep` gate fires."""
    kind, is_exclusive, _ = gate.type.partition("-")
    if kind not in _DYNAMIC:
        return _static_symbol(gate)
    outline, lines, (x, y, anchor) = _DYNAMIC[kind]
    symbol = _outline(outline)
    if lines:
        symbol += tag("path", d=lines, fill="none", stroke=INK, stroke_linejoin="round")
    symbol += label(kind.upper() + (" excl." if is_exclusive else ""), x, y, anchor, font_size=10)
    return (
        symbol if chance is None else symbol + label(f"p={shown(chance, 3)}", 26, 3.5, font_size=10)
    )


def input_mark(text: str) -> Markup:
    """Gives an input's place, where a gate's inputs cannot change places."""
    half = max(text_width(text, 9) / 2 + 1.5, 6)
    spot = tag("rect", x=-half, y=-6, width=2 * half, height=12, rx=6, fill=INK)
    return spot + label(text, 0, 3.2, "middle", font_size=9, fill="#fff")


def _static_symbol(gate: Gate) -> Markup:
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
