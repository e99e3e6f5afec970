"""A tree, with how each of its basic events fails."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from riskq.common.arrays import Flags, Floats, Value
from riskq.common.reuse import reused, shelf
from riskq.errors import FieldPath
from riskq.model.common_causes import Group, expand, group_shares
from riskq.model.expressions.evaluation import Evaluation
from riskq.model.expressions.syntax import Expression, LawUse, is_plain, parameters_under, parts
from riskq.model.expressions.vocabulary import NOT_NEGATIVE
from riskq.model.failures import Failure, Fixed, Share
from riskq.model.panel import Elicitation, Estimate, estimate
from riskq.model.sampling import Blocks, LatinHypercube
from riskq.tree import Tree
from riskq.units import TimeUnit

#: The tables whose entries are expressions, each for one event.
EVENT_TABLES = ("lifetimes", "probabilities")

_BLOCK_VALUES = 4_000_000
_BLOCK_ROWS = 16_384


@dataclasses.dataclass(frozen=True)
class Samples:
    """A block of `count` samples: each event's `Failure`, with arrays for uncertain parameters.

    `clipped` marks, for each entry of the job, the samples in which a value was out of its range.
    """

    count: int
    failures: Mapping[str, Failure]
    clipped: dict[FieldPath, Flags]
    figures: Mapping[FieldPath, Value] = dataclasses.field(default_factory=dict)

    def unavailabilities(self, time: float) -> Floats:
        """The engine's `p` at `time`, with a row for each sample."""
        return columns(
            [each.unavailability(time) for each in self.failures.values()], (self.count,)
        )

    def availabilities(self, time: float) -> Floats:
        """The engine's `q` at `time`, with a row for each sample."""
        return columns([each.availability(time) for each in self.failures.values()], (self.count,))


class Model:
    """A system, as `ModelField` and `read_model` give it. It never changes.

    Arrays have a column for each of `tree.events`. Times and rates are in `time_unit`. An
    uncertain value stands at its mean, except in `samples`.
    """

    #: The tree to solve. Each member of a common-cause group is an OR gate over its causes.
    tree: Tree
    #: The job's `mission_time`, or else one year. In an unnamed unit the default is 8,760.
    mission_time: float
    time_unit: TimeUnit

    def __init__(
        self, sections: Mapping[str, Any], figures: Mapping[FieldPath, Expression] | None = None
    ) -> None:
        self._figures = figures or {}
        self._sections = sections = dict(sections)
        self.time_unit = sections.get("time_unit") or TimeUnit()
        self.mission_time = sections.get("mission_time", self.time_unit.year)
        groups: Mapping[str, Group] = sections.get("common_causes", {})
        self.tree, self._causes = expand(sections["tree"], groups)
        self._groups = {name: groups[name] for name, _ in self._causes.values()}
        self._entries: dict[str, Expression] = {}
        for table in EVENT_TABLES:
            self._entries |= sections.get(table, {})

    @cached_property
    def event_order(self) -> list[str]:
        """`tree.events` in the order in which the job's tables list them, for results."""
        return self.tree.events_in_order_of(self.estimates, self._entries)

    @cached_property
    def panel(self) -> Elicitation | None:
        """The expert panel, with its opinions on the tree's events; None if it has none."""
        panel: Elicitation | None = self._sections.get("elicitation")
        if panel is None:
            return None
        events = set(self.tree.events)
        opinions = {name: row for name, row in panel.opinions.items() if name in events}
        return dataclasses.replace(panel, opinions=opinions) if opinions else None

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """What the panel says of each event that it judged."""
        return estimate(self.panel) if self.panel else {}

    @cached_property
    def failures(self) -> Mapping[str, Failure]:
        """How each basic event fails. A common cause has a share of its group's probability."""
        return self._failures(Evaluation(self.mission_time), _share_of_probability)

    @cached_property
    def failures_by_rate(self) -> Mapping[str, Failure]:
        """As `failures`, but a common cause has a share of its group's failure rate.

        It is then an event with a lifetime and repairs of its own. Raises Unanswerable.
        """
        if not self._causes:
            return self.failures
        return self._failures(Evaluation(self.mission_time), _share_of_rate)

    @cached_property
    def enablers(self) -> frozenset[str]:
        """The events that start no failure. The job may name them by a gate or a group."""
        named = set(self._sections.get("enablers", ()))
        below = (self.tree.under(name).events for name in named if name in self.tree.gates)
        causes = (cause for cause, (group, _) in self._causes.items() if group in named)
        return frozenset(named.union(causes, *below)).intersection(self.tree.events)

    @cached_property
    def figures(self) -> Mapping[FieldPath, Value]:
        """Numbers beside the events that share their parameters, such as a frequency."""
        evaluation = Evaluation(self.mission_time)
        evaluation.define(self._parameters)
        return self._figures_in(evaluation)

    def _figures_in(self, evaluation: Evaluation) -> dict[FieldPath, Value]:
        return {at: evaluation.entry(at, e, NOT_NEGATIVE) for at, e in self._figures.items()}

    @cached_property
    def depends_on_time(self) -> bool:
        """True if any event's probability does."""
        return bool(self._formulas) and any(f.kind != "fixed" for f in self.failures.values())

    @property
    def has_data(self) -> bool:
        """False for a tree whose events have no data at all, which only `fta` takes."""
        return bool(self._entries or self._causes or self.panel or not self.tree.events)

    @property
    def states_mission(self) -> bool:
        """False if `mission_time` is only the default of a job that names no unit."""
        return "mission_time" in self._sections or self.time_unit.name is not None

    @property
    def has_common_causes(self) -> bool:
        return bool(self._causes)

    @cached_property
    def shared_causes(self) -> frozenset[str]:
        """The events that are a common cause of two or more members of a group."""
        return frozenset(cause for cause, (_, size) in self._causes.items() if size > 1)

    @property
    def is_uncertain(self) -> bool:
        """True if any probability or parameter is a deviate."""
        return bool(self._deviates)

    def probabilities(self, time: float | Sequence[float] | None = None) -> tuple[Floats, Floats]:
        """Each event's probability of being failed, and of working: the engine's `p` and `q`.

        The shape is (events,) at one `time`, which is by default the mission time, and
        (times, events) at several. Raises AnalysisError where a formula has no value.
        """
        if time is None and not self._formulas and not self._causes:  # the usual large tree
            given = {name: found.probability for name, found in self.estimates.items()}
            p = np.fromiter(map((self._entries | given).__getitem__, self.tree.events), float)
            return p, 1 - p
        at = np.asarray(self.mission_time if time is None else time, dtype=float)[()]
        if time is None and shelf("tails") and self.failures:
            p, q = np.array([self._tails(name, at) for name in self.failures], float).T.copy()
            return p, q
        failures = self.failures.values()
        return (
            columns([failure.unavailability(at) for failure in failures], np.shape(at)),
            columns([failure.availability(at) for failure in failures], np.shape(at)),
        )

    def _tails(self, name: str, time: Value) -> tuple[Value, Value]:
        def tails() -> tuple[Value, Value]:
            return self.failures[name].unavailability(time), self.failures[name].availability(time)

        entry = self._entries.get(name)
        return reused("tails", (entry, time), tails) if is_plain(entry) else tails()

    def over_time(self, times: Sequence[float]) -> Iterator[tuple[Floats, Floats]]:
        """`probabilities` at any number of `times`, in blocks of bounded memory."""
        for first in range(0, len(times), self._block_rows):
            yield self.probabilities(times[first : first + self._block_rows])

    def samples(
        self, count: int, seed: int, *, by_rate: bool = False, rows: int = _BLOCK_ROWS
    ) -> Sequence[Samples]:
        """`count` Latin-hypercube samples of the deviates, in blocks of bounded memory.

        A block has at most `rows` samples, and is computed when it is read. A parameter has one
        value in each sample. `by_rate` is as in `failures_by_rate`.
        """
        hypercube = LatinHypercube(count, range(self.deviate_count), seed)
        return self.samples_at(count, hypercube.block, by_rate=by_rate, rows=rows)

    def samples_at(
        self,
        count: int,
        scores: Callable[[int, int], Callable[[int], Floats]],
        *,
        by_rate: bool = False,
        rows: int = _BLOCK_ROWS,
    ) -> Sequence[Samples]:
        """As `samples`, at standard normal scores of the caller's choice.

        `scores(first, size)` is called for each block. It returns a function from a deviate's
        number, below `deviate_count`, to its scores in that block.
        """
        numbers = {deviate: number for number, deviate in enumerate(self._deviates)}
        split = _share_of_rate if by_rate else _share_of_probability

        def block(first: int, size: int) -> Samples:
            of_number = scores(first, size)
            evaluation = Evaluation(self.mission_time, cache(lambda use: of_number(numbers[use])))
            failures = self._failures(evaluation, split)
            return Samples(size, failures, evaluation.clipped, self._figures_in(evaluation))

        return Blocks(count, min(rows, self._block_rows), block)

    @property
    def deviate_count(self) -> int:
        """How many deviates are drawn for one sample. Those of parameters are numbered first."""
        return len(self._deviates)

    @property
    def _block_rows(self) -> int:
        """How many times or samples to compute at once, so that memory stays bounded."""
        width = len(self.tree.events) + len(self._parameters)
        return min(max(_BLOCK_VALUES // max(width, 1), 16), _BLOCK_ROWS)

    def path_of(self, event: str) -> FieldPath:
        """Where the job describes the event, for `Faults.add`."""
        if event in self._causes:
            return ("common_causes", self._causes[event][0], "probability")
        tables = (
            table for table in reversed(EVENT_TABLES) if event in self._sections.get(table, ())
        )
        return (
            (table, event) if (table := next(tables, None)) else ("elicitation", "opinions", event)
        )

    @cached_property
    def _formulas(self) -> list[Expression]:
        own = [self._entries.get(name, 0.0) for name in self.tree.events]
        own += [e for group in self._groups.values() for e in (group.probability, *group.factors)]
        own += self._figures.values()
        return [expression for expression in own if not isinstance(expression, float)]

    @cached_property
    def _parameters(self) -> dict[str, Expression]:
        return parameters_under(self._formulas, self._sections.get("parameters", {}))[0]

    @cached_property
    def _deviates(self) -> list[LawUse]:
        every = (part for e in (*self._parameters.values(), *self._formulas) for part in parts(e))
        return [part for part in every if isinstance(part, LawUse) and part.law.quantile]

    def _failures(
        self, evaluation: Evaluation, split: Callable[[str, Failure, Value], Failure]
    ) -> dict[str, Failure]:
        evaluation.define(self._parameters)
        causes = {name: self._causes_of(name, evaluation, split) for name in self._groups}
        failures = {}
        for name in self.tree.events:
            entry = self._entries.get(name)
            if name in self.estimates:
                entry = self.estimates[name].probability
            if name in self._causes:
                group, size = self._causes[name]
                failures[name] = causes[group](name, size)
            elif isinstance(entry, float):
                failures[name] = Fixed(name, entry)
            elif entry is not None:
                make = partial(evaluation.failure, name, self.path_of(name), entry)
                failures[name] = (
                    reused("failures", (name, entry), make) if is_plain(entry) else make()
                )
        return failures

    def _causes_of(
        self, name: str, evaluation: Evaluation, split: Callable[[str, Failure, Value], Failure]
    ) -> Callable[[str, int], Failure]:
        """Makes the group's cause that has a given name and fails a given number of members."""
        group, path = self._groups[name], ("common_causes", name, "probability")
        if evaluation.depends_on_time(group.factors):
            return lambda cause, size: evaluation.formula(
                cause, (group.probability, *group.factors), partial(_cause_tails, name, group, size)
            )
        whole = evaluation.failure(name, path, group.probability)
        shares = group_shares(name, group, evaluation)
        return lambda cause, size: split(cause, whole, shares[size])


def columns(values: Sequence[Value], shape: tuple[int, ...]) -> Floats:
    """An array of `shape` with a further, last axis that has a column for each of `values`."""
    table = np.empty((len(values), *shape))
    for index, column in enumerate(values):
        table[index] = column
    return np.moveaxis(table, 0, -1)


def _share_of_probability(name: str, whole: Failure, share: Value) -> Failure:
    return whole._thinned(name, share) if whole.kind == "fixed" else Share(name, whole, share)


def _share_of_rate(name: str, whole: Failure, share: Value) -> Failure:
    return whole._thinned(name, share)


def _cause_tails(name: str, group: Group, size: int, at: Evaluation) -> tuple[Value, Value]:
    whole = at.tails(("common_causes", name, "probability"), group.probability)[0]
    probability = whole * group_shares(name, group, at)[size]
    return probability, 1 - probability
