"""Genes for `costs`: one for each event's reduction."""

from functools import cached_property

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq_plugins.optimiser.reductions import belief_repair, probability_repair, tidying
from riskq_plugins.optimiser.reductions.costs import totals
from riskq_plugins.optimiser.reductions.problem import BeliefProblem, ProbabilityProblem
from riskq_plugins.optimiser.search.population import Encoding, Population


class ReductionEncoding(Encoding):
    def __init__(self, problem: BeliefProblem | ProbabilityProblem) -> None:
        self.problem, self.goal, self.width = problem, problem.goal, len(problem.most)

    @cached_property
    def fullest_plan(self) -> Floats:
        """Some plan with the lowest risk, though seldom the cheapest. It meets any limit."""
        problem = self.problem
        if isinstance(problem, ProbabilityProblem):
            plan = tidying.strip(problem, problem.most, problem.lowest_risk)[None]
            return plan[0] if problem.within_limit(plan, problem.risks(plan))[0] else problem.most
        return belief_repair.repair(problem, np.ones((1, self.width + 1)))[1].ravel()

    def evaluate(self, genes: Floats, rng: np.random.Generator) -> Population:
        if isinstance(self.problem, BeliefProblem):
            return self._measured(*belief_repair.repair(self.problem, genes))
        top_cost = self.problem.cost(self.fullest_plan)
        return self._measured(*probability_repair.repair(self.problem, genes, top_cost, rng))

    def first(self, genes: Floats, rng: np.random.Generator) -> Population:
        population = self.evaluate(genes, rng)
        if isinstance(self.problem, BeliefProblem):
            return population
        # Repair can fall short here, so the two extremes see to it that some plan is sound.
        plans = np.array([np.zeros_like(self.fullest_plan), self.fullest_plan])
        return population.joined(self._measured(np.column_stack((plans > 0, [0.0, 1.0])), plans))

    def finished(self, population: Population, leaders: Population) -> Population:
        problem = self.problem
        if isinstance(problem, BeliefProblem):
            return leaders
        plans = [tidying.tidy(problem, plan) for plan in leaders.plans]
        costs, risks = np.array([[problem.cost(plan), problem.risk(plan)] for plan in plans]).T
        return leaders._replace(plans=np.array(plans), costs=costs, risks=risks)

    def _measured(self, genes: Floats, plans: Floats) -> Population:
        """Those of the plans that meet the goal's limit or budget."""
        costs, risks = totals(self.problem.costs, plans), self.problem.risks(plans)
        budget = self.goal.budget
        sound = self.problem.within_limit(plans, risks)
        sound &= at_most(costs, np.inf if budget is None else budget)
        return Population(genes, plans, costs, risks, np.zeros_like(costs)).take(sound)
