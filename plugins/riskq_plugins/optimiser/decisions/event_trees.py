"""What decisions need to know of a job of event trees."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from riskq.errors import FieldPath
from riskq.model.event_trees.field import factor_path, frequency_path
from riskq.model.expressions.syntax import Expression

#: The analysis that solves them.
EVENT_TREE = "event-tree"
EXPECTED_LOSS = "expected_loss"


class Inline(NamedTuple):
    """A number that an event tree holds itself. A barrier's probability is that of an `event`."""

    path: FieldPath
    expression: Expression
    event: str | None = None


def inline_numbers(inputs: Mapping[str, Any]) -> Iterator[Inline]:
    """The frequencies, the factors and the barriers' probabilities of a loaded job."""
    for name, tree in inputs.get("event_trees", {}).items():
        if tree.initiator.frequency is not None:
            yield Inline(frequency_path(name), tree.initiator.frequency)
        for factor, expression in tree.factors.items():
            yield Inline(factor_path(name, factor), expression)
        for key, barrier in tree.barriers.items():
            if barrier.probability is not None:
                yield Inline(
                    ("event_trees", name, "barriers", key), barrier.probability, barrier.node
                )


def outcome_weights(inputs: Mapping[str, Any], measure: str) -> dict[str, float]:
    """What each outcome counts in the measure; nothing if it is not one of the event trees'."""
    if measure == EXPECTED_LOSS:
        return {name: own.cost for name, own in inputs["outcomes"].items() if own.cost is not None}
    quantity, _, outcome = measure.partition(":")
    return {outcome: 1.0} if quantity in ("frequency", "probability") and outcome else {}


def is_any_mean(inputs: Mapping[str, Any]) -> bool:
    return any(kind.is_mean for kind in inputs["kinds"].values())
