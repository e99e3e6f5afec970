"""A proven bound for continuous decisions: spatial branch and bound, over all blocks at once.

A box of values stands in the tables with its least amounts and harm, so no plan in it does better.
Each round drops the boxes that cannot beat the best known plan by `GAP`, and cuts the others finer.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof.averaging import Averaged
from riskq_plugins.optimiser.proof.boxes import Boxes
from riskq_plugins.optimiser.proof.branching import COST, RISK, Solver, Work
from riskq_plugins.optimiser.proof.proving import Proof
from riskq_plugins.optimiser.proof.tables import Block, Tables, Unprovable

#: Tables with a block for each of the boxes. They need hold only for risks up to the number.
Tabulate = Callable[[Sequence[Boxes], float], Tables]
#: From the two ends of a box of plans, to those plans in it that meet the goal, of a few tried.
Sample = Callable[[Floats, Floats], Sequence[Point]]

#: The bound is not raised once the best plan is within this share of it.
GAP = 0.005
#: A block is first cut into about this many boxes.
FEW_BOXES = 24
# Up to this many boxes of a block are halved while the solver struggles, or while it copes.
_ALWAYS_HALVED, _MOST_HALVED = 24, 1000
# The box that holds the bound down is cut into about this many.
_PIECES = 4
_MOST_ROUNDS = 60
# Finer boxes are given up once so many solved rounds have closed less than this share of the gap.
_PATIENCE, _LEAST_PROGRESS = 4, 0.1
# So they are once the gap is nearly closed, and one round leaves more than this share of it.
_SLOW = 0.65
# What the solver may first take in each step of a round. It doubles whenever that falls short.
_FIRST_ALLOWANCE = 1e6


def refined(
    tabulate: Tabulate,
    boxes: Sequence[Boxes],
    goal: Goal,
    caps: Floats,
    work: Work,
    known: Sequence[Point],
    sample: Sample = lambda low, high: (),
) -> Proof:
    """For a budget or a limit. Its points are the best of `known` and of what `sample` gives."""
    sought = COST if goal.budget is None else RISK

    def value(point: Point) -> float:
        return point.cost if sought == COST else point.risk

    best, bound = min(known, key=value, default=None), 0.0
    every = np.append(caps, math.inf if goal.max_risk is None else goal.max_risk)
    allowance = _FIRST_ALLOWANCE
    gaps: list[float] = []
    with suppress(Unprovable):
        for _ in range(_MOST_ROUNDS):
            every[sought], before = value(best) / (1 + GAP) if best else math.inf, work.left
            tables = tabulate(boxes, every[RISK])
            solver = Averaged.of(tables, every, work) or Solver(tables, work)
            allowance = min(max(allowance, before - work.left), work.left / 2)
            relaxed = solver.least(sought, every, None, allowance)
            bound = max(bound, min(relaxed.bound, every[sought]))
            weakest = _rows_of(relaxed.best.plan, tables) if relaxed.best else []
            if relaxed.best:
                found = sample(*_ends(relaxed.best.plan, tables, boxes, weakest))
                best = min([best, *found] if best else found, key=value, default=None)
                every[sought] = value(best) / (1 + GAP) if best else math.inf
            if bound >= every[sought] or work.left <= 0:
                break
            gaps = [*gaps, every[sought] - bound] if relaxed.proven else []
            if _has_stalled(gaps, bound):
                break
            alive = solver.survivors(every, allowance)
            if not alive[0].any():
                bound = every[sought]
                break
            rows = weakest or [-1] * len(boxes)
            most = _MOST_HALVED if relaxed.proven else _ALWAYS_HALVED
            boxes = [
                _finer(own, kept, row, 0 if _is_fine(own, block) else most)
                for own, block, kept, row in zip(boxes, tables.blocks, alive, rows, strict=False)
            ]
            allowance *= 1 if relaxed.proven else 2
    if math.isinf(bound):
        return Proof([], [], True)
    floor = (float(bound), 0.0) if sought == COST else (0.0, float(bound))
    return Proof([best] if best else [], [floor], False)


def _has_stalled(gaps: Sequence[float], bound: float) -> bool:
    """A bound of 0 has twice as long, since it rises only once no box at all reaches 0."""
    if len(gaps) > 1 and _SLOW * gaps[-2] < gaps[-1] < 2 * GAP * bound:
        return True
    rounds = _PATIENCE * (1 if bound else 2)
    return len(gaps) > rounds and gaps[-1] > (1 - _LEAST_PROGRESS) * gaps[-1 - rounds]


def _is_fine(boxes: Boxes, block: Block) -> bool:
    """Beside boxes whose tests drift, one that is the same at all times need not be as narrow."""
    times = block.states.shape[2]
    is_steady = times > 1 and (block.states == block.states[:, :, :1]).all()
    return bool(is_steady and (boxes.high - boxes.low <= GAP / 2 * np.abs(boxes.low)).all())


def _finer(boxes: Boxes, alive: Flags, weakest: int, most_halved: int) -> Boxes:
    is_weakest, is_halved = np.arange(len(alive)) == weakest, int(alive.sum()) <= most_halved
    parts = (
        boxes.take(alive & is_weakest).cut(_PIECES, least=2),
        boxes.take(alive & ~is_weakest).cut(0, least=1 + is_halved),
    )
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


def _rows_of(middle: Floats, tables: Tables) -> list[int]:
    """For each block, the box in whose middle the plan is."""
    return [int((b.plans == middle[list(b.columns)]).all(axis=1).argmax()) for b in tables.blocks]


def _ends(
    middle: Floats, tables: Tables, boxes: Sequence[Boxes], rows: Sequence[int]
) -> tuple[Floats, Floats]:
    low, high = middle.copy(), middle.copy()
    for block, own, row in zip(tables.blocks, boxes, rows, strict=False):
        low[list(block.columns)], high[list(block.columns)] = own.low[row], own.high[row]
    return low, high
