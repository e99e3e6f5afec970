"""Reads a panel's experts, and weighs them."""

import math
from collections.abc import Mapping
from typing import Any

from marshmallow import ValidationError, fields

from riskq import limits
from riskq.common.wording import listing, shown
from riskq.errors import FieldPath
from riskq.model.panel import weights
from riskq.model.panel.spelling import folded
from riskq.schema import Choice, Faults, Keyed, Number, suggest
from riskq.schema.fields import read_id, read_text
from riskq.schema.suggestions import did_you_mean

_SCORE = Number(minimum=0, below=1e100)
_PRESET = Choice(weights.PRESET_WEIGHTINGS)
_TABLE = Keyed(Keyed(_SCORE))
_MOST_CATEGORIES = 200


class WeightingField(fields.Raw):
    """The name of a preset attribute table, or the user's own."""

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> weights.Weighting:
        if isinstance(value, str):
            return weights.PRESET_WEIGHTINGS[_PRESET.deserialize(value)]
        try:
            table: weights.Weighting = _TABLE.deserialize(value)
        except ValidationError as error:
            raise ValidationError(error.messages) from None
        if not table or not all(table.values()):
            raise ValidationError("Needs at least one attribute, each with a category or more.")
        if sum(map(len, table.values())) > _MOST_CATEGORIES:
            raise ValidationError(f"Has more than {_MOST_CATEGORIES} categories.")
        return table


def read_experts(
    given: Any, weighting: weights.Weighting | None, faults: Faults
) -> dict[str, float] | None:
    """Each expert's share of the weight; None if it is not even clear who the experts are."""
    if not isinstance(given, Mapping | list | tuple) or not given:
        faults.add("experts", "Must be a list of at least one expert.")
        return None
    if len(given) > limits.POINTS.value:
        faults.add("experts", limits.POINTS.refusal(f"Has {len(given):,} experts"))
        return None
    entries = flat_experts(given)
    weighed = any("weight" in entry for entry in entries.values())
    scores: dict[str, float] = {}
    seen: set[str] = set()
    for path, entry in entries.items():
        try:
            if "name" not in entry:
                raise ValidationError("Every expert needs a name.")
            name = read_id(entry.pop("name"))
            if folded(name) in seen:
                raise ValidationError(f"Two experts are called {shown(name)}.")
            seen.add(folded(name))
        except ValidationError as error:
            faults.add((*path, "name"), error.messages)
            name = ""
        if "weight" in entry and weighting is not None and len(entry) > 1:
            faults.warn(f"The expert {name} has a weight, so their attributes are not scored.")
        scores[name] = _weight(entry, weighting, weighed, path, faults)
    total = math.fsum(scores.values())
    if total == 0:
        faults.add("experts", "The weights are all 0. At least one must be above 0.")
    shares = {name: score / total if total else 1.0 for name, score in scores.items()}
    return None if "" in shares else shares


def flat_experts(given: Any) -> dict[FieldPath, dict[str, Any]]:
    """Each expert as one flat mapping, from whichever form the job uses."""
    entries: dict[FieldPath, dict[str, Any]] = {}
    keyed = isinstance(given, Mapping)
    for key, entry in given.items() if keyed else enumerate(given):
        if not isinstance(entry, Mapping):
            entry = {"weight" if keyed else "name": entry}
        flat = {"name": key} if keyed else {}
        for field, value in entry.items():
            if field == "attributes" and isinstance(value, Mapping):
                flat.update({str(name): item for name, item in value.items() if item is not None})
            elif value is not None:
                own = folded(str(field))
                flat[own if own in ("name", "weight") else str(field)] = value
        entries["experts", str(key) if keyed else key] = flat
    return entries


def _weight(
    entry: dict[str, Any],
    weighting: weights.Weighting | None,
    others_weighed: bool,
    path: FieldPath,
    faults: Faults,
) -> float:
    """The expert's weight; 1 stands in for one that is at fault."""
    if weighting is None and "weighting" not in faults:
        presets = listing(weights.PRESET_WEIGHTINGS)
        for key in entry:
            if key != "weight":
                advice = f"To score attributes, set `weighting` to a table or one of: {presets}."
                hint = did_you_mean(key, ["name", "weight"]) or advice
                faults.add((*path, key), f"Unknown key. {hint}")
        if others_weighed and not entry:
            faults.add((*path, "weight"), "Is missing. Give every expert a weight, or none.")
    if "weight" in entry:
        try:
            return _read_score(entry["weight"])
        except ValidationError as error:
            faults.add((*path, "weight"), error.messages)
            return 1
    return 1 if weighting is None else _scored(entry, weighting, path, faults)


def _scored(
    attributes: dict[str, Any], weighting: weights.Weighting, path: FieldPath, faults: Faults
) -> float:
    scores: dict[str, float] = {}
    for key, value in attributes.items():
        try:
            name = weights.find(key, weighting)
            if name is None:
                raise ValidationError(f"Unknown attribute. {suggest(key, [*weighting, 'weight'])}")
            if name in scores:
                raise ValidationError(f"Gives the attribute {name!r} a second time.")
            scores[name] = 1
            scores[name] = _attribute_score(value, weighting[name])
        except ValidationError as error:
            faults.add((*path, key), error.messages)
    if missing := [name for name in weighting if name not in scores]:
        faults.add(path, f"Needs a `weight`, or these attributes too: {listing(missing)}.")
        return 1
    return math.fsum(scores.values())


def _attribute_score(value: Any, categories: Mapping[str, float]) -> float:
    if isinstance(value, Mapping) and list(value) == ["score"]:
        return _read_score(value["score"])
    text = read_text(value)
    found = weights.score(text, categories) if len(text) <= 200 else None
    if found is None:
        hint = suggest(text, categories)
        raise ValidationError(f"{shown(value)} fits no category. {hint} Or give {{score: N}}.")
    return found


def _read_score(value: Any) -> float:
    return _SCORE.deserialize(value) or 0.0
