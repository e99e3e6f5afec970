"""The probability that some minimal cut set with a given event has occurred."""

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.engine.builder import unreported
from riskq.solvers.engine.diagram import build
from riskq.solvers.engine.evaluate import edge_values
from riskq.solvers.engine.family import Family
from riskq.solvers.engine.graph import FALSE, TRUE, Graph

# Each event needs a formula of its own, as large as the part of the family that holds it.
_MOST_TERMS, _MOST_GATES = 400, 2500


def unions_by_event(family: Family, root: int, p: Floats, q: Floats) -> Floats | None:
    """For each event, the probability of the union of the sets that hold it; None if too large."""
    if len(family.terms) - family.first > _MOST_TERMS:
        return None
    graph = Graph(family.events)
    # For each row: the literal for any of its sets, and by event for any set with that event.
    anything = [FALSE, TRUE, *(2 * node for node in range(1, graph.first_gate))]
    holding: list[dict[int, int]] = [{}, {}, *({e: 2 * e + 2} for e in range(family.events))]
    for factor, other, rest in family.terms[family.first : root + 1].tolist():
        both = graph.all_of([anything[factor], anything[other]])
        anything.append(graph.any_of([both, anything[rest]]))
        found = dict(holding[rest])
        for inner, beside in ((factor, other), (other, factor)):
            for event, literal in holding[inner].items():
                term = graph.all_of([literal, anything[beside]])
                found[event] = graph.any_of([term, found.get(event, FALSE)])
        holding.append(found)
        if len(graph) - graph.first_gate > _MOST_GATES:
            return None
    unions = np.zeros(family.events)
    if literals := holding[root]:
        diagram, edges = build(graph, list(literals.values()), unreported)
        unions[list(literals)] = edge_values(diagram, p, q)[edges]
    return unions
