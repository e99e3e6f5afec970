"""Exact priors and posteriors, through the tree engine.

An observed node is a constant to its parents. That cuts the tree into independent pieces, which
are solved one by one, so that many observations cannot underflow together. A piece that would
underflow alone is solved in logarithms.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.engine import CompiledTree, compile_tree
from riskq.solvers.engine.logarithms import LogTree
from riskq.tree import Gate, Tree
from riskq.tree.modules import modules
from riskq_plugins.bayes_fta.findings import (
    LEAST_PROBABILITY,
    Diagnosis,
    Evidence,
    Impossible,
    Progress,
)
from riskq_plugins.bayes_fta.network import BooleanNetwork, Chance

_NEVER: Chance = (0.0, 1.0)
_ALWAYS: Chance = (1.0, 0.0)
# A gate's diagram joint with the evidence is about as large as the evidence's own. Each batch of
# them compiles the tree anew, so it takes as many as have these nodes in all.
_NODES_AT_ONCE, _FEWEST_AT_ONCE = 4_000_000, 100


def priors(logic: BooleanNetwork, gates: tuple[str, ...], progress: Progress) -> dict[str, float]:
    p, q = _columns(logic.tree, logic.chances)
    compiled = compile_tree(logic.tree, gates=gates, progress=lambda done, _: progress(done))
    found: dict[str, float] = compiled.gate_probabilities(p, q)
    return {**{name: chance[0] for name, chance in logic.chances.items()}, **found}


def diagnose(
    logic: BooleanNetwork, evidence: Evidence, gates: tuple[str, ...], progress: Progress
) -> Diagnosis:
    """The posteriors of every event and of `gates`. Raises Impossible and TooLarge."""
    evidence = {**evidence, **dict.fromkeys(logic.readings, True)}
    if not _events_are_possible(logic, evidence):
        raise Impossible
    found = Diagnosis()
    for name, chance in logic.chances.items():
        found.posterior[name], found.likeliest[name] = chance[0], chance[0] > chance[1]
        if name in evidence:
            found.factors.append(chance[not evidence[name]])
    wanted = set(gates) - evidence.keys()
    for piece in _pieces(logic, evidence, progress):
        piece.solve(wanted, found)
    found.posterior.update({name: float(state) for name, state in evidence.items()})
    found.likeliest.update({name: evidence[name] for name in evidence if name in logic.chances})
    return found


class _Piece:
    """Gates that share no unobserved node with the rest, under a top that is their evidence."""

    def __init__(
        self, logic: BooleanNetwork, names: list[str], evidence: Evidence, tick: Callable[[], None]
    ) -> None:
        self._logic, self._tick = logic, tick
        self._gates: dict[str, Gate] = {}
        self._chances: dict[str, Chance] = {}
        self._observed = [name for name in names if name in evidence]
        conditions = []
        for name in names:
            gate = logic.gates[name]
            inputs = (
                self._add(Gate("and" if evidence[x] else "or", ())) if x in evidence else x
                for x in gate.inputs
            )
            self._gates[name] = gate._replace(inputs=tuple(inputs))
            if name in evidence:
                conditions.append(name if evidence[name] else self._add(Gate("not", (name,))))
        # Gates that no observation depends on hang under a condition that always holds.
        used = {child for gate in self._gates.values() for child in gate.inputs}
        if loose := [name for name in names if name not in used and name not in evidence]:
            conditions.append(self._add(Gate("or", (self._event(_ALWAYS), *loose))))
        self._top = self._add(Gate("and", tuple(conditions)))
        self._names = names

    def is_possible(self) -> bool:
        tree = Tree(self._top, self._gates)
        costs = _costs(*self._columns(tree))
        return not self._observed or math.isfinite(self._compile(tree).cheapest(*costs, True)[0])

    def solve(self, wanted: set[str], found: Diagnosis) -> None:
        """Add the piece's part to `found`. Raises Impossible."""
        self._tick()
        gates = [name for name in self._names if name in wanted]
        plain = Tree(self._top, dict(self._gates))
        independent = modules(plain)
        tree, switches = self._with_switches([name for name in gates if name in independent])
        compiled = self._compile(tree, switches)
        p, q = self._columns(tree)
        if_false, if_true = _costs(p, q)
        # The explanation pays for the likelihood that applies, and nothing for the other.
        if_false[[name in self._logic.likelihoods for name in tree.events]] = 0.0
        cost, states = compiled.cheapest(if_false, if_true, True)
        if math.isinf(cost):
            raise Impossible
        likeliest = zip(tree.events, states.tolist(), strict=True)
        found.likeliest.update(pair for pair in likeliest if pair[0] in self._logic.chances)
        own = compiled.gate_probabilities(p, q)
        total = own[self._top]
        at_once = max(_NODES_AT_ONCE // (compiled.size + 1), _FEWEST_AT_ONCE)
        if total < LEAST_PROBABILITY:
            self._solve_in_logs(plain, gates, at_once, found)
            return
        if self._observed:
            found.factors.append(total)
        ratios = dict(
            zip(tree.events, (compiled.conditionals(p, q)[0] / total).tolist(), strict=True)
        )
        for name in tree.events:
            if name in self._logic.chances:
                found.posterior[name] = min(self._logic.chances[name][0] * ratios[name], 1.0)
        for name, switch in switches.items():
            found.posterior[name] = min(own[name] * ratios[switch], 1.0)
        entangled = [name for name in gates if name not in independent]
        for first in range(0, len(entangled), at_once):
            self._tick()
            joint = self._jointly(plain, entangled[first : first + at_once])
            found.posterior.update({name: min(joint[name] / total, 1.0) for name in joint})

    def _solve_in_logs(self, plain: Tree, gates: list[str], at_once: int, found: Diagnosis) -> None:
        whole = LogTree(plain, *self._columns(plain))
        found.logs.append(total := whole.logs[self._top])
        posteriors = zip(plain.events, whole.posteriors().tolist(), strict=True)
        found.posterior.update(pair for pair in posteriors if pair[0] in self._logic.chances)
        for first in range(0, len(gates), at_once):
            self._tick()
            tree, joint = self._with_joints(plain, gates[first : first + at_once])
            logs = LogTree(tree, *self._columns(tree), joint.values()).logs
            found.posterior.update({x: math.exp(min(logs[joint[x]] - total, 0)) for x in joint})

    def _with_joints(self, plain: Tree, names: list[str]) -> tuple[Tree, dict[str, str]]:
        """Give each of `names` a gate that is it and the evidence."""
        joint = {name: self._logic.fresh_name() for name in names}
        gates = {gate: Gate("and", (name, self._top)) for name, gate in joint.items()}
        return Tree(self._top, {**plain.gates, **gates}), joint

    def _with_switches(self, independent: list[str]) -> tuple[Tree, dict[str, str]]:
        """Give each module an event that never occurs, but that would force the module true.

        The top's probability given that event is then P(evidence | module), and the engine
        gives those for all events in one pass.
        """
        gates = dict(self._gates)
        switches = {}
        for name in independent:
            gates[inner := self._logic.fresh_name()] = gates[name]
            switches[name] = self._event(_NEVER)
            gates[name] = Gate("or", (inner, switches[name]))
        return Tree(self._top, gates), switches

    def _jointly(self, plain: Tree, names: list[str]) -> dict[str, float]:
        """P(gate and evidence) for each of `names`."""
        tree, joint = self._with_joints(plain, names)
        found = self._compile(tree, joint.values()).gate_probabilities(*self._columns(tree))
        return {name: found[gate] for name, gate in joint.items()}

    def _compile(self, tree: Tree, gates: Iterable[str] = ()) -> CompiledTree:
        return compile_tree(tree, gates=gates, progress=lambda done, message: self._tick())

    def _columns(self, tree: Tree) -> tuple[Floats, Floats]:
        chances = {x: self._chances.get(x) or self._logic.chances[x] for x in tree.events}
        return _columns(tree, chances)

    def _add(self, gate: Gate) -> str:
        self._gates[name := self._logic.fresh_name()] = gate
        return name

    def _event(self, chance: Chance) -> str:
        self._chances[name := self._logic.fresh_name()] = chance
        return name


def _pieces(logic: BooleanNetwork, evidence: Evidence, progress: Progress) -> Iterator[_Piece]:
    neighbours: dict[str, list[str]] = {name: [] for name in (*logic.gates, *logic.chances)}
    for name, gate in logic.gates.items():
        for child in gate.inputs:
            if child not in evidence:
                neighbours[name].append(child)
                neighbours[child].append(name)
    seen: set[str] = set()
    for start in logic.gates:
        if start in seen:
            continue
        tick = partial(progress, len(seen) / len(neighbours))
        seen.add(start)
        members = [start]
        for name in members:
            new = [other for other in dict.fromkeys(neighbours[name]) if other not in seen]
            seen.update(new)
            members += new
        yield _Piece(logic, [name for name in members if name in logic.gates], evidence, tick)


def is_possible(logic: BooleanNetwork, evidence: Evidence, progress: Progress) -> bool:
    evidence = {**evidence, **dict.fromkeys(logic.readings, True)}
    pieces = _pieces(logic, evidence, progress)
    return _events_are_possible(logic, evidence) and all(piece.is_possible() for piece in pieces)


def _events_are_possible(logic: BooleanNetwork, evidence: Evidence) -> bool:
    return all(logic.chances[x][not state] for x, state in evidence.items() if x in logic.chances)


def _columns(tree: Tree, chances: Mapping[str, Chance]) -> tuple[Floats, Floats]:
    p, q = np.array([chances[name] for name in tree.events]).reshape(-1, 2).T
    return p, q


def _costs(p: Floats, q: Floats) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore"):
        return -np.log(q), -np.log(p)
