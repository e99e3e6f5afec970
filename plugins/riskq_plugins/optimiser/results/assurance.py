"""How a plan's risk varies with uncertain inputs, and how likely it is to meet its limit."""

import copy
from collections.abc import Iterator, Mapping

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.errors import AnalysisError
from riskq.model import Failure, Model
from riskq.model.failures import Fixed
from riskq.model.model import Samples
from riskq.model.panel.model import onisawa, pool
from riskq.model.panel.shapes import FuzzyNumbers
from riskq.plugin import Job
from riskq.solvers.engine import CompiledTree
from riskq.solvers.event_trees.initiator import Initiator
from riskq.solvers.quantify.safety import failures_of
from riskq.solvers.quantify.safety_samples import one_sample
from riskq.solvers.sampling.estimates import share_of
from riskq_plugins.optimiser.decisions.event_trees import is_any_mean, outcome_weights
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.decisions.space import Changes
from riskq_plugins.optimiser.found import Fields
from riskq_plugins.optimiser.results.deviates import deviate_samples
from riskq_plugins.optimiser.risks.job import JobRisk
from riskq_plugins.optimiser.risks.tree import TreeRisk

_SAMPLES = 4000
# Each of these is an integral over the mission.
_MISSION_SAMPLES = 400
# A job of any analysis runs no more often than its search may, but at least this often.
_FEWEST_RUNS = 100
_LEVELS = 256
_RANGE = (0.05, 0.5, 0.95)


def assurance_at_one_time(
    written: Model,
    model: Model,
    diagram: CompiledTree,
    reductions: Mapping[str, float],
    time: float | None,
    limit: float | None,
    seed: int,
    job: Job,
) -> Fields:
    """`model` has all the plan's changes but the `reductions` of `costs`.

    In every sample, each of those removes the same share of its event.
    """
    levels = model.probabilities(time)[0]
    plan = np.array([reductions.get(name, 0.0) for name in model.tree.events])
    removed = np.divide(plan, levels, out=np.zeros_like(plan), where=levels > 0)
    left = np.divide(levels - plan, levels, out=np.ones_like(plan), where=levels > 0)
    at = model.mission_time if time is None else time

    def risks(block: Samples) -> Floats:
        p, q = block.unavailabilities(at), block.availabilities(at)
        return np.asarray(diagram.probability(p * left, np.minimum(q + p * removed, 1)))

    blocks = _samples(written, model, _SAMPLES, seed)
    return _assurance(_sources(written, model), map(risks, blocks), limit, job)


def assurance_of_decisions(
    question: Question, risk: TreeRisk, plan: Floats, seed: int, job: Job
) -> Fields:
    space, written = question.space, question.variants.base.inputs["model"]
    limit = question.goal.max_risk
    if question.measure == "probability":
        # As a change, a reduction may put a plain number in place of an uncertain failure model.
        others = np.where([bool(each.reduction) for each in space.decisions], np.nan, plan)
        model = risk.inputs(space.changes(others))["model"]
        diagram, reductions = risk.diagram(model.tree), space.reductions(plan)
        return assurance_at_one_time(written, model, diagram, reductions, None, limit, seed, job)
    model = risk.inputs(space.changes(plan))["model"]

    def risks(block: Samples) -> Floats:
        found = []
        for index in range(block.count):
            one = copy.copy(model)
            failures = {name: one_sample(each, index) for name, each in block.failures.items()}
            one.failures = one.failures_by_rate = failures
            found.append(risk.of_model(one))
        return np.array(found)

    blocks = _samples(written, model, _MISSION_SAMPLES, seed, not failures_of(model)[1])
    return _assurance(_sources(written, model), map(risks, blocks), limit, job)


def assurance_of_event_trees(question: Question, changes: Changes, seed: int, job: Job) -> Fields:
    written, inputs = (
        question.variants.base.inputs["model"],
        question.variants.validate(changes).inputs,
    )
    model, weights = inputs["model"], outcome_weights(inputs, question.measure)
    is_mean = is_any_mean(inputs)
    by_rate = is_mean and not failures_of(model)[1]

    def risks() -> Iterator[Floats]:
        trees = inputs["event_trees"]
        initiators = [
            Initiator(x, trees[x], inputs["kinds"][x], model, by_rate, job) for x in trees
        ]
        for block in _samples(
            written, model, _MISSION_SAMPLES if is_mean else _SAMPLES, seed, by_rate
        ):
            total = np.zeros(block.count)
            for each in initiators:
                if own := {x: terms for x, terms in each.logic.outcomes.items() if x in weights}:
                    total += each.sampled(list(own.values()), block) @ [weights[x] for x in own]
            yield total

    return _assurance(_sources(written, model), risks(), question.goal.max_risk, job)


def assurance_of_job(
    question: Question, risk: JobRisk, changes: Changes, count: int, seed: int, job: Job
) -> Fields:
    """The job runs once for each sample, with numbers in place of its deviates and its panel."""
    variant, limit = question.variants.validate(changes), question.goal.max_risk
    written, model = (
        each.inputs.get("model") if isinstance(each.inputs, Mapping) else None
        for each in (question.variants.base, variant)
    )
    if not (isinstance(model, Model) and isinstance(written, Model)):
        reason = f"The analysis {variant.plugin.name} takes no deviates and no panel to sample."
        return {} if limit is None else omitted(reason)
    count = min(max(count, _FEWEST_RUNS), _MISSION_SAMPLES)

    def risks() -> Iterator[Floats]:
        drawn = deviate_samples(variant.merged_input, model, count, seed)
        common: Changes = (
            {"time_unit": model.time_unit.name} if drawn and model.time_unit.name else {}
        )
        judged = _judged_samples(written, model, count, np.random.default_rng([seed, count]))
        for name, values in judged.items():
            drawn.setdefault(f"probabilities.{name}", values)
        common |= {"elicitation": None} if model.panel else {}
        samples = [common | {k: float(x[at]) for k, x in drawn.items()} for at in range(count)]
        yield risk.of_samples(variant.document, samples)

    return _assurance(_sources(written, model), risks(), limit, job)


def omitted(reason: str) -> Fields:
    return {"uncertainty_omitted": reason}


def _sources(written: Model, model: Model) -> list[str]:
    has_panel = bool(model.panel or _judged(written, model))
    return ["deviates"] * model.is_uncertain + ["panel"] * has_panel


def _assurance(
    sources: list[str], blocks: Iterator[Floats], limit: float | None, job: Job
) -> Fields:
    """`blocks` of sampled risks are computed only if there are `sources` of uncertainty."""
    if not sources:
        return {}
    try:
        risks = np.concatenate(list(blocks))
    except AnalysisError as error:
        reason = f"The plan's risk could not be sampled under the uncertain inputs. {error}"
        job.warn(reason)
        return omitted(reason)
    low, median, high = np.quantile(risks, _RANGE).tolist()
    fields: Fields = {"sources": sources, "samples": len(risks), "mean": float(risks.mean())}
    fields |= {"fifth_percentile": low, "median": median, "ninety_fifth_percentile": high}
    if limit is not None:
        met = share_of(int(at_most(risks, limit).sum()), len(risks))
        fields["meets_limit"] = {"value": met.value, "low": met.low, "high": met.high}
    return {"uncertainty": fields}


def _judged(written: Model, model: Model) -> list[str]:
    """The panel's events that are still there, with a fixed probability."""
    return [name for name in written.estimates if isinstance(model.failures.get(name), Fixed)]


def _samples(
    written: Model, model: Model, count: int, seed: int, by_rate: bool = False
) -> Iterator[Samples]:
    rng = np.random.default_rng([seed, count])
    for block in model.samples(count, seed, by_rate=by_rate):
        drawn = _judged_samples(written, model, block.count, rng)
        # One that the plan gave a deviate has that spread instead.
        plain = (x for x in drawn if not np.ndim(block.failures[x].unavailability(0.0)))
        failures: dict[str, Failure] = {**block.failures, **{x: Fixed(x, drawn[x]) for x in plain}}
        yield Samples(block.count, failures, block.clipped, block.figures)


def _judged_samples(
    written: Model, model: Model, count: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """A judged event keeps the panel's spread, in proportion, if the plan changes its value."""
    before, drawn = _panel_samples(written, count, rng), _panel_samples(model, count, rng)
    for name in _judged(written, model):
        if name not in drawn and (given := written.estimates[name].probability) > 0:
            own = model.failures[name].unavailability(0.0)
            drawn[name] = np.minimum(before[name] * own / given, 1)
    return drawn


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
