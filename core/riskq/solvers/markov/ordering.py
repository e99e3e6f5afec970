"""Plans the order in which states are eliminated, so that a sparse chain stays sparse.

Each round removes states that have few neighbours and are not neighbours of each other, and links
the neighbours of each. What is left once that stops paying, the core, is held as a full matrix.
Links are stored in both directions, with a rate of 0 where the chain has only one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from riskq.common import activity
from riskq.errors import AnalysisError
from riskq.solvers.markov.graph import Indices, adjacency

Positions = NDArray[np.int32]

# The core then takes at most 512 MB, and the rounds about 150 MB.
_LARGEST_CORE = 8000
_MOST_ENTRIES = 10_000_000
_MOST_PAIRS_IN_A_ROUND = 2_000_000


class Round(NamedTuple):
    """An arm is a link from one of `states` to a neighbour; a pair is two arms of one state."""

    states: Indices
    owner: Indices  # for each arm, its position in `states`
    far: Indices  # for each arm, the neighbour
    out: Indices  # for each arm, its link
    back: Indices  # for each arm, the link in the other direction
    kept: Positions  # the links that outlast the round
    kept_as: Positions  # and their numbers after it
    first: Positions
    second: Positions
    joined: Positions  # for each pair, the link from its first neighbour to its second
    links_after: int


@dataclass(frozen=True)
class Plan:
    """`link` gives each transition's link. The root is the first state of `core`."""

    size: int
    link: Indices
    links: int
    rounds: list[Round]
    core: Indices
    core_source: Positions
    core_target: Positions

    @property
    def order(self) -> Indices:
        """Every state but the root, as they are eliminated."""
        return np.concatenate([*(step.states for step in self.rounds), self.core[:0:-1]])

    @property
    def entries(self) -> int:
        """About how many numbers one elimination holds."""
        sparse = sum(len(step.first) + step.links_after for step in self.rounds)
        return self.size + len(self.link) + sparse + len(self.core) ** 2

    @property
    def work(self) -> float:
        """About how many nanoseconds one elimination takes; a count, so results repeat."""
        return 25 * self.entries + len(self.core) ** 3 / 40


def plan_elimination(
    size: int, source: Indices, target: Indices, root: int, core_size: int = 4
) -> Plan:
    """An order that keeps `root` to the last. No round starts with `core_size` states or fewer."""
    both_ways = np.concatenate([source * size + target, target * size + source])
    keys, link = np.unique(both_ways, return_inverse=True)
    links, rounds = len(keys), list[Round]()
    left = np.ones(size, dtype=bool)
    rank = _breadth_first_rank(size, source, target, root)
    room = _MOST_ENTRIES
    while (count := int(left.sum())) > core_size and room > 0:
        activity.report("ordering state", size - count + 1, size)
        rows, columns = np.divmod(keys, size)
        degree = np.bincount(rows, minlength=size)
        candidates = np.flatnonzero(left)
        states = _independent(candidates[candidates != root], degree, columns, rank)
        entries = int((degree[states] ** 2).sum()) + len(keys)
        # An entry of a round costs up to a thousand times one of the core.
        if entries * min(count / 4, 1000) > len(states) * count**2 or not len(states):
            break
        step, keys = _round(states, degree, keys, size)
        rounds.append(step)
        left[states] = False
        room -= entries
    left[root] = False
    core = np.append(root, np.flatnonzero(left))
    if len(core) > _LARGEST_CORE:
        raise AnalysisError(
            f"The chain is too richly linked to solve: elimination leaves {len(core):,} states "
            f"that all affect each other, and the most is {_LARGEST_CORE:,}. Lump like states "
            "together, or analyse independent components one by one."
        )
    place = np.zeros(size, dtype=np.int32)
    place[core] = np.arange(len(core))
    ends = place[keys // size], place[keys % size]
    return Plan(size, link[: len(source)], links, rounds, core, *ends)


def _breadth_first_rank(size: int, source: Indices, target: Indices, root: int) -> Indices:
    """Picking in this order takes every second state of a grid or a product of components."""
    rank = np.arange(size)
    if size > 100:
        links = adjacency(size, source, target)
        order = csgraph.breadth_first_order(links, root, directed=False, return_predecessors=False)
        rank[order] = np.arange(len(order))
    return rank


def _independent(candidates: Indices, degree: Indices, columns: Indices, rank: Indices) -> Indices:
    """States of low degree, no two of them linked."""
    degrees = np.sort(degree[candidates])
    few = candidates[degree[candidates] <= max(degrees[len(degrees) // 2], 2 * degrees[0])]
    starts = np.append(0, degree.cumsum()).tolist()
    blocked = np.zeros(len(degree), dtype=bool)
    chosen, pairs = [], 0
    for state in few[np.lexsort((rank[few], degree[few]))].tolist():
        if not blocked[state]:
            pairs += (starts[state + 1] - starts[state]) ** 2
            if pairs > _MOST_PAIRS_IN_A_ROUND:
                break
            blocked[columns[starts[state] : starts[state + 1]]] = True
            chosen.append(state)
    return np.sort(np.array(chosen, dtype=np.intp))


def _round(states: Indices, degree: Indices, keys: Indices, size: int) -> tuple[Round, Indices]:
    rows, columns = np.divmod(keys, size)
    gone = np.zeros(size, dtype=bool)
    gone[states] = True
    out = np.flatnonzero(gone[rows])
    far, arms = columns[out], degree[states]
    owner = np.repeat(np.arange(len(states)), arms)
    partners = arms[owner]
    first = np.repeat(np.arange(len(out)), partners)
    offsets = (arms.cumsum() - arms)[owner] - (partners.cumsum() - partners)
    second = np.arange(len(first)) + offsets[first]
    first, second = first[first != second], second[first != second]
    kept = np.flatnonzero(~(gone[rows] | gone[columns]))
    new_keys, number = np.unique(
        np.concatenate([keys[kept], far[first] * size + far[second]]), return_inverse=True
    )
    step = Round(
        states,
        owner,
        far,
        out,
        back=np.searchsorted(keys, far * size + rows[out]),
        kept=kept.astype(np.int32),
        kept_as=number[: len(kept)].astype(np.int32),
        first=first.astype(np.int32),
        second=second.astype(np.int32),
        joined=number[len(kept) :].astype(np.int32),
        links_after=len(new_keys),
    )
    return step, new_keys
