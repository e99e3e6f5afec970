"""What the value of a range costs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.wording import format_number
from riskq.errors import AnalysisError
from riskq.model.expressions.operators import OPERATORS
from riskq.model.expressions.syntax import Expression, Operation, names_in
from riskq_plugins.optimiser.decisions.intervals import Interval, operate
from riskq_plugins.optimiser.decisions.space import Values


@dataclass(frozen=True)
class Formula:
    """Operations on numbers, `constants` and the values of ranges. `owner` is its decision."""

    owner: str
    expression: Expression
    constants: Mapping[str, float]

    @property
    def reads(self) -> tuple[str, ...]:
        names = (name for name in names_in(self.expression) if name not in self.constants)
        return tuple(dict.fromkeys([self.owner, *names]))

    def at(self, values: Values) -> Floats:
        def value(part: Expression) -> Floats | float:
            if isinstance(part, Operation):
                found: Floats = OPERATORS[part.name].function(*map(value, part.operands))
                return found
            if isinstance(part, str):
                return self.constants[part] if part in self.constants else values[part]
            assert isinstance(part, float)
            return part

        with np.errstate(all="ignore"):
            prices = np.zeros_like(values[self.owner]) + value(self.expression)
        if len(wrong := np.flatnonzero(~(np.isfinite(prices) & (prices >= 0)))):
            where = " and ".join(f"{n} is {format_number(values[n][wrong[0]])}" for n in self.reads)
            raise AnalysisError(
                f"A formula of the decision {self.owner!r} gives {prices[wrong[0]]:g} where "
                f"{where}. A cost or a use must be finite, and at least 0."
            )
        return prices

    def least(self, low: Values, high: Values) -> Floats:
        def span(part: Expression) -> Interval:
            if isinstance(part, Operation):
                return operate(part.name, [span(operand) for operand in part.operands])
            if isinstance(part, str) and part not in self.constants:
                return Interval(low[part], high[part])
            number = self.constants[part] if isinstance(part, str) else part
            return Interval(number, number)

        return np.asarray(np.maximum(np.zeros_like(low[self.owner]), span(self.expression).low))


@dataclass(frozen=True)
class Ratio:
    """One function of the value of `owner` over another. Each only rises, or only falls."""

    owner: str
    above: Callable[[Floats], Floats]
    below: Callable[[Floats], Floats] = np.ones_like

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.owner,)

    def at(self, values: Values) -> Floats:
        return self.above(values[self.owner]) / self.below(values[self.owner])

    def least(self, low: Values, high: Values) -> Floats:
        first, last = low[self.owner], high[self.owner]
        above = np.minimum(self.above(first), self.above(last))
        return np.asarray(above / np.maximum(self.below(first), self.below(last)))
