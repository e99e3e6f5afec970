"""Branch and bound over `Tables`: the least cost, or the least risk, within caps on all else."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import TOLERANCE, at_most
from riskq.solvers.beliefs import Indices
from riskq_plugins.optimiser.goal import NEGLIGIBLE
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof import narrowing
from riskq_plugins.optimiser.proof.functions import TINY
from riskq_plugins.optimiser.proof.tables import FAILED, HIGHEST, WORKING, Tables

#: Which of a plan's figures is sought: its first amount, or the risk, which follows the amounts.
COST, RISK = 0, -1

#: From a plan, and its risk by the tables, to its risk. That may be higher, but never lower.
Judge = Callable[[Floats, float], float]

_BATCH_WORK = 400_000
_MOST_BATCH = 128
#: What one round of calls takes, in the units of `Work`.
_ROUND_WORK = 20_000
_FIRST_ALLOWANCE = 40 * _ROUND_WORK
_PROBES = 4


@dataclass
class Work:
    """What may still be done, in table entries read. A clock would make results differ by run."""

    left: float
    pause: Callable[[], None]

    def spend(self, amount: float) -> None:
        self.left -= amount
        self.pause()


class Outcome(NamedTuple):
    """No plan is below `bound` in the figure sought. If `proven`, none is better than `best`."""

    best: Point | None
    bound: float
    proven: bool


class Solver:
    """Every block of `tables` must have a candidate."""

    def __init__(self, tables: Tables, work: Work, judge: Judge | None = None) -> None:
        self.tables, self.work, self._judge = tables, work, judge
        #: Each plan that was the best so far for some goal.
        self.seen: list[Point] = []
        blocks, kinds = tables.blocks, len(tables.blocks[0].states)
        counts, widths = [len(b.plans) for b in blocks], [len(b.events) for b in blocks]
        harms = [np.moveaxis(tables.harm(block), 2, 3) for block in blocks]
        times = len(tables.weights)
        self.flat = narrowing.Flat(
            np.cumsum([0, *counts]),
            np.cumsum([0, *widths]),
            np.cumsum([0, *np.repeat(widths, counts)]),
            np.ascontiguousarray(np.hstack([harm.reshape(kinds, -1, times) for harm in harms])),
            np.ascontiguousarray(np.concatenate([block.amounts for block in blocks])),
            np.ascontiguousarray(tables.weights),
        )
        self._grains = np.array([_grain(column) for column in self.flat.amounts.T] + [0.0])
        events = [name for block in blocks for name in block.events]
        self._columns = np.array([tables.column[name] for name in events], np.int64)
        self._falls = np.array([tables.senses[name] < 0 for name in events], bool)
        self._mixed = np.flatnonzero([tables.senses[name] == 0 for name in events])
        each_time = tables.function.work(len(events)) + len(tables.column)
        self._node_work = times * each_time + sum(counts) / 4
        self.batch = int(min(max(_BATCH_WORK // self._node_work, 1), _MOST_BATCH))

    def least(
        self, sought: int, caps: Floats, start: Point | None = None, most_work: float = math.inf
    ) -> Outcome:
        """`caps` are for the amounts and then the risk. `start` must keep to them.

        The search takes turns with probes, which ask for much better plans than the best so far.
        A probe soon finds one, or else shows that there is none, which raises the bound.
        """
        stop = max(self.work.left - most_work, 0.0)
        search = _Search(self, sought, caps, start)
        bound, allowance = self._floor(sought), float(_FIRST_ALLOWANCE)
        while not search.advance(min(allowance, self.work.left - stop)):
            hard = math.inf
            for _ in range(_PROBES):
                top = min(search.value, hard, caps[sought])
                if self.work.left <= stop or math.isinf(top):
                    break
                target = math.sqrt(top * max(bound, top / 16))
                probe = _Search(self, sought, _with(caps, sought, target), None)
                is_done = probe.advance(max(allowance / 8, _FIRST_ALLOWANCE / 2))
                if probe.best and is_done:
                    return Outcome(probe.best, probe.value, True)
                if probe.best:
                    search.offer(probe.best)
                bound, hard = (max(bound, target), hard) if is_done else (bound, target)
            if self.work.left <= stop:
                return Outcome(search.best, min(bound, search.value), False)
            allowance *= 2
        return Outcome(search.best, search.value, True)

    def survivors(self, caps: Floats, most_work: float) -> list[Flags]:
        """For each block, the candidates that a plan within `caps` might take.

        The nodes are split breadth first, so that all are alike in size when the work runs out.
        """
        stop, count = self.work.left - most_work, len(self.tables.blocks)
        queue, kept = deque([self.root()]), np.zeros(len(self.flat.amounts), bool)
        while queue and self.work.left > stop:
            alive, multipliers = queue.popleft()
            if len(alive) > self.batch:
                queue.appendleft((alive[self.batch :], multipliers[self.batch :]))
                alive, multipliers = alive[: self.batch], multipliers[: self.batch]
            before = alive.sum(axis=1)
            picks, added = self.narrow(alive, multipliers, caps)
            is_open = picks[:, 0] >= 0
            is_leaf = is_open & (before == count)
            kept |= alive[is_leaf].any(axis=0)
            is_open &= (alive & ~kept).any(axis=1)
            if is_open.any():
                queue.append(self.children(alive, multipliers, added, picks, is_open, before))
        for alive, _ in queue:
            kept |= alive.any(axis=0)
        return np.split(kept, self.flat.first[1:-1])

    def children(
        self,
        alive: Flags,
        multipliers: Floats,
        added: Floats,
        picks: Indices,
        is_open: Flags,
        before: Indices,
    ) -> tuple[Flags, Floats]:
        """What follows the open ones of these narrowed nodes, which had `before` candidates."""
        counts = alive.sum(axis=1)
        # A node that has lost many candidates has a new bound, which may rule out more.
        again = is_open & ((counts < 0.7 * before) | (counts == picks.shape[1]))
        parents = is_open & ~again
        halves = narrowing.split(self.flat, alive[parents], added[parents], picks[parents])
        inherited = np.repeat(multipliers[parents], 2, axis=0)
        return np.vstack([halves, alive[again]]), np.vstack([inherited, multipliers[again]])

    def root(self) -> tuple[Flags, Floats]:
        rows = self.flat.amounts.shape[1] + 1
        return np.ones((1, len(self.flat.amounts)), bool), np.full((1, rows), 1 / rows)

    def narrow(self, alive: Flags, multipliers: Floats, caps: Floats) -> tuple[Indices, Floats]:
        """`narrowing.narrow` of these nodes, and what each candidate alone adds to the risk."""
        flat, times = self.flat, len(self.flat.weights)
        least, most = narrowing.envelopes(flat, alive)
        floors, slopes = self._floors(least, most)
        added = narrowing.rises(flat, alive, least, most, slopes)
        loose, has_grain = caps * (1 + 2 * TOLERANCE), self._grains > 0
        # What is left of a cap after its last whole grain buys nothing, and would weaken the bound.
        grains = self._grains[has_grain]
        loose[has_grain] = np.floor(loose[has_grain] / grains) * grains * (1 + 2 * TOLERANCE)
        picks = narrowing.narrow(flat, alive, added, loose[:-1], loose[-1] - floors, multipliers)
        self.work.spend(_ROUND_WORK + len(alive) * self._node_work + alive.sum() * (times + 6))
        return picks, added[0]

    def points(self, picks: Indices, caps: Floats, sought: int) -> Point | None:
        """The best of the plans that take these candidates and keep to `caps`."""
        amounts = self.flat.amounts[picks].sum(axis=1)
        fits = at_most(amounts, caps[:-1]).all(axis=1)
        if not fits.any():
            return None
        picks, costs = picks[fits], amounts[fits, COST]
        alive = np.zeros((len(picks), len(self.flat.amounts)), bool)
        np.put_along_axis(alive, picks, True, axis=1)
        risks = self._risks(*narrowing.envelopes(self.flat, alive))
        for row in np.lexsort((risks, costs) if sought == COST else (costs, risks)):
            if at_most(risks[row], caps[RISK]):
                plan = self.tables.plan(picks[row] - self.flat.first[:-1])
                risk = self._judge(plan, risks[row]) if self._judge else risks[row]
                if at_most(risk, caps[RISK]):
                    return Point(plan, float(costs[row]), float(risk))
        return None

    def candidates(self, caps: Floats) -> list[Point]:
        """All plans within `caps`, for tables of one block."""
        points: list[Point] = []
        block = self.tables.blocks[0]
        block = block.take(at_most(block.amounts, caps[:-1]).all(axis=1))
        for first in range(0, len(block.plans), _MOST_BATCH):
            part = block.take(np.arange(first, min(first + _MOST_BATCH, len(block.plans))))
            harm = self.tables.harm(part)
            risks = self._risks(harm, harm).tolist()
            plans = part.plans[:, np.argsort(block.columns)]
            points += map(Point, plans, part.amounts[:, COST].tolist(), risks)
        return points

    def _floor(self, sought: int) -> float:
        if sought == COST:
            return float(sum(block.amounts[:, COST].min() for block in self.tables.blocks))
        return max(float(self._floors(*narrowing.envelopes(self.flat, self.root()[0]))[0][0]), 0.0)

    def _risks(self, least: Floats, most: Floats) -> Floats:
        """Of nodes with one candidate for each block. For boxes, it is a lower bound."""
        if len(least) > HIGHEST:
            return np.asarray(np.maximum(self._floors(least, most)[0], 0.0))
        values = self.tables.function.values(*self._states(least[FAILED], most[WORKING]))
        return np.asarray(values.reshape(least.shape[1:3]) @ self.flat.weights)

    def _floors(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """A lower bound on each node's risk, and its gradient: (nodes, times, blocks' events)."""
        function = self.tables.function
        p, q = self._states(least[FAILED], most[WORKING])
        values = function.values(p, q)
        slopes = np.where(self._falls, -1, 1) * function.slopes(p, q, self._columns)
        if len(mixed := self._mixed):
            highest = most[HIGHEST if len(most) > HIGHEST else FAILED]
            spreads = (highest - least[FAILED])[..., mixed].reshape(len(p), -1)
            values, slopes = _either_way(values, slopes, mixed, spreads, q[:, self._columns[mixed]])
        slopes = np.ascontiguousarray(np.maximum(slopes, 0.0).reshape(least.shape[1:]))
        return values.reshape(least.shape[1:3]) @ self.flat.weights, slopes

    def _states(self, harmed: Floats, spared: Floats) -> Floats:
        """The states of all events, with a row for each node and time."""
        own = [np.where(self._falls, spared, harmed), np.where(self._falls, harmed, spared)]
        states = np.repeat(self.tables.states[:, None], len(harmed), axis=1)
        states[..., self._columns] = own
        return states.reshape(len(states), -1, len(self.tables.column))


def _grain(amounts: Floats) -> float:
    """The largest decimal of which all are multiples on paper, such as 50 or 0.1; or else 0."""
    if amounts.max(initial=0.0) > 1e12:
        return 0.0
    millionths = np.round(amounts * 1e6)
    is_decimal = np.allclose(amounts * 1e6, millionths, rtol=TOLERANCE / 10, atol=0)
    return float(np.gcd.reduce(millionths.astype(np.int64))) / 1e6 if is_decimal else 0.0


def _either_way(
    values: Floats, slopes: Floats, mixed: Indices, spreads: Floats, working: Floats
) -> tuple[Floats, Floats]:
    """A floor and slopes that hold although the risk can also fall with the `mixed` events.

    Each of those starts at its least probability, and fails once more with a chance d of at most
    spread / working. With f the risk there, f_i the risk once event i has failed, and c_i at most
    the chance that no other fails once more, the cases of no and of one such failure give

        risk ≥ f + Σ d_i (c_i f_i − f),

    since no other case counts for less than 0. A term that is negative is taken at its worst.
    """
    working = np.maximum(np.maximum(working, spreads), TINY)
    chances = np.zeros_like(slopes)
    chances[:, mixed] = spreads / working
    others = np.minimum(chances.sum(axis=1, keepdims=True) - chances, 1.0)
    slopes = slopes * (1 - others)
    slopes[:, mixed] -= others[:, mixed] * values[:, None] / working
    falls = (np.minimum(slopes[:, mixed], 0.0) * spreads).sum(axis=1)
    return values + falls * (1 + TOLERANCE), slopes


class _Search:
    """Depth first, a batch of nodes at a time. It can be left and taken up again."""

    def __init__(self, solver: Solver, sought: int, caps: Floats, start: Point | None) -> None:
        self._solver, self._sought, self._caps = solver, sought, caps.copy()
        self._stack = [solver.root()]
        self._rounds = 0
        self.best: Point | None = None
        self.value = math.inf
        self.offer(start)

    def offer(self, point: Point | None) -> None:
        if point and (value := point.cost if self._sought == COST else point.risk) < self.value:
            self.best, self.value = point, value
            self._caps[self._sought] = value * (1 - NEGLIGIBLE)
            if value <= 0:
                self._stack.clear()

    def advance(self, allowance: float) -> bool:
        """True once no node is left."""
        work = self._solver.work
        stop = work.left - allowance
        while self._stack and work.left > stop:
            self._rounds += 1
            self._expand(*self._pop(min(self._solver.batch, 4 * self._rounds)))
        return not self._stack

    def _pop(self, count: int) -> tuple[Flags, Floats]:
        taken: list[tuple[Flags, Floats]] = []
        while self._stack and count > 0:
            alive, multipliers = self._stack.pop()
            if len(alive) > count:
                self._stack.append((alive[:-count], multipliers[:-count]))
            taken.insert(0, (alive[-count:], multipliers[-count:]))
            count -= len(alive)
        return np.concatenate([each[0] for each in taken]), np.concatenate([e[1] for e in taken])

    def _expand(self, alive: Flags, multipliers: Floats) -> None:
        solver, before = self._solver, alive.sum(axis=1)
        picks, added = solver.narrow(alive, multipliers, self._caps)
        counts, is_open = alive.sum(axis=1), picks[:, 0] >= 0
        trials = picks[is_open]
        # Under a judge, the first plan that passes need not be the best of them.
        while point := solver.points(trials, self._caps, self._sought):
            self.offer(point)
            solver.seen.append(point)
            if self.value <= 0:
                return
        is_open &= counts > picks.shape[1]
        if is_open.any():
            self._stack.append(solver.children(alive, multipliers, added, picks, is_open, before))


def _with(caps: Floats, at: int, value: float) -> Floats:
    changed = caps.copy()
    changed[at] = value
    return changed
