"""From a job's inputs to its problem at each time."""

from functools import cached_property

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most, same
from riskq.common.wording import listing
from riskq.errors import AnalysisError
from riskq.model import Model
from riskq.model.expressions.evaluation import Undefined
from riskq.plugin import Inputs, Job
from riskq.solvers.beliefs import Logic, logic_of, top_belief
from riskq.solvers.engine import CompiledTree, TooLarge, compile_tree
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.reductions.costs import Costs, tabulate
from riskq_plugins.optimiser.reductions.problem import BeliefProblem, ProbabilityProblem


class Problems:
    def __init__(self, inputs: Inputs, job: Job) -> None:
        self._inputs, self._job = inputs, job
        self._model: Model = inputs["model"]
        self.tree = self._model.tree
        self.goal = Goal(inputs.get("max_risk"), inputs.get("budget"))
        self.costs = [inputs["costs"].get(name) for name in self.tree.events]
        column = {name: at for at, name in enumerate(self.tree.events)}
        #: The column of each event that has a cost, in the user's order.
        self.columns = {name: column[name] for name in inputs["costs"] if name in column}

    @cached_property
    def diagram(self) -> CompiledTree:
        return compile_tree(self.tree, progress=lambda _, text: self._job.progress(None, text))

    @cached_property
    def proving_diagram(self) -> CompiledTree | None:
        """The diagram for the exact method. A search for belief risk can do without it."""
        if "beliefs" not in self._inputs:
            return None
        try:
            return self.diagram
        except TooLarge as error:
            if self._inputs["method"] == "exact":
                hint = "The methods ga and nsga2 need no diagram for belief risk."
                raise AnalysisError(f"{error} {hint}") from None
            self._job.warn(f"The answer could not be checked against the exact method. {error}")
            return None

    @cached_property
    def _logic(self) -> Logic:
        return logic_of(self.tree)

    def unmaintained_risk(self, time: float | None) -> float:
        if "beliefs" in self._inputs:
            return float(top_belief(self._logic, self._beliefs(time)[None])[0])
        return float(self.diagram.probability(*self._model.probabilities(time)))

    def problem_at(self, time: float | None) -> BeliefProblem | ProbabilityProblem:
        if "beliefs" in self._inputs:
            levels = self._beliefs(time)
            if (limit := self.goal.max_risk) is not None:
                levels[same(levels, limit)] = limit
            return BeliefProblem(self._costs_at(levels), self.goal, self._logic)
        try:
            levels, complements = self._model.probabilities(time)
        except Undefined as error:
            raise AnalysisError(f"At time {time}, {error.fault}") from None
        return ProbabilityProblem(self._costs_at(levels), self.goal, self.diagram, complements)

    def _costs_at(self, levels: Floats) -> Costs:
        if oversized := {
            name: None
            for name, at in self.columns.items()
            for step in self.costs[at].options
            if not (step.is_share or at_most(step.reduction, levels[at]))
        }:
            self._job.warn(
                "An option that removes more than its event has was taken to bring the event to "
                f"0, at its full cost: {listing(oversized)}."
            )
        return tabulate(self.costs, levels, self.goal.max_risk)

    def _beliefs(self, time: float | None) -> Floats:
        beliefs = self._inputs["beliefs"]
        return np.array([float(beliefs[name].cdf(time)) for name in self.tree.events])
