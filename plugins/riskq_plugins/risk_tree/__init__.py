"""The risk tree of Rykov et al. (2023): when the top event comes, by which path, at what cost."""

from dataclasses import replace
from typing import Any

from riskq import limits
from riskq.common.bundled import EXAMPLES
from riskq.common.wording import listing
from riskq.model import Model
from riskq.plugin import Analysis, Inputs, InputTable, Job, Lane, Result
from riskq.report import Report
from riskq_plugins.risk_tree.inputs import RiskTreeInput
from riskq_plugins.risk_tree.model import RiskModel
from riskq_plugins.risk_tree.report import report
from riskq_plugins.risk_tree.results import RiskTreeResult, measures_of, result_of
from riskq_plugins.risk_tree.sensitivity import run_study, scenarios
from riskq_plugins.risk_tree.simulation import Plan
from riskq_plugins.risk_tree.solution import Request, default_damage_levels
from riskq_plugins.risk_tree.solver import solve, tied_leaves

__all__ = ["RiskTree"]


class RiskTree(Analysis):
    """The time to each event of a tree, its damage, its causes and its most dangerous paths."""

    input_schema = RiskTreeInput
    result_schema = RiskTreeResult
    example = EXAMPLES / "pipeline-risk-tree.yaml"
    input_tables = (
        InputTable("lifetimes", selects=2),
        InputTable("delays", value_columns=("delay",)),
        InputTable("damages", value_columns=("damage",)),
    )
    essential_sections = ("delays",)

    def run(self, inputs: Inputs, job: Job) -> Result:
        system: Model = inputs["model"]
        model = RiskModel.of(inputs)
        levels = inputs.get("damage_levels") or default_damage_levels(model)
        request = Request(
            inputs.get("times"), inputs["reliability_levels"], levels, system.mission_time
        )
        settings: dict[str, Any] = {"max_samples": limits.SAMPLES.value, **inputs["simulation"]}
        plan = Plan(inputs["seed"], **settings)
        study = inputs.get("sensitivity")

        def progress(fraction: float, message: str) -> None:
            job.progress(None if study else fraction, message)

        solution = solve(model, request, plan, inputs["method"], progress)
        for warning in solution.warnings:
            job.warn(warning)
        if tied := tied_leaves(model):
            job.warn(
                f"These leaves share a constant lifetime: {listing(tied)}. Where they tie, they "
                "are taken to occur in the order of `lifetimes`, which decides the causes."
            )
        result = result_of(model, solution, request, inputs["runners_up"])
        result["measures"] = measures_of(model, solution, result, system.time_unit)
        if system.states_mission:
            result["mission_time"] = system.mission_time
        else:
            del result["measures"]["probability"]
        if study:
            brief = replace(request, times=solution.times, damage_levels=(), brief=True)
            result["sensitivity"] = run_study(
                model,
                study,
                solution,
                lambda variant, tick: solve(
                    variant, brief, plan, inputs["method"], lambda *_: tick()
                ),
                job,
            )
        return result

    def lane(self, inputs: Inputs) -> Lane:
        """From rough costs in milliseconds."""
        model = RiskModel.of(inputs)
        nodes = len(model.lifetimes) + len(model.tree.gates)
        # Each narrow lifetime needs panels of its own, on which every node is evaluated.
        narrow = sum(0 < lifetime.cv < 0.02 for lifetime in set(model.lifetimes.values()))
        cost = nodes * (0.3 + nodes / 1000 + narrow / 10) + 40 * len(model.delays)
        if inputs["method"] == "simulation" or model.entangled_delays:
            settings = inputs["simulation"]
            finer = max(0.002 / settings["half_width"], 0.005 / settings["relative_half_width"])
            spread = min(max(x.cv for x in (*model.lifetimes.values(), *model.delays.values())), 3)
            cost = 40 * nodes * max(finer, spread / 1.25) ** 2
            if model.damages:  # rare ones take importance sampling, and more histories
                cost *= 5
        elif model.repeated:
            cost += 0.1 * nodes**2 if model.has_few_paths else 10_000
        if "sensitivity" in inputs:
            cost *= 1 + len(scenarios(inputs["sensitivity"], model.leaves))
        cost += 10 * nodes * sum(damage.cv > 0 for damage in model.damages.values()) ** 0.5
        return "long" if cost > 3000 else "short"

    def report(self, inputs: Inputs, result: Result) -> Report:
        return report(RiskModel.of(inputs), inputs["model"], result)

    def warm_up(self) -> None:
        import scipy.special  # noqa: F401

        from riskq.solvers import engine
        from riskq_plugins.risk_tree import marked_diagram

        engine.warm_up()
        marked_diagram.warm_up()
