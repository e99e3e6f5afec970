"""A comparison's report, as data."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from riskq.common.wording import format_number
from riskq.report import BarChart, Cell, Report, Table

_BARS = 12
_MOST_IMPORTANCES = 40
_MOST_LETTERS = 500
_NAMES = {
    "fussell_vesely": "Fussell-Vesely",
    "fussell_vesely_cut_sets": "Fussell-Vesely by cut sets",
    "raw": "Risk achievement worth",
    "rrw": "Risk reduction worth",
    "fwi": "Fuzzy weighted index",
}
_METHOD = (
    "Each side's input is merged over its model before the two are compared. A value that is only "
    "written in another way, such as 12 months for 1 year, or an AND gate's inputs in another "
    "order, is listed apart. A default that one side spells out counts as added.\n\n"
    "A ratio is B over A, with B converted to the unit of A. Rank 1 is the most important, and "
    "equal importances share a rank."
)


def comparison_report(comparison: Mapping[str, Any]) -> Report:
    """The report of what `compare` gave."""
    tables = [_measure_table(comparison["measures"])] if comparison["measures"] else []
    if comparison["changes"]:
        tables.append(_change_table("Changed inputs", comparison["changes"], 20))
    if comparison["reworded"]:
        tables.append(_change_table("Only written in another way", comparison["reworded"], 5))
    importances = comparison["importances"]
    shown = importances[:_MOST_IMPORTANCES]
    tables += [_importance_table(each, 0 if at else 10) for at, each in enumerate(shown)]
    method = _METHOD
    if len(shown) < len(importances):
        method += f" The JSON has {len(importances) - len(shown):,} further tables of importances."
    return Report(
        " ".join(_answer(comparison)),
        figures={letter: comparison[letter.lower()]["label"] for letter in "AB"},
        charts=[chart for each in shown if (chart := _chart(each))][:1],
        tables=tables,
        method=method,
    )


def _answer(comparison: Mapping[str, Any]) -> Iterator[str]:
    if comparison["a"]["has_input"] and comparison["b"]["has_input"]:
        count = len(comparison["changes"])
        yield (
            f"{count:,} inputs differ."
            if count > 1
            else f"{'One' if count else 'No'} input differs."
        )
    pairs = [pair for pair in comparison["measures"] if pair["a"] and pair["b"]]
    moved = [pair for pair in pairs if pair["ratio"] != 1 and pair["a"] != pair["b"]]
    if told := next((pair for pair in moved if pair["ratio"] is not None), None):
        before, after = (_number(told[side]["value"]) for side in "ab")
        unit = f" ({told['a']['unit']})" if told["a"].get("unit") else ""
        yield (
            f"The measure {told['name']}{unit} goes from {before} in A to {after} in B, a ratio of "
            f"{_number(told['ratio'])}. {told['note']}".strip()
        )
    elif moved:
        yield "The measures differ."
    else:
        yield "The measures that both have are equal." if pairs else "No measures are compared."


def _number(value: float) -> str:
    return format_number(float(value))


def _measure_table(pairs: Sequence[Mapping[str, Any]]) -> Table:
    def row(pair: Mapping[str, Any]) -> dict[str, Cell]:
        a, b = pair["a"] or {}, pair["b"] or {}
        cells = {"Measure": pair["name"], "A": a.get("value", ""), "B": b.get("value", "")}
        cells["B / A"] = "" if pair["ratio"] is None else pair["ratio"]
        for heading, key in (("Unit", "unit"), ("Basis", "basis")):
            both = dict.fromkeys(side.get(key, "") for side in (a, b) if side)
            cells[heading] = " → ".join(each or "none" for each in both) if any(both) else ""
        for letter, side in (("A", a), ("B", b)):
            cells |= {f"{letter} {end}": side.get(end, "") for end in ("low", "high")}
        return cells | {"Note": pair["note"] if a and b else f"Only {'A' if a else 'B'} has it."}

    return _table("Measures", [row(pair) for pair in pairs], 20)


def _change_table(title: str, changes: Sequence[Mapping[str, Any]], summary_rows: int) -> Table:
    rows = [
        {
            "Input": each["field"],
            "Change": "" if each["kind"] == "reworded" else each["kind"],
            "A": _written(each["before"]),
            "B": _written(each["after"]),
            "Note": each["note"],
        }
        for each in changes
    ]
    return _table(title, rows, summary_rows)


def _written(value: Any) -> str:
    """As text with every digit, since rounding could hide the change."""
    text = "" if value is None else _inline(value)
    return text if len(text) <= _MOST_LETTERS else text[:_MOST_LETTERS] + "…"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return value if isinstance(value, str) else json.dumps(value)


def _title(importance: Mapping[str, Any]) -> str:
    name, table = importance["name"], importance["table"]
    words = _NAMES.get(name) or name.replace("_", " ").capitalize()
    return words if table in ("", "events") else f"{words} ({table})"


def _has_values(importance: Mapping[str, Any]) -> bool:
    return any(row[side] is not None for row in importance["rows"] for side in "ab")


def _importance_table(importance: Mapping[str, Any], summary_rows: int) -> Table:
    has_values = _has_values(importance)

    def row(each: Mapping[str, Any]) -> dict[str, Cell]:
        cells = {"Id": each["id"], "Label": str(each["label"] or "")}
        for side in "ab":
            is_there = has_values and each["only_in"] in (None, side)
            cells[side.upper()] = each[side] if is_there else ""
        cells |= {f"Rank in {side.upper()}": each[f"rank_{side}"] or "" for side in "ab"}
        return cells | {"Only in": (each["only_in"] or "").upper()}

    return _table(_title(importance), [row(each) for each in importance["rows"]], summary_rows)


def _chart(importance: Mapping[str, Any]) -> BarChart | None:
    if not _has_values(importance):
        return None
    rows, title = importance["rows"][:_BARS], _title(importance)
    series = {side.upper(): [row[side] for row in rows] for side in "ab"}
    return BarChart(f"{title} in A and B", title, [row["id"] for row in rows], series)


def _table(title: str, rows: Sequence[Mapping[str, Cell]], summary_rows: int) -> Table:
    """Columns with nothing in them are left out."""
    columns = [name for name in (rows[0] if rows else ()) if any(row[name] != "" for row in rows)]
    cells = [[row[name] for name in columns] for row in rows]
    return Table(title, columns, cells, summary_rows=summary_rows)
