"""What is sought."""

from typing import NamedTuple

#: The share by which a result's next step raises the budget.
NEXT_STEP = 0.1
#: A fall in risk by less than this share of it is not worth an action.
NEGLIGIBLE = 1e-10


class Goal(NamedTuple):
    """Least cost under `max_risk`, least risk under `budget`, or with neither the whole front."""

    max_risk: float | None = None
    budget: float | None = None

    @property
    def is_front(self) -> bool:
        return self.max_risk is None and self.budget is None

    @property
    def name(self) -> str:
        return "front" if self.is_front else "least-cost" if self.budget is None else "least-risk"

    def on_paper(self, cost: float, risk: float) -> tuple[float, float]:
        """The figures of a plan that meets the goal, which only rounding can carry past it."""
        return (
            cost if self.budget is None else min(cost, self.budget),
            risk if self.max_risk is None else min(risk, self.max_risk),
        )
