"""A problem as the proof sees it: independent blocks, of which each takes one candidate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import at_most
from riskq.solvers.beliefs import Indices, compiled
from riskq_plugins.optimiser.proof.functions import RiskFunction

#: Rows of `states`: an event's probability of being failed, and of working. Where a candidate is a
#: box of plans, the first is the least in the box, and a third row may have the greatest.
FAILED, WORKING, HIGHEST = range(3)


class Unprovable(Exception):
    """The assumptions of the proof do not hold, or its tables would be too large."""


class Block(NamedTuple):
    """Decisions that change no event, and no price, that those of another block change.

    A candidate is one way to take them: a row of `plans`, for the plan's `columns`. `amounts` has
    its cost and uses. `states` has the shape (2 or 3, candidates, times, events).
    """

    columns: tuple[int, ...]
    plans: Floats
    amounts: Floats
    events: tuple[str, ...]
    states: Floats

    def take(self, rows: Indices | Flags) -> "Block":
        return self._replace(
            plans=self.plans[rows], amounts=self.amounts[rows], states=self.states[:, rows]
        )


@dataclass(frozen=True)
class Tables:
    """The risk is the sum over times of `weights` times `function`.

    `states` has the shape (2, times, events), and counts for the events that no block has. With
    `has_jumps` that sum is only a bound, since it leaves out what happens at an instant.
    """

    function: RiskFunction
    weights: Floats
    states: Floats
    blocks: Sequence[Block]
    has_jumps: bool = False

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.function.events)}

    @cached_property
    def senses(self) -> dict[str, int]:
        return dict(zip(self.function.events, self.function.senses, strict=True))

    def harm(self, block: Block) -> Floats:
        """The block's states, with FAILED and WORKING swapped where a failure lowers the risk."""
        falls = np.array([self.senses[name] < 0 for name in block.events], bool)
        if not falls.any():
            return block.states
        swapped = block.states[[WORKING, FAILED, WORKING][: len(block.states)]]
        return np.where(falls, swapped, block.states)

    def plan(self, picks: Indices) -> Floats:
        """The plan that takes the candidate `picks[i]` of each block i."""
        plan = np.empty(sum(len(block.columns) for block in self.blocks))
        for block, pick in zip(self.blocks, picks, strict=True):
            plan[list(block.columns)] = block.plans[pick]
        return plan

    def pruned(self, caps: Floats) -> "Tables":
        """Without the candidates that no plan within `caps` needs. A block may be left empty."""
        rooms = room_of(self.blocks, caps)
        blocks = [
            block.take(at_most(block.amounts + taken, caps).all(axis=1))
            for block, taken in zip(self.blocks, rooms, strict=True)
        ]
        blocks = [unbeaten(b, [self.senses[name] for name in b.events], caps) for b in blocks]
        return replace(self, blocks=blocks)


def room_of(blocks: Sequence[Block], caps: Floats) -> Floats:
    """For each block, the least that all the others take of each amount."""
    least = np.array([block.amounts.min(axis=0, initial=1e300) for block in blocks])
    least = least.reshape(len(blocks), len(caps))
    # Sums from both ends, since a subtraction could leave more than the others take.
    before, after = np.zeros_like(least), np.zeros_like(least)
    before[1:], after[:-1] = np.cumsum(least[:-1], axis=0), np.cumsum(least[:0:-1], axis=0)[::-1]
    return before + after


def unbeaten(block: Block, senses: Sequence[int], caps: Floats) -> Block:
    """By rising harm, the candidates for which no other is as cheap and as safe at every time.

    An event with which the risk can both rise and fall is as safe only where it is the same.
    """
    count = len(block.amounts)
    if count < 2:
        return block
    counted = np.isfinite(caps) | (np.arange(len(caps)) == 0)
    signs, states = np.array(senses, int), block.states
    falling = -states[HIGHEST] if len(states) > HIGHEST else states[WORKING]
    parts = [states[FAILED][..., signs >= 0], states[WORKING][..., signs < 0]]
    harm = np.concatenate([*parts, falling[..., signs == 0]], axis=-1)
    amounts, harms = block.amounts[:, counted], harm.reshape(count, -1)
    order = np.lexsort((amounts.sum(axis=1), harms.sum(axis=1)))
    return block.take(order[_is_unbeaten(np.hstack([amounts, harms])[order])])


@compiled
def _is_unbeaten(rows: Floats) -> Flags:
    """Which rows have no earlier one that is nowhere above them."""
    kept, count = np.empty(len(rows), np.int64), 0
    flags = np.zeros(len(rows), np.bool_)
    for row in range(len(rows)):
        beaten = False
        # The rows rise in their last column. With only one other, the last row kept is its lowest.
        for at in range(count - 1, max(count - 2, -1) if rows.shape[1] == 2 else -1, -1):
            beaten = True
            for column in range(rows.shape[1]):
                if rows[kept[at], column] > rows[row, column]:
                    beaten = False
                    break
            if beaten:
                break
        if not beaten:
            kept[count], flags[row] = row, True
            count += 1
    return flags
