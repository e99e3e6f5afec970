"""A plugin's marshmallow schema as one self-contained JSON Schema."""

import logging
from functools import cache
from typing import Any

import marshmallow
from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin

from riskq.jobs.nested import JobField
from riskq.schema.quantities import dimension_of
from riskq.units import RATE, TIME

log = logging.getLogger("riskq.front")

OPENAPI_VERSION = "3.1.0"


@cache
def json_schema(schema: type[marshmallow.Schema], *, closed: bool = True) -> dict[str, Any]:
    """Nested schemas are inlined, so that the names of two plugins' classes cannot clash.

    Results are not `closed`: later versions may add fields.
    """
    plugin = MarshmallowPlugin(schema_name_resolver=lambda _: None)  # type: ignore[arg-type,return-value]
    spec = APISpec("", "", OPENAPI_VERSION, [plugin])
    assert plugin.converter is not None
    for annotate in (_without_null_default, _with_kind):
        plugin.converter.add_attribute_function(annotate)  # type: ignore[no-untyped-call]
    try:
        spec.components.schema("root", schema=schema)
    except Exception as error:
        log.warning("%s has no JSON Schema: %s", schema.__name__, error)
        return {"type": "object"}
    described: dict[str, Any] = spec.to_dict()["components"]["schemas"]["root"]
    return described if closed else dict(_opened(described))


def _without_null_default(_: Any, field: Any, ret: dict[str, Any], **__: Any) -> dict[str, Any]:
    """A default of None means that the field has no value, and is not one of its values."""
    if ret.get("default", ...) is None:
        del ret["default"]
    return {}


def _with_kind(_: Any, field: Any, **__: Any) -> dict[str, Any]:
    """`x-kind` tells a form what JSON's types cannot: that a field is a time, a rate or a job."""
    if isinstance(field, JobField):
        return {"x-kind": "job"}
    kinds: dict[int, str] = {TIME: "time", RATE: "rate"}
    return {"x-kind": kind} if (kind := kinds.get(dimension_of(field))) else {}


def _opened(value: Any) -> Any:
    if isinstance(value, list):
        return [_opened(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: _opened(item)
        for key, item in value.items()
        if not (key == "additionalProperties" and item is False)
    }
