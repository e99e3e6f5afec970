"""Changes to a job's `input`, by dotted key."""

from collections.abc import Mapping
from typing import Any

from riskq.errors import InvalidJob
from riskq.files.references import Addition, Reference, with_references
from riskq.files.sources import Source
from riskq.jobs.paths import place_of


def apply_overrides(
    inputs: dict[str, Any], overrides: Mapping[str, Any], source: Source
) -> dict[str, Any]:
    """Change `inputs`, and return the overrides that lie inside a file not yet read."""
    return {key: value for key, value in overrides.items() if not _set(inputs, key, value, source)}


def _set(inputs: dict[str, Any], key: str, value: Any, source: Source) -> bool:
    if isinstance(key, Addition):
        return _add(inputs, key, value)
    container, path = place_of(inputs, key, closed=Reference)
    if container is not None:
        in_list = any(isinstance(step, int) for step in path)
        container[path[-1]] = value if in_list else with_references(value, path, source)
    return container is not None


def _add(inputs: dict[str, Any], key: Addition, value: Any) -> bool:
    """An edit on another sheet must not be undone by this value, so the two cannot both stand."""
    container: Any = inputs
    for step in key.path[:-1]:
        container = container.setdefault(step, {}) if isinstance(container, dict) else container
    own = container.get(key.path[-1], {}) if isinstance(container, dict) else container
    if isinstance(own, Reference):
        return False
    if own != {}:
        raise InvalidJob(f"{key.place}: {key} is also on another sheet. Keep one of the two.")
    container[key.path[-1]] = value
    return True
