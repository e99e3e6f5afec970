"""Reads the job that a command's files and options make."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import riskq
from riskq.errors import InvalidJob
from riskq_service.cli.output import warn


class JobFiles(NamedTuple):
    paths: Sequence[Path]
    analysis: str | None
    changes: Sequence[str]
    vary: Sequence[str]

    def read(self) -> dict[str, Any]:
        overrides = dict(map(_change, self.changes))
        try:
            document = riskq.load_job(
                *self.paths, analysis=self.analysis, overrides=overrides, warn=lambda _: None
            )
        except InvalidJob as error:
            for warning in error.warnings:
                warn(warning)
            raise
        if not self.vary:
            return document
        from riskq_service.cli.varying import varied  # it loads the plugins

        return varied(document, self.vary)

    def read_for(self, client: "riskq.Client") -> dict[str, Any]:
        """The same job. The service reads it if it can, since it has the readers loaded."""
        from riskq.client.converting import converted

        is_plain = not (self.analysis or self.changes or self.vary)
        return (is_plain and converted(client, self.paths)) or self.read()


def _change(text: str) -> tuple[str, Any]:
    from riskq.files.yaml_text import parse_yaml

    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise InvalidJob(f"--set takes KEY=VALUE, not {text!r}.")
    try:
        return key.strip(), parse_yaml(value, lambda doubt: warn(f"--set {key}: {doubt}"))
    except InvalidJob as error:
        raise InvalidJob(f"--set {key}: {error}") from None
