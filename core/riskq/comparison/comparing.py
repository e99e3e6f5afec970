"""The whole comparison, as JSON data."""

from collections.abc import Iterator, Sequence
from typing import Any

from riskq.comparison.importances import paired_importances
from riskq.comparison.inputs import Difference, differences
from riskq.comparison.measures import paired_measures
from riskq.comparison.sides import Side


def compare(a: Side, b: Side, warnings: Sequence[str] = ()) -> dict[str, Any]:
    """What differs from `a` to `b`, as docs/saved-models.md describes it, with `warnings`."""
    has_inputs = a.document is not None and b.document is not None
    found = list(differences(a, b)) if has_inputs else []
    first, second = a.result or {}, b.result or {}
    return {
        "a": _described(a),
        "b": _described(b),
        "changes": [_entry(each) for each in found if each.kind != "reworded"],
        "reworded": [_entry(each) for each in found if each.kind == "reworded"],
        "measures": paired_measures(first.get("measures") or {}, second.get("measures") or {}),
        "importances": paired_importances(first, second, {**a.labels, **b.labels}),
        "warnings": [*warnings, *_warnings(a, b)],
    }


def _described(side: Side) -> dict[str, Any]:
    parts = {"has_input": side.document is not None, "has_result": side.result is not None}
    return {"label": side.label, "analysis": side.analysis, **side.about, **parts}


def _entry(difference: Difference) -> dict[str, Any]:
    path = list(difference.path)
    return {"field": ".".join(map(str, path)), **difference._asdict(), "path": path}


def _warnings(a: Side, b: Side) -> Iterator[str]:
    for letter, side in (("A", a), ("B", b)):
        if side.document is None:
            yield f"{letter} is only a result, so the inputs are not compared."
        if side.result is not None and "measures" not in side.result:
            yield f"The result of {letter} has no measures. Running its job again may give them."
    first, second = a.result or {}, b.result or {}
    if first and second and first.get("time_unit") != second.get("time_unit"):
        yield "The results are in different time units. Only the measures are converted."
    own, others = first.get("warnings", []), second.get("warnings", [])
    for warning in dict.fromkeys([*own, *others]):
        whose = "B" if warning not in own else "A and B" if warning in others else "A"
        yield f"{whose}: {warning}"
