"""Fits a plan's discrete decisions to its resources, by a table of what each option does alone.

An option's score is the risk when it alone is taken, above that of its decision's best option. The
weighted sum of scores is only a guess at a plan's risk, so the weights are genes, and evolve.
"""

from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.solvers.beliefs import Indices, compiled

_MOST_MOVES = 200


class Table(NamedTuple):
    """A row for each option. Decision d's worthwhile ones are `worthwhile[first[d]:first[d + 1]]`.

    `uses` has a column for each resource, the cost first, as a share of that resource's scale.
    """

    scores: Floats
    uses: Floats
    worthwhile: Indices
    first: Indices


@compiled
def fit(table: Table, rows: Indices, weights: Floats, locked: Flags, room: Floats) -> None:
    """Change each plan's `rows` until its `room` is not negative, and then use up what is left.

    Each move gives up the least score for the excess that it removes, or gains the most for the
    room that it takes. A locked decision is changed only if nothing else helps.
    """
    for plan in range(len(rows)):
        for _ in range(_MOST_MOVES):
            decision, row = _best_move(table, rows[plan], weights[plan], locked[plan], room[plan])
            if decision >= 0:
                room[plan] -= table.uses[row] - table.uses[rows[plan, decision]]
                rows[plan, decision] = row
            elif locked[plan].any() and room[plan].min() < 0:
                locked[plan] = False
            else:
                break


@compiled
def _best_move(
    table: Table, rows: Indices, weights: Floats, locked: Flags, room: Floats
) -> tuple[int, int]:
    scores, uses = table.scores, table.uses
    excess = -np.minimum(room, 0.0).sum()
    best, best_decision, best_row = -np.inf, -1, -1
    for decision in range(len(rows)):
        if locked[decision]:
            continue
        now = rows[decision]
        for row in table.worthwhile[table.first[decision] : table.first[decision + 1]]:
            gain = weights[decision] * (scores[now] - scores[row])
            if excess == 0 and gain <= 0:
                continue
            left, taken = 0.0, 1e-9
            for resource in range(len(room)):
                more = uses[row, resource] - uses[now, resource]
                left += max(more - room[resource], 0.0)
                taken += max(more, 0.0) / (room[resource] + 1e-9) if excess == 0 else 0.0
            if excess > 0 and left < excess * (1 - 1e-9):
                merit = gain / (excess - left)
            elif excess == 0 and left == 0:
                merit = gain / taken
            else:
                continue
            if merit > best:
                best, best_decision, best_row = merit, decision, row
    return best_decision, best_row
