"""The diagrams of all of a tree's modules, joined in one array.

Row 0 is false and the events follow. Every later row is a decision: if the edge in its TEST
column is true then HIGH, else LOW. That edge leads to an event or to the root of an inner module,
so one pass over the rows evaluates the whole tree.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskq import limits
from riskq.solvers.engine.bdd import HIGH, LEAF_LEVEL, LEVEL, LOW, TEST
from riskq.solvers.engine.builder import MANY_NODES, Progress
from riskq.solvers.engine.graph import Graph
from riskq.solvers.engine.jit import Ints
from riskq.solvers.engine.modules import Module, split
from riskq.solvers.engine.ordering import is_simple
from riskq.solvers.engine.race import BUILDING, programs, race

# A small module is built within one turn, which reports nothing.
_BATCHES_PER_REPORT = 200


@dataclass(frozen=True)
class Diagram:
    nodes: Ints
    #: The row of the first decision.
    first: int
    #: The edge that each level tests. It is never complemented.
    tests: Ints
    #: Module i owns the levels from `starts[i]` up to `starts[i + 1]`. Inner modules come first.
    starts: Ints
    #: Each module's edge, negated if need be to be false with no event; last, the top's.
    outputs: Ints


def build(graph: Graph, roots: list[int], progress: Progress) -> tuple[Diagram, list[int]]:
    """The diagram of the literals `roots`, of which the first is the top, and their edges."""
    modules = split(graph, roots)
    no_event = graph.values_with_no_event(graph.gates_under(roots))
    wanted = {root >> 1 for root in roots} | {module.outputs[0] >> 1 for module in modules}
    edges = {node: 2 * node for node in range(graph.first_gate)}
    blocks = [np.full((graph.first_gate, 4), (LEAF_LEVEL, 0, 0, 0), np.int32)]
    rows = graph.first_gate
    variables: list[int] = []
    starts: list[int] = []
    outputs: list[int] = []
    for count, batch in enumerate(_batches(modules), 1):
        kept = [node for module in batch for node in module.gates if node in wanted]
        room = limits.DIAGRAM_NODES.value - (rows - graph.first_gate)
        entrants = programs(graph, no_event, batch)
        program, nodes, found = race(entrants, kept, room, progress, len(batch[0].outputs))
        if len(nodes) > MANY_NODES or not count % _BATCHES_PER_REPORT:
            progress(None, BUILDING)
        block = nodes[1:]
        block[:, LEVEL] += len(variables)
        for column in (block[:, LOW], block[:, HIGH], found):
            column += (column > 1) * np.int32(2 * (rows - 1))
        starts += [len(variables) + start for start, _ in program.modules]
        outputs += found[: len(batch)].tolist()
        edges.update(zip(kept, found[len(batch) :].tolist(), strict=True))
        variables += program.variables
        blocks.append(block)
        rows += len(block)
    if rows > MANY_NODES:
        progress(None, BUILDING)
    tests = np.array([edges[node] & ~1 for node in variables], np.int32)
    joined = np.concatenate(blocks)
    joined[graph.first_gate :, TEST] = tests[joined[graph.first_gate :, LEVEL]]
    diagram = Diagram(
        joined,
        graph.first_gate,
        tests,
        np.array([*starts, len(variables)], np.int32),
        np.array([*(edge & ~1 for edge in outputs[:-1]), outputs[-1]], np.int32),
    )
    return diagram, [edges[root >> 1] ^ (root & 1) for root in roots]


def _batches(modules: list[Module]) -> Iterator[list[Module]]:
    """Each large module alone, since it needs an order of its own; small neighbours together."""
    small: list[Module] = []
    for module in modules:
        if is_simple(module):
            small.append(module)
            continue
        if small:
            yield small
            small = []
        yield [module]
    if small:
        yield small
