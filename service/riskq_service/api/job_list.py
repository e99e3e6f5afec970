"""The list of jobs: what its query takes, and its reply as JSON or CSV."""

import json
import re
from datetime import datetime
from typing import Any
from urllib.parse import urlencode

import orjson
from flask import Response, request
from marshmallow import Schema, ValidationError, fields

from riskq.client.job_table import jobs_as_csv
from riskq.common.wording import shown
from riskq.errors import Fault, InvalidJob
from riskq.jobs.saved import LAST_VERSION, model_name
from riskq.jobs.tags import read_tag
from riskq.schema import Choice, Integer, Text, suggest
from riskq.schema.base import flatten
from riskq_service.api import schemas
from riskq_service.api.backend import team_jobs
from riskq_service.api.problems import Problem
from riskq_service.api.replies import CSV, JSON, tagged_reply
from riskq_workers.ledger import STATUSES, JobFilter

JOB_PAGE = {
    "description": "A page of jobs. As CSV, the Link header leads to the next page, if any.",
    "content": {JSON: {"schema": schemas.JobPage}, CSV: {"schema": {"type": "string"}}},
}

_MOST_JOBS = 1000
_PAGE_SIZE = 50
_MOST_VALUES = 32
_MOST_WARNINGS = 20
# In a URL, an offset's plus sign that was not escaped arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d(:?\d\d)?$)")


class _Ids(Text):
    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        ids = super()._deserialize(value, attr, data).replace(",", " ").split()
        if len(ids) > _MOST_JOBS:
            raise ValidationError(f"Must have at most {_MOST_JOBS:,} ids.")
        return ids


class _Several(fields.Raw):
    """A parameter that may be repeated. With `commas`, one of them may hold several values."""

    def __init__(self, each: fields.Field[Any], doc: str, *, commas: bool) -> None:
        one = {"type": "string", **each.metadata}
        forms = [one, {"type": "array", "items": one, "maxItems": _MOST_VALUES}]
        super().__init__(metadata={"description": doc, "anyOf": forms})
        self._each, self._commas = fields.List(each), commas

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        values = ",".join(value).split(",") if self._commas else value
        if len(values) > _MOST_VALUES:
            raise ValidationError(f"Must have at most {_MOST_VALUES} values.")
        try:
            return self._each.deserialize(values)
        except ValidationError as error:
            raise ValidationError([fault.message for fault in flatten(error.messages)]) from None


class _Tag(Text):
    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        return read_tag(value)


class _ModelName(Text):
    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        try:
            return model_name(value)
        except InvalidJob as error:
            raise ValidationError(str(error)) from None


class _Instant(Text):
    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        try:
            return datetime.fromisoformat(_LOST_PLUS.sub(r"\1+", value.strip().upper()))
        except ValueError:
            example = "2030-01-31 or 2030-01-31T14:00:00Z"
            raise ValidationError(f"Must be a time like {example}, not {shown(value)}.") from None


class ListQuery(Schema):
    ids = _Ids("Only these jobs, separated by commas: up to 1,000. Unknown ones are left out.")
    status = _Several(Choice(STATUSES), "Only jobs with one of these statuses.", commas=True)
    analysis = _Several(Text(), "Only jobs of one of these analyses.", commas=True)
    tag = _Several(_Tag(), "Only jobs with all of these tags, each as key:value.", commas=False)
    name = Text("Only jobs whose name has this text in it, in any letter case.")
    model = _ModelName("Only jobs that used this saved model.")
    model_version = Integer(
        "Only jobs that used this version of it.", minimum=1, maximum=LAST_VERSION
    )
    created_after = _Instant("Only later jobs. An ISO 8601 date or time, by default in UTC.")
    created_before = _Instant("Only earlier jobs, likewise.")
    previews = fields.Boolean(
        metadata={"description": "With false, each `progress.preview` is null."}
    )
    format = Choice(("json", "csv"), "CSV has a column for each tag and measure.")
    limit = Integer(
        "The most jobs on a page: 50, or 1,000 with `ids` or as CSV.", minimum=1, maximum=_MOST_JOBS
    )
    cursor = Integer("`next` from the page before.", minimum=0, maximum=2**53)


_QUERY = ListQuery()


def list_reply(**fixed: Any) -> Response:
    """The jobs that pass the request's filters, and the route's own `fixed` ones."""
    query, ignored = _read_query()
    query |= fixed
    if "model_version" in query and "model" not in query:
        raise Problem.of_faults(422, [Fault(("model_version",), "Needs `model` too.")])
    as_csv = query.get("format") == "csv"
    if as_csv and ignored:
        raise Problem.of_faults(422, ignored)  # CSV has no place for a warning.
    wanted = JobFilter(
        ids=query.get("ids"),
        statuses=query.get("status", ()),
        analyses=[name for name in query.get("analysis", ()) if name],
        tags=query.get("tag", ()),
        name=query.get("name"),
        created_after=query.get("created_after"),
        created_before=query.get("created_before"),
        model=query.get("model"),
        model_version=query.get("model_version"),
    )
    limit = query.get("limit", _MOST_JOBS if as_csv or "ids" in query else _PAGE_SIZE)
    previews = query.get("previews", True) and not as_csv
    jobs, cursor = team_jobs().page(limit, query.get("cursor"), wanted, previews)
    if not as_csv:
        warnings = [f"{fault.field!r} was ignored. {fault.message}" for fault in ignored]
        return tagged_reply(_as_json({"jobs": jobs, "next": cursor, "warnings": warnings}), JSON)
    reply = tagged_reply(jobs_as_csv(jobs).encode(errors="replace"), f"{CSV}; charset=utf-8")
    reply.headers["Content-Disposition"] = 'attachment; filename="riskq-jobs.csv"'
    if cursor is not None:
        same = [pair for pair in request.args.items(multi=True) if pair[0] != "cursor"]
        following = urlencode([*same, *fixed.items(), ("cursor", cursor)], safe=",:")
        reply.headers["Link"] = f'<{request.script_root}/v1/jobs?{following}>; rel="next"'
    return reply


def _as_json(page: dict[str, Any]) -> bytes:
    """With the standard library, this would be a third of the front's work on a page."""
    try:
        return orjson.dumps(page)
    except orjson.JSONEncodeError:  # A preview has an integer past 64 bits, or broken Unicode.
        return json.dumps(page).encode()


def _read_query() -> tuple[dict[str, Any], list[Fault]]:
    """The query, and what was left out of it. Released clients may send unknown parameters."""
    given: dict[str, Any] = {}
    ignored: list[Fault] = []
    for name, values in request.args.lists():
        if name not in _QUERY.fields:
            if len(ignored) < _MOST_WARNINGS:
                message = f"The list has no such filter. {suggest(name[:64], _QUERY.fields)}"
                ignored.append(Fault((name[:64],), message.strip()))
        elif isinstance(_QUERY.fields[name], _Several):
            given[name] = values
        elif name == "ids":
            given[name] = ",".join(values)
        else:
            given[name] = values[0]
            if other := next((value for value in values if value != values[0]), None):
                ignored.append(Fault((f"{name}={other[:64]}",), f"Give only one {name}."))
    # Dashboards poll this route, and `Schema.load` would visit every field that is not given.
    faults: list[Fault] = []
    for name, value in given.items():
        try:
            given[name] = _QUERY.fields[name].deserialize(value)
        except ValidationError as error:
            faults += flatten(error.messages, (name,))
    if faults:
        raise Problem.of_faults(422, faults)
    return given, ignored
