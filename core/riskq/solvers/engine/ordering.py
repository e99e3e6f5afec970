"""Variable orders. A diagram's size depends on little else, and no one rule suits every tree."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from riskq.solvers.engine.graph import TRUE, Graph
from riskq.solvers.engine.modules import Module
from riskq.solvers.engine.separation import LineSearch

# Sets of variables are bit sets of this width. Past it they overlap, which only blurs the rules.
_BITS = 4096
_EVERY_BIT = (1 << _BITS) - 1
# A wider gate sorts its inputs once, not again after each of them.
_FEW_INPUTS = 40
_FORCE_ROUNDS = 30
# The tries and sweeps of each search for a narrow line.
_SEARCHES = ((4, 8), (16, 48))


def is_simple(module: Module) -> bool:
    """True if any order will do."""
    return len(module.variables) <= 10 or len(module.gates) <= 1


class Shape:
    """The measures of a module's nodes that the rules go by."""

    def __init__(self, graph: Graph, module: Module) -> None:
        self._module = module
        self._children = {node: [x >> 1 for x in graph.inputs[node]] for node in module.gates}
        self._support = {node: 1 << i % _BITS for i, node in enumerate(module.variables)}
        self._parents = dict.fromkeys([*module.variables, *module.gates], 0)
        self._height = dict.fromkeys(module.variables, 0)
        for node, children in self._children.items():
            support = 0
            for child in children:
                support |= self._support[child]
                self._parents[child] += 1
            self._support[node] = support
            self._height[node] = 1 + max(map(self._height.__getitem__, children))
        #: How many variables each node depends on.
        self.sizes = {node: support.bit_count() for node, support in self._support.items()}

    def orders(self) -> Iterator[list[int]]:
        """Orders of the variables, those that most often win first."""
        sizes, parents = self.sizes, self._parents
        fewest_new = self._fewest_new
        yield fewest_new
        largest_first = self._walk(lambda node, new: -sizes[node])
        yield largest_first
        yield self._walk(lambda node, new: (new / sizes[node], sizes[node], -parents[node]), True)
        yield self._force(largest_first)
        yield self._walk(None)
        yield self._neighbours(fewest_new)
        yield self._force(fewest_new)
        yield self._walk(lambda node, new: (-parents[node], -sizes[node]))

    def search_work(self) -> list[float]:
        """For each of the `searched_orders`, about how many diagram operations take as long."""
        parents, children = self._parents, self._children
        degrees = (count + len(children.get(node, ())) for node, count in parents.items())
        sweep = (len(parents) ** 2 + sum(degree**2 for degree in degrees)) / 70
        return [sweep * (4 * tries + sweeps) for tries, sweeps in _SEARCHES]

    def searched_orders(self) -> Iterator[tuple[list[int], float]]:
        """Each search's order and its forecast of work: dearer than `orders`, and often better."""
        place = self._with_gates(self._fewest_new)
        search = LineSearch(self._children, sorted(place, key=place.__getitem__))
        for effort in _SEARCHES:
            line = search.narrowed(*effort)
            yield [node for node in line if node not in self._children], search.cost

    @cached_property
    def _fewest_new(self) -> list[int]:
        parents, height = self._parents, self._height
        return self._walk(lambda node, new: (new, -parents[node], height[node]), True)

    def _with_gates(self, order: list[int]) -> dict[int, float]:
        """The place of each variable, and of each gate amid its inputs."""
        place = {node: float(position) for position, node in enumerate(order)}
        for node, children in self._children.items():
            place[node] = sum(map(place.__getitem__, children)) / len(children)
        return place

    def _walk(self, key: Callable[[int, int], Any] | None, adaptive: bool = False) -> list[int]:
        """Depth first, least key first; with no key, the last input first.

        `key` gets a node and the number of its variables that are still to be placed.
        """
        support = self._support
        order, seen, unplaced = [], set(), _EVERY_BIT
        trail = [[output >> 1 for output in self._module.outputs if output > TRUE]]
        fresh = True
        while trail:
            waiting = trail[-1]
            if key and len(waiting) > 1 and (fresh or (adaptive and len(waiting) <= _FEW_INPUTS)):
                keys = {node: key(node, (support[node] & unplaced).bit_count()) for node in waiting}
                waiting.sort(key=keys.__getitem__, reverse=True)
            fresh = False
            while waiting:
                node = waiting.pop()
                if node in seen:
                    continue
                seen.add(node)
                if node in self._children:
                    inputs = [child for child in self._children[node] if child not in seen]
                    trail.append(inputs[::-1] if key else inputs)
                    fresh = True
                    break
                order.append(node)
                unplaced = unplaced & ~support[node] or _EVERY_BIT
            else:
                trail.pop()
        return order

    def _neighbours(self, order: list[int]) -> list[int]:
        """Breadth first, up and down, as Cuthill and McKee order a sparse matrix.

        It finds the lines and grids that a wide gate lists in no order. Such hubs are not crossed.
        """
        links: dict[int, list[int]] = {node: [] for node in self._parents}
        for node, children in self._children.items():
            for child in children if len(children) <= _FEW_INPUTS else ():
                if self._parents[child] <= _FEW_INPUTS:
                    links[node].append(child)
                    links[child].append(node)

        def spread(start: int) -> list[int]:
            queue, seen = [start], {start}
            for node in queue:
                found = [other for other in dict.fromkeys(links[node]) if other not in seen]
                seen.update(found)
                queue += found
            return queue

        placed: dict[int, None] = {}
        for start in sorted(order, key=lambda node: bool(links[node])):
            if start not in placed:
                # The last node reached lies at the far end, so the order runs towards it.
                placed |= dict.fromkeys(reversed(spread(spread(start)[-1])))
        return [node for node in placed if node not in self._children]

    def _force(self, order: list[int]) -> list[int]:
        """Pull each gate and its inputs together: FORCE, by Aloul, Markov and Sakallah."""
        place = self._with_gates(order)
        index = {node: i for i, node in enumerate(place)}
        groups = [[node, *children] for node, children in self._children.items()]
        members = np.array([index[node] for group in groups for node in group])
        widths = np.array([len(group) for group in groups])
        owners = np.repeat(np.arange(len(groups)), widths)
        degrees = np.maximum(np.bincount(members, minlength=len(place)), 1)
        places, ranks = np.array(list(place.values())), np.arange(len(place))
        for _ in range(_FORCE_ROUNDS):
            centres = np.bincount(owners, places[members]) / widths
            pulled = np.bincount(members, centres[owners], len(place)) / degrees
            places[pulled.argsort(kind="stable")] = ranks
        return [order[i] for i in places[: len(order)].argsort()]
