"""The genetic algorithm and NSGA-II (Deb et al., 2002), as Liu et al. (2022) apply them.

Every generation has random numbers of its own, made from the seed and its number. A population is
therefore all the state there is, and a run that resumes from one ends as any other would. An
`Encoding` says what the genes mean: reductions of events, or decisions.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from deap import base, tools

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.search import operators, selection
from riskq_plugins.optimiser.search.population import Encoding, Population

_CROSSOVER_ETA = 15.0
# Repair does the fine work, so mutation takes long steps.
_MUTATION_ETA = 1.0
_MUTATED_GENES = 2
_TOURNAMENT = 2
# How far a child moves along the front from its parent.
_DRIFT = 0.02
# Plans whose cost and risk agree in this many bits, some 12 digits, count as the same.
_SAME_BITS = 40
# Plans of one family take at most this share of the GA's places while others want them.
_FAMILY_SHARE = 0.05


class Settings(NamedTuple):
    method: str
    population: int
    generations: int
    crossover_probability: float
    mutation_probability: float
    selection: str
    seed: int


def settings_of(inputs: Mapping[str, Any], goal: Goal, genes: int) -> Settings:
    """For plans in which this many things can be chosen. A search stands by the exact method."""
    given = {"mutation_probability": _MUTATED_GENES / max(genes, 2 * _MUTATED_GENES), **inputs}
    if given["method"] == "exact":
        given["method"] = "nsga2" if goal.is_front else "ga"
    return Settings(*(given[name] for name in Settings._fields))


class Search:
    def __init__(self, encoding: Encoding, settings: Settings) -> None:
        self.encoding, self.settings, self.goal = encoding, settings, encoding.goal
        toolbox = self.toolbox = base.Toolbox()
        if settings.selection == "roulette":
            toolbox.register("select", tools.selRoulette)
        else:
            toolbox.register("select", tools.selTournament, tournsize=_TOURNAMENT)
        toolbox.register("mate", operators.simulated_binary, eta=_CROSSOVER_ETA)
        chance = settings.mutation_probability
        toolbox.register("mutate", operators.polynomial, eta=_MUTATION_ETA, probability=chance)
        toolbox.register("evaluate", encoding.evaluate)

    def first_generation(self, known: Population | None = None) -> Population:
        size, rng = self.settings.population, self._rng(0)
        genes = rng.random((size, self.encoding.width + 1))
        genes[:, -1] = np.linspace(0, 1, size)
        population = self.encoding.first(genes, rng)
        return self._survivors(population if known is None else population.joined(known))

    def next_generation(self, population: Population, generation: int) -> Population:
        toolbox, settings, rng = self.toolbox, self.settings, self._rng(generation)
        pairs = (settings.population + 1) // 2
        with selection.seeded_random(int(rng.integers(2**63))):
            parents = toolbox.select(self._breeders(population), 2 * pairs)
        # DEAP's roulette can, by rounding, come up one short.
        mothers, fathers = population.genes[np.resize([each.row for each in parents], (2, pairs))]
        draws = rng.random((3, *mothers.shape))
        draws[0, rng.random(pairs) >= settings.crossover_probability] = 1.0
        genes = np.concatenate(toolbox.mate(mothers, fathers, draws))[: settings.population]
        genes = toolbox.mutate(genes, rng.random((2, *genes.shape)))
        genes[:, -1] = np.clip(genes[:, -1] + rng.normal(0, _DRIFT, len(genes)), 0, 1)
        return self._survivors(population.joined(toolbox.evaluate(genes, rng)))

    def best(self, population: Population, *, final: bool = False) -> list[Point]:
        """The front by rising cost, or for any other goal the one best plan, if any is sound."""
        found = self._leaders(population)
        if final:
            found = self._leaders(self.encoding.finished(population, found))
        figures = map(self.goal.on_paper, found.costs.tolist(), found.risks.tolist())
        return [Point(plan, *each) for plan, each in zip(found.plans, figures, strict=True)]

    def _leaders(self, population: Population) -> Population:
        """The best plan, or those that no other beats. Figures that are equal on paper tie."""
        population = population.take(population.excess == 0)
        if not len(population.costs):
            return population
        if not self.goal.is_front:
            objectives, ties = self._objectives(population)
            behind = ~at_most(objectives, objectives.min())
            return population.take(np.lexsort((objectives, ties, behind))[:1])
        by_cost = np.lexsort((population.risks, population.costs))
        lowest = np.minimum.accumulate(population.risks[by_cost])
        safer = by_cost[np.append(True, ~at_most(lowest[:-1], lowest[1:]))]
        costs = population.costs[safer]
        return population.take(safer[np.append(~at_most(costs[1:], costs[:-1]), True)])

    def _rng(self, generation: int) -> np.random.Generator:
        return np.random.default_rng([generation, self.settings.seed])

    def _objectives(self, population: Population) -> tuple[Floats, Floats]:
        """What the goal minimises, and what breaks a tie."""
        if self.goal.budget is None:
            return population.costs, population.risks
        return population.risks, population.costs

    def _breeders(self, population: Population) -> list[selection.Individual]:
        """The survivors come with the sound plans first, and then by rising excess."""
        sound = population.take(population.excess == 0)
        if not len(sound.costs):
            breeders = []
        elif self.settings.method == "ga":
            breeders = selection.ga_parents(*self._objectives(sound))
        else:
            breeders = selection.nsga2_parents(sound.costs, self.encoding.scaled(sound.risks))
        return selection.with_unsound(breeders, len(population.costs))

    def _survivors(self, population: Population) -> Population:
        """Parents and children compete. A sound plan beats any other, as in Deb (2000)."""
        size = self.settings.population
        sound = self._distinct(population.take(population.excess == 0))
        if len(sound.costs):
            sound = sound.take(self._best_rows(sound))
        others = self._distinct(population.take(population.excess > 0))
        nearest = np.argsort(others.excess, kind="stable")[: size - len(sound.costs)]
        return sound.joined(others.take(nearest))

    def _distinct(self, population: Population) -> Population:
        """Copies of a plan do not take each other's places."""
        objectives, ties = self._objectives(population)
        # The best of each kind is kept and, of equals, the youngest, so that genes can drift.
        order = np.lexsort((-np.arange(len(ties)), population.excess, ties, objectives))
        kinds = np.column_stack((objectives, ties))[order].view(np.int64) >> (52 - _SAME_BITS)
        return population.take(order[np.diff(kinds, axis=0, prepend=-1).any(axis=1)])

    def _best_rows(self, population: Population) -> list[int]:
        size = self.settings.population
        if self.settings.method != "ga":
            risks = self.encoding.scaled(population.risks)
            return selection.pareto_rows(population.costs, risks, size)
        rows = selection.best_rows(*self._objectives(population), len(population.costs))
        if (families := self.encoding.families(population.plans)) is not None:
            rows = selection.mixed(rows, families, 1 + int(_FAMILY_SHARE * size))
        return rows[:size]
