"""Reads an FTAP file, in which CAFTA hands its fault trees to a solver."""

import itertools
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from riskq.common.wording import listing, shown
from riskq.errors import Fault, InvalidJob
from riskq.files.decoding import Warn, decode
from riskq.files.excerpt import MOST_FAULTS
from riskq.files.model_excerpt import ModelExcerpt, named_top, tables_in
from riskq.files.sources import File
from riskq.model.expressions.reading import NUMERAL
from riskq.schema.suggestions import did_you_mean
from riskq.tree.model import Gate, walk

_OPERATORS = {"+": "or", "*": "and"}
_COUNT = re.compile(r"[0-9]{1,6}")
_COMMANDS = ("PROCESS", "IMPORT", "LIMIT", "*XEQ")
_NO_VALUE = -1


class _Line(NamedTuple):
    number: int
    words: list[str]
    indented: bool


@dataclass
class _FtapExcerpt(ModelExcerpt):
    #: The events that are marked `I`, with their frequencies.
    initiators: dict[str, float] = field(default_factory=dict)
    #: The events that have -1 for a value.
    unvalued: list[str] = field(default_factory=list)
    #: The gates' inputs, without their signs.
    structure: dict[str, Gate] = field(default_factory=dict)

    def settle(self, job: dict[str, Any], warn: Warn) -> None:
        top = named_top(job)
        gates = walk(self.structure, [top] if top else self.structure)[0]
        events = {name for gate in gates for name in self.structure[gate].inputs}
        tables = tables_in(job, "probabilities")
        roots = [name for name in self.structure if name not in events]
        has_top = top is not None or len(roots) <= 1
        with_data = {name for table in tables for name in table}
        if lacking := [n for n in self.unvalued if n in events and n not in with_data]:
            if not has_top:  # only the events under the top need data, so that comes first
                message = (
                    f"The file has several top gates. Set top to one of: {listing(roots, 40)}."
                )
                raise InvalidJob([Fault(("input", "tree", "top"), message)])
            warn(f"These events have the value -1, which was read as no data: {listing(lacking)}.")
            if events.isdisjoint(with_data):  # a tree with no data still has its cut sets
                for table, name in itertools.product(tables, self.value.get("probabilities", ())):
                    table.pop(name, None)
        self._settle_initiators(events, tables, has_top, warn)

    def _settle_initiators(
        self, events: set[str], tables: list[dict[str, Any]], has_top: bool, warn: Warn
    ) -> None:
        """Keep their numbers, as CAFTA does, unless one of `events` can be no probability."""
        # The job may have given an initiator other data.
        owners = {n: next((t for t in tables if n in t), {}) for n in self.initiators}
        values = {n: f for n, f in self.initiators.items() if owners[n].get(n) == f}
        used = [name for name in values if name in events]
        frequent = [name for name in values if values[name] > 1]
        if has_top and events.intersection(frequent):
            frequent += used
        for name in frequent:
            owners[name][name] = {"model": "initiator", "frequency": f"{values[name]!r} /year"}
        if as_frequencies := [name for name in used if name in frequent]:
            warn(
                "An initiator's number above 1 can be no probability, so these were read as "
                f"frequencies per year: {listing(as_frequencies)}. They count in the top event's "
                "frequency, and not in its probability."
            )
        if as_numbers := [name for name in used if name not in frequent]:
            warn(
                "The file marks these events as initiators, and their frequencies were used as "
                f"probabilities: {listing(as_numbers)}. Where one initiator is in every cut set, "
                "the top event's probability is then its frequency, in the file's unit. With "
                "several, it falls short of that frequency unless their numbers are small."
            )


def read_ftap(file: File, warn: Warn) -> ModelExcerpt:
    """The `input` that the file holds. Raises InvalidJob."""
    rows = re.split(r"\r\n?|\n", decode(file.data, file.name, warn))
    lines = [
        _Line(number, words, row[0].isspace())
        for number, row in enumerate(rows, 1)
        if (words := row.split()) and not words[0].startswith(("**", ";"))
    ]
    end = next((i for i, line in enumerate(lines) if line.words[0].upper() == "ENDTREE"), None)
    if end is None:
        raise InvalidJob(f"{file.name} has no line ENDTREE, so it is cut short or is not FTAP.")
    return _Reader(file.name, warn).read(lines[:end], lines[end + 1 :])


class _Reader:
    def __init__(self, name: str, warn: Warn) -> None:
        self._name, self._warn = name, warn
        self._gates: dict[str, dict[str, Any]] = {}
        self._values: dict[str, float] = {}
        self._tops: dict[str, _Line] = {}
        self._model = _FtapExcerpt({"tree": {"gates": self._gates}})
        self._faults: list[tuple[int, str]] = []

    def read(self, gates: list[_Line], commands: list[_Line]) -> ModelExcerpt:
        # The values come first, since their names help to tell where a gate goes on.
        self._read_commands(commands)
        self._read_gates(gates)
        self._choose_top()
        if self._faults:
            raise InvalidJob(Fault((), text) for _, text in sorted(self._faults)[:MOST_FAULTS])
        if self._values:
            self._model.value["probabilities"] = self._values
        return self._model

    def _place(self, line: _Line) -> str:
        return f"{self._name}, line {line.number}"

    def _refuse(self, line: _Line, problem: str) -> None:
        self._faults.append((line.number, f"{self._place(line)}: {problem}".strip()))

    def _define(self, path: tuple[str, ...], line: _Line) -> None:
        if earlier := self._model.places.get(path):
            self._refuse(line, f"{path[-1]!r} is already defined, at {earlier}.")
        self._model.places.setdefault(path, self._place(line))

    def _read_commands(self, lines: list[_Line]) -> None:
        command = ""
        for line in lines:
            words = line.words
            if command == "*XEQ":
                self._refuse(line, "The file goes on after *XEQ. Give each run a file of its own.")
                return
            if words[0].upper() in _COMMANDS:
                command, words = words[0].upper(), words[1:]
            elif command not in ("PROCESS", "IMPORT"):
                self._refuse(line, f"{shown(words[0])} is none of {listing(_COMMANDS)}.")
            if command == "PROCESS":
                self._tops |= dict.fromkeys(words, line)
            elif command == "IMPORT" and words:
                self._read_value(line, words)

    def _read_value(self, line: _Line, words: list[str]) -> None:
        if not NUMERAL.fullmatch(words[0]):
            self._refuse(line, f"The value must be a number such as 0.5, not {shown(words[0])}.")
        elif len(words) < 2 or words[2:] not in ([], ["I"], ["i"]):
            self._refuse(line, "A line of IMPORT has a value, a name, and I for an initiator.")
        else:
            name = words[1]
            self._define(("probabilities", name), line)
            if float(words[0]) == _NO_VALUE:
                self._model.unvalued.append(name)
                return
            self._values[name] = float(words[0])
            if words[2:]:
                self._model.initiators[name] = self._values[name]

    def _read_gates(self, lines: list[_Line]) -> None:
        known = {line.words[0] for line in lines if _is_gate(line)}
        known |= {*self._values, *self._model.unvalued}
        gate: str | None = None
        for line in lines:
            words = line.words
            all_known = all(word.removeprefix("-") in known for word in words)
            # In `a 2 b`, the 2 may be the name of an event.
            if _is_gate(line) and not (line.indented and all_known and gate):
                gate, operator, *words = words
                self._define(("tree", "gates", gate), line)
                kind = _OPERATORS.get(operator)
                head = {"type": kind} if kind else {"type": "atleast", "k": int(operator)}
                self._gates[gate] = {**head, "inputs": []}
            elif not (gate and (line.indented or all_known)):
                self._refuse(line, "A gate is its name, then +, * or a count, then its inputs.")
                continue
            self._add_inputs(gate, words, line)
        for name, entry in self._gates.items():
            inputs = (i if isinstance(i, str) else i["inputs"][0] for i in entry["inputs"])
            self._model.structure[name] = Gate("or", tuple(inputs))

    def _add_inputs(self, gate: str, words: list[str], line: _Line) -> None:
        for word in words:
            name = word.removeprefix("-")
            if name in ("", *_OPERATORS):
                self._refuse(line, f"{word!r} is no name. A minus goes right before its input.")
            self._model.mentions.setdefault(name, self._place(line))
            entry = name if name == word else {"type": "not", "inputs": [name]}
            self._gates[gate]["inputs"].append(entry)

    def _choose_top(self) -> None:
        is_whole = not self._faults  # or else a missing gate may be on a line that was refused
        for top, line in self._tops.items():
            if is_whole and top not in self._gates:
                self._refuse(line, f"{top!r} is not a gate. {did_you_mean(top, self._gates)}")
        roots = [name for name in self._gates if name not in self._model.mentions]
        if len(self._tops) == 1:
            self._model.value["tree"]["top"] = next(iter(self._tops))
        elif self._tops and len(roots) == 1 and not self._faults:
            self._warn(
                f"{self._name} asks for several gates: {listing(self._tops)}. Unless tree.top "
                f"names one, the top is {roots[0]}, which has all the others below it."
            )


def _is_gate(line: _Line) -> bool:
    operator = line.words[1] if len(line.words) > 1 else ""
    return operator in _OPERATORS or bool(_COUNT.fullmatch(operator))
