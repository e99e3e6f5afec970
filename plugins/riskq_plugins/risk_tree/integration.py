"""Solves a risk tree by integration: stage by stage, with each delay between two stages."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from riskq.common.arrays import Floats
from riskq.model.lifetimes import Continuous
from riskq.solvers.lifetimes.convolution import convolve
from riskq.solvers.lifetimes.laws import Law
from riskq.solvers.lifetimes.panels import BATCH, Precision
from riskq_plugins.risk_tree.blocks import Block, blocks_of
from riskq_plugins.risk_tree.model import NOTHING, RiskModel
from riskq_plugins.risk_tree.solution import (
    HORIZON_LEVEL,
    Figures,
    Request,
    Solution,
    by_input,
    curve_nodes,
    curve_times,
    default_times,
)
from riskq_plugins.risk_tree.stage import Shares, Stage, StageTails

#: The least probability that keeps its relative precision through a delay.
FLOOR = 1e-15
_EXACT = Precision(1e-9, FLOOR)
_DELAYED = Precision(1e-6, FLOOR)


def integrate(
    model: RiskModel, request: Request, progress: Callable[[float], None]
) -> tuple[Solution, dict[str, Shares]]:
    """Everything but the damages; and the shares, which are by path where the damages need that."""
    solver = _Solver(model, request, progress)
    top = model.tree.top
    horizon = solver.horizon
    times = default_times(horizon) if request.times is None else list(request.times)
    grid = np.empty(0) if request.brief else curve_times(horizon)
    curves: dict[str, Floats] = {}
    for logic, names in solver.evaluators:
        tails = logic.at_times(np.concatenate([times, grid, [request.mission_time]]))
        if top in names:
            probability = min(float(tails[top][0][-1]), 1.0)
        for name in names:
            below, above = np.minimum(tails[name], 1)
            solver.nodes[name]["reliability"] = above[: len(times)].tolist()
            solver.nodes[name]["unreliability"] = below[: len(times)].tolist()
            curves[name] = above[len(times) : -1]
    shares = solver.shares
    shares.setdefault(top, Shares(np.empty(0), np.ones(1), np.zeros(1, np.intp)))
    for name, figures in solver.nodes.items():
        figures["causes"] = by_input(model, name, shares[name].causes.tolist())
    rows = shares[top].rows
    solution = Solution(
        "convolution" if model.delays else "exact",
        times,
        solver.nodes,
        np.bincount(shares[top].roots, rows, len(model.lifetimes)).astype(float),
        dict(enumerate(rows.tolist())) if model.has_few_paths else {},
        {
            "times": grid.tolist(),
            "reliability": {x: curves[x].tolist() for x in curve_nodes(model)},
        },
        probability,
        solver.error,
    )
    return solution, shares


class _Solver:
    def __init__(
        self, model: RiskModel, request: Request, progress: Callable[[float], None]
    ) -> None:
        self.model = model
        self.levels = [*request.level_pairs, (HORIZON_LEVEL, 1 - HORIZON_LEVEL)]
        self.precision = _DELAYED if model.delays else _EXACT
        self.needs_every_path = bool(model.damages) and model.has_few_paths and not request.brief
        self.nodes: dict[str, Figures] = {}
        self.shares: dict[str, Shares] = {}
        self.evaluators: list[tuple[StageTails, list[str]]] = []
        self.error = self.horizon = 0.0
        self._laws: dict[str, Law] = {}
        stages = _stages(model)
        for count, (last, blocks) in enumerate(stages):
            self._solve(last, blocks, partial(progress, count / len(stages)))

    def _solve(self, last: str | None, blocks: list[Block], tick: Callable[[], None]) -> None:
        """Solve the stage that ends at the delayed gate `last`, or at the top if that is None."""
        model = self.model
        inner = {block.tree.top for block in blocks}
        units = [unit for block in blocks for unit in block.tree.events if unit not in inner]
        sources = {}
        for name in units or [model.tree.top]:
            tick()
            sources[name] = self._source(name)
        stage = Stage(StageTails(sources, blocks, tick), self.precision)
        self.shares.update(stage.shares(model.has_few_paths, self.needs_every_path))
        self.error = math.hypot(self.error, stage.error)
        if last is not None:
            self._laws[last] = stage.law(last)
        names = [
            name
            for name in stage.logic.names
            if name != last and (name in model.tree.gates or name == model.tree.top)
        ]
        if not names:
            return
        self.evaluators.append((stage.logic, names))
        for first in range(0, len(names), BATCH):
            tick()
            batch = names[first : first + BATCH]
            timings = (values.tolist() for values in stage.timings(batch, self.levels))
            for name, mean, variance, quantiles in zip(batch, *timings, strict=True):
                if name == model.tree.top:
                    self.horizon = quantiles[-1]
                self.nodes[name] = {
                    "mean_time": mean,
                    "time_variance": variance,
                    "quantiles": quantiles[:-1],
                }

    def _source(self, name: str) -> Law:
        model = self.model
        law = self._laws.pop(name, None)
        law = law or Law.of(model.lifetimes[name].split()[1], model.ranks[name])
        delay = model.delays.get(name, NOTHING).split()[1]
        if isinstance(delay, Continuous):
            law, error = convolve(law, delay, self.precision)
            self.error = math.hypot(self.error, error)
        return law.shifted(shift) if (shift := model.shift(name)) else law


def _stages(model: RiskModel) -> list[tuple[str | None, list[Block]]]:
    """The blocks under each delayed gate, and last those under the top. Inner stages come first."""
    ends: dict[str, str | None] = {model.tree.top: None}
    stages: dict[str | None, list[Block]] = {None: []}
    for block in reversed(blocks_of(model)):
        block.require_modest()
        top = block.tree.top
        end = top if top in model.delays else ends[top]
        stages.setdefault(end, []).append(block)
        ends.update(dict.fromkeys(block.tree.events, end))
    return [(end, blocks[::-1]) for end, blocks in reversed(stages.items())]
