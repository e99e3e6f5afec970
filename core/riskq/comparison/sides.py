"""One of the two things that are compared."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from riskq.files.nested import NESTED_KEY
from riskq.files.tables.writing.forms import with_named_opinions
from riskq.jobs.merging import merged_input
from riskq.units import TimeUnit, parse_quantity


@dataclass(frozen=True)
class Side:
    """`document` is a self-contained job, or `{"model": sections}`. It or `result` may be None.

    `about` is passed on, as it is, to the comparison's own description of this side.
    """

    label: str
    document: Mapping[str, Any] | None = None
    result: Mapping[str, Any] | None = None
    about: Mapping[str, Any] = field(default_factory=dict)

    @property
    def analysis(self) -> str | None:
        provenance = (self.result or {}).get("provenance", {})
        name: str | None = (self.document or {}).get("analysis") or provenance.get("analysis")
        return name

    @cached_property
    def sections(self) -> dict[str, Any]:
        """The model with the input on top, so that it makes no difference where a value stands."""
        return with_named_opinions(_merged(self.document or {}, {}))

    @property
    def labels(self) -> Mapping[str, Any]:
        tree = self.sections.get("tree")
        labels = (tree if isinstance(tree, Mapping) else self.sections).get("labels")
        return labels if isinstance(labels, Mapping) else {}


def unit_of(sections: Mapping[str, Any]) -> TimeUnit:
    """The unit of the bare times and rates: the stated one, or hours where anything has a unit."""
    if (stated := TimeUnit.named(sections.get("time_unit"))).name:
        return stated
    values = (value for key, value in sections.items() if key not in ("tree", "labels", NESTED_KEY))
    # An id such as 2d could be taken for a quantity, so only one with a gap or a slash counts.
    texts = (text for value in values for text in _texts(value) if " " in text or "/" in text)
    return TimeUnit("hours" if any(map(parse_quantity, texts)) else None)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from () if key in ("name", "label") else _texts(item)


def _merged(job: Mapping[str, Any], outer_model: Mapping[str, Any]) -> dict[str, Any]:
    model, own = job.get("model", outer_model) or {}, job.get("input") or {}
    inner = own.get(NESTED_KEY)
    if not (isinstance(inner, Mapping) and "analysis" in inner):
        return merged_input(model, own, model)
    outer = merged_input(model, own, model if "model" in inner else ())
    return outer | {NESTED_KEY: {"analysis": inner["analysis"], **_merged(inner, model)}}
