"""A fault tree's structure, with no data on its events."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, filterfalse
from typing import Any, Literal, NamedTuple

from riskq.tree.gate_types import DYNAMIC, static_kind
from riskq.tree.naming import describe

GateType = Literal[
    "and", "or", "atleast", "not", "xor",
    "pand", "pand-exclusive", "por", "por-exclusive", "spare", "csp", "wsp", "hsp",
    "fdep", "pdep", "seq", "mutex",
]  # fmt: skip


class Gate(NamedTuple):
    """`k` is for `atleast`. `xor` is true for an odd number of true inputs.

    A constant is a gate with no inputs: an empty `and` is true, an empty `or` is false. Only a
    field that asks for dynamic gates loads any type but these four and `not`.
    """

    type: GateType
    inputs: tuple[str, ...]
    k: int = 0

    @property
    def monotone(self) -> bool:
        """True if no further failure can make the gate false. Raises ValueError on a bad type."""
        return static_kind(self.type).monotone

    @property
    def threshold(self) -> int:
        """How many inputs make an `and`, `or` or `atleast` gate true."""
        if not self.monotone:
            raise ValueError(f"A {self.type} gate has no threshold.")
        return {"and": len(self.inputs), "or": 1, "atleast": self.k}[self.type]

    @property
    def is_series(self) -> bool:
        """True if any one input makes the gate true, as in an `or`."""
        return self.monotone and self.threshold <= 1

    def holds(self, true_inputs: Any) -> Any:
        """Whether the gate is true with this many true inputs: a number, or an array of them."""
        if self.monotone:
            return true_inputs >= self.threshold
        return true_inputs % 2 == (self.type == "xor")


@dataclass(frozen=True)
class Tree:
    """An acyclic graph of gates. An input that is not a gate is a basic event.

    `gates` are in the user's order. `implicit` are those of them that the user did not write as
    gates (nested formulas, house events), which results leave out.
    """

    top: str
    gates: Mapping[str, Gate]
    labels: Mapping[str, str] = field(default_factory=dict)
    implicit: frozenset[str] = frozenset()
    #: Names that the job defines, but that are not under `top` and so were dropped.
    unused: frozenset[str] = frozenset()
    #: The job's house events, under `top` or not. Each is a constant gate.
    house_events: frozenset[str] = frozenset()
    #: The probability that each `pdep` gate fires.
    chances: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def events(self) -> tuple[str, ...]:
        """The basic events, in order of first mention. Arrays of event data are in this order."""
        names = chain(inputs_of(self.gates), [self.top])
        return tuple(dict.fromkeys(filterfalse(self.gates.__contains__, names)))

    @cached_property
    def named_gates(self) -> tuple[str, ...]:
        return tuple(name for name in self.gates if name not in self.implicit)

    @cached_property
    def bottom_up(self) -> tuple[str, ...]:
        """Every gate, each after its inputs."""
        return tuple(walk(self.gates, [self.top, *self.gates])[0])

    @cached_property
    def beside_top(self) -> tuple[str, ...]:
        """The gates that bear on a dynamic tree's top and have no parent, such as dependencies."""
        if not any(gate.type in DYNAMIC for gate in self.gates.values()):
            return ()
        listed = {name for gate in self.gates.values() for name in gate.inputs}
        return tuple(name for name in self.gates if name not in listed and name != self.top)

    @cached_property
    def coherent(self) -> bool:
        """True with no `not` or `xor` gate, so that no failure can make the system better."""
        return all(gate.monotone for gate in self.gates.values())

    def events_in_order_of(self, *tables: Iterable[str]) -> list[str]:
        """The basic events in the order in which the user's `tables` list them, for results."""
        events = set(self.events)
        listed = [name for table in tables for name in table if name in events]
        return list(dict.fromkeys([*listed, *self.events]))

    def under(self, node: str) -> "Tree":
        """The tree whose top is `node`, a gate or an event of this one."""
        gates = {name: self.gates[name] for name in walk(self.gates, [node])[0]}
        return Tree(node, gates, self.labels, self.implicit.intersection(gates))

    def owner(self, gate: str) -> str:
        """The user's gate that holds `gate`, which may be a formula nested in it."""
        return gate.rpartition("~")[0] if gate in self.implicit and "~" in gate else gate

    def describe(self, node: str) -> str:
        """A node's id, with its label if it has one. A workbook gives each a cell of its own."""
        return describe(node, self.labels)


def inputs_of(gates: Mapping[str, Gate]) -> Iterator[str]:
    """Each input of each gate, in order."""
    return chain.from_iterable([gate.inputs for gate in gates.values()])


def walk(gates: Mapping[str, Gate], roots: Iterable[str]) -> tuple[list[str], list[list[str]]]:
    """The gates under `roots`, inputs first, and some of the cycles among them if there are any."""
    order: list[str] = []
    cycles: list[list[str]] = []
    finished: dict[str, bool] = {}
    for root in roots:
        if root in finished or root not in gates:
            continue
        finished[root] = False
        trail = [(root, iter(gates[root].inputs))]
        while trail:
            for child in trail[-1][1]:
                if child not in gates or finished.get(child):
                    continue
                if child not in finished:
                    finished[child] = False
                    trail.append((child, iter(gates[child].inputs)))
                    break
                if len(cycles) < 10:
                    names = [name for name, _ in trail]
                    cycles.append([*names[names.index(child) :], child])
            else:
                name = trail.pop()[0]
                finished[name] = True
                order.append(name)
    return order, cycles
