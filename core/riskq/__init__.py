"""riskq: risk analysis for systems with little failure data.

The package reads in this order: `model` is the system that an engineer describes, `solvers` the
mathematics, `plugin` the contract of an analysis, `jobs` and `files` the way from a document to a
result, and `client` the caller's side. docs/python.md lists what is public.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from riskq.common.lazy import lazy_names
from riskq.common.status import Progress, Status
from riskq.errors import (
    AccessDenied,
    AnalysisError,
    Fault,
    InvalidJob,
    JobCancelled,
    JobFailed,
    JobNotFinished,
    JobNotFound,
    ModelChanged,
    ModelNotFound,
    QueueFull,
    RiskqError,
    ServiceUnavailable,
    WaitTimeout,
)

if TYPE_CHECKING:
    from riskq.client import Client, run
    from riskq.common.version import __version__
    from riskq.files import load_job
    from riskq.plugin import Analysis, Job
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "client": ["Client", "run"],
            "common.version": ["__version__"],
            "files": ["load_job"],
            "plugin": ["Analysis", "Job"],
        },
    )

__all__ = [
    "AccessDenied",
    "Analysis",
    "AnalysisError",
    "Client",
    "Fault",
    "InvalidJob",
    "Job",
    "JobCancelled",
    "JobFailed",
    "JobNotFinished",
    "JobNotFound",
    "ModelChanged",
    "ModelNotFound",
    "Progress",
    "QueueFull",
    "RiskqError",
    "ServiceUnavailable",
    "Status",
    "WaitTimeout",
    "__version__",
    "load_job",
    "run",
]

# The short names of the first release, such as `riskq.engine`. A wheel has them in this folder.
if (_released := Path(__file__).parents[1] / "released").joinpath("engine.py").is_file():
    __path__.append(str(_released))
