"""A fault tree from the top down, in panels as wide as the page."""

from collections.abc import Sequence

from markupsafe import Markup

from riskq.report import TreeDiagram
from riskq.tree import Gate
from riskq.tree.gate_types import DEPENDENCIES, ORDERED, SPARES
from riskq_service.reports.charts import symbols
from riskq_service.reports.charts.folding import COLUMNS, Branch, fold, marked_edges
from riskq_service.reports.charts.svg import (
    BOLD,
    MUTED,
    WIDTH,
    Figure,
    at,
    finite,
    fit,
    label,
    legend,
    line,
    panel,
    tag,
    text_width,
    tooltip,
    wrap,
)
from riskq_service.reports.charts.symbols import GATE_REACH
from riskq_service.reports.text import shown

_COLUMN = WIDTH / COLUMNS
_GATE_BOX, _LEAF_BOX = 152, 120
# From a column's left edge: the wire down to its leaves, their symbols, and their boxes.
_WIRE, _SYMBOL, _BOX = 2, 20, 37
_SIZE, _LINE = 11, 13
_PATH = "#a3122a"
# Light enough at its darkest for the text on it.
_RAMP = ((255, 252, 235), (254, 217, 118), (247, 132, 84))


def tree_diagram(chart: TreeDiagram) -> Figure:
    drawing = _Drawing(chart)
    shelves = _shelves(drawing.parts)
    drawn = [drawing.shelf(shelf) for shelf in shelves]
    key, top = drawing.key()
    panels = [
        panel(chart.title, height + top, [*key, at(0, top, shapes)])
        if index == 0
        else panel(f"{chart.title}, continued", height, [shapes])
        for index, (shapes, height, _) in enumerate(drawn)
    ]
    nodes = len(chart.tree.gates) + len(chart.tree.events)
    notes = [chart.note]
    if is_folded := len(drawing.seen) < nodes:
        notes.append(
            f"The tree is folded to {len(drawing.seen):,} of its {nodes:,} nodes, with the top "
            "and the branches that matter most kept open; the workbook has all."
        )
    if chart.path and chart.path[-1] not in drawing.seen:
        notes.append(f"The path goes on, in a folded branch, to {chart.path[-1]}.")
    centres = [head / WIDTH for _, _, head in drawn]
    return Figure(chart.title, panels, notes, centres, "folded-tree" if is_folded else "tree")


def _shelves(parts: list[Branch]) -> list[list[Branch]]:
    """Parts side by side, in the order of their numbers."""
    shelves: list[list[Branch]] = [[]]
    for part in parts:
        if sum(each.columns for each in [*shelves[-1], part]) > COLUMNS:
            shelves.append([])
        shelves[-1].append(part)
    return shelves


def _shade(share: float) -> str:
    position = min(max(share, 0.0), 1.0) * (len(_RAMP) - 1)
    index = min(int(position), len(_RAMP) - 2)
    ends = zip(_RAMP[index], _RAMP[index + 1], strict=True)
    return "#" + "".join(f"{round(a + (b - a) * (position - index)):02x}" for a, b in ends)


class _Drawing:
    def __init__(self, chart: TreeDiagram) -> None:
        self.chart, self.tree = chart, chart.tree
        self.edges = marked_edges(chart)
        self.marked = {*chart.path, *(name for edge in self.edges for name in edge)}
        self.parts = fold(chart, self.marked)
        leaves = {leaf for part in self.parts for branch in part.walk() for leaf in branch.leaves}
        reached = (part.name for part in self.parts if part.leaves or part.branches)
        self.numbers = {name: n for n, name in enumerate(filter(leaves.__contains__, reached), 1)}
        self.darkest = max((finite(value) or 0.0 for value in chart.importance.values()), default=0)
        self.seen: set[str] = set()
        self._used: dict[str, Markup] = {}
        self._shapes: list[Markup] = []
        self._wires: dict[bool, str] = {}

    def key(self) -> tuple[list[Markup], float]:
        """Explains what has been drawn."""
        entries = [(name, at(12, 0, symbol)) for name, symbol in self._used.items()]
        if self.marked:
            entries.append(("dangerous path", line(0, 0, 24, 0, _PATH, stroke_width=3)))
        if self.darkest > 0:
            shades = [
                tag("rect", x=4 * step, y=-7, width=4.4, height=14, fill=_shade(step / 5))
                for step in range(6)
            ]
            name = f"{self.chart.importance_name}, from 0 to {shown(self.darkest, 3)}"
            entries.append((name, tag("g", *shades)))
        parts, height = legend(entries, 4)
        return [at(0, 2, *parts)], height + 10

    def shelf(self, parts: Sequence[Branch]) -> tuple[Markup, float, float]:
        """The drawing, its height, and the middle of its first part's top."""
        self._shapes, self._wires = [], {False: "", True: ""}
        gap = (WIDTH - _COLUMN * sum(part.columns for part in parts)) / (len(parts) + 1)
        left, bottom, heads = gap, 0.0, []
        top = 38 if any(part.name in self.numbers for part in parts) else 4
        names = [branch.name for part in parts for branch in part.walk()]
        height = max(self._height(name, _GATE_BOX) for name in names)
        for part in parts:
            middle, end = self._branch(part, left, top, height)
            heads.append(middle)
            if part.name in self.numbers:
                self._wires[part.name in self.marked] += f"M{middle:.1f} 30V{top}"
                self._shapes.append(at(middle, 18, symbols.transfer(self.numbers[part.name])))
            left, bottom = left + part.columns * _COLUMN + gap, max(bottom, end)
        wires = [
            tag("path", d=self._wires[False], fill="none", stroke=MUTED, stroke_width=1.2),
            tag("path", d=self._wires[True], fill="none", stroke=_PATH, stroke_width=3),
        ]
        return tag("g", *wires, *self._shapes, font_size=_SIZE), bottom + 4, heads[0]

    def _branch(self, branch: Branch, left: float, top: float, box: float) -> tuple[float, float]:
        """Draws a gate and all below it; returns the gate's middle and the lowest point."""
        name = branch.name
        gate = self.tree.gates.get(name)
        if gate is None or not gate.inputs:
            return left + _COLUMN / 2, top + self._leaf(name, left, top)
        symbol = top + box + 6 + GATE_REACH
        bus = symbol + GATE_REACH + 11
        bottom, middles = bus, []
        routes: list[tuple[str | None, str]] = []
        for below in branch.below:
            y = bus + 12
            if isinstance(below, Branch):
                middle, end = self._branch(below, left, y, box)
                self._mark_input(gate, below.name, middle, y - 4)
                routes.append((below.name, f"H{middle:.1f}V{y:.1f}"))
                left, bottom = left + below.columns * _COLUMN, max(bottom, end)
                middles.append(middle)
                continue
            for leaf in below:
                height = self._leaf(leaf, left, y) if leaf else self._more(branch.hidden, left, y)
                self._mark_input(gate, leaf, left + _BOX - 3, y + 2)
                routes.append((leaf, f"H{left + _WIRE:.1f}V{y + height / 2:.1f}h{_SYMBOL - _WIRE}"))
                y += height + 6
            middles.append(left + _COLUMN / 2)
            left, bottom = left + _COLUMN, max(bottom, y)
        middle = (middles[0] + middles[-1]) / 2
        for child_name, route in routes:
            self._wires[(name, child_name) in self.edges] += f"M{middle:.1f} {top}V{bus}{route}"
        self.seen.add(name)
        if name not in self.tree.implicit:
            self._box(name, middle - _GATE_BOX / 2, top, _GATE_BOX, box)
        chance = self.tree.chances.get(name)
        self._shapes.append(at(middle, symbol, symbols.gate_symbol(gate, chance)))
        return middle, bottom

    def _mark_input(self, gate: Gate, name: str | None, x: float, y: float) -> None:
        if name is None or gate.type not in ORDERED:
            return
        place = gate.inputs.index(name)
        if gate.type in DEPENDENCIES:
            if place:
                return
            text = sample = "T"
            meaning = "trigger"
        elif gate.type in SPARES:
            text, sample = (f"S{place}", "S1") if place else ("P", "P")
            meaning = "first spare" if place else "primary"
        else:
            text, sample, meaning = str(place + 1), "1", "first in order"
        self._used[meaning] = symbols.input_mark(sample)
        self._shapes.append(at(x, y, symbols.input_mark(text)))

    def _leaf(self, name: str, left: float, top: float) -> float:
        gate = self.tree.gates.get(name)
        if gate is None:
            symbol = self._used["basic event"] = symbols.BASIC_EVENT
        elif not gate.inputs:
            symbol = self._used["house event"] = symbols.HOUSE_EVENT
        elif name in self.numbers:
            symbol = symbols.transfer(self.numbers[name])
            self._used["continues at the same number"] = symbols.transfer()
        else:
            symbol = self._used["folded"] = symbols.UNDEVELOPED
        height = self._height(name, _LEAF_BOX)
        self.seen.add(name)
        self._box(name, left + _BOX, top, _LEAF_BOX, height)
        self._shapes.append(
            at(left + _SYMBOL, top + height / 2, line(0, 0, _BOX - _SYMBOL, 0, MUTED), symbol)
        )
        return height

    def _more(self, count: int, left: float, top: float) -> float:
        self._used["folded"] = symbols.UNDEVELOPED
        text = label(f"{count:,} more inputs", 17, 4, font_style="italic")
        self._shapes.append(at(left + _SYMBOL, top + 14, symbols.UNDEVELOPED, text))
        return 28

    def _texts(self, name: str, width: float) -> list[tuple[str, str, str]]:
        """A box's lines, each as a bold part, a plain part and a part set to the right."""
        gate, room = self.tree.gates.get(name), width - 10
        value = shown(self.chart.values[name]) if name in self.chart.values else ""
        if gate and not gate.inputs:
            value = "true" if gate.type == "and" else "false"
        elif name in self.tree.implicit:
            return [("", "nested formula", "")]
        words = self.tree.labels.get(name, name)
        names = wrap(name, room, 3 if words == name else 2, _SIZE * BOLD) or [""]
        lines = [(part, "", "") for part in names]
        beside = text_width(names[0], _SIZE * BOLD) + text_width(f"  {value}", _SIZE)
        if len(names) == 1 and beside <= room:
            lines, value = [(names[0], "", value)], ""
        if words != name:
            lines += [("", part, "") for part in wrap(words, room, 4, _SIZE)]
        return [*lines, ("", "", fit(value, room + 4, _SIZE))] if value else lines

    def _height(self, name: str, width: float) -> float:
        return max(len(self._texts(name, width)) * _LINE + 9, 26)

    def _box(self, name: str, left: float, top: float, width: float, height: float) -> None:
        importance = finite(self.chart.importance.get(name))
        hints = [self.tree.describe(name)[:200]]
        if name in self.chart.values:
            hints.append(shown(self.chart.values[name], 6))
        fill = "#f1f4f8" if name in self.tree.gates else "#fff"
        if importance is not None:
            hints.append(f"{self.chart.importance_name} {shown(importance)}")
            fill = _shade(importance / self.darkest if self.darkest > 0 else 0)
        stroke, weight = (_PATH, 2.5) if name in self.marked else (MUTED, 1)
        parts = [
            tooltip(" · ".join(hints)),
            tag("rect", width=width, height=height, fill=fill, stroke=stroke, stroke_width=weight),
        ]
        lines = self._texts(name, width)
        y = (height - len(lines) * _LINE) / 2 + 10.5
        for bold, words, value in lines:
            parts += [label(bold, 5, y, font_weight="bold")] if bold else []
            parts += [label(words, 5, y)] if words else []
            parts += [label(value, width - 5, y, "end")] if value else []
            y += _LINE
        self._shapes.append(at(left, top, *parts))
