"""Reads the model under each way to take each group of decisions, and fills the proof's tables."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.model import Failure, Model
from riskq.model.failures.failure import has_intensity
from riskq.solvers.mission import Mission, TooManyInstants
from riskq.solvers.quantify.safety import failures_of
from riskq_plugins.optimiser.decisions.catalogue import Parallel, states_of
from riskq_plugins.optimiser.decisions.coupling import Group
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import COST, Changes, DecisionSpace, Range
from riskq_plugins.optimiser.proof.boxes import Boxes
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.envelopes import envelope
from riskq_plugins.optimiser.proof.tables import Block, Tables, Unprovable
from riskq_plugins.optimiser.risks.tree import TreeRisk

#: A mean by the tables is within this share of the mean itself.
MEAN_PRECISION = 1e-7

_ORDER = 10
_MOST_VALUES = 3e7
#: What it takes to read a model, and each of its events, in the units of `Work`.
_READING_WORK, _EVENT_WORK = 100_000, 5000


class _Reading(NamedTuple):
    """The group's events in one variant of the model, and that variant's loaded input."""

    failures: Mapping[str, Failure]
    inputs: Mapping[str, Any]


class Tabulator:
    """Makes tables for `groups`. `fixed` is a plan for the other decisions, with NaN for these."""

    def __init__(
        self, question: Question, risk: TreeRisk, groups: Sequence[Group], fixed: Floats, work: Work
    ) -> None:
        self._question, self._risk, self._work = question, risk, work
        self._space, self._groups, self._fixed = question.space, groups, fixed
        self._model: Model = self._read({})["model"]
        self._events = [group.events(self._model) for group in groups]

    def tables(self, boxes: Sequence[Boxes]) -> Tables:
        """With a candidate for each of the groups' `boxes`. Raises Unprovable.

        A box that is no point gets its least amounts and harm, which no plan in it need have.
        """
        readings = self._readings(boxes)
        base = self._failures(self._model)
        varied = [f for own in readings for each in own.values() for f in each.failures.values()]
        size = sum(len(own.low) * len(x) for own, x in zip(boxes, self._events, strict=True))
        times, weights = self._rule([*base.values(), *varied], size + len(base))
        diagram = self._risk.diagram(self._model.tree)
        tables = Tables(diagram, weights, self._states(base, times), blocks := [])
        for group, events, own, read in zip(
            self._groups, self._events, boxes, readings, strict=True
        ):
            if not all(tables.senses[name] for name in events):
                raise Unprovable
            if (parallel := self._parallel(group)) and events:
                parts = np.stack([self._states(x.failures, times) for x in read.values()], axis=1)
                states = states_of(parallel.counts, parallel.needed, parts[..., 0])[..., None]
            elif parallel:
                states = np.empty((len(tables.states), parallel.count, len(times), 0))
            elif own.are_points:
                states = np.stack([self._states(x.failures, times) for x in read.values()], axis=1)
            else:
                states = self._envelopes(group, own, read, times, tables.senses)
            amounts = _least_amounts(self._space, group.columns, own)
            blocks.append(Block(group.columns, (own.low + own.high) / 2, amounts, events, states))
        # The fixed decisions are one more block, with one candidate.
        columns = tuple(np.flatnonzero(~np.isnan(self._fixed)).tolist())
        if columns:
            plan = self._fixed[None, columns]
            amounts = _least_amounts(self._space, columns, Boxes(plan, plan))
            blocks.append(Block(columns, plan, amounts, (), tables.states[:, None, :, :0]))
        return tables

    def _parallel(self, group: Group) -> Parallel | None:
        decision = self._space.decisions[group.columns[0]]
        return decision if isinstance(decision, Parallel) else None

    def _read(self, changes: Changes) -> Mapping[str, Any]:
        inputs = self._risk.inputs(self._space.changes(self._fixed) | changes)
        self._work.spend(_READING_WORK + _EVENT_WORK * len(inputs["model"].tree.events))
        if self._work.left < 0:
            raise Unprovable
        return inputs

    def _readings(self, boxes: Sequence[Boxes]) -> list[dict[object, _Reading]]:
        """For each group, by corner or by type of part. One reading serves all the groups."""
        wanted: list[list[tuple[object, Changes]]] = []
        for group, own in zip(self._groups, boxes, strict=True):
            if parallel := self._parallel(group):
                wanted.append(list(enumerate(parallel.singles)))
                continue
            corners = dict.fromkeys(c for box in range(len(own.low)) for c in own.corners(box))
            part = DecisionSpace([self._space.decisions[at] for at in group.columns], {})
            wanted.append([(corner, part.changes(np.array(corner))) for corner in corners])
        readings: list[dict[object, _Reading]] = [{} for _ in wanted]
        for turn in range(max(map(len, wanted), default=0)):
            taken = {at: own[turn] for at, own in enumerate(wanted) if turn < len(own)}
            inputs = self._read({k: v for _, changes in taken.values() for k, v in changes.items()})
            if inputs["model"].tree.gates != self._model.tree.gates:
                raise Unprovable
            failures = self._failures(inputs["model"])
            for at, (key, _) in taken.items():
                own_failures = {name: failures[name] for name in self._events[at]}
                readings[at][key] = _Reading(own_failures, {} if boxes[at].are_points else inputs)
        return readings

    def _failures(self, model: Model) -> Mapping[str, Failure]:
        if self._question.measure == "probability":
            return model.failures
        failures, unsplit = failures_of(model)
        if unsplit:  # one group's decision could then change how all the others are split
            raise Unprovable
        return failures

    def _rule(self, failures: Sequence[Failure], size: int) -> tuple[Floats, Floats]:
        """Times and weights that give the mean under every plan, since no panel spans a test."""
        duration = self._model.mission_time
        if self._question.measure == "probability":
            return np.array([duration]), np.ones(1)
        timed = {str(at): each for at, each in enumerate(failures) if each.kind != "fixed"}
        if not timed:
            return np.array([duration]), np.ones(1)
        is_frequency = self._question.measure == "frequency"
        idle = {name for name, each in timed.items() if not (is_frequency and has_intensity(each))}
        try:
            mission = Mission(timed, duration, idle)
        except TooManyInstants:
            raise Unprovable from None
        if len(mission.instants) * _ORDER * max(size, 2 * len(timed)) > _MOST_VALUES:
            raise Unprovable
        profile = mission.fit(
            lambda at: np.hstack([at.p, at.failing]) if is_frequency else at.p, self._work.pause
        )
        times, weights = profile.rule(_ORDER)
        if profile.error > MEAN_PRECISION or len(times) * size > _MOST_VALUES:
            raise Unprovable
        self._work.spend(20 * len(times) * len(timed))
        # Just too low, so that a plan that meets a limit exactly is not ruled out.
        return times, weights * (1 - MEAN_PRECISION / 10)

    def _states(self, failures: Mapping[str, Failure], times: Floats) -> Floats:
        is_frequency = self._question.measure == "frequency"
        states = np.zeros((2 + is_frequency, len(times), len(failures)))
        for at, (name, failure) in enumerate(failures.items()):
            states[0, :, at] = failure.unavailability(times)
            states[1, :, at] = failure.availability(times)
            if is_frequency and name not in self._model.enablers:
                states[2, :, at] = failure.intensity(times)
        return states

    def _envelopes(
        self,
        group: Group,
        boxes: Boxes,
        readings: Mapping[object, _Reading],
        times: Floats,
        senses: Mapping[str, int],
    ) -> Floats:
        if self._question.measure == "frequency":
            raise Unprovable
        decisions = [self._space.decisions[at] for at in group.columns]
        is_known = all(each.monotone for each in decisions if isinstance(each, Range))
        events = list(next(iter(readings.values())).failures)
        states = np.empty((2, len(boxes.low), len(times), len(events)))
        for box in range(len(boxes.low)):
            self._work.spend(len(events) * (_EVENT_WORK + 10 * len(times)))
            corners = [readings[corner] for corner in boxes.corners(box)]
            for at, name in enumerate(events):
                ends = envelope(
                    name, [x.inputs for x in corners], [x.failures[name] for x in corners], times
                )
                states[0, box, :, at] = (ends if is_known else (0.0, 1.0))[senses[name] < 0]
        states[1] = 1 - states[0]
        return states


def _least_amounts(space: DecisionSpace, columns: Sequence[int], boxes: Boxes) -> Floats:
    names, decisions = (COST, *space.resources), [space.decisions[at] for at in columns]
    low, high = ({d.name: ends[:, at] for at, d in enumerate(decisions)} for ends in boxes)
    amounts = np.zeros((len(boxes.low), len(names)))
    for decision in decisions:
        for name, amount in decision.amounts.items():
            if isinstance(amount, np.ndarray):
                own = amount[low[decision.name].astype(int)]
            else:
                own = amount.at(low) if boxes.are_points else amount.least(low, high)
            amounts[:, names.index(name)] += own
    return amounts
