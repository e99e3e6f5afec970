"""Takes the mean over time out of the tables, for a bound on boxes of test intervals.

Under some interval of a wide range, an item has just been tested at almost any time. A bound on
many boxes at once is then near 0, and branch and bound tries every combination, one by one. Here
all combinations within a part of the tree are averaged by matrix products instead. As in `series`,
parts in series then add up, each less its peak times the highest risk that counts.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import at_most
from riskq.solvers.beliefs import Indices
from riskq.solvers.engine import compile_tree
from riskq_plugins.optimiser.proof.branching import RISK, Outcome, Solver, Work
from riskq_plugins.optimiser.proof.functions import TINY, RiskFunction, Sum, TopProbability
from riskq_plugins.optimiser.proof.series import LOW_RISK, MOST_RISK, any_of, series_inputs
from riskq_plugins.optimiser.proof.tables import FAILED, HIGHEST, Block, Tables, room_of

_MOST_COMBINATIONS, _MOST_EVENTS, _MOST_VALUES = 3e6, 8, 3e7
#: In the units of `Work`.
_PRODUCT_WORK, _COMBINATION_WORK = 0.01, 10
_NARROWINGS = 3


class _Part(NamedTuple):
    """A term of the risk, and the numbers of the blocks that change it."""

    function: RiskFunction
    blocks: list[int]


class Averaged:
    """Answers as a `Solver` does, for the plans within `caps`, whose last is for the risk."""

    def __init__(self, tables: Tables, parts: Sequence[_Part], caps: Floats, work: Work) -> None:
        self._original, self._parts, self._work = tables, parts, work
        names = [str(at) for at in range(len(parts))]
        rest = min(caps[RISK], 1.0) * (len(parts) > 1)
        blocks = [
            _averaged(tables, part, name, rest) for part, name in zip(parts, names, strict=True)
        ]
        self._tables = Tables(Sum(names), np.ones(1), np.zeros((2, 1, len(names))), blocks)
        self._narrow(caps)

    @classmethod
    def of(cls, tables: Tables, caps: Floats, work: Work) -> "Averaged | None":
        """None where that does not apply, or takes too much."""
        if len(tables.weights) == 1 or any(len(b.states) > HIGHEST for b in tables.blocks):
            return None
        whole = [_Part(tables.function, list(range(len(tables.blocks))))]
        ways = [whole, *([_in_series(tables) or whole] if caps[RISK] < MOST_RISK else [])]
        for parts in ways[:: -1 if caps[RISK] < LOW_RISK else 1]:
            if (needed := sum(_work_of(part, tables) for part in parts)) < work.left / 2:
                work.spend(needed)
                return cls(tables, parts, caps, work)
        return None

    def least(self, sought: int, caps: Floats, start: None, most_work: float) -> Outcome:
        tables = self._tables.pruned(caps[:RISK])
        if not all(len(block.plans) for block in tables.blocks):
            return Outcome(None, math.inf, True)
        outcome = Solver(tables, self._work).least(sought, caps, start, most_work)
        if not (best := outcome.best):
            return outcome
        rows = self._rows([best.plan[at : at + 1] for at in range(len(best.plan))])
        return outcome._replace(best=best._replace(plan=self._original.plan(np.concatenate(rows))))

    def survivors(self, caps: Floats, most_work: float) -> list[Flags]:
        self._narrow(caps)
        blocks = self._tables.blocks
        if all(len(block.plans) for block in blocks):
            alive = Solver(self._tables, self._work).survivors(caps, most_work)
            blocks = [block.take(own) for block, own in zip(blocks, alive, strict=True)]
        rows = self._rows([block.plans[:, 0] for block in blocks])
        pairs = zip(self._original.blocks, rows, strict=True)
        return [np.isin(np.arange(len(block.plans)), own) for block, own in pairs]

    def _rows(self, combinations: Sequence[Floats]) -> list[Indices]:
        """For each of the original blocks, its candidates in these combinations of each part."""
        rows: dict[int, Indices] = {}
        for part, numbers in zip(self._parts, combinations, strict=True):
            shape = [*(len(self._original.blocks[at].plans) for at in part.blocks), 1]
            rows |= zip(part.blocks, np.unravel_index(numbers.astype(int), shape), strict=False)
        return [rows[at] for at in sorted(rows)]

    def _narrow(self, caps: Floats) -> None:
        """Most combinations fall at once, and the solver should not carry them along."""
        blocks = self._tables.blocks
        figures = [
            b._replace(amounts=np.c_[b.amounts, b.states[FAILED, :, 0] / TINY]) for b in blocks
        ]
        blocks = [
            block.take(at_most(own.amounts + taken, caps).all(axis=1))
            for block, own, taken in zip(blocks, figures, room_of(figures, caps), strict=True)
        ]
        for _ in range(_NARROWINGS):
            if all(len(block.plans) for block in blocks):
                solver = Solver(replace(self._tables, blocks=blocks), self._work)
                alive, multipliers = solver.root()
                alive &= solver.narrow(alive, multipliers, caps)[0][0, 0] >= 0
                kept = np.split(alive[0], solver.flat.first[1:-1])
                blocks = [block.take(own) for block, own in zip(blocks, kept, strict=True)]
        if not all(len(block.plans) for block in blocks):
            blocks = [block.take(np.zeros(len(block.plans), bool)) for block in blocks]
        self._tables = replace(self._tables, blocks=blocks)


def _work_of(part: _Part, tables: Tables) -> float:
    """Infinite if it would take too much memory."""
    blocks, times = [tables.blocks[at] for at in part.blocks], len(tables.weights)
    count, events = math.prod(len(b.plans) for b in blocks), [len(b.events) for b in blocks]
    values = sum(len(b.plans) * times << len(b.events) for b in blocks)
    if count > _MOST_COMBINATIONS or sum(events) > _MOST_EVENTS or values > _MOST_VALUES:
        return math.inf
    each = _COMBINATION_WORK + _PRODUCT_WORK * (times << max(events, default=0))
    return count * each + values / 2 + (times << sum(events)) * part.function.work(0) / 4


def _in_series(tables: Tables) -> list[_Part]:
    """The top's inputs in series, joined where they share an event or a block."""
    function, blocks = tables.function, tables.blocks
    if not (isinstance(function, TopProbability) and function.diagram.tree.coherent):
        return []
    tree, owner = function.diagram.tree, {x: at for at, b in enumerate(blocks) for x in b.events}
    groups: list[tuple[list[str], set[object]]] = []
    undecided: list[str] = []
    for name, events in series_inputs(tree).items():
        own: set[object] = {owner.get(event, event) for event in events}
        joined = [group for group in groups if not own.isdisjoint(group[1])]
        groups = [group for group in groups if own.isdisjoint(group[1])]
        names = [*(each for group in joined for each in group[0]), name]
        groups.append((names, own.union(*(group[1] for group in joined))))
    parts = []
    for names, own in groups:
        if numbers := sorted(at for at in own if isinstance(at, int)):
            parts.append(_Part(TopProbability(compile_tree(any_of(tree, names))), numbers))
        else:
            undecided += names
    if undecided:
        parts.append(_Part(TopProbability(compile_tree(any_of(tree, undecided))), []))
    return parts + [_Part(Sum(()), [at]) for at, block in enumerate(blocks) if not block.events]


def _averaged(tables: Tables, part: _Part, name: str, rest: float) -> Block:
    """A candidate for each combination of the part's blocks. Its plan is its number."""
    function, blocks = part.function, [tables.blocks[at] for at in part.blocks]
    states = tables.states[..., [tables.column[event] for event in function.events]]
    columns = [list(function.events).index(event) for block in blocks for event in block.events]
    values = []
    for failed in itertools.product((1.0, 0.0), repeat=len(columns)):
        states[..., columns] = np.array([failed, np.subtract(1, failed)])[:, None]
        values.append(function.values(*states))
    terms = np.array(values) * tables.weights
    means = _contracted(terms, [_joint(block) for block in blocks]).ravel()
    if rest:
        highest = [block.states[FAILED].max(axis=0) for block in blocks]
        p = states[FAILED]
        p[:, columns] = np.hstack([p[:, :0], *highest])
        means = np.maximum(means - rest * function.values(p, 1 - p).max(), 0.0)
    amounts = np.zeros((1, tables.blocks[0].amounts.shape[1]))
    for block in blocks:
        amounts = (amounts[:, None] + block.amounts).reshape(-1, amounts.shape[1])
    harm = np.array([means * TINY, np.ones_like(means)])[..., None, None]
    return Block((int(name),), np.arange(len(means), dtype=float)[:, None], amounts, (name,), harm)


def _joint(block: Block) -> Floats:
    """The probability of each joint state of the block's events: (candidates, states, times)."""
    joint = np.ones((len(block.plans), 1, block.states.shape[2]))
    for event in range(len(block.events)):
        own = np.moveaxis(block.states[..., event], 0, 1)
        joint = (joint[:, :, None] * own[:, None]).reshape(len(own), -1, own.shape[2])
    return joint


def _contracted(terms: Floats, joints: Sequence[Floats]) -> Floats:
    """The sum over times and joint states, for each combination of the blocks' candidates."""
    if not joints:
        return np.array([terms.sum()])
    first, *others = joints
    if not others:
        return first.reshape(len(first), -1) @ terms.ravel()
    terms = terms.reshape(first.shape[1], -1, terms.shape[1])
    if len(others) == 1:
        left = np.einsum("nst,sut->nut", first, terms).reshape(len(first), -1)
        return np.asarray(left @ others[0].reshape(len(others[0]), -1).T)
    return np.array([_contracted(np.einsum("st,sut->ut", own, terms), others) for own in first])
