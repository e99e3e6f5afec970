"""A dynamic fault tree with all that its solvers need, and nothing of how it was written."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from riskq.model.lifetimes import Exponential, Gamma, Lifetime, Weibull
from riskq.tree import Gate
from riskq.tree.gate_types import DEPENDENCIES, SPARES
from riskq.tree.model import walk

RESTRICTIONS = ("seq", "mutex")
#: The gates that have no output. A `seq` that has one was split in two on reading.
CONSTRAINTS = (*DEPENDENCIES, *RESTRICTIONS)
STATIC = ("and", "or", "atleast")

MOST_STAGES = 1000


@dataclass(frozen=True)
class Event:
    """A basic event. With no `life` it never fails alone, but it can be forced to."""

    life: Lifetime | None = None
    #: The probability that it is failed from time 0.
    at_start: float = 0.0
    #: The speed at which it ages while it is dormant.
    dormancy: float = 1.0
    #: 0 where it is not repaired, or is renewed at once by an inspection.
    repair_rate: float = 0.0
    #: The probability that the end of its life only renews it.
    harmless: float = 0.0
    #: An inspection sees the damage once this many stages are done; by default, the failure.
    visible_from: int | None = None
    repair_cost: float = 0.0
    preventive_cost: float = 0.0
    #: A common cause strikes whatever is dormant too, so it joins no spare's module.
    is_shared_cause: bool = False

    @cached_property
    def erlang(self) -> tuple[int, float] | None:
        """The number of exponential stages and the rate of each; None for any other life."""
        life = self.life
        if life is None:
            return 1, 0.0
        if isinstance(life, Exponential) or (isinstance(life, Weibull) and life.shape == 1):
            return 1, 1 / life.scale
        if isinstance(life, Gamma) and 0.5 < life.shape <= MOST_STAGES:
            stages = round(life.shape)
            if math.isclose(life.shape, stages, rel_tol=1e-12):
                return stages, 1 / life.scale
        return None

    @property
    def stages(self) -> int:
        return self.erlang[0] if self.erlang else 1


@dataclass(frozen=True)
class Inspection:
    """With `stages`, the time between inspections is Erlang, and `interval` is its mean."""

    events: tuple[str, ...]
    interval: float
    stages: int = 0
    cost: float = 0.0


@dataclass(frozen=True)
class System:
    """`outputs` are the nodes asked about: the top event, or those that a part shows to the rest.

    Every dependent is a basic event. An inspection's name may also be a node's.
    """

    outputs: tuple[str, ...]
    gates: Mapping[str, Gate]
    events: Mapping[str, Event]
    chances: Mapping[str, float] = field(default_factory=dict)
    inspections: Mapping[str, Inspection] = field(default_factory=dict)
    #: For each node of a spare's module, the inputs of spare gates whose use makes it active.
    activators: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def top(self) -> str:
        return self.outputs[0]

    def gates_of(self, *types: str) -> dict[str, Gate]:
        return {name: gate for name, gate in self.gates.items() if gate.type in types}

    @cached_property
    def bottom_up(self) -> list[str]:
        """The gates that have an output, each after its inputs."""
        order = walk(self.gates, self.gates)[0]
        return [name for name in order if self.gates[name].type not in CONSTRAINTS]

    @cached_property
    def parents(self) -> dict[str, list[str]]:
        """For every node, the gates of any type that list it."""
        parents: dict[str, list[str]] = {name: [] for name in (*self.events, *self.gates)}
        for name, gate in self.gates.items():
            for child in gate.inputs:
                parents[child].append(name)
        return parents

    def below(self, nodes: Iterable[str]) -> set[str]:
        """`nodes`, and all that is under them."""
        return closure(nodes, self._inputs)

    def above(self, nodes: Iterable[str]) -> set[str]:
        """`nodes`, and every gate that is over them."""
        return closure(nodes, self.parents)

    @cached_property
    def repairable(self) -> frozenset[str]:
        """The events that can work again after a failure."""
        inspected = (name for each in self.inspections.values() for name in each.events)
        repaired = (name for name, event in self.events.items() if event.repair_rate)
        return frozenset((*inspected, *repaired))

    @cached_property
    def reversible(self) -> set[str]:
        """The nodes that can be failed and later not: also a gate that gets a spare back."""
        if not self.repairable:
            return set()
        links = {name: list(parents) for name, parents in self.parents.items()}
        for name, gate in self.gates_of(*SPARES).items():
            holders = (holder for child in gate.inputs for holder in self.parents[child])
            links[name] += (holder for holder in holders if self.gates[holder].type in SPARES)
        return closure(self.repairable, links)

    def sleeps(self, node: str) -> bool:
        """True if the node behaves otherwise while it is dormant."""
        if node not in self.activators:
            return False
        if node in self.events:
            return self.events[node].dormancy != 1
        return self.gates[node].type in SPARES

    @property
    def is_markov(self) -> bool:
        return all(event.erlang for event in self.events.values())

    @property
    def is_lone_event(self) -> bool:
        """True for a part whose probability is that of one lifetime."""
        is_renewed = self.repairable or any(event.harmless for event in self.events.values())
        return not self.gates and not is_renewed

    @property
    def fails_first_by_its_lifetime(self) -> bool:
        """True also for a lone event that is repaired, since that follows its first failure."""
        is_renewed = self.inspections or any(event.harmless for event in self.events.values())
        return not self.gates and not is_renewed

    def ties_its_events(self, inspection: Inspection) -> bool:
        """At fixed times, renewing exponential parts that work changes nothing."""
        erlangs = (self.events[name].erlang for name in inspection.events)
        return bool(inspection.stages) or any(not own or own[0] > 1 for own in erlangs)

    def with_event(self, name: str, event: Event) -> "System":
        return replace(self, events={**self.events, name: event})

    def part(self, nodes: Collection[str], outputs: Iterable[str]) -> "System":
        """The system of `nodes` alone. None of them may have an input outside."""
        inspections = {
            name: replace(each, events=own)
            for name, each in self.inspections.items()
            if (own := tuple(event for event in each.events if event in nodes))
        }
        return System(
            tuple(outputs),
            {name: self.gates[name] for name in nodes if name in self.gates},
            {name: self.events[name] for name in nodes if name in self.events},
            {name: self.chances[name] for name in nodes if name in self.chances},
            inspections,
            {name: self.activators[name] for name in nodes if self.sleeps(name)},
        )

    @cached_property
    def _inputs(self) -> dict[str, tuple[str, ...]]:
        return {name: gate.inputs for name, gate in self.gates.items()}


def exponential(rate: float) -> Lifetime | None:
    return Exponential(1 / rate) if rate > 1e-300 else None


def closure(start: Iterable[str], links: Mapping[str, Iterable[str]]) -> set[str]:
    """All that `links` lead to from `start`, and that itself."""
    pending = list(start)
    found = set(pending)
    while pending:
        for name in links.get(pending.pop(), ()):
            if name not in found:
                found.add(name)
                pending.append(name)
    return found


def free_name(wanted: str, *taken: Collection[str]) -> str:
    while any(wanted in names for names in taken):
        wanted += "'"
    return wanted
