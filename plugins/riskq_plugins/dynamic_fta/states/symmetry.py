"""Finds swaps of like subtrees that map the whole system onto itself.

Each swap is guessed from two like inputs of one node, and then checked link by link. So a poor
guess costs states, and never an answer: triggers and shared spares have to map too.
"""

from collections import Counter, defaultdict
from itertools import accumulate

import numpy as np

from riskq_plugins.dynamic_fta.states import rules as r
from riskq_plugins.dynamic_fta.states.reduction import Swaps

#: The search stops after this many nodes have been matched.
_MOST_WORK = 300_000
_UNORDERED = (r.VOTE, r.MUTEX, r.INSPECTION)

NO_SWAPS = Swaps(np.zeros(1, np.int32), np.zeros((0, 2), np.int32))

#: A neighbour, with a label that says what it is to the node.
Link = tuple[tuple[int, int], int]


class Symmetry:
    """`orbits` gives each node the least number among those that the `swaps` can take it to."""

    def __init__(self, rules: r.Rules) -> None:
        self._rules = rules
        self._links = _links(rules)
        self._colours = self._refined(_first_colours(rules))
        self._rank = self._depth_first()
        self._work = 0
        found = sorted(self._search(), key=len)
        pairs = [pair for swap in found for pair in swap]
        self.swaps = Swaps(
            np.array(list(accumulate(map(len, found), initial=0)), np.int32),
            np.array(pairs, np.int32).reshape(-1, 2),
        )
        self.orbits = np.arange(len(rules.nodes))
        one, other = self.swaps.pairs.T
        while (self.orbits[one] != self.orbits[other]).any():
            np.minimum.at(self.orbits, one, self.orbits[other])
            np.minimum.at(self.orbits, other, self.orbits[one])

    def _refined(self, keys: list[object]) -> list[int]:
        """Colour refinement: nodes keep one colour only while their neighbours look alike."""
        count = 0
        while True:
            palette: dict[object, int] = {}
            colours = [palette.setdefault(key, len(palette)) for key in keys]
            if len(palette) in (count, len(keys)):
                return colours
            count = len(palette)
            keys = [
                (colour, *sorted((label, colours[other]) for label, other in links))
                for colour, links in zip(colours, self._links, strict=True)
            ]

    def _depth_first(self) -> dict[int, int]:
        """An order in which like subtrees list their nodes alike, so that sorting them is exact."""
        rank: dict[int, int] = {}
        pending = [*range(len(self._links)), *self._rules.outputs.tolist()]
        while pending:
            if (node := pending.pop()) not in rank:
                rank[node] = len(rank)
                inputs = [(label, self._colours[x], x) for label, x in self._inputs(node)]
                pending += (child for *_, child in sorted(inputs, reverse=True))
        return rank

    def _inputs(self, node: int) -> list[Link]:
        return [link for link in self._links[node] if link[0][0] == r.INPUTS]

    def _search(self) -> set[tuple[tuple[int, int], ...]]:
        found: set[tuple[tuple[int, int], ...]] = set()
        swapped: set[tuple[int, int]] = set()
        for node in self._rank:
            for alike in self._classes(self._inputs(node)).values():
                # Each input is tried against the last of every family that has formed so far.
                lasts: list[int] = []
                for child in alike:
                    for at, last in enumerate(lasts):
                        if (last, child) not in swapped and (swap := self._swap(last, child)):
                            found.add(swap)
                            swapped.update(swap)
                        if (last, child) in swapped:
                            lasts[at] = child
                            break
                    else:
                        lasts.append(child)
        return found

    def _classes(self, links: list[Link]) -> dict[object, list[int]]:
        classes: dict[object, list[int]] = defaultdict(list)
        for label, other in sorted(links, key=lambda link: self._rank[link[1]]):
            classes[label, self._colours[other]].append(other)
        return classes

    def _swap(self, first: int, second: int) -> tuple[tuple[int, int], ...] | None:
        """The pairs of a symmetry that exchanges the two nodes, if this guess at one holds."""
        image, pairs = {first: second, second: first}, [(first, second)]
        for one, other in pairs:
            self._work += len(self._links[one])
            if self._work > _MOST_WORK:
                return None
            theirs = self._classes(self._links[other])
            for key, own in self._classes(self._links[one]).items():
                common = set(own).intersection(theirs[key])
                free = (
                    [n for n in side if n not in image and n not in common]
                    for side in (own, theirs[key])
                )
                for pair in zip(*free, strict=False):
                    image[pair[0]], image[pair[1]] = pair[1], pair[0]
                    pairs.append(pair)
        for node, target in image.items():
            mapped = Counter((label, image.get(x, x)) for label, x in self._links[node])
            if mapped != Counter(self._links[target]):
                return None
        ranked = (sorted(pair, key=self._rank.__getitem__) for pair in pairs)
        return tuple((a, b) for a, b in sorted(ranked, key=lambda pair: self._rank[pair[0]]))


def _first_colours(rules: r.Rules) -> list[object]:
    """Outputs keep their places, and so do inspections at fixed times."""
    outputs = set(rules.outputs.tolist())
    keys: list[object] = []
    rows = zip(rules.nodes.tolist(), rules.values.tolist(), rules.blank.tolist(), strict=True)
    for number, (node, values, blank) in enumerate(rows):
        if node[r.KIND] == r.SPARE:
            node[r.LIMIT] = 0
        is_fixed = number in outputs or (node[r.KIND] == r.INSPECTION and not node[r.LIMIT])
        keys.append(number if is_fixed else (*node, *values, blank))
    return keys


def _links(rules: r.Rules) -> list[list[Link]]:
    """Both ends of every link. A label has the list or its negative, and any place that counts."""
    links: list[list[Link]] = [[] for _ in rules.nodes]
    items, kinds = rules.items.tolist(), rules.nodes[:, r.KIND].tolist()
    for which in (r.INPUTS, r.MODULE):
        starts = rules.starts[which].tolist()
        for node, kind in enumerate(kinds):
            for at, other in enumerate(items[starts[node] : starts[node + 1]]):
                is_unordered = which == r.MODULE or kind in _UNORDERED
                place = 0 if is_unordered else min(at, 1) if kind in (r.DEPENDENCY, r.POR) else at
                links[node].append(((which, place), other))
                links[other].append(((-1 - which, place), node))
    return links
