"""Reads MEF files into the `input` of a job."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from riskq.common.wording import listing
from riskq.errors import Fault, InvalidJob
from riskq.files.decoding import Warn
from riskq.files.excerpt import MOST_FAULTS
from riskq.files.mef.built_ins import GROUP_MODELS
from riskq.files.mef.elements import Element, not_mef
from riskq.files.mef.event_trees.conditions import Conditions
from riskq.files.mef.event_trees.reading import DEFINITIONS as EVENT_TREE_LAYER
from riskq.files.mef.event_trees.reading import EventTreeReader
from riskq.files.mef.expressions import ExpressionReader, truth, unexpected, unit_of, whole_number
from riskq.files.mef.includes import read_documents
from riskq.files.mef.names import Definition, Names, Scope
from riskq.files.mef.plant import read_alignment, read_substitution
from riskq.files.mef.settings import Settings
from riskq.files.mef.spellings import ROOT, canonical_tag
from riskq.files.model_excerpt import ModelExcerpt, has_bare_times, named_top, named_unit
from riskq.files.sources import File, Source
from riskq.model.common_causes import FIRST_LEVEL
from riskq.model.expressions.vocabulary import MISSION_TIME
from riskq.schema import suggest
from riskq.schema.suggestions import did_you_mean
from riskq.tree.formulas import CONNECTIVES

_REFERENCES = ("event", "gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_DEFINITIONS = (*_CONTAINERS, *_EVENTS, "define-parameter", "define-CCF-group")
_PLANT = {"define-alignment": "alignments", "define-substitution": "substitutions"}
_GROUP_MODELS = {name.casefold(): model for name, model in GROUP_MODELS.items()}
_MAY_HOLD_TREES = re.compile(rb"event[-_]tree|include", re.IGNORECASE)


@dataclass
class _MefExcerpt(ModelExcerpt):
    #: The event trees and what belongs to them, none of which is in `value`.
    left_out: list[Element] = field(default_factory=list)

    def settle(self, job: dict[str, Any], warn: Warn) -> None:
        unit = named_unit(job)
        own = self.value.get("time_unit", "hours")
        if unit not in (None, own) and has_bare_times(self.value, self.value.get("parameters", {})):
            meant = "In MEF they are usually" if own == "hours" else "The file has them"
            warn(
                f"The MEF model's times and rates with no unit were taken in {unit}, the job's "
                f"time_unit. {meant} in {own}."
            )
        if not self.left_out:
            return
        trees = [element for element in self.left_out if element.tag == "define-event-tree"]
        first = trees[0]
        if (top := named_top(job)) is None:
            gates = self.value["tree"]["gates"]
            advice = f" To solve a fault tree alone, set tree.top to its gate: {listing(gates)}."
            problem = "This analysis does not take event trees."
            raise first.refusal(f"{problem}{advice if gates else ''}")
        names = {element.attributes.get("name", element.tag): None for element in trees}
        warn(
            f"{first.place}: Only the fault tree under {top} was read. The event trees were left "
            f"out, with any house events that they set: {listing(names)}."
        )


def holds_event_trees(files: Sequence[File], source: Source) -> bool:
    """False too where the files cannot be read, which `read_mef` will say."""
    if not any(_MAY_HOLD_TREES.search(file.data.replace(b"\0", b"")) for file in files):
        return False
    try:
        elements = read_documents(files, source, lambda _: None)
    except InvalidJob:
        return False
    for element in elements:
        elements += element.children if element.tag in (ROOT, *_CONTAINERS) else ()
    return any(element.tag == "define-event-tree" for element in elements)


def read_mef(
    files: Sequence[File], source: Source, warn: Warn, *, event_trees: bool
) -> ModelExcerpt:
    """The `input` that these files, and those that they include, hold. Raises InvalidJob."""
    roots = read_documents(files, source, warn)
    reader = _Reader(settings := Settings.of(roots), warn)
    if settings.time_unit not in (None, "hours") and not all(
        Settings.of([root]).time_unit for root in roots
    ):
        warn(
            f"One of the MEF files is in {settings.time_unit}, so the others' times and rates "
            "with no unit were taken in that unit too."
        )
    for root in roots:
        if root.tag != ROOT:
            raise root.refusal(not_mef(root))
        reader.collect(root, (), private=False)
    return reader.translate(event_trees)


class _Reader:
    def __init__(self, settings: Settings, warn: Warn) -> None:
        self._settings = settings
        self._warn = warn
        self._model = _MefExcerpt({"tree": {"gates": {}}})
        self._faults: list[Fault] = []
        self._events, self._parameters, self._groups = Names(), Names(), Names()
        self._plant = {tag: Names() for tag in _PLANT}
        self._members: dict[str, tuple[list[Element], bool]] = {}
        self._expressions = ExpressionReader(self._parameters, settings, warn)

    @contextmanager
    def noting_faults(self) -> Iterator[None]:
        try:
            yield
        except InvalidJob as error:
            self._faults += error.faults[: MOST_FAULTS - len(self._faults)]

    def collect(self, container: Element, scope: Scope, *, private: bool) -> None:
        """Note every definition, since a name can be used before it is defined."""
        for element in container.content():
            with self.noting_faults():
                self._define(element, scope, private)

    def _define(self, element: Element, scope: Scope, inherited: bool) -> None:
        role = element.attributes.get("role", "private" if inherited else "public").casefold()
        if role not in ("private", "public"):
            raise element.refusal(f"The role must be private or public, not {role[:40]!r}.")
        private = role == "private"
        if element.tag == "model-data":
            self.collect(element, scope, private=private)
        elif element.tag in _CONTAINERS:
            self.collect(element, (*scope, element.attribute("name")), private=private)
        elif element.tag in _EVENTS:
            self._events.define(element.tag.removeprefix("define-"), element, scope, private)
        elif element.tag == "define-parameter":
            self._parameters.define("parameter", element, scope, private)
        elif element.tag == "define-CCF-group":
            group = self._groups.define("group", element, scope, private)
            self._members[group.id] = (_child(element, "members").content(), private)
        elif element.tag in _PLANT:
            self._plant[element.tag].define(element.tag, element, scope, False)
        elif element.tag in EVENT_TREE_LAYER:
            self._model.left_out.append(element)
        else:
            raise unexpected(element, _DEFINITIONS)

    def translate(self, event_trees: bool) -> ModelExcerpt:
        # Groups come first, because they define their members.
        for names, read in (
            (self._groups, self._group),
            (self._events, self._event),
            (self._parameters, self._parameter),
            (self._plant["define-alignment"], self._alignment),
            (self._plant["define-substitution"], self._substitution),
        ):
            for definition in names.by_id.values():
                with self.noting_faults():
                    read(definition)
        model, layer = self._model, None
        has_trees = any(element.tag == "define-event-tree" for element in model.left_out)
        if model.left_out and (event_trees or not has_trees):
            layer = EventTreeReader(model.left_out, self, self._expressions, self._warn)
            model.left_out = []
        if self._faults:
            raise InvalidJob(self._faults)
        self._expressions.units.apply(model.value, self._warn)
        self._add_settings()
        conditions = Conditions(model.value.get("parameters", {}))
        for table in ("probabilities", "common_causes"):
            for name, entry in model.value.get(table, {}).items():
                if conditions.has_test(entry):
                    problem = "Tests of event trees are not supported in an event's probability."
                    raise InvalidJob(f"{model.places[table, name]}: {problem}")
        if layer:
            layer.add_to(model, conditions)
        return model

    def _add_settings(self) -> None:
        settings, model, events = self._settings, self._model.value, self._events.by_id
        if settings.time_unit:
            model["time_unit"] = settings.time_unit
        if enablers := [name for name in settings.enablers if name in events]:
            model["enablers"] = enablers
        if labels := {name: text for name, text in settings.labels.items() if name in events}:
            model["tree"]["labels"] = labels | model["tree"].get("labels", {})

    def node(self, formula: Element, name: str) -> str:
        """The id of a formula of an event tree. A nested one becomes a gate, named after `name`."""
        if isinstance(read := self._formula(formula, ()), str):
            self._model.mentions.setdefault(read, formula.place)
            return read
        gate = f"{name}[{len(self._model.value['tree']['gates']) + 1}]"
        self._put(("tree", "gates", gate), read, formula)
        return gate

    def expression(self, element: Element) -> Any:
        return self._expressions.read(element, ())

    def house_setting(self, element: Element) -> tuple[str, bool]:
        if (direction := element.attributes.get("direction", "forward")) != "forward":
            raise element.refusal(
                f"The direction {direction[:40]!r} is not supported, only forward."
            )
        (value,) = element.content(1)
        if value.tag not in ("constant", "bool"):
            raise unexpected(value, ("constant",))
        house = Element("house-event", element.attributes, element.file, element.line)
        return self._reference(house, ()), truth(value)

    def _alignment(self, alignment: Definition) -> None:
        phases = read_alignment(alignment.element, self.house_setting)
        self._put(("alignments", alignment.id), phases, alignment.element)

    def _substitution(self, rule: Definition) -> None:
        def event(reference: Element) -> str:
            if not any(self._events.visible(name := reference.attribute("name"), rule.scope)):
                raise reference.refusal(f"The basic event {name!r} is not defined.")
            return self._reference(reference, rule.scope)

        self._put(("substitutions", rule.id), read_substitution(rule.element, event), rule.element)

    def _put(self, path: tuple[str, ...], value: Any, element: Element) -> None:
        table = self._model.value
        for step in path[:-1]:
            table = table.setdefault(step, {})
        table[path[-1]] = value
        self._model.places[path] = element.place

    def _event(self, event: Definition) -> None:
        element = event.element
        self._model.mentions[event.id] = element.place
        if event.kind == "gate":
            formula = self._formula(element.content(1)[0], event.scope)
            gate = formula if isinstance(formula, dict) else {"type": "or", "inputs": [formula]}
            self._put(("tree", "gates", event.id), gate, element)
        elif event.kind == "house-event":
            values = element.content(0, 1)
            if values and values[0].tag not in ("constant", "bool"):
                raise unexpected(values[0], ("constant",))
            self._put(("tree", "house_events", event.id), any(map(truth, values)), element)
        else:
            for value in element.content(0, 1):
                probability = self._expressions.read(value, event.scope)
                self._put(("probabilities", event.id), probability, value)
        for label in element.children:
            if label.tag == "label" and label.text.strip():
                self._put(("tree", "labels", event.id), " ".join(label.text.split()), label)

    def _parameter(self, parameter: Definition) -> None:
        value = self._expressions.read(parameter.element.content(1)[0], parameter.scope)
        name = self._expressions.parameter_name(parameter.id)
        if name == MISSION_TIME:
            if not isinstance(value, int | float) or unit_of(parameter.element):
                raise parameter.element.refusal("The mission time is a number with no unit here.")
            stated = self._settings.time_unit
            self._put((name,), f"{value!r} {stated}" if stated else value, parameter.element)
            return
        self._put(("parameters", name), value, parameter.element)
        if unit := unit_of(parameter.element):
            self._expressions.units.declared[name] = unit

    def _formula(self, element: Element, scope: Scope) -> str | dict[str, Any]:
        if element.tag in _REFERENCES:
            return self._reference(element, scope)
        if element.tag in ("constant", "bool"):
            value = truth(element)
            name = "[true]" if value else "[false]"  # no MEF name has brackets
            self._put(("tree", "house_events", name), value, element)
            return name
        if element.tag not in CONNECTIVES:
            raise unexpected(element, (*CONNECTIVES, *_REFERENCES, "constant"))
        inputs = [self._formula(child, scope) for child in element.content()]
        counts = {}
        if element.tag == "cardinality":
            most = min(whole_number(element, "max"), len(inputs))
            counts = {"min": whole_number(element, "min"), "max": most}
        elif element.tag == "atleast":
            counts = {"k": whole_number(element, "min")}
            if not counts["k"]:
                return {"type": "cardinality", "min": 0, "max": len(inputs), "inputs": inputs}
        return {"type": element.tag, **counts, "inputs": inputs}

    def _reference(self, element: Element, scope: Scope) -> str:
        name = element.attribute("name")
        if element.children:
            element.content(0)
        kind = element.tag
        if kind == "event":
            kind = canonical_tag(element.attributes.get("type") or kind)
        if kind not in _REFERENCES:
            raise element.refusal(f"Unknown type {kind[:40]!r}. {suggest(kind, _REFERENCES)}")
        other = None
        for event in self._events.visible(name, scope):
            if kind in ("event", event.kind):
                return event.id
            other = other or event
        if other:
            place = other.element.place
            raise element.refusal(f"{name!r} is defined as a {other.kind} ({place}), not a {kind}.")
        if kind not in ("event", "basic-event"):
            hint = "" if self._faults else did_you_mean(name, self._events.by_id)
            raise element.refusal(f"The {kind} {name!r} is not defined. {hint}".strip())
        self._model.mentions.setdefault(name, element.place)
        return name

    def _group(self, group: Definition) -> None:
        element, scope = group.element, group.scope
        members, private = self._members[group.id]
        ids = [self._member(member, scope, private) for member in members]
        for child in element.content():
            if child.tag not in (parts := ("members", "distribution", "factors", "factor")):
                raise unexpected(child, parts)
        if (name := element.attribute("model")).casefold() not in _GROUP_MODELS:
            raise element.refusal(f"Unknown model {name[:40]!r}. {suggest(name, GROUP_MODELS)}")
        model = _GROUP_MODELS[name.casefold()]
        first = len(members) if model == "beta-factor" else FIRST_LEVEL[model]
        factors = [self._expressions.read(factor, scope) for factor in _factors(element, first)]
        if model == "beta-factor" and len(factors) > 1:
            raise element.refusal("A beta-factor group has one factor.")
        distribution = _child(element, "distribution").content(1)[0]
        entry = {
            "model": model,
            "members": ids,
            "probability": self._expressions.read(distribution, scope),
            **({"beta": factors[0]} if model == "beta-factor" else {"factors": factors}),
        }
        self._put(("common_causes", group.id), entry, element)

    def _member(self, member: Element, scope: Scope, private: bool) -> str:
        if member.tag != "basic-event":
            raise unexpected(member, ("basic-event",))
        member.content(0)
        for event in self._events.visible(member.attribute("name"), scope):
            if event.scope == scope or not private:
                return event.id
        return self._events.define("basic-event", member, scope, private).id


def _child(element: Element, tag: str) -> Element:
    found = [child for child in element.children if child.tag == tag]
    if len(found) != 1:
        raise element.refusal(f"<{element.tag}> needs one <{tag}>, not {len(found)}.")
    return found[0]


def _factors(group: Element, first: int) -> list[Element]:
    """The factors' expressions, in order of level from `first` up."""
    listed = [child for child in group.children if child.tag == "factor"]
    by_level: dict[int, Element] = {}
    level = first - 1
    if not listed or any(child.tag == "factors" for child in group.children):
        listed += _child(group, "factors").content()
    for factor in listed:
        if factor.tag != "factor":
            raise unexpected(factor, ("factor",))
        level = whole_number(factor, "level") if "level" in factor.attributes else level + 1
        if level in by_level:
            raise factor.refusal(f"The level {level} has two factors.")
        by_level[level] = factor.content(1)[0]
    levels = range(first, first + len(by_level))
    if not by_level or set(by_level) != set(levels):
        raise group.refusal(f"The factors' levels must start at {first} and leave none out.")
    return [by_level[level] for level in levels]
