"""The plugin contract: all that an analysis must provide, and all that it is given.

An analysis is a subclass of `Analysis` in the entry-point group `riskq.analyses`. The entry
point's name is what a job puts in `analysis:`.

    [project.entry-points."riskq.analyses"]
    my-analysis = "my_package:MyAnalysis"

The front imports the class to validate jobs and draw reports, so import heavy libraries inside
`run`. A worker calls `run` in a subprocess that serves one job after another, and that may be
killed at any moment: keep no state between jobs, and save what is costly in a checkpoint.
"""

from riskq.common.status import Lane, Result
from riskq.plugin.contract import Analysis, Inputs, Job
from riskq.plugin.declarations import InputTable, PreviewChart
from riskq.plugin.measures import AnalysisResult, measure

__all__ = [
    "Analysis",
    "AnalysisResult",
    "InputTable",
    "Inputs",
    "Job",
    "Lane",
    "PreviewChart",
    "Result",
    "measure",
]
