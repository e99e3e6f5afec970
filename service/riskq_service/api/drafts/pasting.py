"""Reads pasted text for a grid, and says in which cells the faults and doubts are."""

from collections.abc import Mapping
from typing import Any

from marshmallow import ValidationError

from riskq.errors import InvalidJob
from riskq.schema.base import flatten
from riskq_service.api.drafts.schemas import Pasted


def read_paste(body: Mapping[str, Any]) -> dict[str, Any]:
    # These load numpy.
    from riskq.files.tables.numerals import read_numeral
    from riskq.files.tables.pasted import Paste, places_in, without_file
    from riskq.files.tables.reading import Context

    def remark(message: str) -> dict[str, Any]:
        return {"message": without_file(message), "cells": places_in(message)}

    try:
        asked = Pasted().load(body)
    except ValidationError as error:
        raise InvalidJob(flatten(error.messages)) from None
    context = Context(asked["experts"], asked["weighting"], dynamic=asked["dynamic"])
    paste = Paste(asked["text"], asked["table"].split("."), asked["ids"], context)
    warnings: list[str] = []
    has_header = paste.has_header if asked["header"] is None else asked["header"]
    reply: dict[str, Any] = {"has_header": has_header, "errors": []}
    values = {}
    try:
        if has_header:
            table = paste.table(warnings.append, asked.get("decimal"))
            places = [{"path": path, "cell": places_in(at)[0]} for path, at in table.places.items()]
            reply |= {"entries": table.value, "labels": table.labels, "places": places}
            reply["beside"] = {key: each.respelt(paste.spell) for key, each in table.beside.items()}
        else:
            values = paste.values(warnings.append, asked.get("decimal"), asked["words"])
    except InvalidJob as error:
        reply["errors"] = [remark(fault.message) for fault in error.faults]
    reply["warnings"] = [remark(warning) for warning in dict.fromkeys(warnings)]
    reply["cells"] = [
        {
            "row": row.number,
            "column": at,
            "text": cell.text,
            "value": values.get((row.number, at)),
            "percent": read_numeral(cell.text).percent,
            "id": paste.spell(cell.text) if paste.has_id(cell) else None,
        }
        for row in paste.sheet.rows
        for at, cell in row.cells.items()
    ]
    return reply
