"""Two results' measures, side by side and in one unit."""

import math
from collections.abc import Mapping
from typing import Any

from riskq.common.rounding import same
from riskq.units import parse_unit

_NUMBERS = ("value", "low", "high")


def paired_measures(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each name: `a` and `b`, where the side has it, the `ratio` of b to a, and a `note`."""
    return [_paired(name, first.get(name), second.get(name)) for name in {**first, **second}]


def _paired(name: str, a: Any, b: Any) -> dict[str, Any]:
    pair = {"name": name, "a": a, "b": b, "ratio": None, "note": ""}
    if not (a and b):
        return pair
    notes = []
    if a.get("unit") != b.get("unit"):
        if (converted := _in_unit(b, a.get("unit"))) is None:
            return pair | {"note": "The units differ, and cannot be converted."}
        notes.append(f"B was converted from {b['unit']}.")
        b = converted
    if a["value"] and b["value"] is not None and math.isfinite(ratio := b["value"] / a["value"]):
        pair["ratio"] = 1.0 if same(a["value"], b["value"]) else ratio
    if a != b and ("low" in a or "low" in b) and _overlap(a, b):
        notes.append("The intervals overlap, so they do not show which is greater.")
    if a["basis"] != b["basis"]:
        notes.append("They were found in different ways.")
    return pair | {"b": b, "note": " ".join(notes)}


def _in_unit(measure: Mapping[str, Any], unit: str | None) -> dict[str, Any] | None:
    own, wanted = (parse_unit(text or "") for text in (measure.get("unit"), unit))
    if not (own and wanted and own.dimension == wanted.dimension):
        return None
    factor = float(own.hourly / wanted.hourly)
    scaled = {key: measure[key] * factor for key in _NUMBERS if measure.get(key) is not None}
    return {**measure, **scaled, "unit": unit} if all(map(math.isfinite, scaled.values())) else None


def _overlap(a: Mapping[str, Any], b: Mapping[str, Any]) -> bool:
    lows, highs = ([_end(each, key) for each in (a, b)] for key in ("low", "high"))
    return max(lows) <= min(highs)


def _end(measure: Mapping[str, Any], key: str) -> float:
    """A measure with no interval is one point. Null is infinite."""
    value: float | None = measure.get(key, measure["value"])
    return (
        value if value is not None else -math.inf if key == "low" and key in measure else math.inf
    )
