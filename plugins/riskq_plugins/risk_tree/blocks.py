"""Splits a tree into blocks, each a function of independent units, and solves one block.

A module is a gate whose descendants reach the rest of the tree only through it. A block is a
module down to its units: the leaves and the next modules. Without repeated events, each gate is
a block. With them, a block has inner gates and goes to the tree engine.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskq import limits
from riskq.common.arrays import Floats
from riskq.errors import AnalysisError
from riskq.solvers.lifetimes import voting
from riskq.solvers.lifetimes.panels import Tails
from riskq.tree import Gate, Tree
from riskq.tree.modules import modules
from riskq_plugins.risk_tree.model import RiskModel

if TYPE_CHECKING:
    from riskq.solvers.engine import CompiledTree
    from riskq_plugins.risk_tree.marked_diagram import MarkedDiagram
    from riskq_plugins.risk_tree.marking import Marking

_VALUES_AT_ONCE, _FEWEST_COLUMNS = 1 << 20, 128
_MOST_NODES, _MOST_MARKED_NODES = 1_000_000, 8_000_000
# With a diagram for each unit, this bounds their nodes, roughly.
_MOST_NODES_BY_UNIT = 20_000_000
_TOO_ENTANGLED = "The repeated events are too entangled to solve exactly."


class Route(NamedTuple):
    """A way from a gate down to `unit`.

    `chance` is the probability, in each column, that the unit would complete the gate that way if
    it occurred then.
    """

    unit: str
    chance: Floats


class Completions(NamedTuple):
    """`causes` has each gate's probability by input; `routes` are in path order."""

    causes: dict[str, Floats]
    routes: dict[str, list[Route]]


@dataclass(frozen=True)
class Block:
    """`tree` has the module as its top, and the units as its events."""

    tree: Tree

    @property
    def is_one_gate(self) -> bool:
        return len(self.tree.gates) == 1

    @cached_property
    def compiled(self) -> "CompiledTree":
        from riskq.solvers.engine import compile_tree

        return compile_tree(self.tree, gates=self.tree.gates)

    def fill_in(self, known: Mapping[str, Tails], tick: Callable[[], None]) -> None:
        """Write the tails of the block's gates into their rows, from those of its units."""
        tree = self.tree
        below, above = _stacked(tree.events, known)
        if self.is_one_gate:
            own = voting.tails(tree.gates[tree.top].threshold, below, above)
            known[tree.top][0][:], known[tree.top][1][:] = own
            return
        width = max(_VALUES_AT_ONCE // (self.compiled.size + len(tree.gates)), _FEWEST_COLUMNS)
        for start in range(0, below.shape[1], width):
            tick()
            part = slice(start, start + width)
            p, q = (np.ascontiguousarray(side[:, part].T) for side in (below, above))
            # The dual tree gives the complements in one pass, with no subtraction.
            occurred, spared = (
                self.compiled.gate_probabilities(p, q),
                self._dual.gate_probabilities(q, p),
            )
            for name in tree.gates:
                known[name][0][part], known[name][1][part] = occurred[name], spared[name]

    @cached_property
    def _dual(self) -> "CompiledTree":
        from riskq.solvers.engine import compile_tree

        gates = {
            name: Gate("atleast", gate.inputs, len(gate.inputs) + 1 - gate.threshold)
            for name, gate in self.tree.gates.items()
        }
        return compile_tree(Tree(self.tree.top, gates), gates=gates)

    def completions(
        self,
        known: Mapping[str, Tails],
        masses: Mapping[str, Floats],
        by_path: Sequence[str],
        tick: Callable[[], None],
    ) -> Completions:
        """`masses` has each unit's probability in each column.

        The gates `by_path` get a route for each path. If there are none, the top gets one for
        each unit.
        """
        tree, tails = self.tree, _stacked(self.tree.events, known)
        flips = np.array([masses[name] for name in tree.events])
        if self.is_one_gate:
            chances = voting.pivotal(tree.gates[tree.top].threshold, *tails)
            own = list(map(Route, tree.events, chances))
            return Completions({tree.top: np.einsum("ij,ij->i", chances, flips)}, {tree.top: own})
        causes = {name: np.zeros(len(gate.inputs)) for name, gate in tree.gates.items()}
        routes: dict[str, dict[int, Route]] = {name: {} for name in by_path or [tree.top]}
        never = np.zeros(flips.shape[1])
        for marking, diagram in self._diagrams(by_path, tick):
            for marker, mass in diagram.totals(marking.cause_roots, tails, flips).items():
                gate, index = marking.causes[marker]
                causes[gate][index] += mass
            found = diagram.chances(marking.route_roots, tails)
            for marker, (gate, number, unit) in marking.routes.items():
                routes[gate][number] = Route(unit, found.get(marker, never))
        return Completions(causes, {x: [of[n] for n in sorted(of)] for x, of in routes.items()})

    def require_modest(self) -> None:
        if not self.is_one_gate and self.compiled.size > _MOST_NODES:
            raise AnalysisError(_TOO_ENTANGLED)

    def _diagrams(
        self, by_path: Sequence[str], tick: Callable[[], None]
    ) -> Iterator[tuple["Marking", "MarkedDiagram"]]:
        """One for all the units. Where that grows larger than one for each would, those."""
        from riskq.solvers.engine import TooLarge
        from riskq_plugins.risk_tree.marked_diagram import MarkedDiagram
        from riskq_plugins.risk_tree.marking import Marking, Outline

        outline, units = Outline(self.tree), self.tree.events
        by_unit = [] if by_path else [self.tree.top]
        apart, most = self.compiled.size * len(units), limits.DIAGRAM_NODES.value
        marking = Marking(outline, units, by_path, by_unit)
        orders = (marking.order(order, markers_last=False) for order in outline.orders())
        room = min(apart + 100 * len(marking.graph), _MOST_MARKED_NODES, most)
        try:
            diagram = MarkedDiagram(marking, orders, room, tick)
        except TooLarge:
            if apart > _MOST_NODES_BY_UNIT:
                raise AnalysisError(_TOO_ENTANGLED) from None
        else:
            yield marking, diagram
            return
        natural, *others = outline.orders()
        for unit in units:
            marking = Marking(outline, [unit], by_path, by_unit)
            orders = (marking.order(order, markers_last=True) for order in (*others, natural))
            yield marking, MarkedDiagram(marking, orders, most, tick)


def _stacked(names: Sequence[str], known: Mapping[str, Tails]) -> Tails:
    return np.array([known[name][0] for name in names]), np.array(
        [known[name][1] for name in names]
    )


def blocks_of(model: RiskModel) -> list[Block]:
    """The tree's blocks, inner ones first."""
    tree = model.tree
    independent = modules(tree) if model.repeated else tree.gates.keys()
    owners: dict[str, str] = {}
    members: dict[str, dict[str, Gate]] = {}
    for name in reversed(tree.bottom_up):
        owner = name if name in independent else owners[name]
        members.setdefault(owner, {})[name] = tree.gates[name]
        owners.update(dict.fromkeys(tree.gates[name].inputs, owner))
    return [Block(Tree(top, gates)) for top, gates in reversed(members.items())]
