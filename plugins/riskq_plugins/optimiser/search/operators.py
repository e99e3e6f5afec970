"""DEAP's bounded crossover and mutation and its NSGA-II ranking, for a whole generation at once.

DEAP's own versions loop in Python over every gene, or every pair of plans, and would take most of a
search's time. Given the same random numbers these give the same children. Genes lie in [0, 1].
"""

import moocore
import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.beliefs import Indices


def simulated_binary(
    first: Floats, second: Floats, draws: Floats, eta: float
) -> tuple[Floats, Floats]:
    """As `deap.tools.cxSimulatedBinaryBounded` (Deb and Agrawal, 1995).

    For each gene, `draws[0]` says whether it crosses, `[1]` how far, and `[2]` for which child.
    """
    crossed = (draws[0] <= 0.5) & (np.abs(first - second) > 1e-14)
    low, high = np.minimum(first, second)[crossed], np.maximum(first, second)[crossed]
    spread, swapped = draws[1][crossed], draws[2][crossed] <= 0.5

    def reach(room: Floats) -> Floats:
        alpha = 2 - (1 + 2 * room / (high - low)) ** -(eta + 1)
        beta = np.where(spread <= 1 / alpha, spread * alpha, 1 / (2 - spread * alpha))
        return np.asarray(beta ** (1 / (eta + 1)) * (high - low))

    below = np.clip((low + high - reach(low)) / 2, 0, 1)
    above = np.clip((low + high + reach(1 - high)) / 2, 0, 1)
    first, second = first.copy(), second.copy()
    first[crossed] = np.where(swapped, above, below)
    second[crossed] = np.where(swapped, below, above)
    return first, second


def polynomial(genes: Floats, draws: Floats, eta: float, probability: float) -> Floats:
    """As `deap.tools.mutPolynomialBounded` (Deb and Goyal, 1996).

    For each gene, `draws[0]` says whether it mutates, and `[1]` how far.
    """
    mutated = draws[0] < probability
    value, draw = genes[mutated], draws[1][mutated]
    down = draw < 0.5
    tail = 2 * np.where(down, draw, 1 - draw)
    step = 1 - (tail + (1 - tail) * np.where(down, 1 - value, value) ** (eta + 1)) ** (
        1 / (eta + 1)
    )
    genes = genes.copy()
    genes[mutated] = np.clip(np.where(down, value - step, value + step), 0, 1)
    return genes


def pareto_ranks(costs: Floats, risks: Floats) -> Indices:
    """As `deap.tools.sortNondominated`: 0 for the plans that no other beats, 1 for the next."""
    ranks = moocore.pareto_rank(np.column_stack((costs, risks))).astype(np.int64)
    return np.asarray(ranks - ranks.min())


def crowding(costs: Floats, risks: Floats, ranks: Indices) -> Floats:
    """As `deap.tools.emo.assignCrowdingDist` within each rank: the room around each plan."""
    # Within a rank the risk falls as the cost rises, so one order serves both.
    order = np.lexsort((costs, ranks))
    rank = ranks[order]
    first, last = np.searchsorted(rank, rank), np.searchsorted(rank, rank, side="right") - 1
    places = np.arange(len(order))
    inner = places[(first < places) & (places < last)]
    room = np.full(len(order), np.inf)
    room[order[inner]] = 0.0
    for values in (costs[order], risks[order]):
        span = values[last[inner]] - values[first[inner]]
        room[order[inner]] += (values[inner + 1] - values[inner - 1]) / (2 * span)
    return room
