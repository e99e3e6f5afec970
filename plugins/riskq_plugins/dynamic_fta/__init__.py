"""The `dynamic-fta` analysis."""

from riskq import Analysis, Job
from riskq.common.bundled import EXAMPLES
from riskq.plugin import Inputs, Lane, Result
from riskq.report import Report
from riskq_plugins.dynamic_fta.lanes import dynamic_lane
from riskq_plugins.dynamic_fta.report import dynamic_report
from riskq_plugins.dynamic_fta.results import DynamicResult
from riskq_plugins.dynamic_fta.schema import DynamicInput

__all__ = ["DynamicFaultTree"]


class DynamicFaultTree(Analysis):
    """Dynamic fault trees: spares, dependencies, orders of failure, repair and inspection.

    It gives the unreliability, the MTTF and each event's importance. With repair it also gives the
    unavailability, the expected failures and the cost. Ageing parts are simulated.
    """

    input_schema = DynamicInput
    result_schema = DynamicResult
    example = EXAMPLES / "standby-pumps.yaml"
    essential_sections = ("repairs", "inspections")

    def run(self, inputs: Inputs, job: Job) -> Result:
        from riskq_plugins.dynamic_fta.solution import solve

        return solve(inputs, inputs["outputs"], job)

    def run_for_measures(self, inputs: Inputs, job: Job) -> Result:
        from riskq_plugins.dynamic_fta.solution import solve

        return solve(inputs, {"mttf", "availability"}.intersection(inputs["outputs"]), job)

    def lane(self, inputs: Inputs) -> Lane:
        return dynamic_lane(inputs)

    def report(self, inputs: Inputs, result: Result) -> Report:
        return dynamic_report(inputs["model"], result)

    def warm_up(self) -> None:
        from riskq_plugins.dynamic_fta.warming import warm_up

        warm_up()
