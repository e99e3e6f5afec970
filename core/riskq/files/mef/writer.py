"""Writes a job's tree and probabilities as MEF, in the forms that SCRAM reads."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files.catalogue import dynamic_gates
from riskq.files.decoding import Warn
from riskq.files.mef.built_ins import BUILT_INS, GROUP_MODELS
from riskq.files.mef.event_trees.writing import Parts, plain_barriers, write_event_trees
from riskq.files.mef.markup import Identifiers, element, labelled, noted
from riskq.files.mef.plant import write_plant
from riskq.files.mef.settings import Settings
from riskq.jobs.validation import validate_job
from riskq.model import ModelField
from riskq.model.common_causes import FIRST_LEVEL, Group
from riskq.model.expressions.operators import OPERATORS
from riskq.model.expressions.syntax import Expression, LawUse, Operation
from riskq.model.expressions.vocabulary import MISSION_TIME, MODELS
from riskq.model.lifetimes import Exponential, Lifetime, Weibull
from riskq.model.panel import estimate
from riskq.model.plant import PLANT_SECTIONS
from riskq.tree import Gate, Tree
from riskq.units import TimeUnit

WRITTEN = {*ModelField().sections(), *PLANT_SECTIONS, "event_trees"}
_TAGS = {name: tag for tag, (_, name, _) in BUILT_INS.items()}
# SCRAM wants a rate and a test's duration above 0, and a finite repair rate.
_ALMOST_ZERO, _ALMOST_INFINITE = 1e-200, 1e100
_PLAIN_TEST = {
    "repair_rate": _ALMOST_INFINITE,
    "test_failure": 0.0,
    "test_duration": 0.0,
    "available_in_test": 1.0,
    "coverage": 1.0,
    "restart_failure": 0.0,
}


def write_mef(document: Mapping[str, Any], warn: Warn) -> str:
    job = validate_job(document)
    refuse_dynamic_gates(job.merged_input)
    if not (isinstance(job.inputs.get("tree"), Tree) or "event_trees" in job.inputs):
        raise InvalidJob(f"MEF holds fault trees, and this {job.plugin.name} job has none.")
    if left_out := [key for key in job.merged_input if key not in WRITTEN]:
        warn(f"MEF has no place for these, so they were left out: {listing(left_out)}.")
    root = _Writer(job.inputs, warn).model(job.name or "model")
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def refuse_dynamic_gates(sections: Mapping[str, Any]) -> None:
    if gates := [f"{name} ({kind})" for name, kind in dynamic_gates(sections).items()]:
        raise InvalidJob(
            f"MEF has no dynamic gates, and no static gate means the same: {listing(gates)}. "
            "Write the model as galileo, xlsx or yaml."
        )


class _Writer:
    def __init__(self, inputs: Mapping[str, Any], warn: Warn) -> None:
        self._inputs = inputs
        self._tree, self._event_trees = plain_barriers(inputs)
        self._warn = warn
        self._probabilities: dict[str, Expression] = {
            **inputs.get("lifetimes", {}),
            **inputs.get("probabilities", {}),
        }
        barriers = [own for tree in self._event_trees.values() for own in tree.barriers.values()]
        self._probabilities |= {
            b.node: b.probability for b in barriers if b.probability is not None
        }
        nodes = [node for tree in self._event_trees.values() for node in tree.nodes]
        nodes += [
            event for rule in inputs.get("substitutions", {}).values() for event in rule.events
        ]
        events = [*self._tree.events_in_order_of(self._probabilities), *nodes]
        self._events = [
            name for name in dict.fromkeys(events) if name and name not in self._tree.gates
        ]
        if panel := inputs.get("elicitation"):
            self._probabilities |= {n: float(e.probability) for n, e in estimate(panel).items()}
        self._groups: Mapping[str, Group] = inputs.get("common_causes", {})
        self._parameters: dict[str, Expression] = dict(inputs.get("parameters", {}))
        # A file cannot set the mission time, so one that is not the default becomes a parameter.
        unit = own if isinstance(own := inputs.get("time_unit"), TimeUnit) else TimeUnit()
        self._unit = unit.name
        self._time: float = inputs.get(MISSION_TIME, unit.year)
        if self._time != TimeUnit().year or unit.name not in (None, "hours"):
            self._parameters[MISSION_TIME] = self._time
        if unit.name not in (None, "hours"):
            warn(
                f"The file's times and rates are in {unit.name}, the job's time_unit, not in hours."
            )
        #: For each kind of thing that is written in a poorer form, its warning.
        self._losses: dict[str, None] = {}
        self._members = {member for group in self._groups.values() for member in group.members}
        self._names = Identifiers([*self._tree.gates, *self._events, *self._members])
        self._parameter_names = Identifiers(self._parameters)
        self._gates: list[Element] = []
        self._data = element("model-data")

    def model(self, name: str) -> Element:
        tree, data = self._tree, self._data
        if not (tree.gates or self._event_trees):
            self._part("top", self._reference(tree.top))
        for node, gate in tree.gates.items():
            if gate.inputs:
                self._gates.append(self._definition("gate", node, self._formula(node, gate)))
            else:
                value = element("constant", value="true" if gate.type == "and" else "false")
                data.append(self._definition("house-event", node, value))
        for event in self._events:
            if event in self._probabilities:
                probability = self._expression(self._probabilities[event])
                data.append(self._definition("basic-event", event, probability))
            elif event not in self._members:
                data.append(self._definition("basic-event", event))
        for key, expression in self._parameters.items():
            value = self._expression(expression)
            data.append(element("define-parameter", value, name=self._parameter_names[key]))
        names = Identifiers(self._groups)
        groups = [self._group(names[key], group) for key, group in self._groups.items()]
        fault_tree = element("define-fault-tree", *self._gates, name=names.fresh(name))
        timings = {
            n: "mean" if k.is_mean else "end" for n, k in self._inputs.get("kinds", {}).items()
        }
        parts = Parts(self._reference, self._new_parameter)
        event_trees = write_event_trees(self._event_trees, timings, parts)
        plant = write_plant(self._inputs, self._reference)
        settings = noted(self._settings().as_notes())
        root = element("opsa-mef", *settings, *event_trees, fault_tree, *groups, *plant, data)
        if MISSION_TIME in self._parameters and (
            "mean" in timings.values()
            or any(each.tag in ("periodic-test", "GLM") for each in root.iter())
        ):
            self._warn(
                "The file has the mission time as a parameter. riskq reads it back, but other "
                "programs give the state at that instant, and no means over the mission."
            )
        for loss in self._losses:
            self._warn(loss)
        return root

    def _settings(self) -> Settings:
        names, has_time = self._names, MISSION_TIME in self._parameters
        members = (m for group in self._groups.values() for m in group.members)
        return Settings(
            self._unit,
            self._parameter_names[MISSION_TIME] if has_time else None,
            [names[event] for event in self._inputs.get("enablers", ())],
            {names[member]: self._label(member) for member in members},
        )

    def _new_parameter(self, like: str, expression: Expression) -> str:
        name = self._parameter_names.fresh(like)
        self._data.append(element("define-parameter", self._expression(expression), name=name))
        return name

    def _definition(self, kind: str, node: str, *content: Element) -> Element:
        definition = element(f"define-{kind}", *content, name=self._names[node])
        return labelled(definition, self._label(node))

    def _label(self, node: str) -> str:
        renamed = self._names[node] != node and node not in self._tree.implicit
        return self._tree.describe(node) if renamed else self._tree.labels.get(node, "")

    def _reference(self, node: str) -> Element:
        gate = self._tree.gates.get(node)
        kind = "basic-event" if gate is None else "gate" if gate.inputs else "house-event"
        return element(kind, name=self._names[node])

    def _part(self, owner: str, formula: Element) -> Element:
        name = self._names.fresh(owner)
        self._gates.append(element("define-gate", formula, name=name))
        return element("gate", name=name)

    def _formula(self, node: str, gate: Gate) -> Element:
        inputs = [self._reference(name) for name in gate.inputs]
        if gate.type == "not":
            return element("not", *inputs)
        if len(inputs) == 1:
            return inputs[0]
        if gate.type == "xor":
            while len(inputs) > 2:
                inputs.append(self._part(node, element("xor", inputs.pop(), inputs.pop())))
            return element("xor", *inputs)
        if gate.threshold in (1, len(inputs)):
            return element("or" if gate.threshold == 1 else "and", *inputs)
        return element("atleast", *inputs, min=str(gate.k))

    def _group(self, name: str, group: Group) -> Element:
        first = len(group.members) if group.model == "beta-factor" else FIRST_LEVEL[group.model]
        members = [element("basic-event", name=self._names[member]) for member in group.members]
        factors = [
            element("factor", self._expression(factor), level=str(level))
            for level, factor in enumerate(group.factors, first)
        ]
        return element(
            "define-CCF-group",
            element("members", *members),
            element("distribution", self._expression(group.probability)),
            element("factors", *factors),
            name=name,
            model=next(key for key, model in GROUP_MODELS.items() if model == group.model),
        )

    def _expression(self, expression: Expression) -> Element:
        if isinstance(expression, float):
            return element("float", value=repr(expression))
        if isinstance(expression, str):
            if expression not in self._parameters:
                return element("system-mission-time")
            return element("parameter", name=self._parameter_names[expression])
        if isinstance(expression, LawUse):
            return self._law(expression)
        if isinstance(expression, Lifetime):
            return self._expression(self._failure_model(expression))
        name, operands = expression.name, [self._expression(e) for e in expression.operands]
        if name == "switch":
            return element(name, *_pairs("case", operands[:-1:2], operands[1::2]), operands[-1])
        if OPERATORS[name].operands is None and len(operands) == 1:  # SCRAM wants two
            truth = name in ("and", "or")
            return element("df", *operands, self._expression(0.0)) if truth else operands[0]
        return element(name, *operands)

    def _failure_model(self, lifetime: Lifetime) -> Expression:
        shift, rest = lifetime.split()
        arguments: dict[str, Expression] = {"time": MISSION_TIME}
        if isinstance(rest, Exponential) and not shift:
            return LawUse(
                "exponential", MODELS["exponential"], arguments | {"rate": 1 / rest.scale}
            )
        if isinstance(rest, Weibull):
            arguments |= {"scale": rest.scale, "shape": rest.shape, "shift": shift}
            return LawUse("weibull", MODELS["weibull"], arguments)
        self._losses.setdefault(
            f"MEF has no {lifetime.family} lifetime, so its probability at the mission time was "
            "written instead."
        )
        return float(lifetime.cdf(self._time))

    def _law(self, use: LawUse) -> Element:
        arguments: dict[str, Any] = dict(use.arguments)
        if use.name == "initiator":
            self._losses.setdefault(
                "MEF has no basic event that only initiates. Its probability, 0, was written."
            )
            return self._expression(0.0)
        if use.name == "histogram":
            low, *edges = map(self._expression, arguments["edges"])
            weights = [self._expression(weight) for weight in arguments["weights"]]
            return element("histogram", low, *_pairs("bin", edges, weights))
        if use.name == "lognormal":
            arguments = _lognormal(arguments)
        elif use.name == "periodic-test":
            arguments.setdefault("first_test", arguments["interval"])
        forms = BUILT_INS[_TAGS[use.name]][2]
        form = next(form for form in forms if set(form) >= set(arguments))
        if use.name in ("glm", "periodic-test"):
            arguments = {**_PLAIN_TEST, "rate_in_test": arguments["rate"], **arguments}
            arguments |= {key: arguments[key] or _ALMOST_ZERO for key in ("rate", "test_duration")}
        return element(_TAGS[use.name], *(self._expression(arguments[key]) for key in form))


def _pairs(tag: str, firsts: list[Element], seconds: list[Element]) -> list[Element]:
    return [element(tag, *pair) for pair in zip(firsts, seconds, strict=True)]


def _lognormal(arguments: dict[str, Any]) -> dict[str, Any]:
    """MEF knows a lognormal by its mean or by its logarithm, but not by its median."""
    if "mu" in arguments:
        return arguments
    level = arguments.get("level", 0.95)
    if "mean" in arguments:
        return {**arguments, "level": level}
    if not isinstance(level, float):
        raise InvalidJob("To write a lognormal with a median as MEF, give its level as a number.")
    spread = Operation("log", (arguments["error_factor"],))
    return {
        "mu": Operation("log", (arguments["median"],)),
        "sigma": Operation("div", (spread, NormalDist().inv_cdf(level))),
    }
