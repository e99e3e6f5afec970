"""Turns errors into a message on standard error and an exit code."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from riskq import errors
from riskq_service.cli.output import tell

JOB_FAILED = 1
BAD_INPUT = 2
UNREACHABLE = 3
INTERRUPTED = 130

_MOST_FAULTS = 100


@contextmanager
def refusing(heading: str) -> Iterator[None]:
    """Give the errors of bad input another heading than a job's."""
    try:
        yield
    except errors.InvalidJob as error:
        _refuse(heading, error)


def _refuse(heading: str, error: errors.InvalidJob) -> NoReturn:
    tell(heading, *(f"  {fault}" for fault in error.faults[:_MOST_FAULTS]))
    if len(error.faults) > _MOST_FAULTS:
        tell(f"  and {len(error.faults) - _MOST_FAULTS:,} more.")
    sys.exit(BAD_INPUT)


class Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        # SIGTERM unwinds as Ctrl-C does, so that an embedded service is stopped in order.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            return super().invoke(context)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except errors.InvalidJob as error:
            _refuse("The job is not valid:", error)
        except (errors.JobFailed, errors.AnalysisError) as error:
            tell("The job failed:", *(f"  {line}" for line in str(error).splitlines()))
            sys.exit(JOB_FAILED)
        except (errors.JobCancelled, errors.JobNotFinished) as error:
            tell(str(error))
            sys.exit(JOB_FAILED)
        except errors.AccessDenied as error:
            tell(f"{error} A token goes in RISKQ_TOKEN.")
            sys.exit(UNREACHABLE)
        except errors.ServiceUnavailable as error:
            hint = " Start it with `riskq serve`, or correct RISKQ_URL."
            tell(str(error) + (hint if str(error).startswith("Cannot reach") else ""))
            sys.exit(UNREACHABLE)
        except errors.RiskqError as error:
            tell(str(error))
            sys.exit(BAD_INPUT)
