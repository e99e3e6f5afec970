"""The risk that a plan leaves."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from riskq.common.arrays import Floats
from riskq.errors import AnalysisError, InvalidJob
from riskq.model import Model
from riskq.plugin import Inputs, Job
from riskq.solvers.engine import CompiledTree, compile_tree
from riskq.solvers.mission import Mission, States, Transitions
from riskq.solvers.quantify.safety import failures_of
from riskq.tree import Tree
from riskq.units import RATE
from riskq_plugins.optimiser.decisions.question import Question, unit_of
from riskq_plugins.optimiser.decisions.space import Changes

_MOST_DIAGRAMS = 64


class Risk(Protocol):
    #: False once some risk was only sampled or approximate, or missing. Nothing is then proven.
    exact: bool
    #: As a measure gives it, once `unchanged` has run.
    unit: str | None

    def risks(self, plans: Floats) -> Floats:
        """The risk under each row of `plans`; infinite where a plan has none."""

    def unchanged(self) -> float:
        """The risk of the model as it is written."""


class Reader:
    """Reads the question's job with changes, and keeps the diagrams of its trees."""

    def __init__(self, question: Question, job: Job) -> None:
        self._question, self._job = question, job
        self._diagrams: dict[object, CompiledTree] = {}

    def inputs(self, changes: Changes) -> Inputs:
        """The model with `changes`, as it is loaded."""
        self._job.progress(None)
        try:
            return self._question.variants.validate(changes).inputs
        except InvalidJob as error:
            raise AnalysisError(f"The decisions can make the model invalid. {error}") from None

    def diagram(self, tree: Tree) -> CompiledTree:
        key = (tree.top, tuple(tree.gates.items()))
        if key not in self._diagrams:
            if len(self._diagrams) >= _MOST_DIAGRAMS:
                del self._diagrams[list(self._diagrams)[-1]]
            self._diagrams[key] = compile_tree(tree, progress=lambda *_: self._job.progress(None))
        return self._diagrams[key]


class TreeRisk(Reader):
    """The top event's probability, mean unavailability or frequency, as `fta` gives them."""

    exact = True

    def __init__(self, question: Question, job: Job) -> None:
        super().__init__(question, job)
        is_rate = question.measure == "frequency"
        self.unit = unit_of(question.variants.base).symbol(RATE) if is_rate else None
        self._known: dict[bytes, float] = {}

    def risks(self, plans: Floats) -> Floats:
        for plan in plans:
            if plan.tobytes() not in self._known:
                changes = self._question.space.changes(plan)
                self._known[plan.tobytes()] = self.of_model(self.inputs(changes)["model"])
        return np.array([self._known[plan.tobytes()] for plan in plans])

    def unchanged(self) -> float:
        return self.of_model(self._question.variants.base.inputs["model"])

    def of_changes(self, variants: Sequence[Changes]) -> list[float]:
        """Infinite where the changes leave no valid model."""

        def risk(changes: Changes) -> float:
            try:
                return self.of_model(self.inputs(changes)["model"])
            except AnalysisError:
                return math.inf

        return list(map(risk, variants))

    def of_model(self, model: Model) -> float:
        diagram, measure = self.diagram(model.tree), self._question.measure
        if measure == "probability":
            return float(diagram.probability(*model.probabilities()))
        if not model.mission_time:
            raise AnalysisError(f"The measure {measure} needs a mission_time above 0.")
        failures, unsplit = failures_of(model)
        if unsplit:
            self._job.warn(
                f"{unsplit} Over the mission, the common causes share their groups' probabilities."
            )
        if measure == "mean_unavailability":
            mission = Mission(failures, model.mission_time, frozenset(failures))
            return float(mission.fit(lambda s: diagram.probability(s.p, s.q)[:, None]).means[0])
        mission = Mission(failures, model.mission_time, model.enablers)
        transitions = Transitions(model.tree, diagram.birnbaum)

        def intensity(states: States) -> Floats:
            return np.asarray(transitions.intensities(states).sum(axis=1, keepdims=True))

        sudden = mission.sum_over_steps(mission.steps(falls=transitions.counts_repairs), intensity)
        return float(mission.fit(intensity).means[0] + np.sum(sudden) / model.mission_time)
