"""A model's top probability: at the mission time, over time, and over samples."""

import numpy as np

from riskq.common.arrays import Floats
from riskq.errors import AnalysisError
from riskq.model import Model, Samples
from riskq.plugin import Inputs, Job, Result, measure
from riskq.solvers.quantify.options import MEASURES_ONLY
from riskq.solvers.quantify.quantifier import Quantifier
from riskq.solvers.quantify.safety import SafetyFunction, is_wanted
from riskq.solvers.quantify.safety_samples import sampled_figures
from riskq.solvers.quantify.uncertainty import mean_measure, propagate


def quantify_model(model: Model, quantifier: Quantifier, options: Inputs, job: Job) -> Result:
    """The result of `fta`, which fits `ModelResult`.

    `quantifier` is for `model.tree`, and `options` are what `ModelOptions` loaded. What the tree is
    too large for is listed under `omitted`. Raises AnalysisError where a formula has no value.
    """
    if not model.has_data:
        return _structure(quantifier, job)
    p, q = model.probabilities()
    quantifier._has_initiators = model.depends_on_time and any(
        f._has("initiator") for f in model.failures.values()
    )
    result = quantifier.result(p, q, events=model.event_order)
    if bounds := result.get("bounds"):
        top = measure(None, "bounded", low=bounds["lower"], high=bounds["upper"])
    else:
        value = result["probability"] if "probability" in result else quantifier.probability(p, q)
        top = measure(value, "exact" if result["method"] == "exact" else "approximate")
    result["measures"] = {"probability": top}
    if model.depends_on_time:
        result["mission_time"] = model.mission_time
    if is_wanted(model, options):
        _add_mission(result, model, quantifier, options, job)
    elif quantifier._has_initiators:
        job.warn("An initiator does not last, so at one instant its probability is 0.")
    for key, study in (("times", over_time), ("uncertainty", uncertainty)):
        if key in options and quantifier.solved:
            result |= study(model, quantifier, options, job)
        elif key in options:
            result.setdefault("omitted", {})[key] = "The tree is too large for a diagram."
            job.warn(f"The tree is too large for a diagram, so `{key}` was left out.")
    if "uncertainty" in result:
        result["measures"]["expected_probability"] = mean_measure(result["uncertainty"])
    return result


def _add_mission(
    result: Result, model: Model, quantifier: Quantifier, options: Inputs, job: Job
) -> None:
    """Its measures come first, since one instant of a tested system says little."""
    try:
        function = SafetyFunction(model, quantifier, job)
        mission = result["mission"] = function.result(brief=MEASURES_ONLY in options)
    except AnalysisError as error:
        result.setdefault("omitted", {})["over_mission"] = str(error)
        job.warn(
            f"The mean over the mission was left out, and one instant can be far from it. {error}"
        )
        return
    result["mission_time"] = model.mission_time
    result["measures"] = function.measures(mission) | result["measures"]
    if "uncertainty" in options and (spreads := sampled_figures(function, options, job)):
        mission["uncertainty"] = spreads
        result["measures"]["expected_unavailability"] = mean_measure(spreads["mean_unavailability"])


def _structure(quantifier: Quantifier, job: Job) -> Result:
    job.warn(
        "No event has a probability, so the result has only the tree's structure: its minimal cut "
        "sets and the events' structural importance."
    )
    result = quantifier.structure()
    counted = result.get("cut_sets", {}).get("count")
    return result | {
        "measures": {"cut_sets": measure(counted)} if counted and counted < 1e300 else {}
    }


def over_time(model: Model, quantifier: Quantifier, inputs: Inputs, job: Job) -> Result:
    times = inputs["times"]
    if not model.depends_on_time:
        job.warn("No probability depends on time, so the curve is flat. Use failure models.")
    curve: list[float] = []
    for p, q in model.over_time(times):
        job.progress(len(curve) / len(times), "Computing the probability over time")
        curve += quantifier.probability(p, q).tolist()
    return {"times": times, "probability_over_time": curve}


def uncertainty(model: Model, quantifier: Quantifier, inputs: Inputs, job: Job) -> Result:
    def top_probabilities(block: Samples) -> dict[str, Floats]:
        # Only negation can turn the last digits of a complement into the first of the answer.
        q = None if model.tree.coherent else block.availabilities(model.mission_time)
        p = block.unavailabilities(model.mission_time)
        return {"probability": np.asarray(quantifier.probability(p, q))}

    return {"uncertainty": propagate(model, top_probabilities, inputs, job)["probability"]}
