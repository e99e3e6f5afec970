"""One optimisation problem: a tree, its events' levels at one time, their costs, and a goal."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.common.rounding import TOLERANCE, at_most
from riskq.solvers.beliefs import Logic, critical_cut_set, success_logic, top_belief
from riskq.solvers.engine import CompiledTree
from riskq_plugins.optimiser.goal import NEGLIGIBLE, Goal
from riskq_plugins.optimiser.reductions.costs import OPTIONS, Costs, totals
from riskq_plugins.optimiser.result_schema import MOST_LIMITING

_LIMITING_SHARE = 0.01
# Rounding is allowed for only while it is less than this share of what a reduction leaves.
MOST_ROUNDING = 1e-6


@dataclass(frozen=True)
class Problem(ABC):
    """A plan is a row of reductions, one for each of the tree's events."""

    costs: Costs
    goal: Goal

    @cached_property
    def levels(self) -> Floats:
        return np.array(self.costs.events["level"])

    @cached_property
    def most(self) -> Floats:
        """The plan that does all that can be done."""
        return np.array(self.costs.events["most"])

    @cached_property
    def unmaintained_risk(self) -> float:
        return self.risk(np.zeros_like(self.most))

    @cached_property
    def lowest_risk(self) -> float:
        return self.risk(self.most)

    def risk(self, plan: Floats) -> float:
        return float(self.risks(plan[None])[0])

    def cost(self, plan: Floats) -> float:
        return float(totals(self.costs, plan[None])[0])

    def within_limit(self, plans: Floats, risks: Floats) -> Flags:
        """Which of the plans, whose `risks` these are, meet `max_risk` on paper."""
        return risks <= (np.inf if self.goal.max_risk is None else self.goal.max_risk)

    @cached_property
    def is_feasible(self) -> bool:
        return bool(self.within_limit(self.most[None], np.array([self.lowest_risk]))[0])

    @abstractmethod
    def risks(self, plans: Floats) -> Floats:
        """The top event's risk under each plan."""

    @abstractmethod
    def limiting_events(self) -> list[int]:
        """The events that hold the risk up when all is done, the worst first."""


@dataclass(frozen=True)
class BeliefProblem(Problem):
    """Levels and reductions that meet `max_risk` on paper were made to meet it exactly."""

    logic: Logic

    @cached_property
    def breaks(self) -> Floats:
        """The limits at which some event's cost starts, bends, jumps or ends, by rising limit.

        The highest stands for any that are negligibly below it, so nothing is paid to reach those.
        """
        events = self.costs.events
        owners = np.repeat(np.arange(len(events)), events["end"] - events["first"])
        bends = self.levels[owners] - np.minimum(self.costs.steps[:, 0], self.most[owners])
        ends = (self.lowest_risk, self.unmaintained_risk)
        every = np.unique(np.concatenate((bends, self.levels - self.most, ends)).clip(*ends))
        return np.append(every[:-1][every[:-1] < every[1:] * (1 - NEGLIGIBLE)], every[-1])

    @cached_property
    def success(self) -> Logic:
        return success_logic(self.logic)

    def risks(self, plans: Floats) -> Floats:
        return top_belief(self.logic, self.levels - plans)

    def limiting_events(self) -> list[int]:
        """The cut sets at the lowest risk, and any others that stay above `max_risk`."""
        left = self.levels - self.most
        limit = self.lowest_risk * (1 - TOLERANCE)
        limit = max(limit if self.goal.max_risk is None else min(limit, self.goal.max_risk), 0.0)
        found: dict[int, None] = {}
        while len(found) < MOST_LIMITING and top_belief(self.logic, left[None])[0] > limit:
            if not (cut_set := critical_cut_set(self.logic, left)):
                break
            found |= dict.fromkeys(cut_set)
            left[cut_set[0]] = 0.0
        return list(found)


@dataclass(frozen=True)
class ProbabilityProblem(Problem):
    diagram: CompiledTree
    complements: Floats

    def risks(self, plans: Floats) -> Floats:
        return np.asarray(self.diagram.probability(*self._after(plans)))

    def least_risks(self, plans: Floats) -> Floats:
        """The least that `risks` can be on paper: 0.1 − 0.099999 has lost five of its digits."""
        stated = (self.costs.events["kind"] == OPTIONS) | (plans == self.most)
        rounding = 2 * np.spacing(self.levels)
        stated &= (plans > 0) & (rounding < MOST_ROUNDING * (self.levels - plans))
        return self.risks(plans + stated * rounding)

    def within_limit(self, plans: Floats, risks: Floats) -> Flags:
        limit = np.inf if self.goal.max_risk is None else self.goal.max_risk
        within: Flags = at_most(risks, limit)
        if not within.all():
            within[~within] = at_most(self.least_risks(plans[~within]), limit)
        return within

    def _after(self, plans: Floats) -> tuple[Floats, Floats]:
        return self.levels - plans, np.minimum(self.complements + plans, 1.0)

    def gains(self, plans: Floats) -> Floats:
        """How fast each event's reduction lowers the risk. For one event alone it is exact."""
        if self.diagram.tree.coherent:
            return np.maximum(self.diagram.gradient(self.levels - plans), 0.0)
        # Under a NOT, the whole risk may rest on a complement that the quicker way rounds to 0.
        return np.maximum(self.diagram.birnbaum(*self._after(plans)), 0.0)

    def shares(self, plan: Floats, amounts: Floats) -> Floats:
        """The risk in each event's amount of probability, precise even where it is tiny."""
        return np.maximum(self.diagram.birnbaum(*self._after(plan)), 0.0) * amounts

    def limiting_events(self) -> list[int]:
        """The events with the largest shares of the lowest risk."""
        shares = self.shares(self.most, self.levels - self.most)
        order = np.argsort(-shares, kind="stable")[:MOST_LIMITING]
        return [int(event) for event in order if shares[event] > _LIMITING_SHARE * shares[order[0]]]
