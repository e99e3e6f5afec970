"""How a plan's risk varies with uncertain inputs, and how likely it is to meet its limit."""

import copy
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import betaincinv

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.errors import AnalysisError
from riskq.model import Failure, Model
from riskq.model.failures import Fixed
from riskq.model.model import Samples
from riskq.model.panel.model import onisawa, pool
from riskq.model.panel.shapes import FuzzyNumbers
from riskq.plugin import Job
from riskq.solvers.quantify.safety import failures_of
from riskq.solvers.quantify.safety_samples import one_sample
from riskq.solvers.sampling.estimates import CONFIDENCE
from riskq_plugins.optimiser.reductions.problem import ProbabilityProblem
from riskq_plugins.optimiser.results.reductions import Fields
from riskq_plugins.optimiser.risks.tree import TreeRisk

_SAMPLES = 4000
# Each of these is an integral over the mission.
_MISSION_SAMPLES = 400
_LEVELS = 256
_RANGE = (0.05, 0.5, 0.95)


def assurance_of_costs(
    model: Model, time: float | None, problem: ProbabilityProblem, plan: Floats, seed: int, job: Job
) -> Fields:
    """In every sample, an action removes the same share of its event."""
    levels = problem.levels
    removed = np.divide(plan, levels, out=np.zeros_like(plan), where=levels > 0)
    left = np.divide(levels - plan, levels, out=np.ones_like(plan), where=levels > 0)
    at = model.mission_time if time is None else time

    def risks(block: Samples) -> Floats:
        p, q = block.unavailabilities(at), block.availabilities(at)
        return np.asarray(problem.diagram.probability(p * left, np.minimum(q + p * removed, 1)))

    return _assurance(
        model, _samples(model, model, _SAMPLES, seed), risks, problem.goal.max_risk, job
    )


def assurance_of_decisions(
    written: Model,
    model: Model,
    risk: TreeRisk,
    measure: str,
    limit: float | None,
    seed: int,
    job: Job,
) -> Fields:
    """`model` is what the plan makes of the model as it is `written`."""

    def at_the_end(block: Samples) -> Floats:
        p, q = block.unavailabilities(model.mission_time), block.availabilities(model.mission_time)
        return np.asarray(risk.diagram(model.tree).probability(p, q))

    def over_the_mission(block: Samples) -> Floats:
        risks = []
        for index in range(block.count):
            one = copy.copy(model)
            failures = {name: one_sample(each, index) for name, each in block.failures.items()}
            one.failures = one.failures_by_rate = failures
            risks.append(risk.of_model(one))
        return np.array(risks)

    if measure == "probability":
        blocks, risks = _samples(written, model, _SAMPLES, seed), at_the_end
    else:
        by_rate = not failures_of(model)[1]
        blocks, risks = _samples(written, model, _MISSION_SAMPLES, seed, by_rate), over_the_mission
    return _assurance(model, blocks, risks, limit, job, bool(_judged(written, model)))


def _assurance(
    model: Model,
    blocks: Iterator[Samples],
    evaluate: Callable[[Samples], Floats],
    limit: float | None,
    job: Job,
    has_panel: bool = False,
) -> Fields:
    sources = ["deviates"] * model.is_uncertain + ["panel"] * (has_panel or bool(model.panel))
    if not sources:
        return {}
    try:
        risks = np.concatenate([evaluate(block) for block in blocks])
    except AnalysisError as error:
        job.warn(f"The plan's risk could not be sampled under the uncertain inputs. {error}")
        return {}
    low, median, high = np.quantile(risks, _RANGE).tolist()
    fields: Fields = {"sources": sources, "samples": len(risks), "mean": float(risks.mean())}
    fields |= {"fifth_percentile": low, "median": median, "ninety_fifth_percentile": high}
    if limit is not None:
        met = int(at_most(risks, limit).sum())
        fields["meets_limit"] = {"value": met / len(risks), **_clopper_pearson(met, len(risks))}
    return {"uncertainty": fields}


def _clopper_pearson(hits: int, count: int) -> dict[str, float]:
    tail = (1 - CONFIDENCE) / 2
    return {
        "low": float(betaincinv(hits, count - hits + 1, tail)) if hits else 0.0,
        "high": float(betaincinv(hits + 1, count - hits, 1 - tail)) if hits < count else 1.0,
    }


def _judged(written: Model, model: Model) -> list[str]:
    """The panel's events that are still there, with a fixed probability."""
    return [name for name in written.estimates if isinstance(model.failures.get(name), Fixed)]


def _samples(
    written: Model, model: Model, count: int, seed: int, by_rate: bool = False
) -> Iterator[Samples]:
    """A judged event keeps the panel's spread, in proportion, if the plan changes its value."""
    rng, judged = np.random.default_rng([seed, count]), _judged(written, model)
    for block in model.samples(count, seed, by_rate=by_rate):
        failures: dict[str, Failure] = dict(block.failures)
        drawn = _panel_samples(written, block.count, rng)
        drawn |= _panel_samples(model, block.count, rng)
        for name in (*judged, *model.estimates):
            own, given = block.failures[name].unavailability(0.0), written.estimates.get(name)
            if name in model.estimates:
                failures[name] = Fixed(name, drawn[name])
            elif given and given.probability > 0 and not np.ndim(own):
                failures[name] = Fixed(name, np.minimum(drawn[name] * own / given.probability, 1))
        yield Samples(block.count, failures, block.clipped, block.figures)


def _panel_samples(model: Model, count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Each pooled fuzzy number is read as the density of its event's possibility score.

    A point under the membership function lies at a level with a chance in proportion to that
    level's cut, and anywhere along the cut.
    """
    if (panel := model.panel) is None:
        return {}
    numbers = FuzzyNumbers(panel.scale.shape, pool(panel, panel.scale, panel.votes)[0])
    lows, highs = numbers.cuts((np.arange(_LEVELS) + 0.5) / _LEVELS)
    drawn = {}
    for name, low, high in zip(panel.opinions, lows.T, highs.T, strict=True):
        widths = high - low + np.finfo(float).tiny
        levels = rng.choice(_LEVELS, count, p=widths / widths.sum())
        drawn[name] = onisawa(rng.uniform(low[levels], high[levels]), panel.reference_rate)
    return drawn
