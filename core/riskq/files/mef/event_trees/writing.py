"""Writes a job's event trees as MEF, in the forms that SCRAM reads."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from riskq.files.mef.markup import Identifiers, element, labelled, noted
from riskq.model.event_trees.structure import EventTree, Path
from riskq.model.expressions.syntax import Expression
from riskq.tree import Tree
from riskq.tree.rewriting import Rewriter

_Ends = Sequence[tuple[str, Path]]


class Parts(NamedTuple):
    """How the rest of the file is written. `parameter` defines one, and gives its name."""

    reference: Callable[[str], Element]
    parameter: Callable[[str, Expression], str]


def plain_barriers(inputs: Mapping[str, Any]) -> tuple[Tree, dict[str, EventTree]]:
    """The job's tree and event trees, with a gate for each barrier that has house settings."""
    forest: Tree = inputs.get("tree") or Tree("", {})
    trees: dict[str, EventTree] = dict(inputs.get("event_trees", {}))
    rewriter = Rewriter(forest, (node for tree in trees.values() for node in tree.nodes))
    for name, tree in trees.items():
        barriers = {k: replace(own, node=own.gate(rewriter)) for k, own in tree.barriers.items()}
        trees[name] = replace(tree, barriers=barriers)
    return rewriter.tree(forest.top, *rewriter.gates), trees


def write_event_trees(
    trees: Mapping[str, EventTree], timings: Mapping[str, str], parts: Parts
) -> Iterator[Element]:
    """`trees` are as `plain_barriers` gives them."""
    names = Identifiers(trees)
    sequences = Identifiers(name for tree in trees.values() for name in tree.sequences)
    # A sequence belongs to the whole file, so one name with other outcomes needs another name.
    defined: dict[str, dict[tuple[str, ...], str]] = {}
    for name, tree in trees.items():
        definitions, ends = [], []
        for key, sequence in tree.sequences.items():
            alike = defined.setdefault(key, {})
            if sequence.outcomes not in alike:
                alike[sequence.outcomes] = own = sequences.fresh(key) if alike else sequences[key]
                outcomes = () if sequence.outcomes == (own,) else sequence.outcomes
                notes = {f"outcome-{at}" if at else "outcome": o for at, o in enumerate(outcomes)}
                definitions.append(element("define-sequence", *noted(notes), name=own))
            ends += [(alike[sequence.outcomes], path) for path in sequence.paths]
        notes = _initiator(name, tree, parts) | {"timing": timings[name]}
        attributes = {"name": names[name], "event-tree": names[name]}
        start = element("define-initiating-event", *noted(notes), **attributes)
        yield labelled(start, tree.label or (name if names[name] != name else ""))
        forks = _Forks(tree, parts)
        initial = element("initial-state", *forks.start(ends))
        yield element(
            "define-event-tree", *forks.definitions(), *definitions, initial, name=names[name]
        )


def _initiator(name: str, tree: EventTree, parts: Parts) -> dict[str, str]:
    frequency, gate, _ = tree.initiator
    if gate:
        return {"gate": parts.reference(gate).attrib["name"]}
    if isinstance(frequency, float):
        return {"frequency": repr(frequency)}
    return (
        {} if frequency is None else {"frequency": parts.parameter(f"{name}-frequency", frequency)}
    )


class _Forks:
    """Paths with the same factors share the place where those are collected, as MEF needs."""

    def __init__(self, tree: EventTree, parts: Parts) -> None:
        self._tree, self._parts = tree, parts
        self._names = Identifiers(tree.barriers)
        self._order = [
            self._names.fresh("factors"),
            *(self._names[b] for b in tree.barriers),
            self._names.fresh("end"),
        ]
        self._used: set[str] = set()
        self._factors = {name: parts.parameter(name, value) for name, value in tree.factors.items()}

    def definitions(self) -> list[Element]:
        return [element("define-functional-event", name=n) for n in self._order if n in self._used]

    def start(self, ends: _Ends) -> list[Element]:
        _, gate, leading = self._tree.initiator
        steps = [element("collect-formula", self._parts.reference(gate))] if gate else []
        steps += self._collected([leading] if leading else [])
        groups: dict[object, list[tuple[str, Path]]] = {}
        for at, (name, path) in enumerate(ends):
            adds_up = path.factors and not path.failed
            groups.setdefault(at if adds_up else tuple(sorted(path.factors)), []).append(
                (name, path)
            )
        branches = {}
        for number, own in enumerate(groups.values(), 1):
            factors = list(own[0][1].factors)
            if leading:
                factors.remove(leading)
            branches[f"case-{number}"] = [
                *self._collected(factors),
                *self._branch(own, list(self._tree.barriers)),
            ]
        return steps + self._fork(self._order[0], branches)

    def _collected(self, factors: Sequence[str]) -> list[Element]:
        values = (element("parameter", name=self._factors[name]) for name in factors)
        return [element("collect-expression", value) for value in values]

    def _branch(self, ends: _Ends, barriers: list[str]) -> list[Element]:
        asked = {name for _, path in ends for name in path.failed}
        if not (barriers := [name for name in barriers if name in asked]):
            last = {
                f"case-{at}": [element("sequence", name=n)] for at, (n, _) in enumerate(ends, 1)
            }
            return self._fork(self._order[-1], last)
        name, *later = barriers
        branches = {}
        for state, fails in (("success", False), ("failure", True), ("either", None)):
            if own := [end for end in ends if end[1].failed.get(name) is fails]:
                node = self._parts.reference(self._tree.barriers[name].node)
                formula = element("collect-formula", node if fails else element("not", node))
                branches[state] = [*([] if fails is None else [formula]), *self._branch(own, later)]
        return self._fork(self._names[name], branches)

    def _fork(self, event: str, branches: Mapping[str, list[Element]]) -> list[Element]:
        if list(branches) == ["case-1"]:
            return branches["case-1"]
        self._used.add(event)
        paths = (element("path", *steps, state=state) for state, steps in branches.items())
        return [element("fork", *paths, **{"functional-event": event})]
