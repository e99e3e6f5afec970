"""How the results depend on the family and the cv of the lifetimes, with their means kept."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from riskq.model.lifetimes import Lifetime, Shifted, from_moments
from riskq.model.lifetimes.schema import FIXED_CV
from riskq.plugin import Job
from riskq_plugins.risk_tree.model import RiskModel
from riskq_plugins.risk_tree.paths import Paths, rivals
from riskq_plugins.risk_tree.solution import Solution

_CHECKPOINT_FORMAT = 1


class Scenario(NamedTuple):
    """None stands for all the leaves, for each leaf's own family, and for its own cv."""

    leaf: str | None
    distribution: str | None
    cv: float | None


def scenarios(study: Mapping[str, Any], leaves: Sequence[str]) -> list[Scenario]:
    shapes = dict.fromkeys(
        (family, FIXED_CV.get(family, cv))
        for family in study.get("distributions") or [None]
        for cv in study.get("cvs") or [None]
    )
    varied: list[str | None] = [] if study["scope"] == "each" else [None]
    if study["scope"] != "all":
        varied += dict.fromkeys(study.get("leaves") or leaves)
    return [Scenario(leaf, *shape) for leaf in varied for shape in shapes]


def run_study(
    model: RiskModel,
    study: Mapping[str, Any],
    base: Solution,
    solve: Callable[[RiskModel, Callable[[], None]], Solution],
    job: Job,
) -> dict[str, Any]:
    planned = scenarios(study, model.leaves)
    before = _outcome(model, base)

    def tick() -> None:
        job.progress(len(done) / len(planned), f"{len(done)} of {len(planned)} scenarios")

    def outcome_of(index: int) -> dict[str, Any]:
        scenario = planned[index]
        leaves = study.get("leaves") or model.leaves if scenario.leaf is None else [scenario.leaf]
        changed = {name: _varied(model.lifetimes[name], scenario) for name in leaves}
        variant = replace(model, lifetimes={**model.lifetimes, **changed})
        solution = base if variant.lifetimes == model.lifetimes else solve(variant, tick)
        for warning in solution.warnings:
            if warning not in base.warnings:
                job.warn(f"In the sensitivity study: {warning}")
        after = _outcome(variant, solution)
        mean = before["mean_time"]
        if scenario.leaf is not None:
            own = changed[scenario.leaf].split()[1]
            cv = own.cv if scenario.cv is None else scenario.cv
            scenario = scenario._replace(distribution=own.family, cv=cv)
        outcome = {
            **scenario._asdict(),
            **after,
            "change": after["mean_time"] / mean - 1 if mean else 0.0,
            "path_changed": after["dangerous_path"] != before["dangerous_path"],
        }
        if "simulation" in (base.method, solution.method):
            outcome |= _sampling_errors(model.tree.top, base, solution, before, after)
        return outcome

    # The first release kept the finished scenarios in a checkpoint.
    saved = job.checkpoint or {}
    done: list[dict[str, Any]] = saved["done"] if saved.get("format") == _CHECKPOINT_FORMAT else []
    for outcome in job.map(outcome_of, range(len(done), len(planned))):
        done.append(outcome)
        tick()
    return {"scenarios": done, "ranking": _ranking(done)}


def _varied(whole: Lifetime, scenario: Scenario) -> Lifetime:
    """A shift is kept, and the family and the cv are those of the time after it."""
    shift, lifetime = whole.split()
    cv = lifetime.cv if scenario.cv is None else scenario.cv
    family = scenario.distribution or lifetime.family
    same_cv = abs(cv - lifetime.cv) <= 1e-9 * cv
    if lifetime.mean in (0, math.inf) or (same_cv and (family == lifetime.family or not cv)):
        return whole
    if scenario.distribution is None and family in FIXED_CV:
        family = "gamma"  # it holds the exponential, and tends to the constant
    if family == "constant":
        return from_moments(family, whole.mean, cv)
    return Shifted.by(shift, from_moments(family, lifetime.mean, cv))


def _outcome(model: RiskModel, solution: Solution) -> dict[str, Any]:
    top = solution.nodes[model.tree.top]
    return {
        **{key: top[key] for key in ("mean_time", "reliability", "quantiles", "causes")},
        "dangerous_path": list(next(Paths(model, solution).gate_by_gate(), ())),
    }


def _sampling_errors(
    top: str, base: Solution, variant: Solution, before: dict[str, Any], after: dict[str, Any]
) -> dict[str, Any]:
    """Takes the runs as independent. They share random numbers, so this errs on the wide side."""
    own = variant.intervals.get(top, {})
    intervals = {key: own[key] for key in after if key in own}
    intervals.setdefault("mean_time", [after["mean_time"]] * 2)
    errors, uncertain = [], False
    for solution, outcome in ((base, before), (variant, after)):
        if solution.method == "simulation" and (mean := outcome["mean_time"]):
            errors.append(solution.intervals[top]["mean_time"][1] / mean - 1)
            for gate in outcome["dangerous_path"][:-1]:
                figures = solution.nodes[gate] | {"confidence_intervals": solution.intervals[gate]}
                uncertain |= len(rivals(figures, "causes", 0)) > 1
    ratio = after["mean_time"] / before["mean_time"] if before["mean_time"] else 1.0
    half = 0.0 if variant is base else ratio * math.hypot(*errors)
    intervals["change"] = [ratio - 1 - half, ratio - 1 + half]
    return {"confidence_intervals": intervals, "path_uncertain": uncertain and variant is not base}


def _effect_intervals(own: list[dict[str, Any]]) -> dict[str, Any]:
    if not any("confidence_intervals" in scenario for scenario in own):
        return {}
    means, changes = (
        [case.get("confidence_intervals", {}).get(key, [case[key]] * 2) for case in own]
        for key in ("mean_time", "change")
    )
    effects = [(max(low, -high, 0), max(-low, high)) for low, high in changes]
    intervals = {
        "effect": [max(ends) for ends in zip(*effects, strict=True)],
        "least_mean_time": [min(ends) for ends in zip(*means, strict=True)],
        "greatest_mean_time": [max(ends) for ends in zip(*means, strict=True)],
    }
    return {"confidence_intervals": intervals}


def _ranking(done: list[dict[str, Any]]) -> list[dict[str, Any]]:
    by_leaf: dict[str, list[dict[str, Any]]] = {}
    for scenario in done:
        if scenario["leaf"] is not None:
            by_leaf.setdefault(scenario["leaf"], []).append(scenario)
    ranking: list[dict[str, Any]] = [
        {
            "leaf": leaf,
            "effect": max(abs(scenario["change"]) for scenario in own),
            "least_mean_time": min(scenario["mean_time"] for scenario in own),
            "greatest_mean_time": max(scenario["mean_time"] for scenario in own),
            "path_changed": any(scenario["path_changed"] for scenario in own),
            **_effect_intervals(own),
        }
        for leaf, own in by_leaf.items()
    ]
    return sorted(ranking, key=lambda entry: -round(entry["effect"], 9))
