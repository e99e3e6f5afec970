"""Genes for `decisions`: one for each decision's value, and a weight for each discrete one.

Most children are repaired to fit their resources, and to use them up. The others stay as they were
bred, so that no plan is out of reach where the repair's guesses are wrong.
"""

from functools import cached_property
from typing import Any

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import TOLERANCE, at_most
from riskq.solvers.beliefs import Indices
from riskq_plugins.optimiser.decisions.space import DecisionSpace, Options, count_of
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.risks.evaluations import Evaluations
from riskq_plugins.optimiser.search.menus import Menus, Trials, amounts_of, trials_of
from riskq_plugins.optimiser.search.option_repair import fit
from riskq_plugins.optimiser.search.polishing import polish
from riskq_plugins.optimiser.search.population import Encoding, Population, as_text, from_text

_REPAIRED_SHARE = 0.85
_LOCKED_DECISIONS = 1.0
_WEIGHT_DECADES = 2.0
# A range of more whole numbers than this is searched as a continuous one is, and rounded.
_MOST_LISTED = 256
# A range is searched on a log scale if its ends are further apart than this factor.
_WIDE = 20
_GRID = 9
_BISECTIONS = 10
_POLISHED_FAMILIES = 12


class DecisionEncoding(Encoding):
    """`effort` is how many plans may be evaluated to prepare the search, and again to polish."""

    def __init__(
        self, space: DecisionSpace, goal: Goal, evaluations: Evaluations, effort: int
    ) -> None:
        self.space, self.goal, self._evaluations, self._effort = space, goal, evaluations, effort
        is_listed = np.array(
            [isinstance(d, Options) or count_of(d) <= _MOST_LISTED for d in space.decisions], bool
        )
        self._listed, self._ranged = np.flatnonzero(is_listed), np.flatnonzero(~is_listed)
        self.width = len(is_listed) + len(self._listed)
        self._low, self._high = space.low[self._ranged], space.high[self._ranged]
        self._is_wide = (self._low > 0) & (self._high > _WIDE * self._low)
        self._caps = space.caps(goal.budget)
        #: The cost, and the resources that have a limit.
        self._counted = slice(1 + len(space.limits))
        self._restored: Floats | None = None
        self._survey()

    def evaluate(self, genes: Floats, rng: np.random.Generator) -> Population:
        count = len(self.space.decisions)
        rows = self._menus.rows(genes[:, self._listed])
        shares = genes[:, self._ranged]
        caps = np.tile(self._caps[self._counted], (len(genes), 1))
        if self.goal.budget is None:
            own = self.space.costs(self._plans(rows, shares))
            placed = self._cost_span * genes[:, -1] ** 2
            caps[:, 0] = np.where(rng.random(len(genes)) < 0.5, own, placed)
        chosen = rng.random(len(genes)) < _REPAIRED_SHARE
        # Parts in series want weights near 1, and a network wants them far apart.
        decades = _WEIGHT_DECADES * rng.random((chosen.sum(), 1)) ** 2
        weights = 10.0 ** (decades * (2 * genes[chosen, count:-1] - 1) ** 3)
        rows[chosen], shares[chosen] = self._repaired(
            rows[chosen], shares[chosen], weights, caps[chosen], rng
        )
        genes = genes.copy()
        genes[:, self._listed], genes[:, self._ranged] = self._menus.genes(rows), shares
        return self.measured(genes, self._plans(rows, shares))

    def first(self, genes: Floats, rng: np.random.Generator) -> Population:
        """The cheapest plan is among them, so that some plan is likely to keep to the limits."""
        return self.evaluate(genes, rng).joined(self.population_of(self._base[None]))

    def population_of(self, plans: Floats) -> Population:
        genes = np.full((len(plans), self.width + 1), 0.5)
        genes[:, self._listed] = self._menus.genes(self._menus.rows_of(plans[:, self._listed]))
        genes[:, self._ranged] = self._shares(plans[:, self._ranged])
        return self.measured(genes, plans)

    def measured(self, genes: Floats, plans: Floats) -> Population:
        """A plan that breaks a limit on its resources is not evaluated."""
        amounts = self.space.amounts(plans)
        excess = _beyond(amounts, self._caps).sum(axis=1)
        risks = np.full(len(plans), np.inf)
        risks[excess == 0] = self._evaluations.risks(plans[excess == 0])
        limit = np.inf if self.goal.max_risk is None else self.goal.max_risk
        # Any plan within the resources is nearer than any that is not, unless it has no risk.
        missed = np.log1p(_beyond(risks, limit))
        excess = np.where(excess > 0, 1 + excess, 1 - 1 / (1 + missed) + TOLERANCE * (missed > 0))
        excess[np.isinf(risks) & (excess <= 1 + TOLERANCE)] = np.inf
        genes[:, -1] = np.sqrt(np.clip(amounts[:, 0] / self._cost_span, 0, 1))
        return Population(genes, plans, amounts[:, 0], risks, excess)

    def finished(self, population: Population, leaders: Population) -> Population:
        """The best plan of each of the best families, with its continuous values polished."""
        free = ~self.space.integers[self._ranged]
        if self.goal.is_front or not free.any():
            return leaders
        objectives = population.costs if self.goal.budget is None else population.risks
        ranked = population.take(np.lexsort((objectives, population.excess)))
        rows = np.unique(ranked.plans[:, self.space.integers], axis=0, return_index=True)[1]
        last = self._evaluations.count + self._effort
        for row in np.sort(rows)[:_POLISHED_FAMILIES].tolist():
            if self._evaluations.count < last:
                leaders = leaders.joined(self._polished(ranked.plans[row], free))
        return leaders

    def scaled(self, risks: Floats) -> Floats:
        if risks.min() < 0 or risks.max() == 0:
            return risks
        return np.asarray(np.log(np.maximum(risks, risks[risks > 0].min() / 10)))

    def families(self, plans: Floats) -> Indices | None:
        if not (len(self._listed) and len(self._ranged)):
            return None
        return np.unique(plans[:, self._listed], axis=0, return_inverse=True)[1].ravel()

    def saved(self) -> Any:
        return {"trials": as_text(self._trial_risks), "known": self._evaluations.saved()}

    def restore(self, saved: Any) -> None:
        self._restored = from_text(saved["trials"])
        self._evaluations.restore(saved["known"])

    def _survey(self) -> None:
        """Find the cheapest and the dearest value of each decision. No risk is needed for that."""
        space = self.space
        grid = self._values(np.linspace(0, 1, _GRID)[:, None])
        middle = np.array(space.low)
        middle[self._ranged] = grid[_GRID // 2]
        least, most, spans = middle.copy(), middle.copy(), []
        for column in range(len(middle)):
            ranged = np.flatnonzero(self._ranged == column)
            values = (
                grid[:, ranged[0]]
                if len(ranged)
                else np.arange(space.low[column], space.high[column] + 1)
            )
            trials = Trials(np.full(len(values), column), values, np.empty(0))
            spans.append((values, amounts_of(space, trials, middle)[:, self._counted]))
        scale = np.sum([np.ptp(amounts, axis=0) for _, amounts in spans], axis=0)
        caps = self._caps[self._counted]
        self._scale = np.where(np.isfinite(caps) & (caps > 0), caps, np.where(scale, scale, 1.0))
        for column, (values, amounts) in enumerate(spans):
            burdens = (amounts / self._scale).sum(axis=1)
            least[column], most[column] = values[burdens.argmin()], values[burdens.argmax()]
        self._base, self._dearest = least, most
        self._cost_span = float(max(space.costs(np.array([least, most])).max(), scale[0])) or 1.0

    @cached_property
    def _trials(self) -> Trials:
        return trials_of(self.space, self._listed, self._base, self._caps)

    @cached_property
    def _trial_risks(self) -> Floats:
        """With too many options to try, the dearer is taken for the safer."""
        trials = self._trials
        if self._restored is not None:
            return self._restored
        if not 0 < len(trials.values) <= self._effort:
            burdens: Floats = (trials.amounts[:, self._counted] / self._scale).sum(axis=1)
            return -np.sqrt(burdens)
        return np.concatenate([self._evaluations.risks(each) for each in trials.plans(self._base)])

    @cached_property
    def _menus(self) -> Menus:
        uses = self._trials.amounts[:, self._counted] / self._scale
        return Menus(self._trials, self._trial_risks, uses)

    def _repaired(
        self, rows: Indices, shares: Floats, weights: Floats, caps: Floats, rng: np.random.Generator
    ) -> tuple[Indices, Floats]:
        if len(self._listed):
            # Beside ranges, the options of half the plans are left for the ranges to fit around.
            active = rng.random(len(rows)) < (0.5 if len(self._ranged) else 1.0)
            amounts = self.space.amounts(self._plans(rows, shares))[:, self._counted]
            room = (caps * (1 + TOLERANCE / 2) - amounts) / self._scale
            locked = rng.random(rows.shape) < min(_LOCKED_DECISIONS / len(self._listed), 0.3)
            fitted = rows[active]
            fit(self._menus.table, fitted, weights[active], locked[active], room[active])
            rows[active] = fitted
        return rows, self._to_the_caps(rows, shares, caps) if len(self._ranged) else shares

    def _to_the_caps(self, rows: Indices, shares: Floats, caps: Floats) -> Floats:
        """Move the ranges towards their cheapest or dearest values, until they just fit."""

        def fits(shares: Floats) -> Flags:
            amounts = self.space.amounts(self._plans(rows, shares))[:, self._counted]
            return np.asarray(at_most(amounts, caps).all(axis=1))

        cheapest, dearest = self._shares(np.array([self._base, self._dearest])[:, self._ranged])
        is_within = fits(shares)[:, None]
        inside = np.where(is_within, shares, cheapest)
        outside = np.where(is_within, dearest, shares)
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            is_within = fits(middle)[:, None]
            inside = np.where(is_within, middle, inside)
            outside = np.where(is_within, outside, middle)
        # Where even the dearest values fit, nothing says that they are the safest.
        return np.where((outside == dearest).all(axis=1, keepdims=True), shares, inside)

    def _polished(self, plan: Floats, free: Flags) -> Population:
        start = self._shares(plan[self._ranged])

        def plans_at(points: Floats) -> Floats:
            shares, plans = np.tile(start, (len(points), 1)), np.tile(plan, (len(points), 1))
            shares[:, free] = points
            plans[:, self._ranged[free]] = self._values(shares)[:, free]
            return plans

        def figures(points: Floats) -> Floats:
            plans = plans_at(points)
            return np.column_stack((self._evaluations.risks(plans), self.space.amounts(plans)))

        limit = np.inf if self.goal.max_risk is None else self.goal.max_risk
        objective = 1 if self.goal.budget is None else 0
        point = polish(figures, start[free], objective, np.append(limit, self._caps))
        return self.population_of(plans_at(point[None]))

    def _plans(self, rows: Indices, shares: Floats) -> Floats:
        plans = np.empty((len(rows), len(self.space.decisions)))
        plans[:, self._listed], plans[:, self._ranged] = (
            self._menus.values[rows],
            self._values(shares),
        )
        return plans

    def _values(self, shares: Floats) -> Floats:
        low, high = self._scaled(self._low), self._scaled(self._high)
        values = low + shares * (high - low)
        values[..., self._is_wide] = np.exp(values[..., self._is_wide])
        values = np.where(self.space.integers[self._ranged], values.round(), values)
        values = np.where(shares <= 0, self._low, np.where(shares >= 1, self._high, values))
        return values.clip(self._low, self._high)

    def _shares(self, values: Floats) -> Floats:
        low, high = self._scaled(self._low), self._scaled(self._high)
        return np.clip((self._scaled(values) - low) / (high - low), 0, 1)

    def _scaled(self, values: Floats) -> Floats:
        return np.log(values, out=np.array(values), where=self._is_wide)


def _beyond(values: Floats, caps: Floats | float) -> Floats:
    """By what share of its cap each value is above it on paper."""
    with np.errstate(invalid="ignore"):
        return np.where(at_most(values, caps), 0.0, (values - caps) / np.where(caps, caps, 1.0))
