"""The compiled steps of branch and bound. A node is a row of flags: the candidates still alive.

At each time, let `low` be every event's least harm over the node, f the risk there, and g its
gradient. A plan adds δ to `low`. That is the same as failing each event that still works once more,
with the probability d = δ / (1 − low). If it then fails one that is critical, the top occurs. So

    risk ≥ f + φ(D) Σ g δ,   φ(D) = (1 − exp(−D)) / D,

where D is at least Σ d. The sum has one term for each block, just as a cost has. A node holds no
plan if some weighted sum of that bound and of the amounts is above the same sum of their caps,
whichever candidates are taken. The same test, with one candidate held, rules that candidate out.
"""

from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.solvers.beliefs import Indices, compiled

_STEPS = 12
_ROUNDING = 1e-9


class Flat(NamedTuple):
    """All blocks in a few arrays.

    Block b has the candidates from `first[b]` up to `first[b + 1]`, and the events from
    `first_event[b]` likewise. Candidate c has the rows of `harm` from `row[c]`, one for each event
    of its block; `harm` has the shape (2 or 3, rows, times).
    """

    first: Indices
    first_event: Indices
    row: Indices
    harm: Floats
    amounts: Floats
    weights: Floats


@compiled
def envelopes(flat: Flat, alive: Flags) -> tuple[Floats, Floats]:
    """The least and the most of each row of `harm`: (2 or 3, nodes, times, events)."""
    shape = (len(flat.harm), len(alive), len(flat.weights), flat.first_event[-1])
    least, most = np.full(shape, np.inf), np.zeros(shape)
    for node in range(len(alive)):
        for block in range(len(flat.first) - 1):
            start = flat.first_event[block]
            for candidate in range(flat.first[block], flat.first[block + 1]):
                if not alive[node, candidate]:
                    continue
                for kind in range(len(flat.harm)):
                    for event in range(start, flat.first_event[block + 1]):
                        row = flat.row[candidate] + event - start
                        for time in range(len(flat.weights)):
                            value, at = flat.harm[kind, row, time], (kind, node, time, event)
                            least[at], most[at] = min(least[at], value), max(most[at], value)
    return least, most


@compiled
def _damping(total: float) -> float:
    return float(-np.expm1(-total) / total) if total > 0 else 1.0


@compiled
def rises(flat: Flat, alive: Flags, least: Floats, most: Floats, slopes: Floats) -> Floats:
    """At least what each candidate adds to f: alone, and as its term of the sum."""
    found = np.zeros((2, *alive.shape))
    damping = np.empty(len(flat.weights))
    for node in range(len(alive)):
        for time in range(len(damping)):
            total = 0.0
            for event in range(least.shape[3]):
                spread = most[0, node, time, event] - least[0, node, time, event]
                if spread > 0:
                    total += spread / max(most[1, node, time, event], spread)
            damping[time] = _damping(total)
        for block in range(len(flat.first) - 1):
            start = flat.first_event[block]
            for candidate in range(flat.first[block], flat.first[block + 1]):
                if not alive[node, candidate]:
                    continue
                for time in range(len(damping)):
                    total = largest = 0.0
                    for event in range(start, flat.first_event[block + 1]):
                        harm = flat.harm[0, flat.row[candidate] + event - start, time]
                        term = slopes[node, time, event] * (harm - least[0, node, time, event])
                        total, largest = total + term, max(largest, term)
                    total *= damping[time]
                    found[0, node, candidate] += flat.weights[time] * max(largest, total)
                    found[1, node, candidate] += flat.weights[time] * total
    return found


@compiled
def narrow(
    flat: Flat, alive: Flags, added: Floats, caps: Floats, rooms: Floats, multipliers: Floats
) -> Indices:
    """Rule out candidates, in place. `rooms` is how far each node's risk may still rise.

    Gives each node's most promising candidate of each block; -1 for a node that holds no plan.
    """
    picks = np.full((len(alive), len(flat.first) - 1), -1)
    limits = np.append(caps, 0.0)
    live, ends = np.empty(alive.shape[1], np.int64), np.zeros(len(flat.first), np.int64)
    table = np.empty((alive.shape[1], len(limits)))
    for node in range(len(alive)):
        count = 0
        for block in range(len(flat.first) - 1):
            for candidate in range(flat.first[block], flat.first[block + 1]):
                if alive[node, candidate] and added[0, node, candidate] <= rooms[node]:
                    live[count], table[count, -1] = candidate, added[1, node, candidate]
                    for column in range(len(caps)):
                        table[count, column] = flat.amounts[candidate, column]
                    count += 1
            ends[block + 1] = count
        limits[-1] = rooms[node]
        kept = np.ones(count, np.bool_)
        if _shares(table, ends, limits, kept) and _weigh(
            table, ends, kept, multipliers[node], picks[node]
        ):
            alive[node] = False
            for at in range(count):
                alive[node, live[at]] = kept[at]
            for block in range(picks.shape[1]):
                pick = picks[node, block]
                if not kept[pick]:
                    pick = ends[block] + np.argmax(kept[ends[block] : ends[block + 1]])
                picks[node, block] = live[pick]
        else:
            picks[node] = -1
    return picks


@compiled
def _shares(table: Floats, ends: Indices, limits: Floats, kept: Flags) -> bool:
    """Rewrite `table` as shares of what is left once each block has its least of each column."""
    for column in range(len(limits)):
        left = limits[column]
        for block in range(len(ends) - 1):
            least = np.inf
            for at in range(ends[block], ends[block + 1]):
                if kept[at]:
                    least = min(least, table[at, column])
            if least == np.inf:
                return False
            left -= least
            for at in range(ends[block], ends[block + 1]):
                table[at, column] -= least
        if left < 0:
            return False
        for at in range(ends[-1]):
            kept[at] &= table[at, column] <= left
            table[at, column] = table[at, column] / left if left > 0 else 0.0
    return True


@compiled
def _weigh(table: Floats, ends: Indices, kept: Flags, weights: Floats, picks: Indices) -> bool:
    """Seek the weights, which add up to 1, under which the least sum of shares is greatest."""
    scores, least = np.empty(len(kept)), np.empty(len(picks))
    used, trial = np.empty(len(weights)), weights.copy()
    chosen, best, pace = picks.copy(), -1.0, 1.0
    for _ in range(_STEPS):
        used[:] = 0.0
        for block in range(len(picks)):
            least[block] = np.inf
            for at in range(ends[block], ends[block + 1]):
                if kept[at]:
                    score = 0.0
                    for column in range(len(trial)):
                        score += trial[column] * table[at, column]
                    scores[at] = score
                    if score < least[block]:
                        least[block], chosen[block] = score, at
            if least[block] == np.inf:
                return False
            for column in range(len(trial)):
                used[column] += table[chosen[block], column]
        total = least.sum()
        if total > 1 + _ROUNDING:
            return False
        for block in range(len(picks)):
            for at in range(ends[block], ends[block + 1]):
                kept[at] = kept[at] and scores[at] - least[block] + total <= 1 + _ROUNDING
        if total > best or used.max() <= 1:
            best, weights[:], picks[:] = total, trial, chosen
        else:
            pace *= 0.6
        if used.max() <= 1:
            break
        for column in range(len(trial)):
            step = (used[column] - total) / max(used.max() - used.min(), 0.5)
            trial[column] = max(trial[column] * np.exp(pace * step), 1e-3)
        trial /= trial.sum()
    return True


@compiled
def split(flat: Flat, alive: Flags, added: Floats, picks: Indices) -> Flags:
    """Two children for each node, the more promising second. Each node must have a choice left.

    The block that can add most to the risk is cut into its safer and its less safe half.
    """
    children = np.empty((2 * len(alive), alive.shape[1]), np.bool_)
    for node in range(len(alive)):
        widest, chosen, size = -1.0, 0, 0
        for block in range(len(flat.first) - 1):
            count, low, high = 0, np.inf, 0.0
            for candidate in range(flat.first[block], flat.first[block + 1]):
                if alive[node, candidate]:
                    count += 1
                    low, high = min(low, added[node, candidate]), max(high, added[node, candidate])
            if count > 1 and high - low > widest:
                widest, chosen, size = high - low, block, count
        first, end = flat.first[chosen], flat.first[chosen + 1]
        rows = first + np.flatnonzero(alive[node, first:end])
        rows = rows[np.argsort(added[node][rows], kind="mergesort")]
        middle = added[node, rows[0]] + widest / 2
        cut = max(np.sum(added[node][rows] < middle), 1) if widest > 0 else size // 2
        is_safer = picks[node, chosen] in rows[:cut]
        children[2 * node], children[2 * node + 1] = alive[node], alive[node]
        for at in range(size):
            children[2 * node + ((at < cut) != is_safer), rows[at]] = False
    return children
