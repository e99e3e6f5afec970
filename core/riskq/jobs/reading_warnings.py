"""The doubts about how a job's files were read, which the job carries to its result."""

from collections.abc import Mapping
from typing import Any

#: Their key in the job.
READING_WARNINGS = "reading_warnings"


def reading_warnings(document: Mapping[str, Any]) -> list[str]:
    """The warnings that a job carries; none if they are malformed, which validation reports."""
    carried = document.get(READING_WARNINGS)
    is_sound = isinstance(carried, list) and all(isinstance(each, str) for each in carried)
    return list(carried) if carried and is_sound else []
