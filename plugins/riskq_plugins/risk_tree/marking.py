"""One logic for all the ways in which a unit completes a gate of a block with repeated events.

The block is written twice: just before an instant, and just after it. Between the two, the unit
whose *flip* variable is true occurs. A gate is completed through an input if both change, and no
earlier input does. Each such condition gets a *marker* variable, and a gate's conditions are
joined into one function. They then share one diagram, where one each would make it quadratic.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain

from riskq.solvers.engine.graph import FALSE, TRUE, Graph, graph_of
from riskq.solvers.engine.modules import Module
from riskq.solvers.engine.ordering import Shape
from riskq.tree import Tree

# Up to this many inputs, a function for each is smaller than one for all.
_NARROW = 3
_FEW_PATHS = 32
# A hub is a unit with many ways to the top, as a shared power supply is.
_FEW_WAYS, _MOST_HUBS = 4, 16


class Outline:
    """What the logic needs to know of a block's structure."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.uses = Counter(name for gate in tree.gates.values() for name in gate.inputs)
        self.paths = dict.fromkeys(tree.events, 1)
        #: A large gate's input that has most of its paths.
        self.heavy: dict[str, str] = {}
        for name in tree.bottom_up:
            inputs = tree.gates[name].inputs
            self.paths[name] = sum(self.paths[child] for child in inputs)
            largest = max(inputs, key=self.paths.__getitem__)
            if 2 * self.paths[largest] > self.paths[name] > _FEW_PATHS:
                self.heavy[name] = largest
        ways = Counter({tree.top: 1})
        for name in reversed(tree.bottom_up):
            ways.update(dict.fromkeys(tree.gates[name].inputs, ways.pop(name)))
        self.hubs = [name for name, count in ways.most_common(_MOST_HUBS) if count > _FEW_WAYS]

    def orders(self) -> Iterator[list[str]]:
        """Orders of the units. That of the inputs comes first, since it also breaks ties."""
        tree, seen = self.tree, dict[str, None]()
        pending = [tree.top]
        while pending:
            if (name := pending.pop()) not in seen:
                seen[name] = None
                inputs = tree.gates[name].inputs if name in tree.gates else ()
                pending += sorted(inputs, key=lambda x: x == self.heavy.get(name))[::-1]
        yield [name for name in seen if name not in tree.gates]
        graph, literals = graph_of(tree)
        top, units = [literals[tree.top]], list(range(1, graph.first_gate))
        for order in Shape(graph, Module(top, graph.gates_under(top), units)).orders():
            yield [tree.events[node - 1] for node in order]


class Marking:
    """The logic for the case that one of the units `flipping` occurs.

    With n units, the graph's variables are their states from 1, their flips from n + 1, and then
    the markers. `causes` and `routes` give each marker's meaning. The gates `by_path` have a
    route for each path, and the gates `by_unit` one for each unit.
    """

    def __init__(
        self,
        outline: Outline,
        flipping: Collection[str],
        by_path: Sequence[str],
        by_unit: Sequence[str],
    ) -> None:
        self._outline, tree = outline, outline.tree
        self.units = len(tree.events)
        self._states = {name: node for node, name in enumerate(tree.events, 1)}
        self._flips = {name: self._states[name] + self.units for name in flipping}
        self._hubs = [name for name in outline.hubs if name in self._flips]
        markers = outline.uses.total() + sum(outline.paths[name] for name in by_path)
        self.graph = Graph((2 + len(by_unit)) * self.units + markers)
        #: Marker → the gate, and the number of its input.
        self.causes: dict[int, tuple[str, int]] = {}
        #: Marker → the gate, the number of its route, and the unit.
        self.routes: dict[int, tuple[str, int, str]] = {}
        # A place in the order is that of a unit, or else the last of some earlier places.
        self._places: list[Sequence[int]] = [()] * (self.units + 1)
        self._marker_places: list[int] = []
        self._last, self._last_light = dict(self._states), dict[str, int]()
        self._changes = self._write_twice()
        changing = [name for name in tree.bottom_up if self._changes[name] != FALSE]
        self.cause_roots = [root for name in changing for root in self._by_input(name)]
        self.route_roots = [*map(self._by_path, by_path), *map(self._by_unit, by_unit)]

    def order(self, units: Sequence[str], *, markers_last: bool) -> list[int]:
        """The variables, with each marker about where its condition is decided."""
        levels = [-1] * len(self._places)
        for level, name in enumerate(units):
            levels[self._states[name]] = level
        for place, earlier in enumerate(self._places):
            if earlier:
                levels[place] = max(levels[x] for x in earlier)
        groups = [[self._flips[name] for name in self._hubs]]
        for name in units:
            flips = name in self._flips and name not in self._hubs
            groups.append([self._flips[name]] if flips else [])
            groups[-1].append(self._states[name])
        for node, place in enumerate(self._marker_places, 2 * self.units + 1):
            groups[-1 if markers_last and place else levels[place] + 1].append(node)
        return list(chain.from_iterable(groups))

    def _write_twice(self) -> dict[str, int]:
        """For each node, the literal that says that it changes."""
        graph, tree = self.graph, self._outline.tree
        # Two flips at once never count, so ruling them out only keeps the diagram small.
        changes, no_hub = dict.fromkeys(tree.events, FALSE), TRUE
        for name in dict.fromkeys([*self._hubs, *self._flips]):
            changes[name] = graph.all_of([2 * self._flips[name], no_hub])
            if name in self._hubs:
                no_hub = graph.all_of([2 * self._flips[name] ^ 1, no_hub])
        before = {x: graph.all_of([2 * node, changes[x] ^ 1]) for x, node in self._states.items()}
        after = {x: graph.any_of([2 * node, changes[x]]) for x, node in self._states.items()}
        for name in tree.bottom_up:
            inputs, needed = tree.gates[name].inputs, tree.gates[name].threshold
            for side in (before, after):
                side[name] = graph.at_least(needed, [side[child] for child in inputs])
            changes[name] = graph.all_of([after[name], before[name] ^ 1])
            heavy = self._outline.heavy.get(name)
            self._last[name] = self._place([self._last[x] for x in inputs])
            self._last_light[name] = self._place([self._last[x] for x in inputs if x != heavy])
        return changes

    def _by_input(self, gate: str) -> list[int]:
        inputs, heavy = self._outline.tree.gates[gate].inputs, self._outline.heavy.get(gate)
        narrow, marked = len(inputs) <= _NARROW, []
        for index, child in enumerate(inputs):
            if (changes := self._changes[child]) != FALSE:
                place = self._last_light[gate] if child == heavy else self._last[child]
                marker = self._marker(0 if narrow else place)
                self.causes[marker] = gate, index
                marked.append((changes, 2 * marker))
        all_of = self.graph.all_of
        if not narrow:
            return [self._first(gate, [(changes, all_of([changes, x])) for changes, x in marked])]
        return [
            all_of([self._changes[gate], *pair, *(earlier ^ 1 for earlier, _ in marked[:index])])
            for index, pair in enumerate(marked)
        ]

    def _by_path(self, gate: str) -> int:
        outline, gates = self._outline, self._outline.tree.gates
        # Each way to a node: its first path's number, the least place for its markers, whether it
        # has passed a shared node, and the way to its parent.
        ways = [(gate, 0, 0, False, 0)] if self._changes[gate] != FALSE else []
        for index, (name, number, place, shared, _) in enumerate(ways):
            for child in gates[name].inputs if name in gates else ():
                if self._changes[child] != FALSE:
                    joins = outline.uses[child] > 1
                    waits = (joins and not shared) or child == outline.heavy.get(name)
                    later = self._place([place, self._last_light[name]]) if waits else place
                    ways.append((child, number, later, shared or joins, index))
                number += outline.paths[child]
        onward: list[list[tuple[int, int]]] = [[] for _ in ways]
        marked = FALSE
        for name, number, place, _, parent in reversed(ways):
            below = onward.pop()
            if name in gates:
                marked = self._first(name, below[::-1])
            else:
                marked = self._route(gate, number, name, self._place([place, self._last[name]]))
            if onward:
                onward[parent].append((self._changes[name], marked))
        return marked

    def _by_unit(self, gate: str) -> int:
        marked = [self._route(gate, self._states[x], x, self._last[x]) for x in self._flips]
        return self.graph.all_of([self._changes[gate], self.graph.any_of(marked)])

    def _route(self, gate: str, number: int, unit: str, place: int) -> int:
        marker = self._marker(place)
        self.routes[marker] = gate, number, unit
        return self.graph.all_of([self._changes[unit], 2 * marker])

    def _first(self, gate: str, pairs: list[tuple[int, int]]) -> int:
        """The gate changes, and its first input to change is marked.

        A pair says that an input changes, and that it does so and is marked. They are joined by
        halves, which is quick whichever way the order runs.
        """
        graph = self.graph
        while len(pairs) > 1:
            pairs = [
                (graph.any_of([left, right]), graph.any_of([own, graph.all_of([left ^ 1, other])]))
                for (left, own), (right, other) in zip(pairs[::2], pairs[1::2], strict=False)
            ] + pairs[len(pairs) & ~1 :]
        return graph.all_of([self._changes[gate], pairs[0][1]])

    def _marker(self, place: int) -> int:
        self._marker_places.append(place)
        return 2 * self.units + len(self._marker_places)

    def _place(self, earlier: Sequence[int]) -> int:
        self._places.append(earlier)
        return len(self._places) - 1
