"""How the steady state and the MTTF respond to each rate."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from riskq import limits
from riskq.common.arrays import Floats
from riskq.errors import AnalysisError
from riskq.solvers.markov.graph import sum_by
from riskq.solvers.markov.long_run import LongRun, Solution
from riskq_plugins.fuzzy_markov.model import NamedChain

#: Nanoseconds, roughly, that sweeps and bands may each take unless the job asks for more.
QUICK_WORK = 2e9
_BATCH_RATES = 1_000_000


def elasticities(
    model: NamedChain, chain: LongRun, steady: Solution, stay: Solution
) -> dict[str, dict[str, Any]]:
    """d log(figure) / d log(rate) for each rate; None where the figure is 0 or infinite."""
    up, down = (side[0] for side in chain.split(steady.states))
    odds, life = (
        sum_by(model.rate_of, found.elasticities, len(model.rates))[:, 0]
        for found in (steady, stay)
    )
    undefined = np.full(len(odds), math.nan)
    # Adding 0.0 turns -0.0 into 0.0.
    columns = {
        "availability": -down * odds + 0.0 if up > 0 else undefined,
        "unavailability": up * odds + 0.0 if down > 0 else undefined,
        "mttf": life + 0.0 if 0 < stay.states.sum() < math.inf else undefined,
    }
    lists = [[x if math.isfinite(x) else None for x in c.tolist()] for c in columns.values()]
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True))
    by_rate = dict(zip(model.rates, rows, strict=True))
    ranking = {
        figure: [
            model.rates[index]
            for index in np.argsort(-np.abs(columns[figure]), kind="stable").tolist()
            if by_rate[model.rates[index]][figure] is not None
        ]
        for figure in ("availability", "mttf")
    }
    return {"elasticities": by_rate, "ranking": ranking}


def sweeps(
    model: NamedChain,
    chain: LongRun,
    values: Floats,
    ranking: Mapping[str, list[str]],
    options: Mapping[str, Any],
    warn: Callable[[str], None],
    progress: Callable[[str], None],
) -> dict[str, Any]:
    """The steady state and the MTTF with each rate in turn multiplied by each factor."""
    factors = np.array(options["factors"])
    names = options.get("rates")
    if names is None:
        names = _affordable(model, chain, values, ranking, len(factors))
        if len(names) < len(model.rates):
            warn(
                f"The chain is large, so {len(names):,} of its {len(model.rates):,} rates are "
                "swept, chosen by their elasticities. To sweep others, name them in sweep.rates."
            )
    elif (count := len(names) * len(factors)) > limits.SAMPLES.value:
        raise AnalysisError(limits.SAMPLES.refusal(f"The sweep has {count:,} points"))
    number = {name: index for index, name in enumerate(model.rates)}
    batch = max(_BATCH_RATES // (len(model.source) * len(factors)), 1)
    found = {}
    for start in range(0, len(names), batch):
        progress(f"Sweeping rate {start + 1:,} of {len(names):,}")
        part = names[start : start + batch]
        rows = np.repeat([number[name] for name in part], len(factors))
        swept = values[rows] * np.tile(factors, len(part))
        scenarios = np.repeat(values[:, None], len(rows), axis=1)
        scenarios[rows, np.arange(len(rows))] = swept
        rates = model.transition_rates(scenarios)
        up, down = chain.split(chain.steady(rates).states)
        mttf = chain.before_failure(rates).states.sum(axis=0)
        table = np.array([swept, up, down, mttf]).reshape(4, len(part), -1).swapaxes(0, 1)
        fields = ("rate", "steady_availability", "steady_unavailability", "mttf")
        for name, columns in zip(part, table.tolist(), strict=True):
            found[name] = dict(zip(fields, columns, strict=True))
    return {"factors": factors.tolist(), "sweeps": found}


def _affordable(
    model: NamedChain, chain: LongRun, values: Floats, ranking: Mapping[str, list[str]], points: int
) -> list[str]:
    work = chain.work(model.transition_rates(values)[:, 0] > 0) + 50 * len(model.source)
    most = int(QUICK_WORK / (work * points))
    places = sorted((place, name) for names in ranking.values() for place, name in enumerate(names))
    best = set(list(dict.fromkeys([*(name for _, name in places), *model.rates]))[:most])
    return [name for name in model.rates if name in best]
