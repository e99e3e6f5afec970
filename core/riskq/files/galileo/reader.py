"""Reads a Galileo file into the sections of a job."""

import re
from collections.abc import Iterable
from typing import Any

from riskq.common.wording import listing, shown
from riskq.errors import Fault, InvalidJob
from riskq.files.decoding import Warn, decode
from riskq.files.excerpt import MOST_FAULTS
from riskq.files.galileo.events import (
    NO_CREWS,
    failure_of,
    has_life,
    hides_wear,
    read_attributes,
    repair_of,
)
from riskq.files.galileo.statements import Word, statements
from riskq.files.model_excerpt import ModelExcerpt
from riskq.files.sources import File
from riskq.model.expressions.reading import NUMERAL
from riskq.schema.suggestions import did_you_mean
from riskq.tree.gate_types import SPARES, WITHOUT_OUTPUT
from riskq.tree.model import Gate, walk

_TYPES = {
    **{name: name for name in ("and", "or", *SPARES, "fdep", "pdep", "seq", "mutex")},
    "sand": "seq",
    **{
        name + written: name + meant
        for name in ("pand", "por")
        for meant, spellings in {"": ("", "-incl", "<="), "-exclusive": ("-excl", "<")}.items()
        for written in spellings
    },
}
_VOTE = re.compile(r"vot(?P<k>[0-9]{1,9})|(?P<of>[0-9]{1,9})of(?P<n>[0-9]{1,9})")
_INSPECTION = re.compile(r"(?P<stages>[0-9]{1,9})?insp(?P<number>.*)")
_CREW = re.compile(r"ru(_\w+)?")


def read_galileo(file: File, warn: Warn) -> ModelExcerpt:
    """The `input` that the file holds. Raises InvalidJob."""
    return _Reader(file.name, warn).read(decode(file.data, file.name, warn))


class _Reader:
    def __init__(self, name: str, warn: Warn) -> None:
        self._name, self._warn = name, warn
        self._top: Word | None = None
        #: For each gate, the word for its type, and its entry.
        self._kinds: dict[str, Word] = {}
        self._gates: dict[str, dict[str, Any]] = {}
        self._events: dict[str, dict[str, float]] = {}
        self._inspections: dict[str, dict[str, Any]] = {}
        self._lines: dict[str, int] = {}
        self._inputs: list[Word] = []
        self._faults: list[tuple[int, str]] = []

    def read(self, text: str) -> ModelExcerpt:
        for words in statements(text, self._refuse):
            self._statement(words)
        self._check_inputs()
        if self._top and not self._faults:  # or else the top may be on a line that was refused
            self._check_top(self._top)
            self._leave_out_unlisted(self._top)
        if self._faults:
            faults = sorted(self._faults, key=lambda fault: fault[0])[:MOST_FAULTS]
            raise InvalidJob(Fault((), f"{self._place(at)}: {text}".strip()) for at, text in faults)
        if self._top is None:
            raise InvalidJob(f'{self._name} names no top event. Add the line: toplevel "NAME";')
        self._warn_of_defaults()
        return self._model(self._top)

    def _place(self, line: int) -> str:
        return f"{self._name}, line {line}"

    def _refuse(self, line: int, problem: str) -> None:
        self._faults.append((line, problem))

    def _statement(self, words: list[Word]) -> None:
        name, *rest = words
        if name.keyword == "toplevel":
            if len(rest) != 1:
                self._refuse(name.line, 'This must be toplevel "NAME"; with its semicolon.')
            elif self._top:
                self._refuse(name.line, f"The top is already named, on line {self._top.line}.")
            else:
                self._top = rest[0]
        elif name.keyword == "param" and len(rest) == 1:
            self._refuse(
                name.line,
                "A symbolic param is not supported. Write its number, and vary it with a study.",
            )
        elif name.keyword.startswith(("#", "%")) and not name.keyword[1:2].isalnum():
            self._refuse(name.line, f"A comment starts with //, not {name.text[0]}.")
        elif not rest or rest[0].quoted or "=" in (name.keyword, rest[0].keyword):
            problem = "must be followed by a gate's type, or by an event's attributes"
            self._refuse(name.line, f"{shown(name.text)} {problem}.")
        else:
            self._define(name, rest)

    def _define(self, name: Word, rest: list[Word]) -> None:
        if name.text in self._lines:
            earlier = self._lines[name.text]
            self._refuse(name.line, f"{shown(name.text)} is already defined, on line {earlier}.")
        self._lines.setdefault(name.text, name.line)
        kind, *inputs = rest
        has_value = bool(inputs) and inputs[0].keyword == "="
        if has_value and kind.keyword != "pdep":
            self._events[name.text] = read_attributes(rest, self._refuse) or {}
            return
        chance = {}
        if kind.keyword == "pdep":
            if not (has_value and inputs[1:] and NUMERAL.fullmatch(inputs[1].text)):
                self._refuse(kind.line, "A pdep needs its probability, as in pdep=0.5.")
                return
            chance, inputs = {"probability": float(inputs[1].text)}, inputs[2:]
        if sign := next((word for word in inputs if word.keyword == "="), None):
            self._refuse(sign.line, "A gate takes no attributes. Is a semicolon missing before?")
            return
        if comma := next((word for word in inputs if word.keyword.endswith(",")), None):
            self._refuse(comma.line, "Inputs are separated by spaces, with no commas.")
            return
        self._inputs += inputs
        names = [word.text for word in inputs]
        if inspection := _INSPECTION.fullmatch(kind.keyword):
            self._inspections[name.text] = {"events": names, **self._period(inspection, kind)}
        elif head := self._head(kind):
            self._kinds[name.text] = kind
            self._gates[name.text] = {**head, **chance, "inputs": names}

    def _head(self, kind: Word) -> dict[str, Any] | None:
        if kind.keyword in _TYPES:
            return {"type": _TYPES[kind.keyword]}
        if vote := _VOTE.fullmatch(kind.keyword):
            return {"type": "atleast", "k": int(vote["k"] or vote["of"])}
        if _CREW.fullmatch(kind.keyword):
            self._refuse(kind.line, f"{kind.text} is a repair crew. {NO_CREWS}")
        else:
            hint = did_you_mean(kind.keyword, _TYPES) or (
                "Those are: and, or, 2of3, vot2, pand, por, csp, wsp, hsp, fdep, pdep, seq, mutex."
            )
            self._refuse(kind.line, f"{shown(kind.text)} is no type of gate. {hint}")
        return None

    def _period(self, inspection: re.Match[str], kind: Word) -> dict[str, float]:
        """`inspT` comes every T. `NinspR` comes after N stages, each of rate R."""
        number = float(inspection["number"]) if NUMERAL.fullmatch(inspection["number"]) else 0
        stages = int(inspection["stages"] or 1)
        if number <= 0 or not stages:
            self._refuse(
                kind.line,
                f"{shown(kind.text)} needs numbers above 0: insp3 inspects every 3 units of time, "
                "and 2insp4 after 2 stages of rate 4.",
            )
            return {}
        if inspection["stages"]:
            return {"interval": stages / number, "stages": stages}
        return {"interval": number}

    def _check_inputs(self) -> None:
        for word in self._inputs:
            is_type = word.keyword in _TYPES or _VOTE.fullmatch(word.keyword)
            if is_type and word.text not in self._lines:
                problem = (
                    f"{word.text} stands among a gate's inputs. Is a semicolon missing before?"
                )
                self._refuse(word.line, problem)
        listed = {word.text for word in self._inputs} | {self._top.text if self._top else ""}
        idle = {name for name, gate in self._gates.items() if gate["type"] in WITHOUT_OUTPUT}
        for name, gate in self._gates.items():
            kind, written = self._kinds[name], gate["inputs"]
            # Like a dependency, an inspection may be listed just to tie it to the tree.
            gate["inputs"] = [each for each in written if each not in self._inspections]
            sizes = (len(written), sum(each not in idle for each in gate["inputs"]))
            vote = _VOTE.fullmatch(kind.keyword)
            if vote and vote["n"] and int(vote["n"]) not in sizes:
                self._refuse(kind.line, f"{kind.text} needs {vote['n']} inputs, not {sizes[1]}.")
            if kind.keyword == "sand" and name not in listed:
                problem = "This sand gate has no parent. Write seq to restrict the order."
                self._refuse(kind.line, problem)

    def _check_top(self, top: Word) -> None:
        known = [*self._gates, *self._events]
        if top.text not in known:
            hint = did_you_mean(top.text, known)
            self._refuse(top.line, f"{shown(top.text)} is neither a gate nor an event. {hint}")

    def _leave_out_unlisted(self, top: Word) -> None:
        """An event that no gate lists counts only where its damage renews another's hidden wear."""
        used = {top.text, *(name for gate in self._gates.values() for name in gate["inputs"])}
        if not (unused := dict.fromkeys(name for name in self._events if name not in used)):
            return
        self._events = {name: own for name, own in self._events.items() if name in used}
        for name, entry in list(self._inspections.items()):
            if outside := [event for event in entry["events"] if event in unused]:
                entry["events"] = [event for event in entry["events"] if event not in unused]
                if any(map(hides_wear, self._ageing_under(entry["events"]).values())):
                    self._refuse(
                        self._lines[name],
                        f"No gate lists {listing(outside)}, but damage there would renew the other "
                        "events of this inspection. Inspect only events of the tree.",
                    )
                if not entry["events"]:
                    del self._inspections[name]
        self._warn(f"{self._name}: No gate lists these events: {listing(unused)}.")

    def _lacking(self, key: str, nodes: Iterable[str]) -> list[str]:
        return [name for name, own in self._ageing_under(nodes).items() if key not in own]

    def _ageing_under(self, nodes: Iterable[str]) -> dict[str, dict[str, float]]:
        """The events at or below `nodes` that have a life."""
        found = set(nodes)
        structure = {name: Gate("or", tuple(gate["inputs"])) for name, gate in self._gates.items()}
        gates = walk(structure, [name for name in structure if name in found])[0]
        found.update(name for gate in gates for name in structure[gate].inputs)
        return {name: own for name, own in self._events.items() if name in found and has_life(own)}

    def _warn_of_defaults(self) -> None:
        for kind, reading in {
            "csp": "as cold under their csp gate. Storm reads them as hot, with dorm=1",
            "hsp": "as hot under their hsp gate. DFTCalc reads them as cold, with dorm=0",
        }.items():
            gates = (gate for gate in self._gates.values() if gate["type"] == kind)
            if lacking := self._lacking("dorm", (n for gate in gates for n in gate["inputs"][1:])):
                self._warn(
                    f"{self._name}: These spares have no dorm=, and are read {reading}: "
                    f"{listing(lacking)}."
                )
        inspected = (name for entry in self._inspections.values() for name in entry["events"])
        if lacking := self._lacking("interval", inspected):
            self._warn(
                f"{self._name}: These inspected events have no interval=, so an inspection sees "
                f"only their failure, and no wear before it: {listing(lacking)}."
            )

    def _model(self, top: Word) -> ModelExcerpt:
        events = self._events
        failures = {name: failure_of(values) for name, values in events.items()}
        repairs = {name: repair_of(values) for name, values in events.items()}
        for name, repair in () if self._inspections else repairs.items():
            is_exponential = has_life(events[name]) and "model" in failures[name]
            if is_exponential and "repair_rate" in repair:  # the form that every analysis takes
                failures[name] |= {"model": "glm", "repair_rate": repair.pop("repair_rate")}
        can_wait = any(gate["type"] in (*SPARES, "seq") for gate in self._gates.values())
        ageing = [name for name in events if can_wait and has_life(events[name])]
        tables = {
            "probabilities": failures,
            "dormancy": {name: events[name]["dorm"] for name in ageing if "dorm" in events[name]},
            "repairs": {name: repair for name, repair in repairs.items() if repair},
            "inspections": self._inspections,
        }
        model = ModelExcerpt({"tree": {"top": top.text, "gates": self._gates}})
        model.value |= {key: table for key, table in tables.items() if table}
        model.mentions = {word.text: self._place(word.line) for word in reversed(self._inputs)}
        model.places = {("tree", "top"): self._place(top.line)}
        for name in ageing:
            model.places["dormancy", name] = f"{self._place(self._lines[name])}, with no dorm="
        for key, table in {"gates": self._gates, **tables}.items():
            path = ("tree", key) if key == "gates" else (key,)
            model.places |= {(*path, name): self._place(self._lines[name]) for name in table}
        return model
