"""Refuses a change of a panel's experts that would hand one's opinions to another.

A list of opinions goes by the experts' order, which a job's input, `--set` or a variant can change.
"""

from collections.abc import Mapping
from typing import Any, NoReturn

from riskq.errors import Fault, InvalidJob

_EXPERTS = ("elicitation", "experts")


def check_merged_experts(model: Any, inputs: Any, merged: Any) -> None:
    """Raises InvalidJob where the model's lists of opinions, or the input's, go astray."""
    check_changed_experts(model, merged)
    if _lists(inputs) and (own := _names(inputs)) != [n for n in _names(merged) if n in own]:
        _refuse("The model has these experts in another order")


def check_changed_experts(before: Any, after: Any) -> None:
    """Raises InvalidJob where a list that `after` kept gives an expert another opinion."""
    if _panel(before).get("experts") is _panel(after).get("experts"):
        return
    old_lists = _lists(before)
    kept = [row for event, row in _lists(after).items() if row == old_lists.get(event)]
    if not kept:
        return
    old_places = {name: place for place, name in enumerate(_names(before))}
    for place, name in enumerate(_names(after)):
        old = old_places.get(name, place)
        if any(max(old, place) < len(row) and row[old] != row[place] for row in kept):
            _refuse("The opinions were listed for these experts in another order")


def _refuse(cause: str) -> NoReturn:
    message = (
        f"{cause}, so a list of opinions could be read in two ways. Keep the order of the experts, "
        "or give each opinion by name."
    )
    raise InvalidJob([Fault(("input", *_EXPERTS), message)])


def _panel(sections: Any) -> Mapping[str, Any]:
    panel = sections.get("elicitation") if isinstance(sections, Mapping) else None
    return panel if isinstance(panel, Mapping) else {}


def _lists(sections: Any) -> dict[str, list[Any]]:
    opinions = _panel(sections).get("opinions")
    rows = opinions.items() if isinstance(opinions, Mapping) else ()
    return {event: row for event, row in rows if isinstance(row, list)}


def _names(sections: Any) -> list[str]:
    # These load numpy.
    from riskq.model.panel.experts import flat_experts
    from riskq.model.panel.spelling import folded

    experts = _panel(sections).get("experts")
    if isinstance(experts, Mapping):
        experts = {name: entry for name, entry in experts.items() if entry is not None}
    entries = flat_experts(experts).values() if isinstance(experts, dict | list) else ()
    return [folded(str(entry.get("name"))) for entry in entries]
