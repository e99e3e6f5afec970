"""Writes to the terminal and to files. Users' text is never read as escape codes or markup."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from riskq.errors import RiskqError
from riskq.jobs.reading_warnings import reading_warnings
from riskq_service.reports import printable


def tell(*lines: str) -> None:
    """A note for the person, on standard error."""
    for line in lines:
        indent = " " * (len(line) - len(line.lstrip(" ")))
        click.echo(indent + printable(line.lstrip(" ")), err=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")


def warn_of_reading(document: Mapping[str, Any]) -> None:
    """Show the doubts about how the job's files were read."""
    for warning in reading_warnings(document):
        warn(warning)


def show(text: str) -> None:
    """Text that is already safe to print, on standard output in whatever encoding that has."""
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, errors="replace").decode(encoding), nl=not text.endswith("\n"))


def show_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def show_rows(rows: Sequence[Sequence[str]]) -> None:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        show("  ".join(map(str.ljust, row, widths)).rstrip())


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise RiskqError(f"Cannot write {path}: {error.strerror}.") from None
    tell(f"Wrote {path}")
