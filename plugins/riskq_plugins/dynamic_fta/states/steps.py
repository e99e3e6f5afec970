"""One step of a dynamic tree: the rules that the Markov chain and the simulation share.

1. A move changes one event, or an inspection renews several.
2. The gates are evaluated bottom-up, and spare gates claim.
3. If a restriction is now broken, the move does not take place.
4. What was claimed is activated.
5. Pending dependents fail one at a time, each as a further move, before time passes.
"""

from riskq.solvers.engine.jit import inlined, kernel, subroutine
from riskq_plugins.dynamic_fta.states.rules import (
    ACTIVE,
    CHANCE,
    CLAIMED,
    COST,
    DEPENDENCY,
    DONT_CARE,
    DORMANCY,
    DRAW,
    FAILED,
    FIRE,
    FORCE,
    IN_REPAIR,
    INPUTS,
    INSPECT,
    KIND,
    LIMIT,
    MISS,
    MODULE,
    PAND,
    PREVENTIVE_COST,
    PROGRESS,
    RATE,
    REPAIR,
    REPAIR_RATE,
    RESTORE,
    REVERSIBLE,
    SAFE,
    SEQ,
    SPARE,
    TICK,
    TIES,
    VISIBLE,
    VOTE,
    WEAR,
    Ints,
    Rules,
    State,
)

#: What a cell keeps when its node fails or is renewed.
_PLACE = ACTIVE | CLAIMED


@subroutine
def copy(source: State, target: State) -> None:
    for cell in range(len(source)):
        target[cell] = source[cell]


@inlined
def listed(rules: Rules, which: int, node: int) -> Ints:
    return rules.items[rules.starts[which, node] : rules.starts[which, node + 1]]


@subroutine
def speed(rules: Rules, state: State, event: int) -> float:
    """How fast the event ages."""
    if state[event] & DONT_CARE:
        return 0.0
    return 1.0 if state[event] & ACTIVE else float(rules.values[event, DORMANCY])


@kernel
def rate_of(rules: Rules, state: State, move: int, node: int) -> float:
    """The rate of a timed move, if no restriction forbids it. An ageing event's life has none."""
    if node >= rules.first_gate:
        return float(rules.values[node, RATE]) if move == TICK else 0.0
    if move == REPAIR:
        is_due = state[node] & (IN_REPAIR if rules.nodes[node, VISIBLE] else FAILED)
        if not is_due or not rules.values[node, REPAIR_RATE]:
            return 0.0
        for tie in listed(rules, TIES, node):
            is_fired = rules.nodes[tie, KIND] == DEPENDENCY and state[tie] == 1
            if is_fired and state[listed(rules, INPUTS, tie + 0)[0]] & FAILED:
                return 0.0
        return float(rules.values[node, REPAIR_RATE])
    stage = state[node] & PROGRESS
    harmless = rules.values[node, CHANCE] if stage + 1 == rules.nodes[node, LIMIT] else 0.0
    share = 1 - harmless if move == WEAR else harmless if move == RESTORE and stage else 0.0
    return float(rules.values[node, RATE] * speed(rules, state, node) * share)


@subroutine
def inspects(rules: Rules, state: State, move: int, node: int) -> bool:
    if move == TICK:
        return bool(state[node] + 1 == rules.nodes[node, LIMIT])
    return move == INSPECT


@subroutine
def finds_damage(rules: Rules, state: State, inspection: int) -> bool:
    for event in listed(rules, INPUTS, inspection):
        if state[event] & FAILED or state[event] & PROGRESS >= rules.nodes[event, VISIBLE]:
            return True
    return False


@subroutine
def _renewal_cost(rules: Rules, state: State, event: int) -> float:
    if state[event] & FAILED:
        return float(rules.values[event, COST])
    return float(rules.values[event, PREVENTIVE_COST]) if state[event] & PROGRESS else 0.0


@kernel
def cost_of(rules: Rules, state: State, move: int, node: int) -> float:
    """What the move costs in renewals. An inspection's own cost does not depend on the state."""
    if move == REPAIR:
        return _renewal_cost(rules, state, node)
    cost = 0.0
    if inspects(rules, state, move, node) and finds_damage(rules, state, node):
        for event in listed(rules, INPUTS, node):
            if not rules.values[event, REPAIR_RATE]:
                cost += _renewal_cost(rules, state, event + 0)
    return cost


@subroutine
def _apply(rules: Rules, state: State, move: int, node: int) -> None:
    if move == WEAR:
        if (state[node] & PROGRESS) + 1 < rules.nodes[node, LIMIT]:
            state[node] += 1
        else:
            state[node] = state[node] & ~PROGRESS | FAILED
    elif move == RESTORE:
        state[node] &= ~PROGRESS
    elif move == REPAIR:
        state[node] &= _PLACE
    elif inspects(rules, state, move, node):
        state[node] = 0
        if finds_damage(rules, state, node):
            for event in listed(rules, INPUTS, node):
                if not rules.values[event, REPAIR_RATE]:
                    state[event] &= _PLACE
                elif state[event] & (FAILED | PROGRESS):
                    state[event] |= IN_REPAIR
    elif move == TICK:
        state[node] += 1
    elif move in (FIRE, MISS, FORCE):
        dependency, event = rules.forcings[node, 0], rules.forcings[node, 1]
        # A draw for a single dependent fails it in the same move, and is then spent.
        is_single = len(listed(rules, INPUTS, dependency + 0)) == 2
        if move != FORCE:
            state[dependency] = SAFE if move == MISS or is_single else 1
        if move == FORCE or (move == FIRE and is_single):
            state[event] = state[event] & ~PROGRESS | FAILED


@subroutine
def _vote(rules: Rules, state: State, gate: int) -> int:
    inputs = listed(rules, INPUTS, gate)
    failed = safe = 0
    for child in inputs:
        failed += (state[child] & FAILED) > 0
        safe += (state[child] & SAFE) > 0
    if failed >= rules.nodes[gate, LIMIT]:
        return FAILED
    return SAFE if len(inputs) - safe < rules.nodes[gate, LIMIT] else 0


@subroutine
def _priority_and(rules: Rules, before: State, state: State, gate: int) -> int:
    """Only the order of the present failures counts, so a repair clears its pairs' bits."""
    inputs = listed(rules, INPUTS, gate)
    is_reversible = rules.nodes[gate, REVERSIBLE]
    wrong, every = 0, state[inputs[0]] & FAILED
    for pair in range(len(inputs) - 1):
        first, second = inputs[pair], inputs[pair + 1]
        every &= state[second]
        if not state[second] & FAILED:
            continue
        if before[first] & before[second] & state[first] & FAILED:
            is_wrong = is_reversible and before[gate] >> pair & 1
        elif not state[first] & FAILED or before[second] & FAILED:
            is_wrong = 1
        else:
            is_wrong = rules.nodes[gate, LIMIT] and not before[first] & FAILED
        if is_wrong:
            if not is_reversible:
                return SAFE
            wrong |= 1 << pair
    for child in inputs:
        if state[child] & SAFE:
            return SAFE
    return int(wrong or every)


@subroutine
def _priority_or(rules: Rules, state: State, gate: int) -> int:
    inputs = listed(rules, INPUTS, gate)
    first = state[inputs[0]] & (FAILED | SAFE)
    if not first & FAILED or rules.nodes[gate, LIMIT]:
        for other in inputs[1:]:
            if state[other] & FAILED:
                return SAFE
    return int(first)


@subroutine
def _evaluate(rules: Rules, before: State, state: State, gate: int) -> None:
    if state[gate] & (SAFE if rules.nodes[gate, REVERSIBLE] else DONT_CARE):
        return
    if rules.nodes[gate, KIND] == VOTE:
        value = _vote(rules, state, gate)
    elif rules.nodes[gate, KIND] == PAND:
        value = _priority_and(rules, before, state, gate)
    else:
        value = _priority_or(rules, state, gate)
    state[gate] = state[gate] & _PLACE | value


@subroutine
def _change_of_input(rules: Rules, state: State, gate: int) -> int:
    """The input that the spare gate now wants; the number of inputs for none, or -1 to stay."""
    inputs = listed(rules, INPUTS, gate)
    in_use = len(inputs) if state[gate] & FAILED else state[gate] & PROGRESS
    wanted = 0 if rules.nodes[gate, REVERSIBLE] else in_use
    while wanted < len(inputs):
        if not state[inputs[wanted]] & (FAILED if wanted == in_use else FAILED | CLAIMED):
            break
        wanted += 1
    return -1 if wanted == in_use else wanted


@subroutine
def _change_input(rules: Rules, state: State, gate: int, wanted: int) -> None:
    inputs = listed(rules, INPUTS, gate)
    if not state[gate] & FAILED:
        state[inputs[state[gate] & PROGRESS]] &= ~CLAIMED
    if wanted < len(inputs):
        state[inputs[wanted]] |= CLAIMED
    state[gate] = state[gate] & _PLACE | (wanted if wanted < len(inputs) else FAILED)


@kernel
def _claim(rules: Rules, state: State, first: int, order: int) -> int:
    """Let a run of spare gates claim. Returns in how many orders they could, or 0 if none moved.

    The digits of `order` say which gate goes next, whenever several want a spare.
    """
    orders = 0
    while True:
        rivals = 0
        for gate in range(first, rules.nodes[first, LIMIT]):
            wanted = _change_of_input(rules, state, gate)
            if wanted == len(listed(rules, INPUTS, gate)):
                _change_input(rules, state, gate, wanted)
                orders = max(orders, 1)
            elif wanted >= 0:
                rivals += 1
        if not rivals:
            return orders
        orders = min(max(orders, 1) * rivals, 1 << 30)
        order, skipped = order // rivals, order % rivals
        for gate in range(first, rules.nodes[first, LIMIT]):
            wanted = _change_of_input(rules, state, gate)
            skipped -= wanted >= 0
            if skipped < 0:
                _change_input(rules, state, gate, wanted)
                break


@subroutine
def _activate(rules: Rules, state: State) -> None:
    gates = range(rules.first_dependency - 1, rules.first_gate - 1, -1)
    if rules.has_repair:
        # A module sleeps again once it is repaired, unless it is in use.
        for gate in gates:
            if rules.nodes[gate, KIND] == SPARE:
                for root in listed(rules, INPUTS, gate):
                    module = listed(rules, MODULE, root + 0)
                    if not state[root] & FAILED or (len(module) == 1 and module[0] == root):
                        for node in module:
                            state[node] &= ~ACTIVE
    has_changed = True
    while has_changed:
        has_changed = False
        for gate in gates:
            if rules.nodes[gate, KIND] == SPARE and state[gate] & (ACTIVE | FAILED) == ACTIVE:
                root = listed(rules, INPUTS, gate)[state[gate] & PROGRESS]
                for node in listed(rules, MODULE, root + 0):
                    if not state[node] & (ACTIVE | SAFE):
                        state[node] |= ACTIVE
                        has_changed = True


@subroutine
def _breaks_a_restriction(rules: Rules, state: State) -> bool:
    for restriction in range(rules.first_restriction, rules.first_inspection):
        if state[restriction] == DONT_CARE:
            continue
        failed = working = 0
        for child in listed(rules, INPUTS, restriction):
            if not state[child] & FAILED:
                working += 1
            elif working if rules.nodes[restriction, KIND] == SEQ else failed:
                return True
            else:
                failed += 1
    return False


@kernel
def step(rules: Rules, before: State, state: State, move: int, node: int, order: int) -> int:
    """Write the state after a move. It may have pending dependents.

    Returns the number of orders in which spare gates could claim in this one pass, of which
    `order` is taken. The number is negative if a restriction forbids the move.
    """
    copy(before, state)
    _apply(rules, state, move, node)
    orders, has_claimed, is_settled = 1, move > MISS or rules.has_repair, False
    while not is_settled:
        is_settled, end_of_run = True, 0
        for gate in range(rules.first_gate, rules.first_dependency):
            if rules.nodes[gate, KIND] != SPARE:
                _evaluate(rules, before, state, gate)
            elif gate >= end_of_run:
                end_of_run = rules.nodes[gate, LIMIT] + 0
                own = _claim(rules, state, gate, order // orders)
                if own:
                    orders = min(orders * own, 1 << 30)
                    # A freed spare may be wanted by a gate that this pass has left behind.
                    has_claimed, is_settled = True, not rules.has_repair
    if _breaks_a_restriction(rules, state):
        return -orders
    if has_claimed:
        _activate(rules, state)
    return orders


@kernel
def allowed_step(rules: Rules, before: State, state: State, move: int, node: int) -> int:
    """`step` in the first order of claims that is allowed. Returns 0 if none is."""
    order, orders = 0, 1
    while order < orders:
        found = step(rules, before, state, move, node, order)
        order, orders = order + 1, max(orders, abs(found))
        if found > 0:
            return orders
    return 0


@subroutine
def move_of(rules: Rules, state: State, forcing: int) -> int:
    """A pending failure is forced at once, or waits for its dependency's draw."""
    return FORCE if state[rules.forcings[forcing, 0]] & PROGRESS else DRAW


@kernel
def pending(rules: Rules, state: State, trial: State, found: Ints) -> int:
    """List the forcings of which one comes next, and return how many there are.

    One that conflicts with no other is listed alone, since its place in the order is immaterial.
    """
    count = 0
    for forcing in range(len(rules.forcings)):
        dependency, event = rules.forcings[forcing, 0] + 0, rules.forcings[forcing, 1]
        if state[dependency] & SAFE or state[event] & FAILED:
            continue
        if not state[listed(rules, INPUTS, dependency)[0]] & FAILED:
            continue
        move = FORCE if state[dependency] & PROGRESS else FIRE
        is_restricted = rules.first_restriction < rules.first_inspection
        if not is_restricted or allowed_step(rules, state, trial, move, forcing):
            found[count] = forcing
            count += 1
    for one in range(count):
        rivals = 0
        for other in range(count):
            rivals += other != one and rules.conflicts[found[one], found[other]]
        if not rivals:
            found[0] = found[one]
            return 1
    if rules.has_draws:  # the best order here may depend on a draw elsewhere
        return count
    size, done = min(count, 1), 0
    while done < size:
        for other in range(size, count):
            if rules.conflicts[found[done], found[other]]:
                found[size], found[other] = found[other], found[size]
                size += 1
        done += 1
    return size
