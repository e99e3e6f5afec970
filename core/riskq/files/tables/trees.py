"""A tree as a table: a row for each gate with its inputs, or for each node with its parent."""

import re
from collections.abc import Collection
from typing import Any

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files.excerpt import Excerpt
from riskq.files.spelling import speller
from riskq.files.tables.sheet import Cell, Refusal, Row, heading, remarks
from riskq.files.tables.table import SheetTable
from riskq.files.tables.vocabulary import meaning
from riskq.tree.formulas import CONNECTIVES
from riskq.tree.gate_types import DEPENDENCIES, GATE_TYPES, ORDERED, is_dynamic

#: What the k of a vote such as 1oo2 can count.
VOTES = ("failed", "working")
_VOTE = re.compile(r"(?:vote_)?(\d{1,6})_?(?:/|oo|of|out_of)_?(\d{1,6})(?:_vote)?")
_PDEP = re.compile(r"(?i)\s*pdep\s*[=:(\[ ]\s*(?:p\s*=\s*)?([^)\]]*\d[^)\]]*)[)\]]?")
_SEPARATOR = re.compile(r"[,;|\r\n]")


def split_ids(text: str) -> list[str]:
    """The ids in a cell. Spaces separate them only where nothing else does."""
    text = text[1:-1] if text[0] + text[-1] == "[]" else text
    parts = _SEPARATOR.split(text) if _SEPARATOR.search(text) else text.split()
    return [part.strip() for part in parts if part.strip()]


def is_gate_type(cell: Cell) -> bool:
    kind = gate_kind(cell)
    return kind in (*GATE_TYPES, *CONNECTIVES, "koon") or bool(_VOTE.fullmatch(kind))


def gate_kind(cell: Cell | None) -> str:
    """A gate's type, "basic", or else the cell's word for the schema to refuse."""
    if cell is None or meaning("model", cell.text):
        return "basic"
    kind = heading(cell.text).removesuffix("_gate") or cell.text
    return meaning("gate", kind) or _dynamic_kind(cell.text, kind) or kind


def _dynamic_kind(text: str, name: str) -> str:
    """What follows the name counts, as in `Spare (cold)` and Storm's `pand<`."""
    if _PDEP.fullmatch(text):
        return "pdep"
    if not (meaning("dynamic gate", name) or is_dynamic(name)):
        return ""
    words = [name, *remarks(text), *(["exclusive"] if text.endswith("<") else [])]
    named = {meaning("dynamic gate", word) for word in words}  # as in `Priority AND (PAND)`
    return meaning("dynamic gate", " ".join(words)) or (len(named) == 1 and named.pop()) or text


class TreeTable:
    """`known` has the ids in the job's other tables. `votes` is one of VOTES, if the job says."""

    def __init__(
        self, table: SheetTable, known: Collection[str] = (), votes: str | None = None
    ) -> None:
        self._table, self._votes = table, votes
        self._inputs = table.meaning("tree", "input")
        self._parents = table.meaning("tree", "parent")
        # Beside a column of ids, one called "gate" may hold the types. Events may have their own.
        self._types = [
            c
            for c in (*table.meaning("tree", "type"), *table.columns("gate"))
            if c != table.id_column
        ]
        if len(self._types) > 1:
            self._types = [c for c in self._types if any(map(is_gate_type, table.cells(c)))]
        table.label_columns = [c for c in table.label_columns if c not in self._types]
        if len(self._types) != 1 or bool(self._inputs) == bool(self._parents):
            raise InvalidJob(
                f"{table.sheet.name}: A tree needs the columns `id` and `type`, and either "
                f"`inputs` or `parent`. Found: {listing([c.text for c in table.header.values()])}."
            )
        self._counts = {key: c for key in ("k", "min", "max") for c in table.meaning("tree", key)}
        self._used = {*self._inputs, *self._parents, *self._types, *self._counts.values()}
        self._triggers = table.meaning("tree", "trigger")
        if self._triggers and any(
            gate_kind(c) in DEPENDENCIES for c in table.cells(self._types[0])
        ):
            self._used.update(self._triggers)
        else:
            self._triggers = []
        self._ids = {*known, *(cell.text for cell in table.cells(table.id_column))}
        self._spell = speller(self._ids)
        self._gates: dict[str, dict[str, Any]] = {}
        self._children: dict[str, list[str]] = {}
        self._trigger_of: dict[str, str] = {}
        self._house_events: dict[str, bool] = {}
        self._first_rows: dict[str, Row] = {}
        #: For each vote that is written as k out of n: its cell, and n if it is stated.
        self._voters: dict[str, tuple[Cell, int | None]] = {}
        self._excerpt = Excerpt({"gates": self._gates})

    @property
    def other_columns(self) -> list[int]:
        return [column for column in self._table.value_columns if column not in self._used]

    def drop_total(self) -> None:
        """A last row called Total is a node if it has a type or a parent, or is an input."""
        table = self._table
        if table.rows and self._used.isdisjoint((last := table.rows[-1]).cells):
            listed = (
                cell.text for at in (*self._inputs, *self._triggers) for cell in table.cells(at)
            )
            if not any(self._name(last).casefold() in text.casefold() for text in listed):
                table.drop_total()

    @property
    def is_dynamic(self) -> bool:
        cells = {cell.text: cell for cell in self._table.cells(self._types[0])}
        return any(is_dynamic(gate_kind(cell)) for cell in cells.values())

    @property
    def rows_of_pdeps(self) -> dict[str, Row]:
        at = self._types[0]
        cells = {cell.text: cell for cell in self._table.cells(at)}
        texts = {text for text, cell in cells.items() if gate_kind(cell) == "pdep"}
        rows = (row for row in self._table.rows if at in row.cells and row.cells[at].text in texts)
        return {self._name(row): row for row in reversed(list(rows))}

    def events(self) -> SheetTable:
        """The rows of basic events, as a table of failure data. Their type may be a model."""
        table, at = self._table, self._types[0]
        rows = []
        for row in table.rows:
            if (kind := gate_kind(row.cells.get(self._types[0]))) == "basic" and self._name(
                row
            ) not in self._gates:
                rows.append(row._replace(cells=dict(row.cells)))
            elif kind != "basic" and len(set(row.cells.values())) > 1:
                for column in row.cells.keys() & self.other_columns:
                    if row.cells[column].text[0].isdecimal():
                        table.doubt(row.cells[column], "A gate's own value was left out.")
        has_models = any(meaning("model", row.cells[at].text) for row in rows if at in row.cells)
        events = table.with_rows(rows, self._used - ({at} if has_models else set()))
        events.names = {**table.names, at: "type"}
        return events

    def read(self) -> Excerpt:
        table = self._table
        faulty = set()
        for row in table.records(overflow=max(table.header) in self._inputs):
            faults = table.fault_count
            with table.noting_faults():
                self._row(row)
            if table.fault_count > faults:
                faulty |= {
                    self._name(row),
                    *(row.cells[c].text for c in self._parents if c in row.cells),
                }
        for name in dict.fromkeys([*self._gates, *self._children]):
            if name not in faulty:
                with table.noting_faults():
                    self._connect(name)
        table.finish()
        if self._house_events:
            self._excerpt.value["house_events"] = self._house_events
        return self._excerpt

    def _name(self, row: Row) -> str:
        cell = row.cells.get(self._table.id_column)
        return cell.text if cell else ""

    def _row(self, row: Row) -> None:
        table, excerpt = self._table, self._excerpt
        name = table.identifier(row)
        place = table.sheet.place(row.number)
        excerpt.mentions[name] = place
        if label := table.label(row):
            excerpt.labels.setdefault(name, label)
        if cell := row.cells.get(self._types[0]):
            table.text(cell)
        kind = gate_kind(row.cells.get(self._types[0]))
        first = self._first_rows.setdefault(name, row)
        if first is not row and not self._continues(first, row):
            raise Refusal(place, f"{name!r} is also in row {first.number}.")
        if kind in ("true", "false"):
            self._house_events[name] = kind == "true"
        elif kind != "basic" and first is row:
            self._gates[name] = self._gate(name, kind, row)
            excerpt.places["gates", name] = place
        for parent in self._listed(row, self._parents):
            self._children.setdefault(parent, []).append(name)
            excerpt.mentions.setdefault(parent, place)
        beyond = [column for column in row.cells if column > max(table.header)]
        for child in self._listed(row, [*self._inputs, *beyond]):
            self._children.setdefault(name, []).append(child)
            excerpt.mentions.setdefault(child, place)
        if triggers := self._listed(row, self._triggers):
            if kind not in DEPENDENCIES or len(triggers) > 1:
                raise Refusal(place, "A trigger is one event or gate, of an FDEP or a PDEP.")
            if self._trigger_of.setdefault(name, triggers[0]) != triggers[0]:
                raise Refusal(place, f"{name!r} has another trigger in row {first.number}.")
            excerpt.mentions.setdefault(triggers[0], place)

    def _continues(self, first: Row, row: Row) -> bool:
        """True if `row` only gives a further input or parent for the node of `first`."""
        table = self._table
        merged = row.cells[table.id_column] == first.cells[table.id_column]
        one_each = self._inputs == table.columns("input", "child")
        return (merged or one_each) and all(
            column in first.cells
            and heading(row.cells[column].text) == heading(first.cells[column].text)
            for column in (*self._types, *self._counts.values())
            if column in row.cells
        )

    def _listed(self, row: Row, columns: list[int]) -> list[str]:
        texts = [self._table.text(row.cells[column]) for column in columns if column in row.cells]
        if len(self._inputs) > 1 and not any(map(_SEPARATOR.search, texts)):
            return texts
        return [
            name
            for text in texts
            for name in ([text] if self._spell(text) in self._ids else split_ids(text))
        ]

    def _gate(self, name: str, kind: str, row: Row) -> dict[str, Any]:
        table, at = self._table, self._types[0]
        counts = {key: table.value(row, c) for key, c in self._counts.items() if c in row.cells}
        is_vote = kind in ("atleast", "koon") or _VOTE.fullmatch(kind)
        if "k" in counts and not is_vote and table.names[self._counts["k"]] != "k":
            if counts.pop("k"):  # other tools export a vote of 0 for such gates
                table.doubt(
                    row.cells[self._counts["k"]], "The gate is no vote, so this was left out."
                )
        elif in_column := _VOTE.fullmatch(heading(str(counts.get("k")))):
            counts["k"] = int(in_column[1])
            self._voters[name] = row.cells[self._counts["k"]], int(in_column[2])
        if vote := _VOTE.fullmatch(kind):
            if counts.setdefault("k", int(vote[1])) != int(vote[1]):
                raise Refusal(table.sheet.place(row.number), "The type and k disagree.")
            self._voters[name] = row.cells[at], int(vote[2])
        elif kind == "koon":
            self._voters.setdefault(name, (row.cells[at], None))
        elif chance := _PDEP.fullmatch(row.cells[at].text):
            cell = row.cells[at]._replace(text=chance[1].strip())
            counts["probability"] = table.value(Row(row.number, {at: cell}), at)
        return {"type": "atleast" if is_vote else kind, **counts}

    def _connect(self, name: str) -> None:
        inputs, place = self._children.get(name, []), self._excerpt.mentions[name]
        if name not in self._gates:
            raise Refusal(place, f"{name!r} has inputs, so it needs a row with a gate's type.")
        gate, count = self._gates[name], len(inputs)
        gate["inputs"] = inputs
        if trigger := self._trigger_of.get(name):
            gate["inputs"] = [trigger, *(each for each in inputs if each != trigger)]
        elif self._parents and gate["type"] in ORDERED and count > 1:
            self._table.doubt(
                self._first_rows[name].cells[self._types[0]],
                "The order of this gate's inputs counts, and was taken from the order of their "
                "rows. A column Inputs in place of Parent states it.",
            )
        if name not in self._voters:
            return
        cell, stated = self._voters[name]
        if stated not in (None, count):
            raise Refusal(place, f"The type says {stated} inputs, but there are {count}.")
        if not isinstance(k := gate.get("k"), int) or not 1 <= k <= count:
            return
        if self._votes == "working":
            gate["k"] = count - k + 1
        elif self._votes is None and k != count - k + 1:
            self._table.doubt(
                cell,
                f"{k}oo{count} was read as failing with {k} of {count} inputs failed. IEC 61508 "
                f"counts those that must work, so that it takes {count - k + 1} failed. Set "
                "tree.votes to working for that reading, or to failed for this one.",
            )
