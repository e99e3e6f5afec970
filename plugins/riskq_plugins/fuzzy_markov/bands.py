"""Bounds on the steady state and the MTTF while the elicited rates range over their α-cuts.

Let every state choose each of its rates within that rate's cut. That is a Markov decision process,
so its extremes lie at the cuts' ends and policy iteration finds them: move each rate to the end
that its elasticity points to, until none moves. A rate that leaves several states must really be
the same in all of them, so the result is an outer bound; it is tight if they all choose alike.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.markov.graph import Graph, Mask, sum_by
from riskq.solvers.markov.long_run import Fate, LongRun
from riskq_plugins.fuzzy_markov.model import NamedChain

#: From transitions' rates, and whether elasticities are wanted, to a figure and those.
Figure = Callable[[Floats, bool], tuple[Floats, Floats]]

_MOST_ITERATIONS = 50
# A rate that makes no difference has an elasticity of rounding error, which points anywhere. So the
# iteration also ends once this many rounds in a row have moved the figure by less than this share.
_IDLE_ROUNDS, _IDLE = 3, 1e-11


class Extremes(NamedTuple):
    """A column for each level's least value, then one for each level's greatest."""

    values: Floats
    rates: Floats  # a true choice of the transitions' rates that comes at or near the value
    tight: bool
    sound: bool


def bands(
    model: NamedChain,
    chain: LongRun,
    low: Floats,
    high: Floats,
    guides: tuple[Floats, Floats],
    progress: Callable[[str], None],
) -> tuple[dict[str, Any], Floats, Floats]:
    """`low` and `high` have a row for each rate and a column for each level, the lowest first.

    `guides` are the two figures' elasticities at the point estimates, where the search starts.
    Also gives the transitions' rates at the two ends of the widest band, for each figure.
    """

    def odds(rates: Floats, slopes: bool) -> tuple[Floats, Floats]:
        found = chain.steady(rates, slopes=slopes)
        up, down = chain.split(found.states)
        with np.errstate(divide="ignore", over="ignore"):
            return down / up, found.elasticities

    def life(rates: Floats, slopes: bool) -> tuple[Floats, Floats]:
        found = chain.before_failure(rates, slopes=slopes)
        return found.states.sum(axis=0), found.elasticities

    low, high = model.transition_rates(low), model.transition_rates(high)
    live = high[:, 0] > 0
    ends = [chain.up[members] for members in chain.fate(live).classes]
    mixed = any(up.any() for up in ends) and not all(up.all() for up in ends)
    failed = [m[0] == len(chain.up) for m in chain.fate(live, until_failure=True).classes]
    fails, may_escape = all(failed), any(failed) and not all(failed)
    figure = _sparing(odds, lambda text: progress(f"steady state, {text}"))
    steady = _extremes(model, figure, low, high, guides[0], varies=mixed)
    figure = _sparing(life, lambda text: progress(f"MTTF, {text}"))
    lives = fails and model.initial[model.up].any()
    mttf = _extremes(model, figure, low, high, guides[1], varies=lives)
    with np.errstate(divide="ignore", over="ignore"):
        up, down = np.split(1 / (1 + steady.values), 2), np.split(1 / (1 + 1 / steady.values), 2)
    # At a rate of exactly 0 a figure can jump: the steady state if the chain splits, and an
    # infinite MTTF if the way to safety closes.
    always_live = low[:, 0] > 0
    jumps = (live != always_live).any() and (may_escape or _splits(chain, live, always_live))
    sound = steady.sound and mttf.sound and not jumps
    result = {
        "method": "policy-iteration",
        "bounds": sound,
        "tight": sound and steady.tight and mttf.tight,
        "steady_availability": {"low": up[1], "high": up[0]},
        "steady_unavailability": {"low": down[0], "high": down[1]},
        "mttf": dict(zip(("low", "high"), np.split(mttf.values, 2), strict=True)),
    }
    widest = [0, low.shape[1]]
    return result, steady.rates[:, widest], mttf.rates[:, widest]


def _sparing(figure: Figure, progress: Callable[[str], None]) -> Figure:
    """`figure`, but solving only the columns that differ from each other and from the last call's.

    Levels settle after different numbers of rounds, and the two ends of a peak are one.
    """
    known: dict[bytes, tuple[float, Floats]] = {}
    calls = itertools.count(1)

    def spared(rates: Floats, slopes: bool) -> tuple[Floats, Floats]:
        nonlocal known
        progress(f"round {next(calls)}")
        keys = [column.tobytes() for column in rates.T]
        found = {key: known[key] for key in keys if key in known}
        if new := {key: column for column, key in enumerate(keys) if key not in found}:
            values, elasticities = figure(rates[:, list(new.values())], slopes)
            found.update(zip(new, zip(values, elasticities.T, strict=True), strict=True))
        if slopes:
            known = found
        return np.array([found[key][0] for key in keys]), np.array([found[x][1] for x in keys]).T

    return spared


def _extremes(
    model: NamedChain, figure: Figure, low: Floats, high: Floats, guide: Floats, *, varies: Any
) -> Extremes:
    """`varies` says that the chain's structure makes the figure neither 0 nor infinite."""
    direction = np.repeat([-1, 1], low.shape[1])
    low, high = np.tile(low, 2), np.tile(high, 2)
    # A rate of 0 has no elasticity to show the way back.
    nearly_low = np.where(low > 0, low, 1e-20 * high)
    choices, choice = np.unique(
        model.source * len(model.rates) + model.rate_of, return_inverse=True
    )
    free = (high > low).any(axis=1)

    def improved(raised: Mask, slopes: Floats) -> Mask:
        pull = sum_by(choice, slopes, len(choices))[choice] * direction
        return np.where(np.isfinite(pull) & (pull != 0), pull > 0, raised)

    raised = improved(np.ones_like(high, dtype=bool), guide)
    seen: set[bytes] = set()
    values, idle = np.full(len(direction), np.nan), 0
    while raised[free].tobytes() not in seen and len(seen) < _MOST_ITERATIONS:
        before = values
        values, slopes = figure(np.where(raised, high, nearly_low), True)
        idle = idle + 1 if np.allclose(values, before, _IDLE, 0) else 0
        if idle == _IDLE_ROUNDS:
            break
        if not seen:
            # Out of floating-point range, the elasticities are 0 and point nowhere.
            movable = np.where(direction > 0, values > 0, values < np.inf)
            in_range = not varies or bool(movable.all())
        seen.add(raised[free].tobytes())
        raised = improved(raised, slopes)
    outer = np.where(raised, high, low)
    if (outer[free] == 0).any():
        values = direction * np.maximum(direction * values, direction * figure(outer, False)[0])
    together = sum_by(model.rate_of, slopes, len(model.rates))[model.rate_of] * direction
    # A rate whose pull is lost in rounding goes where most of its states took it.
    votes = sum_by(model.rate_of, (raised - 0.5) * (slopes != 0), len(model.rates))[model.rate_of]
    inner = np.where(np.where(np.abs(together) > _IDLE, together, votes) >= 0, high, low)
    tight = np.array_equal(inner, outer) or np.allclose(figure(inner, False)[0], values, 1e-9, 0)
    return Extremes(values, inner, bool(tight), in_range and len(seen) < _MOST_ITERATIONS)


def _splits(chain: LongRun, live: Mask, always_live: Mask) -> bool:
    """True if the chain has more closed classes with only the transitions `always_live`."""
    fate = chain.fate(live)
    anywhere = np.zeros(chain.graph.size)
    anywhere[fate.states] = 1
    graph = Graph(chain.graph.source, chain.graph.target, anywhere)
    return len(Fate(graph, always_live).classes) > len(fate.classes)
