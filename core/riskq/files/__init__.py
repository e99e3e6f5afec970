"""Reads job files, and the files that they name, into self-contained job documents."""

from typing import TYPE_CHECKING

from riskq.common.lazy import lazy_names

if TYPE_CHECKING:
    from riskq.files.job import as_document, load_job, load_uploads, parse_body, to_galileo, to_mef
    from riskq.files.json_text import DuplicateKeys, FaultyJob
    from riskq.files.yaml_writer import to_yaml
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "job": [
                "as_document",
                "load_job",
                "load_uploads",
                "parse_body",
                "to_galileo",
                "to_mef",
            ],
            "json_text": ["DuplicateKeys", "FaultyJob"],
            "yaml_writer": ["to_yaml"],
        },
    )

__all__ = [
    "DuplicateKeys",
    "FaultyJob",
    "as_document",
    "load_job",
    "load_uploads",
    "parse_body",
    "to_galileo",
    "to_mef",
    "to_yaml",
]
