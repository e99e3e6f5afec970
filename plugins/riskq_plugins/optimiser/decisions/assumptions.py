"""A short form is worked out from the model as it is written. No other decision may unsettle it.

A replacement age takes its rate and cost from the lifetime, a share takes its factor from the
Weibull shape, and a test interval takes its cost from the mission time.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from marshmallow import ValidationError

from riskq.errors import AnalysisError, FieldPath
from riskq.schema import Faults
from riskq_plugins.optimiser.decisions.catalogue import Parallel
from riskq_plugins.optimiser.decisions.coupling import Group
from riskq_plugins.optimiser.decisions.setting import Setting
from riskq_plugins.optimiser.decisions.space import Changes, Decision, DecisionSpace, Values

Maker = Callable[[Setting], Decision]


class _Trial(NamedTuple):
    """The decision in `column` makes these `changes`, which may unsettle those in `others`."""

    column: int
    changes: Changes
    others: Sequence[int]


def check_assumptions(
    makers: Mapping[FieldPath, Maker],
    space: DecisionSpace,
    groups: Sequence[Group],
    setting: Setting,
    faults: Faults,
) -> None:
    """Each decision is made again under the others' changes, and must come out the same."""
    places, decisions = list(makers), space.decisions
    ends = {each.name: np.array([each.low, each.high]) for each in decisions}
    quiet, refused = replace(setting, warn=lambda _: None), set()
    for trials in _rounds(decisions, groups):
        changed = quiet.under({k: v for trial in trials for k, v in trial.changes.items()})
        for column, at in ((trial.column, at) for trial in trials for at in trial.others):
            try:
                is_same = _effect(makers[places[at]](changed), ends) == _effect(decisions[at], ends)
            except (ValidationError, AnalysisError):
                is_same = False
            if not is_same and at not in refused:
                refused.add(at)
                faults.add(
                    places[at],
                    "Is worked out from the model as it is written, which the decision "
                    f"{decisions[column].name!r} can change. Join the two as options that `set` "
                    "their values.",
                )


def _rounds(decisions: Sequence[Decision], groups: Sequence[Group]) -> Iterator[list[_Trial]]:
    """One reading of the model serves a trial of each group that is not structural."""

    def trials(group: Group) -> Iterator[_Trial]:
        reached = range(len(decisions)) if group.structural else group.columns
        # A catalogue brings all its own numbers.
        readers = [at for at in reached if not isinstance(decisions[at], Parallel)]
        for column in group.columns:
            if others := [at for at in readers if at != column]:
                yield from (_Trial(column, x, others) for x in decisions[column].samples() if x)

    for together in zip_longest(*(trials(group) for group in groups if not group.structural)):
        yield list(filter(None, together))
    yield from ([trial] for group in groups if group.structural for trial in trials(group))


def _effect(decision: Decision, values: Values) -> object:
    amounts = (x if isinstance(x, np.ndarray) else x.at(values) for x in decision.amounts.values())
    return decision.samples(), [each.tolist() for each in amounts]
