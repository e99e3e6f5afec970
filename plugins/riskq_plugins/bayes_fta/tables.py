"""The network as conditional probability tables, with wide gates split so that each is small."""

import itertools
from collections.abc import Container, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.tree import Gate
from riskq_plugins.bayes_fta.network import Network, Noisy

#: A node of the network, or a numbered part of a wide gate.
Key = str | tuple[str, int]


class Node(NamedTuple):
    """`table` has an axis for each parent, and a last one for the node. State 0 is false."""

    key: Key
    parents: tuple[Key, ...]
    table: Floats


def nodes_of(
    network: Network,
    widest: int,
    *,
    keep_noisy: int | None = None,
    left_out: Container[str | None] = (),
) -> Iterator[Node]:
    """Every node but the gates `left_out`, after its parents. No logic gate has over `widest`.

    Splitting a noisy gate keeps every sum but not the maximum. So with `keep_noisy`, those with
    up to that many inputs are kept whole, and the wider ones are left out.
    """
    for name, (p, q) in network.priors.items():
        yield Node(name, (), np.array([q, p]))
    for name in network.tree.bottom_up:
        if name in left_out:
            continue
        gate, random = network.tree.gates[name], network.random.get(name)
        if random is None:
            counted = gate.type == "atleast" and len(gate.inputs) > widest
            yield from _counter(name, gate) if counted else _logic(name, gate, widest)
        elif not isinstance(random, Noisy) or len(gate.inputs) <= (keep_noisy or widest):
            yield Node(name, gate.inputs, random.table())
        elif keep_noisy is None:
            yield from _noisy(name, gate, random, widest)


def _logic(name: str, gate: Gate, widest: int) -> Iterator[Node]:
    def node(key: Key, parents: list[Key]) -> Node:
        return Node(
            key, tuple(parents), _truth_table(Gate(gate.type, ("",) * len(parents), gate.k))
        )

    parents: list[Key] = list(gate.inputs)
    parts = itertools.count(1)
    while len(parents) > widest:
        groups = [parents[first : first + widest] for first in range(0, len(parents), widest)]
        parents = [(name, next(parts)) if group[1:] else group[0] for group in groups]
        yield from (node(key, x) for key, x in zip(parents, groups, strict=True) if x[1:])
    yield node(name, parents)


@lru_cache(maxsize=256)
def _truth_table(gate: Gate) -> Floats:
    true = np.indices((2,) * len(gate.inputs)).sum(axis=0)
    table: Floats = np.eye(2)[np.asarray(gate.holds(true), dtype=int)]
    table.flags.writeable = False
    return table


def _counter(name: str, gate: Gate) -> Iterator[Node]:
    """A chain of nodes that count the true inputs so far, up to k."""
    counted: Key = gate.inputs[0]
    states = 2
    for part, child in enumerate(gate.inputs[1:-1], 1):
        counts = np.minimum(np.add.outer(np.arange(states), [0, 1]), gate.k)
        states = min(states, gate.k) + 1
        yield Node((name, part), (counted, child), np.eye(states)[counts])
        counted = (name, part)
    enough = np.add.outer(np.arange(states), [0, 1]) >= gate.k
    yield Node(name, (counted, gate.inputs[-1]), np.eye(2)[enough.astype(int)])


def _noisy(name: str, gate: Gate, noisy: Noisy, widest: int) -> Iterator[Node]:
    """A chain of noisy gates, each of which is a sure input of the next."""
    links: list[tuple[Key, float]] = list(zip(gate.inputs, noisy.links, strict=True))
    for part in itertools.count(1):
        group, links = links[:widest], links[widest:]
        parents, chances = zip(*group, strict=True)
        table = Noisy(noisy.active, chances, 0.0 if links else noisy.leak).table()
        yield Node((name, part) if links else name, parents, table)
        if not links:
            return
        links.insert(0, ((name, part), 1.0))
