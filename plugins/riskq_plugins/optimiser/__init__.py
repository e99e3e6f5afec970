"""Maintenance plans of least cost or least risk, after Liu et al. (2022)."""

import riskq
from riskq.common.activity import listening
from riskq.common.bundled import EXAMPLES
from riskq.plugin import Analysis, Inputs, InputTable, Job, Lane, PreviewChart, Result
from riskq.report import Report
from riskq_plugins.optimiser.report import report
from riskq_plugins.optimiser.result_schema import OptimiserResult
from riskq_plugins.optimiser.schema import OptimiserInput

_MOST_SHORT_NODES = 1000
_MOST_SHORT_PATHS = 10_000
_FRONT_PATHS = 200
_BUDGET_PATHS = 64


class Optimiser(Analysis):
    """The plan of least cost under a risk limit, or of least risk under a budget.

    With neither, it gives the whole cost-risk front. A plan chooses test intervals, parts,
    replacement ages or any other input. The optimum is proven where it can be; otherwise it is
    searched with a genetic algorithm or NSGA-II, and given with a proven bound.
    """

    input_schema = OptimiserInput
    result_schema = OptimiserResult
    example = EXAMPLES / "subsea-plan.yaml"
    input_tables = (InputTable("costs", selects=4), InputTable("beliefs"))
    preview_chart = PreviewChart("front", "cost", "risk", noun="plan")

    def run(self, inputs: Inputs, job: Job) -> Result:
        from riskq_plugins.optimiser.planning import Planner

        with listening(lambda text: job.progress(None, f"Trying plans, {text}")):
            return Planner(inputs, job).run()

    def lane(self, inputs: Inputs) -> Lane:
        if "question" in inputs or "beliefs" not in inputs:
            return "long"
        tree = inputs["tree"]
        if inputs["method"] != "exact" or len(tree.events) + len(tree.gates) > _MOST_SHORT_NODES:
            return "long"
        # About how many cheapest paths the exact method looks for at each time.
        steps = sum(2 + len(cost.curve) + len(cost.options) for cost in inputs["costs"].values())
        paths = _BUDGET_PATHS if "budget" in inputs else _FRONT_PATHS + 4 * steps
        paths = 10 if "max_risk" in inputs else paths
        return "long" if paths * len(inputs.get("times", [0])) > _MOST_SHORT_PATHS else "short"

    def report(self, inputs: Inputs, result: Result) -> Report:
        return report(inputs, result)

    def warm_up(self) -> None:
        belief = {"distribution": "linear", "a": 0, "b": 2}
        for source in ({"beliefs": {"A": belief}, "time": 1}, {"probabilities": {"A": 0.5}}):
            for goal in ({}, {"max_risk": 0.1}):
                problem = {"tree": {"top": "A", "gates": {}}, "costs": {"A": {"slope": 1}}}
                search = {"method": "nsga2", "population": 4, "generations": 1}
                riskq.run({"analysis": "optimiser", "input": problem | source | goal | search})
        options = {"options": [{"share": 0.5, "cost": 1}, {"share": 0.9, "cost": 2}]}
        problem = {
            "tree": {"gates": {"top": {"type": "or", "inputs": ["A", "B"]}}},
            "probabilities": dict.fromkeys("AB", 0.5),
            "costs": dict.fromkeys("AB", options),
        }
        riskq.run({"analysis": "optimiser", "input": problem | {"budget": 2, "method": "exact"}})
        search = {"method": "ga", "population": 8, "generations": 1, "budget": 2, "limits": {}}
        riskq.run({"analysis": "optimiser", "input": problem | search})
