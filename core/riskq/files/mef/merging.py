"""Adds an MEF model's data to a job that takes its tree from the model."""

from collections.abc import Collection
from typing import Any

from riskq.common.wording import listing
from riskq.errors import FieldPath
from riskq.files.decoding import Warn
from riskq.files.excerpt import Excerpt
from riskq.jobs.merging import merge

#: The sections that are not keyed by events, so that a job's own entries only merge over them.
WHOLE_SECTIONS = ("event_trees", "alignments", "substitutions")
#: Those that merge in the same way, and that only a Galileo file has.
DYNAMIC_SECTIONS = ("dormancy", "repairs", "inspections")


def merge_model(
    inputs: dict[str, Any], model: Excerpt, taken: Collection[str] | None, warn: Warn
) -> dict[FieldPath, str]:
    """Add what the job does not give itself, and return the places of all that the model gave.

    `taken` are the keys that the analysis takes; None for a model, or an unknown analysis.
    """
    panel = inputs.get("elicitation")
    opinions = panel.get("opinions") if isinstance(panel, dict) else None
    tables = (inputs.get("probabilities"), inputs.get("lifetimes"), opinions)
    given = {name for table in tables if isinstance(table, dict) for name in table}
    given |= _members(inputs.get("common_causes"))
    groups = model.value.get("common_causes", {})
    offered = {
        "probabilities": {
            name: entry
            for name, entry in model.value.get("probabilities", {}).items()
            if name not in given
        },
        "common_causes": {n: g for n, g in groups.items() if not given.issuperset(g["members"])},
    }
    if any(offered.values()) or inputs.get("probabilities") or "event_trees" in model.value:
        offered["parameters"] = model.value.get("parameters", {})
    added: set[FieldPath] = set()
    for key, table in offered.items():
        own = inputs.get(key, {})
        # Beliefs and probabilities do not mix in one tree.
        wanted = taken is None or (key in taken and "beliefs" not in inputs)
        if table and wanted and isinstance(own, dict):
            merged = table | own
            # The model's order is the user's, also for an entry that the job replaces.
            inputs[key] = {n: merged[n] for n in model.value[key] if n in merged} | merged
            added |= {(key, name) for name in table if name not in own}
    for key in (key for key in (*WHOLE_SECTIONS, *DYNAMIC_SECTIONS) if key in model.value):
        if taken is None or key in taken:
            inputs[key] = merge(model.value[key], inputs.get(key, {}), (key,))
            added |= {(key, name) for name in model.value[key]}
        else:
            warn(f"This analysis does not take the model's {key}, and its answer leaves them out.")
    for key in ("time_unit", "mission_time", "enablers"):
        if added and key in model.value and (taken is None or key in taken):
            inputs.setdefault(key, model.value[key])
    kept = inputs.get("common_causes")
    if left_out := [name for name in groups if not (isinstance(kept, dict) and name in kept)]:
        warn(
            f"The model's common-cause groups {listing(left_out)} were left out, since the job "
            "gives their members other data. The members now fail independently."
        )
    # A spare's dormancy has a place even where it is missing.
    stated = inputs["dormancy"] if isinstance(inputs.get("dormancy"), dict) else {}
    added |= {p for p in model.places if p[0] == "dormancy" and p[1] not in stated}
    return {path: at for path, at in model.places.items() if path[0] == "tree" or path in added}


def _members(groups: Any) -> set[str]:
    entries = groups.values() if isinstance(groups, dict) else ()
    lists = (group.get("members") for group in entries if isinstance(group, dict))
    return {str(member) for members in lists if isinstance(members, list) for member in members}
