"""Decides what of a fault tree is drawn, and cuts that into parts that fit a page.

Inputs that are not opened in place are stacked in columns under their gate. A gate that is
shared, or that would make its part too wide or too deep, starts a part of its own. So does
one that is not under the top, such as a dependency.
"""

import heapq
import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby, pairwise

from riskq.report import TreeDiagram
from riskq.tree import Tree
from riskq.tree.gate_types import ORDERED
from riskq_service.reports.charts.svg import finite

COLUMNS = 6
_STACK = 6
_LEVELS = 6
_INPUTS = 30
#: A tree with more boxes than _WHOLE is folded down to _FOLDED.
_WHOLE, _FOLDED = 160, 80
_PATH_LEVELS = 16

#: The leaves of one column. None stands for the inputs that are left out.
Stack = list[str | None]


@dataclass
class Branch:
    """A gate opened in place. `hidden` counts its inputs that are left out.

    `order` has the inputs that are shown, if they must stand in that order.
    """

    name: str
    leaves: list[str]
    hidden: int
    order: Sequence[str] = ()
    branches: list["Branch"] = field(default_factory=list)

    @property
    def below(self) -> list["Branch | Stack"]:
        """What stands under the gate, from left to right."""
        opened = {branch.name: branch for branch in self.branches}
        names = [*(self.order or [*opened, *self.leaves]), *([None] if self.hidden else [])]
        found: list[Branch | Stack] = []
        for are_opened, group in groupby(names, opened.__contains__):
            run = list(group)
            found += (opened[str(name)] for name in run) if are_opened else _stacks(run)
        return found

    @property
    def columns(self) -> int:
        return max(1, sum(each.columns if isinstance(each, Branch) else 1 for each in self.below))

    def walk(self) -> Iterator["Branch"]:
        yield self
        for branch in self.branches:
            yield from branch.walk()


def _stacks(leaves: Stack) -> Iterator[Stack]:
    """The leaves in columns of even length."""
    for remaining in range(math.ceil(len(leaves) / _STACK), 0, -1):
        length = math.ceil(len(leaves) / remaining)
        yield leaves[:length]
        leaves = leaves[length:]


def marked_edges(chart: TreeDiagram) -> set[tuple[str, str]]:
    """The path's steps, through the unnamed gates that it may have left out."""
    tree, edges = chart.tree, set[tuple[str, str]]()
    path = list(chart.path)
    if path and tree.top in tree.implicit and path[0] != tree.top:
        path.insert(0, tree.top)
    for start, end in pairwise(path):
        parents, waiting = dict[str, str](), deque([start] if start in tree.gates else [])
        while waiting and end not in parents:
            gate = waiting.popleft()
            fresh = [name for name in tree.gates[gate].inputs if name not in parents]
            parents.update(dict.fromkeys(fresh, gate))
            waiting.extend(name for name in fresh if name in tree.implicit)
        while end in parents:
            edges.add((parents[end], end))
            end = parents[end]
    return edges


def fold(chart: TreeDiagram, marked: set[str]) -> list[Branch]:
    """The parts to draw, the top's first."""
    inputs = _opened(chart.tree, _weights(chart), marked)
    cutter = _Cutter(chart.tree, inputs, marked)
    parts: list[Branch] = []
    roots, seen = deque([chart.tree.top]), {chart.tree.top}
    beside = deque(name for name in chart.tree.beside_top if name in inputs)
    while roots or beside:
        parts.append(cutter.part((roots or beside).popleft()))
        for leaf in (leaf for branch in parts[-1].walk() for leaf in branch.leaves):
            if leaf in inputs and leaf not in seen:
                seen.add(leaf)
                roots.append(leaf)
    return parts


def _weights(chart: TreeDiagram) -> dict[str, float]:
    """How much each node matters. A gate with no figure matters as its greatest input does."""
    given = chart.importance or chart.values
    weights = {name: abs(number) for name, v in given.items() if (number := finite(v)) is not None}
    for name in chart.tree.bottom_up:
        if name not in weights:
            below = (weights.get(child, 0.0) for child in chart.tree.gates[name].inputs)
            weights[name] = max(below, default=0.0)
    return weights


def _opened(tree: Tree, weights: Mapping[str, float], marked: set[str]) -> dict[str, list[str]]:
    """The gates to open, each with the inputs to show: the path, the top, then what matters."""
    boxes = sum(min(len(gate.inputs), _INPUTS) for gate in tree.gates.values())
    room = _WHOLE if boxes <= _WHOLE else _FOLDED
    most = _INPUTS if boxes <= _WHOLE else 2 * _STACK
    opened: dict[str, list[str]] = {}
    waiting = [(0, 0.0, 0, tree.top)]
    waiting += sorted((2, -weights.get(name, 0.0), 3, name) for name in tree.beside_top)
    while waiting:
        rank, _, depth, name = heapq.heappop(waiting)
        gate = tree.gates.get(name)
        if gate is None or not gate.inputs or name in opened:
            continue
        inputs = list(gate.inputs)
        if len(inputs) > most:
            inputs = heapq.nlargest(most - 1, inputs, lambda i: (i in marked, weights.get(i, 0.0)))
            if gate.type in ORDERED:
                inputs.sort(key=gate.inputs.index)
        if len(inputs) > room and rank > 0:
            continue
        opened[name] = inputs
        room -= len(inputs)
        for child in inputs:
            rank = 0 if child in marked and depth < _PATH_LEVELS else 1 if depth == 0 else 2
            heapq.heappush(waiting, (rank, -weights.get(child, 0.0), depth + 1, child))
    return opened


class _Cutter:
    def __init__(self, tree: Tree, inputs: Mapping[str, list[str]], marked: set[str]) -> None:
        self.tree, self.inputs, self.marked = tree, inputs, marked
        self.uses = Counter(name for names in [[tree.top], *inputs.values()] for name in names)

    def part(self, root: str) -> Branch:
        """Opens gates in place while they fit, the path's first and then level by level.

        A subtree that fits on a page is never split, so that parts are few and whole.
        """
        top = self._grown(root, 1)
        waiting = [(False, 1, 0, top)]
        order = count(1)
        while waiting:
            _, level, _, parent = heapq.heappop(waiting)
            names = self._openable(parent) if level < _LEVELS else []
            for name in sorted(names, key=lambda name: name not in self.marked):
                child = self._grown(name, _LEVELS - level)
                if child.columns > COLUMNS:
                    child = self._grown(name, 1)
                before = parent.leaves, parent.branches
                self._attach(parent, child)
                if top.columns > COLUMNS:
                    parent.leaves, parent.branches = before
                else:
                    heapq.heappush(
                        waiting, (name not in self.marked, level + 1, next(order), child)
                    )
        return top

    def _grown(self, name: str, levels: int) -> Branch:
        if name not in self.inputs:
            return Branch(name, [], 0)
        inputs, gate = self.inputs[name], self.tree.gates[name]
        order = inputs if gate.type in ORDERED else ()
        branch = Branch(name, inputs, len(gate.inputs) - len(inputs), order)
        for child in self._openable(branch) if levels > 1 else []:
            self._attach(branch, self._grown(child, levels - 1))
        return branch

    def _openable(self, branch: Branch) -> list[str]:
        return [name for name in branch.leaves if name in self.inputs and self.uses[name] == 1]

    def _attach(self, parent: Branch, child: Branch) -> None:
        place = self.inputs[parent.name].index
        parent.leaves = [name for name in parent.leaves if name != child.name]
        parent.branches = sorted([*parent.branches, child], key=lambda each: place(each.name))
