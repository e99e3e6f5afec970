"""Who breeds and who survives, on DEAP's fitness and selection."""

import random
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from deap import base, tools

from riskq.common.arrays import Floats
from riskq.solvers.beliefs import Indices
from riskq_plugins.optimiser.search.operators import crowding, pareto_ranks

_random_lock = threading.Lock()


class _Objectives(base.Fitness):  # type: ignore[misc]
    weights = (-1.0, -1.0)


class _Merit(base.Fitness):  # type: ignore[misc]
    """A share of the roulette wheel, and what breaks a tie in a tournament."""

    weights = (1.0, 1.0)


class Individual(NamedTuple):
    """What DEAP selects: a row of the population, with its fitness."""

    row: int
    fitness: Any


def _individuals(fitness: type, *values: Floats) -> list[Individual]:
    pairs = zip(*(each.tolist() for each in values), strict=True)
    return [Individual(row, fitness(pair)) for row, pair in enumerate(pairs)]


@contextmanager
def seeded_random(seed: int) -> Iterator[None]:
    """DEAP draws from the global `random`: seed that inside the block, and put it back after."""
    with _random_lock:
        state = random.getstate()
        random.seed(seed)
        try:
            yield
        finally:
            random.setstate(state)


def best_rows(objectives: Floats, ties: Floats, size: int) -> list[int]:
    """The GA's survivors, the best first."""
    individuals = _individuals(_Objectives, objectives, ties)
    return [each.row for each in tools.selBest(individuals, size)]


def ga_parents(objectives: Floats, ties: Floats) -> list[Individual]:
    """Merit is the inverse of the objective, as in Liu et al. (2022), with the best at 1."""
    if objectives.min() < 0:
        objectives = objectives - objectives.min() + np.ptp(objectives) / len(objectives)
    best = objectives.min()
    merits = np.divide(best, objectives, out=np.ones_like(ties), where=objectives > best)
    return _individuals(_Merit, merits, -ties)


def with_unsound(sound: list[Individual], count: int) -> list[Individual]:
    """Adds the rows up to `count`, each with less merit than all before it."""
    least = min((each.fitness.values[0] for each in sound), default=1.0)
    rows = enumerate(range(len(sound), count), 2)
    return sound + [Individual(row, _Merit((least / rank, -np.inf))) for rank, row in rows]


def mixed(rows: list[int], families: Indices, most: int) -> list[int]:
    """The rows in their order, but those beyond the first `most` of a family come last."""
    seen: Counter[int] = Counter()

    def is_surplus(row: int) -> bool:
        seen[families[row]] += 1
        return seen[families[row]] > most

    return sorted(rows, key=is_surplus)


def pareto_rows(costs: Floats, risks: Floats, size: int) -> list[int]:
    """NSGA-II's survivors: by rank, and in the last rank that fits, the least crowded."""
    ranks = pareto_ranks(costs, risks)
    rows: list[int] = np.lexsort((-crowding(costs, risks, ranks), ranks))[:size].tolist()
    return rows


def nsga2_parents(costs: Floats, risks: Floats) -> list[Individual]:
    """In a tournament this merit is NSGA-II's crowded comparison."""
    ranks = pareto_ranks(costs, risks)
    return _individuals(_Merit, 1 / (1 + ranks), crowding(costs, risks, ranks))
