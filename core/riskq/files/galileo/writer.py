"""Writes a model as a Galileo file, and refuses by name what that format cannot say."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol

from riskq.common.wording import listing
from riskq.errors import Fault, InvalidJob
from riskq.files import catalogue
from riskq.files.decoding import Warn
from riskq.jobs import registry
from riskq.jobs.validation import validate_job
from riskq.model import Model, ModelField
from riskq.model.lifetimes import Exponential, Gamma, Lifetime, Lognormal, Weibull
from riskq.tree import Gate
from riskq.tree.gate_types import PRIORITIES, SPARES

_TAKEN = {*ModelField().sections(), "dormancy", "repairs", "inspections", "panel_gives"} - {
    "enablers"
}


class Event(Protocol):
    """An event as the dynamic analysis reads it, with what the job says of a gate over it."""

    life: Lifetime | None
    #: The number of exponential stages and the rate of each, if the life has such stages.
    erlang: tuple[int, float] | None
    at_start: float
    dormancy: float
    repair_rate: float
    harmless: float
    visible_from: int | None


class Inspection(Protocol):
    events: Sequence[str]
    interval: float
    stages: int


def write_galileo(sections: Mapping[str, Any], warn: Warn) -> str:
    """The warnings are also comments in the file. Raises InvalidJob."""
    if "tree" not in sections:
        raise InvalidJob("Galileo holds a fault tree, and this model has none.")
    analyses = (plugin.analysis for plugin in registry.working().values())
    essential = {key for each in analyses for key in each.essential_sections} - _TAKEN
    if others := [key for key in sections if key in essential and sections[key]]:
        raise InvalidJob(
            f"Galileo has no place for these, and the answer depends on them: {listing(others)}."
        )
    analysis = catalogue.analysis_for(["tree", "probabilities"], dynamic=True)
    held = {key: value for key, value in sections.items() if key in _TAKEN}
    try:
        inputs = validate_job({"analysis": analysis, "model": held}).inputs
    except InvalidJob as error:
        why = Fault((), f"Galileo holds only what {analysis} takes, and that refuses this model.")
        raise InvalidJob([why, *error.faults]) from None
    writer = _Writer(inputs)
    if refusals := list(writer.refusals()):
        raise InvalidJob(Fault((), refusal) for refusal in refusals)
    warnings = list(writer.losses([key for key in sections if key not in held]))
    for warning in warnings:
        warn(warning)
    comments = [*writer.units(), *(f"Warning: {warning}" for warning in warnings)]
    return "".join(f"{line}\n" for line in (*map(_comment, comments), *writer.statements()))


class _Writer:
    def __init__(self, inputs: Mapping[str, Any]) -> None:
        self._inputs = inputs
        self._model: Model = inputs["model"]
        self._tree = self._model.tree
        self._events: dict[str, Event] = {
            name: inputs["system"].events[name] for name in self._model.event_order
        }
        self._inspections: Mapping[str, Inspection] = inputs["system"].inspections
        self._inspected = {name for each in self._inspections.values() for name in each.events}
        self._names = [*self._tree.gates, *self._events, *self._inspections]

    def refusals(self) -> Iterator[str]:
        tree, model = self._tree, self._model
        yield from _naming(
            'Galileo has no way to write a " or a control character in a name',
            (repr(name) for name in self._names if '"' in name or not name.isprintable()),
        )
        yield from _naming(
            "Galileo has only exponential, Erlang, Weibull and lognormal lives, with no shift. "
            "These events have another",
            self._events_where(lambda e: not (e.erlang or isinstance(e.life, Weibull | Lognormal))),
        )
        yield from _naming(
            "A Galileo event has a probability or a life, not both. Make each of these an or gate "
            "over two events",
            self._events_where(lambda event: event.life and event.at_start),
        )
        if model.shared_causes:
            dormant = self._under(*SPARES, "seq")
            yield from _naming(
                "Galileo has no common causes, and as plain events they would tie spares together. "
                "Write these as fdep gates",
                {str(model.path_of(c)[1]): None for c in sorted(model.shared_causes & dormant)},
            )
        if true := [name for name, gate in tree.gates.items() if gate == Gate("and", ())]:
            yield from _naming(
                "Galileo has no house events, and prob=1 would leave the order of these open",
                filter(self._under(*PRIORITIES, "seq", "mutex").__contains__, true),
            )
        if "panel_gives" not in self._inputs:
            yield from _naming(
                "Galileo has no expert panels. To write its estimates as rates, set panel_gives to "
                "rates or to probabilities. It judged",
                model.estimates,
            )

    def _events_where(self, test: Callable[[Event], object]) -> Iterator[str]:
        return (name for name, event in self._events.items() if test(event))

    def _under(self, *types: str) -> set[str]:
        gates = self._tree.gates
        found = [name for name, gate in gates.items() if gate.type in types]
        seen = set(found)
        for name in found:
            new = set(gates[name].inputs) - seen if name in gates else set()
            seen |= new
            found += new
        return seen

    def losses(self, sections: list[str]) -> Iterator[str]:
        """What is left out or simplified, or may be misread elsewhere."""
        priced = (
            f"the costs in {table}"
            for table in ("repairs", "inspections")
            if any(
                entry.get("cost") or entry.get("preventive_cost")
                for entry in self._inputs.get(table, {}).values()
            )
        )
        yield from _naming(
            "Galileo has no place for these, so they were left out", [*sections, *priced]
        )
        yield from _naming(
            "These do not bear on the top event, and were left out", sorted(self._tree.unused)
        )
        yield from _naming("The panel's estimates were written as rates", self._model.estimates)
        gates = self._tree.gates
        listed = {self._tree.top, *(name for gate in gates.values() for name in gate.inputs)}
        yield from _naming(
            "Storm takes exclusive gates as inclusive, and gives a seq gate no output, so it would "
            "misread these",
            (
                name
                for name, gate in gates.items()
                if gate.type.endswith("-exclusive") or (gate.type == "seq" and name in listed)
            ),
        )
        if self._model.is_uncertain:
            yield "Galileo has no uncertain values, so each was written as its mean."

    def units(self) -> Iterator[str]:
        if unit := self._model.time_unit.name:
            yield f"Times and rates are in {unit}."
        if self._model.states_mission:
            yield f"The mission time is {_number(self._model.mission_time)}."

    def statements(self) -> Iterator[str]:
        yield f'toplevel "{self._tree.top}";'
        for name, gate in self._tree.gates.items():
            yield self._statement(name, self._head(name, gate), gate.inputs)
        for name, inspection in self._inspections.items():
            while name in self._tree.gates or name in self._events:
                name += "_inspection"
            yield self._statement(name, _period(inspection), inspection.events)
        for name, event in self._events.items():
            attributes = self._attributes(name, event).items()
            yield self._statement(name, " ".join(f"{key}={_number(x)}" for key, x in attributes))

    def _statement(self, name: str, head: str, inputs: Iterable[str] = ()) -> str:
        statement = " ".join([f'"{name}"', head, *(f'"{each}"' for each in inputs)]) + ";"
        label = self._tree.labels.get(name)
        return f"{statement} {_comment(label)}" if label else statement

    def _head(self, name: str, gate: Gate) -> str:
        if not gate.inputs:
            return "prob=1" if gate.type == "and" else "prob=0"
        if gate.type == "atleast":
            return f"{gate.k}of{len(gate.inputs)}"
        if gate.type == "pdep":
            return f"pdep={_number(self._tree.chances[name])}"
        return gate.type.replace("-exclusive", "-excl")

    def _attributes(self, name: str, event: Event) -> dict[str, float]:
        repair = {"repair": event.repair_rate} if event.repair_rate else {}
        if event.life is None:
            return ({"prob": event.at_start} if event.at_start else {"lambda": 0}) | repair
        life, stages = event.life, event.erlang[0] if event.erlang else 1
        if isinstance(life, Exponential | Gamma):
            law = {"lambda": _rate(1, life.scale)} | ({"phases": stages} if stages > 1 else {})
        elif isinstance(life, Weibull):
            law = {"shape": life.shape, "rate": life.scale}
        else:
            assert isinstance(life, Lognormal)
            law = {"mean": life.mu, "stddev": life.sigma}
        # Tools differ on what a missing dorm= or interval= means.
        law["dorm"] = self._inputs.get("dormancy", {}).get(name, event.dormancy)
        if event.visible_from or name in self._inspected:
            law["interval"] = event.visible_from or stages
        return law | ({"res": event.harmless} if event.harmless else {}) | repair


def _naming(message: str, names: Iterable[str]) -> Iterator[str]:
    if listed := list(names):
        yield f"{message}: {listing(listed)}."


def _period(inspection: Inspection) -> str:
    if not inspection.stages:
        return f"insp{_number(inspection.interval)}"
    return f"{inspection.stages}insp{_number(_rate(inspection.stages, inspection.interval))}"


def _rate(count: int, time: float) -> float:
    """count / time, without a last digit that only dividing twice has added."""
    short = float(f"{count / time:.15g}")
    return short if count / short == time else count / time


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _comment(text: str) -> str:
    """On one line, and with nothing that another tool could take for a block comment."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return "// " + plain.replace("/*", "/ *")
