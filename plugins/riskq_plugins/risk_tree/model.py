"""A risk tree with its lifetimes, delays and damages, and the numbering of its paths."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from riskq.common.rounding import decimal_sum
from riskq.model import Model
from riskq.model.lifetimes import Constant, Lifetime
from riskq.plugin import Inputs
from riskq.tree import Tree
from riskq.tree.modules import modules

Path = tuple[str, ...]

NOTHING, NEVER = Constant(0.0), Constant(math.inf)
_MOST_PATHS = 5000


@dataclass(frozen=True)
class RiskModel:
    """The order of `lifetimes` is the order in which leaves that tie are taken to occur.

    A gate's paths are numbered input by input: all those through its first input come first.
    """

    tree: Tree
    lifetimes: Mapping[str, Lifetime]
    delays: Mapping[str, Lifetime]
    damages: Mapping[str, Lifetime]

    @classmethod
    def of(cls, inputs: Inputs) -> "RiskModel":
        """A house event becomes a leaf that occurs at once, or never."""
        model: Model = inputs["model"]
        given, failures = model.tree, model.failures_by_rate
        lifetimes = {name: failures[name].lifetime() for name in model.event_order}
        for name, gate in given.gates.items():
            if not gate.inputs:
                lifetimes[name] = NOTHING if gate.type == "and" else NEVER
        tree = replace(given, gates={name: g for name, g in given.gates.items() if g.inputs})

        def used(table: Mapping[str, Lifetime]) -> dict[str, Lifetime]:
            nodes = (name for name in table if name in lifetimes or name in tree.gates)
            return {name: table[name] for name in nodes if table[name] != NOTHING}

        return cls(tree, lifetimes, used(inputs["delays"]), used(inputs["damages"]))

    @cached_property
    def ranks(self) -> dict[str, int]:
        return {name: rank for rank, name in enumerate(self.lifetimes)}

    @cached_property
    def leaves(self) -> list[str]:
        """The user's basic events, without the house events."""
        return [name for name in self.lifetimes if name not in self.tree.implicit]

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The nodes to solve for: the gates, inputs first, or else the tree's one event."""
        return self.tree.bottom_up or (self.tree.top,)

    @cached_property
    def repeated(self) -> list[str]:
        """The events and gates that are inputs of several gates."""
        uses = Counter(name for gate in self.tree.gates.values() for name in gate.inputs)
        return [name for name, count in uses.items() if count > 1]

    @cached_property
    def never(self) -> set[str]:
        """The nodes that false house events keep from occurring. Every other node occurs."""
        never = {name for name, lifetime in self.lifetimes.items() if lifetime.mean == math.inf}
        for name in self.tree.bottom_up if never else ():
            gate = self.tree.gates[name]
            if sum(child not in never for child in gate.inputs) < gate.threshold:
                never.add(name)
        return never

    @cached_property
    def random_times(self) -> set[str]:
        """The nodes with a lifetime or a delay at or under them that is no constant."""
        found = {x for table in (self.lifetimes, self.delays) for x, law in table.items() if law.cv}
        for name in self.tree.bottom_up:
            if not found.isdisjoint(self.inputs(name)):
                found.add(name)
        return found

    @cached_property
    def damage_range(self) -> dict[str, tuple[float, float]]:
        """The least and the greatest mean damage of each node's paths."""
        found: dict[str, tuple[float, float]] = {}
        for name in (*self.lifetimes, *self.tree.bottom_up):
            own = self.mean_damage([name])
            ends = [found[x] for x in self.inputs(name) if x not in self.never] or [(0.0, 0.0)]
            found[name] = own + min(low for low, _ in ends), own + max(high for _, high in ends)
        return found

    def inputs(self, node: str) -> tuple[str, ...]:
        return self.tree.gates[node].inputs if node in self.tree.gates else ()

    def ways_up(self, node: str) -> dict[str, list[tuple[int, str]]]:
        """The gates that `node` may cause, lowest first, with the inputs that lead to it."""
        ways: dict[tuple[int, str], list[tuple[int, str]]] = {}
        reached = [] if node in self.never else [node]
        for child in reached:
            for rank, gate, place in self._uses.get(child, ()):
                if (rank, gate) not in ways:
                    reached.append(gate)
                ways.setdefault((rank, gate), []).append((place, child))
        return {gate: sorted(inputs) for (_, gate), inputs in sorted(ways.items())}

    @cached_property
    def _uses(self) -> dict[str, list[tuple[int, str, int]]]:
        """The gates that each node feeds: the rank from the bottom, the id, the node's place."""
        uses: dict[str, list[tuple[int, str, int]]] = {}
        for rank, gate in enumerate(self.tree.bottom_up):
            for place, child in enumerate(() if gate in self.never else self.inputs(gate)):
                uses.setdefault(child, []).append((rank, gate, place))
        return uses

    @cached_property
    def entangled_delays(self) -> list[str]:
        """The delayed gates that share an event with the rest of the tree. They need simulation."""
        delayed = [name for name in self.delays if name in self.tree.gates]
        independent = modules(self.tree) if delayed and self.repeated else delayed
        return [name for name in delayed if name not in independent]

    @cached_property
    def path_counts(self) -> dict[str, int]:
        counts = dict.fromkeys(self.lifetimes, 1)
        for name in self.tree.bottom_up:
            counts[name] = sum(counts[child] for child in self.tree.gates[name].inputs)
        return counts

    @property
    def has_few_paths(self) -> bool:
        """False where shared gates multiply the paths past what can be solved one by one."""
        most = max(_MOST_PATHS, 4 * len(self.lifetimes))
        counts = self.path_counts
        # Only damages and delays need the paths of the gates below the top.
        inner = sum(counts.values()) if self.damages or self.delays else 0
        return (counts[self.tree.top] <= most and inner <= 10 * most) or not self.repeated

    def path(self, number: int) -> Path:
        """The top's path with this number."""
        path = [self.tree.top]
        while path[-1] in self.tree.gates:
            for child in self.tree.gates[path[-1]].inputs:
                if number < self.path_counts[child]:
                    path.append(child)
                    break
                number -= self.path_counts[child]
        return tuple(path)

    def path_number(self, path: Path) -> int:
        number = 0
        for parent, child in pairwise(path):
            inputs = self.tree.gates[parent].inputs
            number += sum(self.path_counts[name] for name in inputs[: inputs.index(child)])
        return number

    def shift(self, node: str) -> float:
        """The time that passes for certain: the shifts of its lifetime and delay, or a constant."""
        shift, delay = self.delays.get(node, NOTHING).split()
        certain = delay.mean if isinstance(delay, Constant) else shift
        return float(decimal_sum(self.lifetimes.get(node, NOTHING).split()[0], certain))

    def mean_delay(self, node: str) -> float:
        return self.delays.get(node, NOTHING).mean

    def mean_damage(self, nodes: Iterable[str]) -> float:
        return math.fsum(self.damages.get(node, NOTHING).mean for node in nodes)
