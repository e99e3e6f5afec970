"""What a method gives for a question."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from riskq.common.arrays import Floats
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.points import Point, best_of
from riskq_plugins.optimiser.risks.tree import Risk

Fields = dict[str, Any]


class Found(NamedTuple):
    """`points` is the one best plan, or the front by rising cost; empty if no plan is feasible.

    If they are not `proven`, no plan beats `floor`: each costs at least as much as one of these
    (cost, risk) pairs, and has at least its risk. `record` holds further fields of the result.
    `optimum` is the exact answer beside a search's. `is_traced` says that each point of a front
    knows whether it is `continuous`.
    """

    points: list[Point]
    method: str
    proven: bool = False
    floor: list[tuple[float, float]] | None = None
    record: Mapping[str, Any] = {}
    optimum: list[Point] | None = None
    is_traced: bool = False


def best_among(question: Question, risk: Risk, plans: Floats) -> list[Point]:
    """`best_of` any plans. Only those within the limits and the budget are evaluated."""
    plans = plans[question.space.allowed(plans, question.goal.budget)]
    return best_of(question.goal, plans, question.space.costs(plans), risk.risks(plans))
