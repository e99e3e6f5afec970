"""Searches for a line of a module's events and gates that is narrow everywhere.

The width of a gap is how many nodes before it have a neighbour after it: their vertex separation.
Their values are all that one side needs of the other, so a diagram has at most about 2 to that
power of nodes there. The search lowers the sum of such powers over the gaps.
"""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.solvers.engine.jit import Longs, kernel, next_random, subroutine

# Logic rules out many combinations of values, so a width counts for less than a doubling.
_POWERS = np.cumprod(np.full(1024, 1.5))
_PULLS = 30
# What a move may lose, in costs of its own gap: while it explores, and while it settles.
_LOOSE, _TIGHT = 4.0, 0.2


class LineSearch:
    """Keeps the narrowest line that it has met. `first` is every node, in a line to start from."""

    def __init__(self, children: Mapping[int, Sequence[int]], first: Sequence[int]) -> None:
        self._names = np.array(first)
        numbers = {node: number for number, node in enumerate(first)}
        inputs = np.array([numbers[child] for child in chain.from_iterable(children.values())])
        gates = np.repeat([numbers[x] for x in children], [len(x) for x in children.values()])
        ends = np.concatenate((inputs, gates))
        self._neighbours = np.concatenate((gates, inputs))[ends.argsort(kind="stable")]
        self._starts = np.append(0, np.bincount(ends, minlength=len(first)).cumsum())
        self._random = np.ones(1, np.int64)
        self._line = np.arange(len(first))
        #: The line's sum of powers, which is a rough forecast of the work of its diagram.
        self.cost = np.inf

    def narrowed(self, tries: int, sweeps: int) -> list[int]:
        """Compare so many rough lines, and then sift the best one for `sweeps`."""
        links, count = (self._starts, self._neighbours), len(self._line)
        for _ in range(tries):
            line = np.arange(count)
            if self.cost < np.inf:
                _spread(*links, line, np.zeros(count, np.bool_), self._random)
            _pull(*links, line, np.empty(count), np.empty(count))
            self._keep(self._sift(line, 2, _TIGHT), line)
        line = self._line.copy()
        self._sift(line, sweeps, _LOOSE)
        self._keep(self._sift(line, 2, _TIGHT), line)
        return list(self._names[self._line].tolist())

    def _sift(self, line: Longs, sweeps: int, noise: float) -> float:
        links, scratch = (self._starts, self._neighbours), np.zeros((4, len(line) + 2), np.int64)
        places, widths, changes, ends = scratch
        return _sift(
            *links, line, places, widths, changes, ends, _POWERS, self._random, sweeps, noise
        )

    def _keep(self, cost: float, line: Longs) -> None:
        if cost < self.cost:
            self.cost, self._line = cost, line


@kernel
def _spread(starts: Longs, neighbours: Longs, line: Longs, seen: Flags, random: Longs) -> None:
    """Fill `line` breadth first, from a random node."""
    random[0] = next_random(random[0])
    root, filled = (random[0] >> 32) % len(line), 0
    for place in range(len(line)):
        if place == filled:
            while seen[root]:
                root = (root + 1) % len(line)
            line[filled], seen[root], filled = root, True, filled + 1
        for link in range(starts[line[place]], starts[line[place] + 1]):
            other = neighbours[link]
            if not seen[other]:
                line[filled], seen[other], filled = other, True, filled + 1


@kernel
def _pull(starts: Longs, neighbours: Longs, line: Longs, places: Floats, pulled: Floats) -> None:
    """Sort the nodes by the mean place of their neighbours, again and again."""
    for _ in range(_PULLS):
        for place in range(len(line)):
            places[np.uint64(line[place])] = place
        for place in range(len(line)):
            node, mean = line[place], float(place)
            for link in range(starts[node], starts[node + 1]):
                mean += places[np.uint64(neighbours[np.uint64(link)])]
            mean /= 1 + starts[node + 1] - starts[node]
            # By insertion, since few nodes move far after the first rounds.
            at = place
            while at and pulled[np.uint64(at - 1)] > mean:
                pulled[np.uint64(at)] = pulled[np.uint64(at - 1)]
                line[np.uint64(at)] = line[np.uint64(at - 1)]
                at -= 1
            pulled[at], line[at] = mean, node


@subroutine
def _power(powers: Floats, width: int) -> float:
    return float(powers[np.uint64(min(width, len(powers) - 1))])


@subroutine
def _reach(starts: Longs, neighbours: Longs, places: Longs, node: int, without: int) -> int:
    """The last place of `node` and its neighbours."""
    last = places[node]
    for link in range(starts[node], starts[node + 1]):
        other = np.uint64(neighbours[np.uint64(link)])
        last = max(last, places[other] if other != np.uint64(without) else 0)
    return int(last)


@kernel
def _sift(
    starts: Longs,
    neighbours: Longs,
    line: Longs,
    places: Longs,
    widths: Longs,
    changes: Longs,
    ends: Longs,
    powers: Floats,
    random: Longs,
    sweeps: int,
    noise: float,
) -> float:
    """Move each node in turn to its best place among its neighbours, and give the line's cost.

    `widths[i]` is for the gap after i nodes. With the moving node taken out, `ends[i]` counts the
    neighbours that only it keeps open from gap i on, and `changes[i]` is what gap i gains if the
    node goes from after it to before it.
    """
    count = len(line)
    for place in range(count):
        places[line[place]] = place
    for node in range(count):
        widths[places[node] + 1] += 1
        widths[_reach(starts, neighbours, places, node, node) + 1] -= 1
    for gap in range(count):
        widths[gap + 1] += widths[gap]
    for turn in range(sweeps * count):
        node = turn % count
        old = first = places[node]
        last = 0
        for link in range(starts[node], starts[node + 1]):
            place = places[neighbours[link]]
            first, last = min(first, place), max(last, place - (place > old) + 1)
        stop = max(last, old)
        for link in range(starts[node], starts[node + 1]):
            reach = _reach(starts, neighbours, places, neighbours[link], node)
            ends[min(reach - (reach > old) + 1, stop + 1)] += 1
        waiting, total, least, new = 0, 0.0, np.inf, old
        drawn = random[0]
        for place in range(first, stop + 1):
            at = np.uint64(place)
            waiting += ends[at]
            ends[at] = 0
            changes[at] = change = (place < last) - waiting
            before = widths[at] if place <= old else widths[at + np.uint64(1)] - change
            own = _power(powers, before)
            drawn = next_random(drawn)
            total += own
            cost = total + own * noise * ((drawn >> 40) / 2**24)
            if cost < least:
                least, new = cost, place
            total -= _power(powers, before + change)
        ends[stop + 1], random[0] = 0, drawn
        for place in range(old, new):
            widths[place + 1] = widths[place + 2] - changes[place + 1]
            line[place] = line[place + 1]
            places[line[place]] = place
        for place in range(old, new, -1):
            widths[place] = widths[place - 1] + changes[place - 1]
            line[place] = line[place - 1]
            places[line[place]] = place
        line[new], places[node] = node, new
    total = 0.0
    for gap in range(count):
        total += _power(powers, widths[gap])
    return total
