"""Draws only the histories in which the top can fail, so that a rare failure is seen often.

An event can fail alone by the horizon only if its first life is short enough. A static tree over
those short lives, and over the draws of probabilistic dependencies, says where the top could fail
whatever the order. The engine gives that tree's exact probability, `weight`, and histories are
drawn given that it holds. An estimate is then `weight` times a plain mean.
"""

import math
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from riskq.common.arrays import Flags, Floats
from riskq.model.lifetimes import Continuous, Lifetime
from riskq.solvers.engine import CompiledTree, TooLarge, compile_tree
from riskq.tree import Gate, Tree
from riskq.tree.gate_types import DEPENDENCIES, SPARES
from riskq_plugins.dynamic_fta.system import System, closure

#: A condition that is likelier than this saves less than it costs.
_LIKELY = 0.2
_ALWAYS = Gate("and", ())


class Draws:
    """What a history draws at its start. With no `horizon`, nothing is assumed of it."""

    def __init__(self, system: System, horizon: float | None) -> None:
        self._lives = [event.life for event in system.events.values()]
        self._chances = np.array(
            [system.chances.get(name, 1.0) for name in system.gates_of(*DEPENDENCIES)]
        )
        self.weight = 1.0
        self._condition: CompiledTree | None = None
        if horizon is not None and horizon < math.inf:
            self._assume(system, horizon)

    def _assume(self, system: System, horizon: float) -> None:
        short = [
            float(event.life.cdf(horizon * max(event.dormancy, 1))) if event.life else 0.0
            for event in system.events.values()
        ]
        names = [f"life:{name}" for name in system.events]
        names += (f"draw:{name}" for name in system.gates_of(*DEPENDENCIES))
        tree = Tree(f"may:{system.top}", _may_fail(system))
        try:
            condition = compile_tree(tree)
        except TooLarge:
            return
        column = {name: at for at, name in enumerate(names)}
        self._columns = [column[name] for name in tree.events]
        self._p = np.array([*short, *self._chances])[self._columns]
        if (weight := float(condition.probability(self._p))) < _LIKELY:
            self.weight, self._condition = weight, condition

    def first(self, rng: np.random.Generator, count: int) -> tuple[Floats, Flags, int]:
        """The first lives and the dependencies that fire, a row for each history; and the work."""
        fires = rng.random((count, len(self._chances))) < self._chances
        lives = np.full((count, len(self._lives)), math.inf)
        free, work = set(range(len(self._lives))), 0
        if self._condition is not None:
            holds, work = self._given_the_condition(self._condition, rng, count)
            for column, p, own in zip(self._columns, self._p, holds.T, strict=True):
                free.discard(column)
                if column >= len(self._lives):
                    fires[:, column - len(self._lives)] = own
                elif life := self._lives[column]:
                    lives[own, column] = _quantiles(life, p * (1 - rng.random(own.sum())))
        for event in sorted(free):
            lives[:, event] = self.lives(event, rng, count)
        return lives, fires, work

    def lives(self, event: int, rng: np.random.Generator, count: int) -> Floats:
        life = self._lives[event]
        return life.sample(rng, count) if life else np.full(count, math.inf)

    def _given_the_condition(
        self, condition: CompiledTree, rng: np.random.Generator, count: int
    ) -> tuple[Flags, int]:
        """Each variable is drawn given those before it. Histories that agree so far share a row."""
        rows, counts, work = self._p[None].copy(), np.array([count]), 0
        for variable, p in enumerate(self._p):
            both = np.concatenate([rows, rows])
            both[: len(rows), variable], both[len(rows) :, variable] = 1.0, 0.0
            given = np.asarray(condition.probability(both)).reshape(2, -1) * [[p], [1 - p]]
            true = rng.binomial(counts, given[0] / given.sum(axis=0))
            counts = np.concatenate([true, counts - true])
            rows, counts = both[counts > 0], counts[counts > 0]
            work += len(both) * (len(self._p) + condition.size)
        return rng.permutation(np.repeat(rows > 0.5, counts, axis=0)), work


def _quantiles(life: Lifetime, probabilities: Floats) -> Floats:
    from scipy.special import ndtri

    shift, rest = life.split()
    if not isinstance(rest, Continuous):
        return np.full(len(probabilities), life.mean)
    return shift + np.exp(rest.log_time_quantile(ndtri(np.minimum(probabilities, 1 - 1e-16))))


def _may(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"may:{name}" for name in dict.fromkeys(names))


def _may_fail(system: System) -> dict[str, Gate]:
    """For each node, a gate that is true in every history in which the node fails."""
    gates = {f"may:{name}": gate for name, gate in _own_failures(system).items()}
    for name, (_, (trigger, *dependents), _) in system.gates_of(*DEPENDENCIES).items():
        needs = [f"draw:{name}"] * (name in system.chances)
        needs += _may([trigger]) * (system.gates.get(trigger) != _ALWAYS)
        gates[f"may:{name}"] = Gate("and", tuple(needs))
        for key in _may(dependents):
            if gates[key] != _ALWAYS:
                gates[key] = Gate("or", (*gates[key].inputs, f"may:{name}"))
    for name in system.bottom_up:
        gate = system.gates[name]
        if gate.type in SPARES:
            gates |= _spare_may_fail(system, name)
        elif gate.type.startswith("p"):
            needed = gate.inputs[:1] if gate.type.startswith("por") else gate.inputs
            gates[f"may:{name}"] = Gate("and", _may(needed))
        else:
            gates[f"may:{name}"] = gate._replace(inputs=tuple(f"may:{x}" for x in gate.inputs))
    return _without_cycles(gates)


def _own_failures(system: System) -> dict[str, Gate]:
    """An inspection may give an event a new, short life, but only once it has seen damage."""
    together: dict[str, list[str]] = {}
    for inspection in system.inspections.values():
        for name in inspection.events:
            together.setdefault(name, []).extend(inspection.events)
    forced = {x for gate in system.gates_of(*DEPENDENCIES).values() for x in gate.inputs[1:]}
    gates = {}
    for name in system.events:
        group = sorted(closure([name], together))
        is_seen_otherwise = name in together and any(
            other in forced or system.events[other].visible_from for other in group
        )
        lives = Gate("or", tuple(f"life:{other}" for other in group))
        gates[name] = _ALWAYS if is_seen_otherwise else lives
    return gates


def _spare_may_fail(system: System, name: str) -> dict[str, Gate]:
    """Each spare has failed, or is held by a rival whose own first input has."""
    first, *spares = system.gates[name].inputs
    needed, rivals = [first], []
    shared: list[str] = []
    for spare in spares:
        holders = (x for x in system.parents[spare] if x != name and system.gates[x].type in SPARES)
        firsts = [system.gates[holder].inputs[0] for holder in holders]
        if spare not in firsts:
            (shared if firsts else needed).append(spare)
            rivals += firsts
    if not shared:
        return {f"may:{name}": Gate("and", _may(needed))}
    return {
        f"may:{name}": Gate("and", (*_may(needed), f"shared:{name}")),
        f"shared:{name}": Gate("atleast", _may((*shared, *rivals)), len(shared)),
    }


def _without_cycles(gates: Mapping[str, Gate]) -> dict[str, Gate]:
    """Something has to start a cycle, so one of its gates becomes the OR of all that could."""
    gates = dict(gates)
    while True:
        inputs = {name: gate.inputs for name, gate in gates.items()}
        try:
            TopologicalSorter(inputs).prepare()
        except CycleError as error:
            name = min(error.args[1])
            starts = (x for x in closure([name], inputs) if gates.get(x, _ALWAYS) == _ALWAYS)
            gates[name] = Gate("or", tuple(sorted(starts)))
        else:
            return gates
