"""Reads the model under each way to take each group of decisions, and fills the proof's tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.model import Failure
from riskq.model.failures import Fixed
from riskq_plugins.optimiser.decisions.catalogue import Parallel, states_of
from riskq_plugins.optimiser.decisions.coupling import Group
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import COST, Changes, DecisionSpace, Range
from riskq_plugins.optimiser.proof.boxes import Boxes
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.envelopes import Envelope, least_figure
from riskq_plugins.optimiser.proof.functions import TINY, RiskFunction, TopProbability
from riskq_plugins.optimiser.proof.rules import Cells, rule_for
from riskq_plugins.optimiser.proof.series import is_better, least_share, split_off, stretches
from riskq_plugins.optimiser.proof.subject import Subject
from riskq_plugins.optimiser.proof.tables import FAILED, HIGHEST, WORKING, Block, Tables, Unprovable
from riskq_plugins.optimiser.risks.tree import Reader

#: What it takes to read a model, and each of its events, in the units of `Work`.
_READING_WORK, _EVENT_WORK = 40_000, 3000

#: For each of a group's decisions, its value and the one at the opposite corner.
_Corner = tuple[tuple[float, float], ...]


class _Reading(NamedTuple):
    """The group's events in one variant of the model, and that variant's loaded input."""

    failures: Mapping[str, Failure]
    inputs: Mapping[str, Any]


class Tabulator:
    """Makes tables for `groups`. `fixed` is a plan for the other decisions, with NaN for these."""

    def __init__(
        self, question: Question, reader: Reader, groups: Sequence[Group], fixed: Floats, work: Work
    ) -> None:
        self._reader, self._work = reader, work
        self._space, self._groups, self._fixed = question.space, groups, fixed
        inputs = self._read({})
        self.subject = subject = Subject(question, inputs, reader.diagram)
        self._base = subject.failures(inputs)
        self._events = [subject.events_of(group) for group in groups]
        #: For each group, by corner or by type of part. A finer box keeps its parent's corners.
        self._readings: list[dict[object, _Reading]] = [{} for _ in groups]

    def tables(self, boxes: Sequence[Boxes], ceiling: float = math.inf) -> Tables:
        """With a candidate for each of the groups' `boxes`. Raises Unprovable.

        A box that is no point gets its least amounts and harm, which no plan in it need have. That
        holds for the plans whose risk is at most `ceiling`.
        """
        self._read_corners(boxes)
        envelopes = {at: self._envelopes(at, x) for at, x in enumerate(boxes) if not x.are_points}
        subject = self.subject
        function, shares = self._in_series(envelopes, ceiling)
        base = {name: self._base[name] for name in function.events if name in self._base}
        base |= {(name := self._events[at][0]): Fixed(name, 0.0) for at in shares}
        timed = [at for at in range(len(boxes)) if at not in shares]
        varied, drifts = self._in_time(timed, envelopes)
        size = sum(len(boxes[at].low) * len(self._events[at]) for at in timed)
        size += len(base) + sum(map(len, shares.values()))
        rule = rule_for(subject, [*base.items(), *varied], drifts, size, self._work)
        times, weights = rule.times, rule.weights
        tables = Tables(function, weights, subject.columns(base, subject.states(base, times)), [])
        has_highest = any(
            not tables.senses[x] for at in envelopes.keys() - shares for x in self._events[at]
        )
        blocks = []
        for at, (group, own) in enumerate(zip(self._groups, boxes, strict=True)):
            events = subject.with_hazards(self._events[at])
            if at in shares:
                p = np.repeat(shares[at][:, None, None], len(times), axis=1)
                events, states = events[:1], np.array([p, 1 - p])
            elif at in envelopes:
                states = self._of_boxes(at, own, envelopes[at], rule)
            else:
                states = self._of_points(at, own, times)
            amounts = _least_amounts(self._space, group.columns, own)
            blocks.append(Block(group.columns, (own.low + own.high) / 2, amounts, events, states))
        # The fixed decisions are one more block, with one candidate.
        if columns := tuple(np.flatnonzero(~np.isnan(self._fixed)).tolist()):
            plan = self._fixed[None, columns]
            amounts = _least_amounts(self._space, columns, Boxes(plan, plan))
            blocks.append(Block(columns, plan, amounts, (), tables.states[:, None, :, :0]))
        blocks = [_with_rows(block, has_highest) for block in blocks]
        return replace(tables, blocks=blocks, has_jumps=bool(subject.rated))

    def _parallel(self, group: Group) -> Parallel | None:
        decision = self._space.decisions[group.columns[0]]
        return decision if isinstance(decision, Parallel) else None

    def _read(self, changes: Changes) -> Mapping[str, Any]:
        inputs = self._reader.inputs(self._space.changes(self._fixed) | changes)
        self._work.spend(_READING_WORK + _EVENT_WORK * len(inputs["model"].tree.events))
        if self._work.left < 0:
            raise Unprovable
        return inputs

    def _corners(self, at: int, boxes: Boxes, box: int) -> list[_Corner]:
        """A value's opposite is kept only for the decisions whose changes depend on it."""
        decisions = [self._space.decisions[column] for column in self._groups[at].columns]
        needs = [isinstance(each, Range) and each.outermost is not None for each in decisions]
        return [
            tuple(
                pair if need else (pair[0], pair[0])
                for pair, need in zip(corner, needs, strict=True)
            )
            for corner in boxes.corners(box)
        ]

    def _changes(self, at: int, corner: _Corner) -> Changes:
        decisions = [self._space.decisions[column] for column in self._groups[at].columns]
        for index, (each, (value, opposite)) in enumerate(zip(decisions, corner, strict=True)):
            if isinstance(each, Range) and each.outermost:
                changes = each.outermost(value, opposite)
                decisions[index] = replace(each, changes={value: changes}.__getitem__)
        return DecisionSpace(decisions, {}).changes(np.array(corner)[:, 0])

    def _read_corners(self, boxes: Sequence[Boxes]) -> None:
        """One reading serves all the groups."""
        every: list[Sequence[Any]] = []
        wanted: list[list[tuple[object, Changes]]] = []
        for at, (group, own, read) in enumerate(
            zip(self._groups, boxes, self._readings, strict=True)
        ):
            if parallel := self._parallel(group):
                every.append(range(len(parallel.singles)))
                wanted.append([pair for pair in enumerate(parallel.singles) if pair[0] not in read])
                continue
            every.append([c for box in range(len(own.low)) for c in self._corners(at, own, box)])
            wanted.append(
                [(c, self._changes(at, c)) for c in dict.fromkeys(every[at]) if c not in read]
            )
        if (turns := max(map(len, wanted), default=0)) * _READING_WORK > self._work.left:
            raise Unprovable
        for turn in range(turns):
            taken = {at: own[turn] for at, own in enumerate(wanted) if turn < len(own)}
            inputs = self._read({k: v for _, changes in taken.values() for k, v in changes.items()})
            failures = self.subject.failures(inputs)
            for at, (key, _) in taken.items():
                own_failures = {name: failures[name] for name in self._events[at]}
                self._readings[at][key] = _Reading(
                    own_failures, {} if boxes[at].are_points else inputs
                )
        self._readings = [
            {key: read[key] for key in keys}
            for read, keys in zip(self._readings, every, strict=True)
        ]

    def _envelopes(self, at: int, boxes: Boxes) -> list[dict[str, Envelope]]:
        """For each box, those of the group's events that are no figures."""
        events = [name for name in self._events[at] if name not in self.subject.figures]
        self._work.spend(len(boxes.low) * (1 + len(events)) * _EVENT_WORK)
        found = []
        for box in range(len(boxes.low)):
            corners = [self._readings[at][corner] for corner in self._corners(at, boxes, box)]
            inputs = [each.inputs for each in corners]
            found.append(
                {x: Envelope(x, inputs, [each.failures[x] for each in corners]) for x in events}
            )
        return found

    def _in_series(
        self, envelopes: Mapping[int, Sequence[Mapping[str, Envelope]]], ceiling: float
    ) -> tuple[RiskFunction, dict[int, Floats]]:
        """The risk once one event stands for each group that `series` covers, and its values."""
        function, duration = self.subject.function, self.subject.model.mission_time
        if not (isinstance(function, TopProbability) and self.subject.is_mean):
            return function, {}
        decided = {name for own in self._events for name in own}
        fixed = {name for name, each in self._base.items() if each.kind == "fixed"} - decided
        tree, shares = function.diagram.tree, {}
        for at, own in envelopes.items():
            parts = all(stretches(x.values()) for x in own) and split_off(
                tree, self._events[at], fixed
            )
            every = [each for box in own for each in box.values()]
            if parts and (len(parts[1].events) == 1 or is_better(every, duration, ceiling)):
                part, tree = self._reader.diagram(parts[0]), parts[1]
                rest = ceiling if len(tree.events) > 1 else 0.0

                shares[at] = np.array(
                    [least_share(part, x, self._base, duration, rest, self._work) for x in own]
                )
        return TopProbability(self._reader.diagram(tree)) if shares else function, shares

    def _in_time(
        self, groups: Sequence[int], envelopes: Mapping[int, Sequence[Mapping[str, Envelope]]]
    ) -> tuple[list[tuple[str, Failure]], list[float]]:
        """The failures that the rule must fit; and for the others, how far their tests drift."""
        fitted: dict[int, tuple[str, Failure]] = {}
        drifts = []
        for at in groups:
            for reading in () if at in envelopes else self._readings[at].values():
                fitted |= {id(each): (name, each) for name, each in reading.failures.items()}
            for name, own in (pair for box in envelopes.get(at, ()) for pair in box.items()):
                if own.drifting:
                    drifts.append(own.drifting.drift)
                else:
                    fitted |= {id(each): (name, each) for each in own.failures}
        return list(fitted.values()), drifts

    def _of_points(self, at: int, boxes: Boxes, times: Floats) -> Floats:
        events, readings = self._events[at], self._readings[at].values()
        states = np.stack([self.subject.states(each.failures, times) for each in readings], axis=1)
        if (parallel := self._parallel(self._groups[at])) and events:
            counts = parallel.counts[boxes.low[:, 0].astype(int)]
            states = states_of(counts, parallel.needed, states[..., 0])[..., None]
        elif parallel:
            states = np.empty((2, len(boxes.low), len(times), 0))
        return self.subject.columns(events, states)

    def _of_boxes(
        self, at: int, boxes: Boxes, envelopes: Sequence[Mapping[str, Envelope]], rule: Cells
    ) -> Floats:
        subject, events, times = self.subject, self._events[at], rule.times
        columns = subject.with_hazards(events)
        self._work.spend(len(envelopes) * len(columns) * (_EVENT_WORK + 2 * len(times)))
        low, high = np.zeros((2, len(envelopes), len(times), len(columns)))
        for box, own in enumerate(envelopes):
            for column, name in enumerate(events):
                if name in own and (drifting := own[name].drifting):
                    ends = drifting.between(rule.starts, rule.ends)
                    low[box, :, column], high[box, :, column] = ends
                elif name in own:
                    low[box, :, column], high[box, :, column] = own[name].probability(times)
                else:
                    corners = [self._readings[at][x].inputs for x in self._corners(at, boxes, box)]
                    low[box, :, column] = TINY * least_figure(subject.figures[name], corners)
            for column, name in enumerate((x for x in events if x in subject.rated), len(events)):
                low[box, :, column] = TINY * own[name].least_hazard(times)
        signs = dict(zip(subject.function.events, subject.function.senses, strict=True))
        p = np.where([signs[name] < 0 for name in columns], high, low)
        return np.array([p, 1 - p, np.maximum(high, low)])


def _with_rows(block: Block, has_highest: bool) -> Block:
    """All blocks have the row HIGHEST, or none has. At a point it is the probability itself."""
    if has_highest and len(block.states) <= HIGHEST:
        return block._replace(states=block.states[[FAILED, WORKING, FAILED]])
    return block if has_highest else block._replace(states=block.states[:HIGHEST])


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
