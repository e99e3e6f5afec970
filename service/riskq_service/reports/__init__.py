"""Draws a plugin's report data as a web page, a workbook or a terminal summary."""

from typing import TYPE_CHECKING

from riskq.common.lazy import lazy_names
from riskq_service.reports.text import printable

if TYPE_CHECKING:
    from riskq_service.reports.document import Document
else:
    __getattr__, __dir__ = lazy_names(__name__, {"document": ["Document"]})

__all__ = ["MEDIA_TYPES", "Document", "printable", "render"]

MEDIA_TYPES = {
    "html": "text/html; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "txt": "text/plain; charset=utf-8",
}


def render(document: "Document", format: str) -> bytes:
    """The document in one of `MEDIA_TYPES`. Safe to call from several threads at once."""
    # Imported here, so that a light command pays for no format that it does not use.
    match format:
        case "html":
            from riskq_service.reports.page import page

            return page(document).encode()
        case "xlsx":
            from riskq_service.reports.workbook import workbook

            return workbook(document)
        case "txt":
            from riskq_service.reports.terminal import summary

            return summary(document).encode()
    raise ValueError(f"A report's format is one of {', '.join(MEDIA_TYPES)}, not {format!r}.")
