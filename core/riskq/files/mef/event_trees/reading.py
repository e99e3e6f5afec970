"""Reads MEF's initiating events and consequences, and puts a job's `event_trees` together."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from riskq.common.wording import listing
from riskq.files.decoding import Warn
from riskq.files.excerpt import Excerpt
from riskq.files.mef.elements import Element
from riskq.files.mef.event_trees.conditions import Conditions
from riskq.files.mef.event_trees.paths import TreeEntry
from riskq.files.mef.event_trees.program import Context, Program
from riskq.files.mef.event_trees.walking import Walker
from riskq.files.mef.expressions import ExpressionReader, unexpected
from riskq.files.mef.names import Names
from riskq.files.model_excerpt import leaves
from riskq.model.expressions.reading import NUMERAL
from riskq.tree.model import Gate, walk
from riskq.units import parse_quantity

DEFINITIONS = (
    *("define-event-tree", "define-rule", "define-consequence", "define-consequence-group"),
    *("define-initiating-event", "define-initiating-event-group"),
)
_SOURCES = ("frequency", "parameter", "gate", "basic-event", "event", "float", "int")
_RESTORED = ("periodic-test", "glm")


class EventTreeReader:
    """It reads when it is made, and walks in `add_to`, once the parameters have their units."""

    def __init__(
        self,
        elements: Sequence[Element],
        context: Context,
        expressions: ExpressionReader,
        warn: Warn,
    ) -> None:
        self._context, self._expressions, self._warn = context, expressions, warn
        elements = list(dict.fromkeys(elements))
        self._program = Program((e for e in elements if e.tag in DEFINITIONS[:2]), context)
        self._initiators = self._named(elements, "initiating-event")
        self._consequences = self._named(elements, "consequence")
        self._is_standby = False
        self._frequencies: set[str] = set()
        self._trees: dict[str, str] = {}
        self._sources: dict[str, dict[str, Any]] = {}
        self._outcomes: dict[tuple[str, str], list[str]] = defaultdict(list)
        for name, element in self._initiators.items():
            with context.noting_faults():
                self._initiator(name, element)
        for name in self._consequences:
            with context.noting_faults():
                for member in _members(name, self._consequences, "consequence"):
                    self._outcomes[self._pair(self._consequences[member])].append(name)

    def add_to(self, model: Excerpt, conditions: Conditions) -> None:
        """Raises InvalidJob."""
        walker, entries = Walker(self._program, conditions), {}
        self._is_standby = any(kind in _RESTORED for kind in _failure_models(model.value))
        for name, (tree, element) in self._starts().items():
            paths = walker.paths(name, tree, element)
            entry = TreeEntry(paths, self._program.forks).sections()
            entries[name] = self._head(name, tree, entry, model.value, conditions) | entry
            model.places["event_trees", name] = element.place
            for key, sequence in entry["sequences"].items():
                if (outcomes := self._outcomes_of(name, key)) != [key]:
                    sequence["outcome"] = outcomes if len(outcomes) > 1 else outcomes[0]
        reached = {(name, key) for name, entry in entries.items() for key in entry["sequences"]}
        if idle := [own[0] for pair, own in self._outcomes.items() if pair not in reached]:
            self._warn(f"No path leads to these consequences: {listing(idle)}.")
        for event in self._frequencies:
            del model.value["probabilities"][event]
            model.value["tree"].get("labels", {}).pop(event, None)
        if entries:
            model.value["event_trees"] = entries

    def _named(self, elements: Sequence[Element], kind: str) -> dict[str, Element]:
        names = Names()
        for element in elements:
            if element.tag in (f"define-{kind}", f"define-{kind}-group"):
                with self._context.noting_faults():
                    names.define(kind, element, (), False)
        return {name: definition.element for name, definition in names.by_id.items()}

    def _initiator(self, name: str, element: Element) -> None:
        members = _members(name, self._initiators, "initiating-event")
        if tree := element.attributes.get("event-tree"):
            if tree not in self._program.forks:
                raise element.refusal(f"The event tree {tree!r} is not defined.")
            for member in members:
                if self._trees.setdefault(member, tree) != tree:
                    raise element.refusal(
                        f"{member!r} has the event tree {self._trees[member]!r} too."
                    )
        if members == [name]:
            sources = list(self._spellings(element))
            if len(sources) > 1:
                raise element.refusal(f"The frequency of {name!r} is given twice.")
            self._sources[name] = sources[0] if sources else {}

    def _spellings(self, element: Element) -> Iterator[dict[str, Any]]:
        given = _attributes(element) | element.attributes
        children = element.content()
        if text := given.get("frequency"):
            if NUMERAL.fullmatch(text) or parse_quantity(text):
                yield {"frequency": float(text) if NUMERAL.fullmatch(text) else text}
            else:
                children.append(Element("parameter", {"name": text}, element.file, element.line))
        if text := given.get("gate"):
            reference = Element("event", {"name": text}, element.file, element.line)
            yield {"gate": self._context.node(reference, "")}
        for child in children:
            if child.tag not in _SOURCES:
                raise unexpected(child, _SOURCES)
            if child.tag in ("gate", "basic-event", "event"):
                yield {"event": self._context.node(child, "")}
            else:
                value = child.content(1)[0] if child.tag == "frequency" else child
                yield self._expressions.read_rate("frequency", value, ())

    def _pair(self, consequence: Element) -> tuple[str, str]:
        names = {child.tag: child.attribute("name") for child in consequence.content(2)}
        initiator, sequence = names.get("initiating-event", ""), names.get("sequence", "")
        if initiator not in self._sources or ("sequence", sequence) not in self._program.defined:
            raise consequence.refusal(
                "A consequence needs a defined initiating event and sequence."
            )
        return initiator, sequence

    def _starts(self) -> dict[str, tuple[str, Element]]:
        """Each initiator's tree, and where that is said."""
        if idle := [name for name in self._sources if name not in self._trees]:
            self._warn(f"These initiating events have no event tree: {listing(idle)}.")
        starts = {n: (self._trees[n], self._initiators[n]) for n in self._sources if n not in idle}
        program, used = self._program, set(self._trees.values())
        loose = [tree for tree in program.forks if not (tree in used or program.is_linked_to(tree))]
        if loose:
            fate = "left out" if starts else "solved under their own names"
            self._warn(
                f"These event trees have no initiating event, and were {fate}: {listing(loose)}."
            )
        return starts or {tree: (tree, program.defined["event-tree", tree]) for tree in loose}

    def _outcomes_of(self, initiator: str, sequence: str) -> list[str]:
        notes = _attributes(self._program.defined["sequence", sequence])
        own = [value for key, value in notes.items() if key.rstrip("0123456789-") == "outcome"]
        usual = f"{sequence} (sequence)" if sequence in self._consequences else sequence
        return [*self._outcomes.get((initiator, sequence), ()), *own] or [usual]

    def _head(
        self,
        name: str,
        tree: str,
        entry: Mapping[str, Any],
        model: dict[str, Any],
        conditions: Conditions,
    ) -> dict[str, Any]:
        """The entry's `label`, `initiator` and `timing`."""
        element = self._initiators.get(name) or self._program.defined["event-tree", tree]
        labels = [child.text for child in element.children if child.tag == "label"]
        head: dict[str, Any] = {"label": " ".join(labels[0].split())} if labels else {}
        source = self._sources.get(name, {})
        if conditions.has_test(source):
            raise element.refusal("An initiator's frequency cannot test an event tree.")
        if "event" in source:
            source = self._event_as_source(source["event"], model)
        elif not source and self._begins_with_a_number(tree):
            source = {"factor": next(iter(entry["factors"]))}
            self._warn(
                f"{element.place}: The expression that {tree} collects first was taken as the "
                f"frequency of {name}. The sequences' probabilities include it, as in SCRAM."
            )
        has_units = "time_unit" in model or _has_quantity(model.get("parameters", {}))
        if (
            "frequency" in source
            and not self._expressions.settings.time_unit
            and (has_units or self._has_hourly_initiator(model))
            and not _has_quantity(
                [source, model.get("parameters", {}).get(str(source["frequency"]))]
            )
        ):
            self._warn(
                f"{element.place}: The frequency of {name} has no unit, and was taken per hour."
            )
        # In MEF an unrepaired event fails during the mission that follows the initiator.
        usual = None if "gate" in source or ("frequency" in source and self._is_standby) else "end"
        timing = _attributes(element).get("timing", usual)
        return head | {key: own for key, own in (("initiator", source), ("timing", timing)) if own}

    def _has_hourly_initiator(self, model: dict[str, Any]) -> bool:
        """True if an initiator may get its frequency from failure rates, which are per hour."""
        sources = (
            self._event_as_source(own["event"], model) if "event" in own else own
            for own in self._sources.values()
        )
        return any("gate" in own for own in sources) and any(_failure_models(model))

    def _event_as_source(self, event: str, model: dict[str, Any]) -> dict[str, Any]:
        """A basic event that no formula has, and that is no failure model, stands for a number."""
        value = model.get("probabilities", {}).get(event)
        is_used = event in self._program.nodes or event in leaves(model["tree"]["gates"])
        if value is None or is_used or any(_failure_models(value)):
            return {"gate": event}
        self._frequencies.add(event)
        return {"frequency": value}

    def _begins_with_a_number(self, tree: str) -> bool:
        steps = (s for s in self._program.bodies["event-tree", tree] if s.tag != "set-house-event")
        first = next(steps)
        return first.tag == "collect-expression" and not any(_failure_models(first.value))


def _attributes(element: Element) -> dict[str, str]:
    return {name.casefold(): value for name, value in element.notes()}


def _has_quantity(expression: Any) -> bool:
    return any(isinstance(leaf, str) and parse_quantity(leaf) for leaf in leaves(expression))


def _failure_models(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        yield from [value["model"]] if isinstance(value.get("model"), str) else ()
    for inner in (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    ):
        yield from _failure_models(inner)


def _members(name: str, defined: Mapping[str, Element], kind: str) -> list[str]:
    """The initiating events, or the consequences, in a group; any other is its own member."""
    graph, pending = {}, [name]
    for own in pending:
        children = defined[own].content() if defined[own].tag.endswith("-group") else []
        for child in children:
            if child.tag not in (kind, f"{kind}-group"):
                raise unexpected(child, (kind, f"{kind}-group"))
            if child.attribute("name") not in defined:
                raise child.refusal(f"The {child.tag} {child.attribute('name')!r} is not defined.")
        graph[own] = Gate("or", tuple(child.attribute("name") for child in children))
        pending += [inner for inner in graph[own].inputs if inner not in graph]
    order, cycles = walk(graph, [name])
    if cycles:
        raise defined[name].refusal(f"The groups form a cycle: {' -> '.join(cycles[0][:40])}.")
    return [own for own in order if not defined[own].tag.endswith("-group")]
