"""The `dynamic-fta` analysis."""

from riskq import Analysis, AnalysisError, Job
from riskq.common.bundled import EXAMPLES
from riskq.plugin import AnalysisResult, Inputs, Result
from riskq_plugins.dynamic_fta.schema import DynamicInput


class DynamicFaultTree(Analysis):
    """Dynamic fault trees: spares, dependencies, orders of failure, repair and inspection."""

    input_schema = DynamicInput
    result_schema = AnalysisResult
    example = EXAMPLES / "standby-pumps.yaml"
    essential_sections = ("repairs", "inspections")

    def run(self, inputs: Inputs, job: Job) -> Result:
        raise AnalysisError("The solver follows.")
