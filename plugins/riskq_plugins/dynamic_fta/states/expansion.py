"""The kernel that finds each state's successors, and stores those that are new."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskq.common.arrays import Floats
from riskq.solvers.engine.jit import Longs, inlined, kernel, plain, subroutine
from riskq_plugins.dynamic_fta.states.reduction import Swaps, forget, sort_symmetric
from riskq_plugins.dynamic_fta.states.rules import (
    CHANCE,
    DONT_CARE,
    DRAW,
    FAILED,
    FIRE,
    INSPECT,
    LIMIT,
    MISS,
    REPAIR,
    START,
    TICK,
    TIMED_MOVES,
    Ints,
    Rules,
    State,
)
from riskq_plugins.dynamic_fta.states.steps import (
    allowed_step,
    copy,
    cost_of,
    move_of,
    pending,
    rate_of,
    step,
)

#: What a state is. No time passes in a CHOICE between orders, nor at a DRAWN chance.
UNEXPLORED, TIMED, CHOICE, DRAWN = range(4)
#: Columns of `Space.about`: the role, and the range of the state's edges.
ROLE, FIRST_EDGE, END_EDGE = range(3)
#: Entries of `Space.counts`.
STATES, EDGES, CURSOR, CROWDED, MOVES = range(5)
#: The most orders of claims that one pass may have.
MOST_ORDERS = 720
#: The label of an edge that is no event's ageing, and no inspection at a fixed time.
UNLABELLED = -1
#: After the nodes' cells, a state has a move that is still to be made, plus 1, and its node.
EXTRA_CELLS = 2


class Space(NamedTuple):
    """The states found so far, with room for more."""

    states: State
    about: Ints
    #: A rough probability of getting to each state, which says what to explore first.
    reach: Floats
    targets: Ints
    #: Each edge's rate or probability. `costs` is empty where no renewal costs anything.
    weights: Floats
    costs: Floats
    #: The event that ages on an edge, or the inspection that makes it at a fixed time.
    labels: NDArray[np.int16]
    #: An open hash table of state numbers, and a random multiplier for each cell.
    table: Ints
    salts: Longs
    counts: Longs
    scratch: State
    lists: Ints
    #: The moves of the state in hand: for each its move, its node and its order of claims.
    moves: Ints


class Reductions(NamedTuple):
    swaps: Swaps
    forgets: bool
    #: True if nothing follows the first output's failure.
    absorbs: bool
    #: The label for each node's edges. Edges that agree in label, target and cost become one.
    labels: NDArray[np.int16]


@kernel
def slot_of(space: Space, state: State) -> int:
    """The slot of the table that has the state, or the free one where it belongs."""
    mixed = 0
    for cell in range(len(state)):
        mixed += state[cell] * space.salts[cell]
    slot = (mixed >> 8) & (len(space.table) - 1)
    while space.table[slot] >= 0:
        stored, differs = space.states[space.table[slot]], 0
        for cell in range(len(state)):
            differs |= stored[cell] ^ state[cell]
        if not differs:
            break
        slot = (slot + 1) & (len(space.table) - 1)
    return int(slot)


@kernel
def fill_table(space: Space) -> None:
    for number in range(space.counts[STATES]):
        space.table[slot_of(space, space.states[number])] = number


@inlined
def _follow(
    rules: Rules, how: Reductions, space: Space, source: int, move: int, node: int, order: int
) -> int:
    """The state that a move leads to, past every further move that is the only one possible.

    `order` is that of the claims, or -1 to stop where they have several. Returns -1 for a move
    that a restriction forbids.
    """
    before, state, trial = space.scratch[0], space.scratch[1], space.scratch[2]
    size = len(rules.nodes)
    copy(space.states[source], before)
    before[size] = before[size + 1] = 0
    while True:
        if move == DRAW:
            orders = 2
        elif order < 0:
            orders = allowed_step(rules, before, state, move, node)
        else:
            orders = min(step(rules, before, state, move, node, order), 1)
        if orders <= 0:
            return -1
        if orders > 1:
            copy(before, state)
            state[size], state[size + 1] = move + 1, node
            break
        if how.forgets:
            forget(rules, state, trial, space.lists[0])
        elif how.absorbs and state[rules.outputs[0]] & FAILED:
            state[:size] = DONT_CARE
            state[rules.outputs[0]] = FAILED
        if pending(rules, state, trial, space.lists[0]) != 1:
            sort_symmetric(how.swaps, state)
            break
        copy(state, before)
        node, order = space.lists[0, 0] + 0, -1
        move = move_of(rules, state, node)
    slot = slot_of(space, state)
    if space.table[slot] < 0:
        space.table[slot] = number = space.counts[STATES]
        space.counts[STATES] += 1
        copy(state, space.states[number])
    return int(space.table[slot])


@subroutine
def _offer(space: Space, count: int, move: int, node: int, order: int, weight: float) -> int:
    """List a further move. Its weight waits in the place that its edge would take."""
    space.moves[count, 0], space.moves[count, 1], space.moves[count, 2] = move, node, order
    space.weights[space.counts[EDGES] + count] = weight
    return count + 1


@inlined
def _list_instant_moves(rules: Rules, space: Space, state: State) -> tuple[int, int]:
    """The state's role, and how many moves it has; none if it is TIMED."""
    size, count, any_order = len(rules.nodes), plain(0), plain(-1)
    move, node = state[size] - 1, state[size + 1] + 0
    if move == DRAW:
        chance = rules.values[rules.forcings[node, 0], CHANCE]
        for outcome in range(FIRE, MISS + (chance < 1)):
            weight = chance if outcome == FIRE else 1 - chance
            count = _offer(space, count, outcome, node, any_order, weight)
        return DRAWN, count
    if move >= 0:
        orders = 1
        while count < min(orders, MOST_ORDERS):
            orders = max(orders, abs(step(rules, state, space.scratch[2], move, node, count)))
            count = _offer(space, count, move, node, count, 1.0)
        space.counts[CROWDED] |= orders > MOST_ORDERS
        return DRAWN if orders == 1 else CHOICE, count
    for at in range(pending(rules, state, space.scratch[2], space.lists[1])):
        forcing = space.lists[1, at] + 0
        count = _offer(space, count, move_of(rules, state, forcing), forcing, any_order, 1.0)
    return CHOICE if count else TIMED, count


@subroutine
def _list_timed_moves(rules: Rules, space: Space, state: State) -> int:
    count = plain(0)
    for node in range(len(rules.nodes)):
        if state[node] == DONT_CARE or rules.first_gate <= node < rules.first_inspection:
            continue
        is_event = node < rules.first_gate
        is_clock = not is_event and not rules.nodes[node, LIMIT]
        for move in range(TICK) if is_event else range(TICK + is_clock, TIMED_MOVES + is_clock):
            weight = 1.0 if move == INSPECT else rate_of(rules, state, move, node)
            if weight > 0:
                count = _offer(space, count, move, node, plain(-1), weight)
    return count


@subroutine
def _pass_on_reach(rules: Rules, space: Space, source: int, horizon: float) -> None:
    """An edge is taken within the horizon with about the probability rate / (total + 1/horizon)."""
    role = space.about[source, ROLE]
    first, end = space.about[source, FIRST_EDGE], space.about[source, END_EDGE]
    total = 1 / horizon if role == TIMED else 1.0
    for edge in range(first, end if role == TIMED else first):
        total += space.weights[edge] * (space.labels[edge] < rules.first_gate)
    for edge in range(first, end):
        share = min(space.weights[edge] / total, 1.0)
        if space.targets[edge] > source or space.about[space.targets[edge], ROLE] == UNEXPLORED:
            space.reach[space.targets[edge]] += space.reach[source] * share


@subroutine
def _joins_an_earlier_edge(space: Space, first: int, new: int) -> bool:
    for edge in range(first, new):
        is_alike = (
            space.targets[edge] == space.targets[new] and space.labels[edge] == space.labels[new]
        )
        if is_alike and (not len(space.costs) or space.costs[edge] == space.costs[new]):
            space.weights[edge] += space.weights[new]
            return True
    return False


@kernel
def expand(
    rules: Rules,
    how: Reductions,
    space: Space,
    least_reach: float,
    horizon: float,
    most_states: int,
    most_edges: int,
    most_moves: int,
) -> bool:
    """Explore the states from the cursor on that have `least_reach`. False if it stopped early."""
    while space.counts[CURSOR] < space.counts[STATES]:
        if space.counts[STATES] >= most_states or space.counts[EDGES] >= most_edges:
            return False
        if space.counts[MOVES] >= most_moves:
            return False
        source = space.counts[CURSOR]
        space.counts[CURSOR] += 1
        if space.about[source, ROLE] != UNEXPLORED or space.reach[source] < least_reach:
            continue
        state, first = space.states[source], space.counts[EDGES]
        role, count = _list_instant_moves(rules, space, state)
        if role == TIMED and not (how.absorbs and state[rules.outputs[0]] & FAILED):
            count = _list_timed_moves(rules, space, state)
        end = first
        for at in range(count):
            move, node = space.moves[at, 0] + 0, space.moves[at, 1] + 0
            target = _follow(rules, how, space, source, move, node, space.moves[at, 2] + 0)
            if target >= 0:
                space.targets[end], space.weights[end] = target, space.weights[first + at]
                is_labelled = role == TIMED and move != REPAIR and move != TICK
                space.labels[end] = how.labels[node] if is_labelled else UNLABELLED
                if len(space.costs):
                    space.costs[end] = cost_of(rules, state, move, node) if role == TIMED else 0.0
                if role != TIMED or not _joins_an_earlier_edge(space, first, end):
                    end += 1
        space.counts[EDGES] = end
        space.counts[MOVES] += count
        space.about[source, ROLE] = role
        space.about[source, FIRST_EDGE], space.about[source, END_EDGE] = first, end
        _pass_on_reach(rules, space, source, horizon)
    return True


def start(rules: Rules, space: Space) -> None:
    """Store the first state, whose one move is the first pass over the gates."""
    space.states[0] = [*rules.blank, START + 1, 0]
    space.reach[0] = space.counts[STATES] = 1
    fill_table(space)
