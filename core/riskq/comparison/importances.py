"""Two results' importances, side by side with their ranks.

They are found by their usual names, wherever a result has them, so that no plugin has to help.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from riskq.common.rounding import same

#: Keys of an event's entry, the most telling first.
_MEASURES = (
    *("importance", "fussell_vesely", "birnbaum", "criticality", "raw", "rrw"),
    *("fussell_vesely_cut_sets", "structural", "fwi", "first_order"),
)
#: Tables in which every number is an importance.
_TABLES = ("importance", "importances", "elasticities", "root_causes")
_DEEPEST = 4

#: For each id, its value and its rank.
_Ranked = dict[str, tuple[float | None, int | None]]


def paired_importances(
    first: Mapping[str, Any], second: Mapping[str, Any], labels: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Each importance that both results have. An id that one side lacks has no rank there."""
    others = dict(_found(second, ()))
    return [
        {"table": table, "name": name, "rows": _rows(own, others[table, name], labels)}
        for (table, name), own in _found(first, ())
        if (table, name) in others
    ]


def _rows(first: _Ranked, second: _Ranked, labels: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    for name in {**first, **second}:
        (a, rank_a), (b, rank_b) = (side.get(name, (None, None)) for side in (first, second))
        values = {"a": a, "b": b, "rank_a": rank_a, "rank_b": rank_b}
        only_in = "b" if name not in first else "a" if name not in second else None
        rows.append({"id": name, "label": labels.get(name), **values, "only_in": only_in})
    return sorted(
        rows, key=lambda row: sorted(row[key] or math.inf for key in ("rank_a", "rank_b"))
    )


def _found(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, str], _Ranked]]:
    """Each importance under its table's dotted path and its name."""
    if isinstance(value, list) and "ranking" in path[-2:] and (ids := _ids_in(value)):
        yield (".".join(path[:-1]), path[-1]), {id: (None, at) for at, id in enumerate(ids, 1)}
    if not isinstance(value, dict) or not value or path[:1] in (("measures",), ("provenance",)):
        return
    is_named = bool(path) and path[-1] in _TABLES
    if is_named and all(map(_is_number, value.values())):
        yield (".".join(path[:-1]), path[-1]), _ranked(value, path[-1])
        return
    if path and all(isinstance(entry, dict) for entry in value.values()):
        keys = {key: None for row in value.values() for key in row if _is_number(row[key])}
        if names := list(keys) if is_named else [name for name in _MEASURES if name in keys]:
            for name in names:
                column = {
                    id: row[name] for id, row in value.items() if _is_number(row.get(name, ""))
                }
                yield (".".join(path), name), _ranked(column, path[-1] if is_named else name)
            return
    if len(path) < _DEEPEST:
        for key, inner in value.items():
            yield from _found(inner, (*path, key))


def _is_number(value: Any) -> bool:
    return value is None or (isinstance(value, int | float) and not isinstance(value, bool))


def _ids_in(ranking: list[Any]) -> list[str]:
    """An entry is an id, or has one as its first text."""
    entries = (each.values() if isinstance(each, dict) else [each] for each in ranking)
    ids = [next((text for text in entry if isinstance(text, str)), "") for entry in entries]
    return ids if all(ids) and len(set(ids)) == len(ids) else []


def _ranked(values: Mapping[str, float | None], name: str) -> _Ranked:
    """Equal values share a rank. An elasticity counts by its size."""
    sizes = {
        id: abs(v) if name == "elasticities" else v for id, v in values.items() if v is not None
    }
    if name == "rrw":  # null is infinite here, unless the top event cannot occur at all
        is_infinite = bool(sizes)
        sizes |= {id: math.inf for id, value in values.items() if value is None and is_infinite}
    ranks, rank, previous = {}, 0, math.nan
    for place, id in enumerate(sorted(sizes, key=lambda id: -sizes[id]), 1):
        if not same(sizes[id], previous):
            rank, previous = place, sizes[id]
        ranks[id] = rank
    return {id: (value, ranks.get(id)) for id, value in values.items()}
