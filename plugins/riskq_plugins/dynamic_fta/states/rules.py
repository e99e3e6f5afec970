"""A system as the arrays that the kernels read, and what a state's bits mean.

Nodes are numbered: events first, then gates with each after its inputs, then dependencies,
restrictions and inspections. A state has a 16-bit cell for each node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskq.common.arrays import Flags, Floats

Ints = NDArray[np.int32]
State = NDArray[np.int16]

# A cell. Its progress is an event's or an inspection's stage, the input that a spare gate uses, a
# repaired PAND's pairs that are out of order, or 1 for a dependency that is sure to fire.
PROGRESS = (1 << 10) - 1
FAILED, SAFE, ACTIVE, CLAIMED, IN_REPAIR = (1 << bit for bit in range(10, 15))
#: A node that can no longer affect an output.
DONT_CARE = FAILED | SAFE

EVENT, VOTE, PAND, POR, SPARE, DEPENDENCY, SEQ, MUTEX, INSPECTION = range(9)

# Columns of `Rules.nodes`. LIMIT is a vote's threshold, a number of stages, 1 for an exclusive
# priority gate, or for a spare gate the end of the run of gates that share spares with it.
# VISIBLE is the stage from which an inspection sees an event's damage; 0 if none inspects it.
KIND, LIMIT, REVERSIBLE, VISIBLE = range(4)
# Columns of `Rules.values`. RATE is that of one stage, and CHANCE a dependency's or the
# probability that a failure is harmless. COST is of a repair or an inspection.
RATE, DORMANCY, CHANCE, REPAIR_RATE, COST, PREVENTIVE_COST = range(6)
# Each node's lists. HOLDERS are the spare gates that have it as an input. MODULE is what its use
# activates, and WAKERS are the spare gates that can activate it. TIES are the dependencies that
# can force an event, and the restrictions that can block it.
INPUTS, HOLDERS, MODULE, WAKERS, TIES = range(5)

# The moves. The first four take an exponential time, and INSPECT comes at fixed times; they name
# a node. The others take no time, and name a row of `Rules.forcings`.
WEAR, RESTORE, REPAIR, TICK, INSPECT, FORCE, DRAW, FIRE, MISS, START = range(10)
TIMED_MOVES = 4


class Rules(NamedTuple):
    nodes: Ints
    values: Floats
    #: A node's list runs over `items[starts[list, node] : starts[list, node + 1]]`.
    starts: Ints
    items: Ints
    #: A row of a dependency and a dependent for each failure that can be forced.
    forcings: Ints
    #: True for two forcings whose order may matter.
    conflicts: Flags
    outputs: Ints
    #: The state before the first pass: each spare gate on its first input.
    blank: State
    #: Where the gates, the dependencies, the restrictions and the inspections start.
    first_gate: int
    first_dependency: int
    first_restriction: int
    first_inspection: int
    has_repair: bool
    has_draws: bool
