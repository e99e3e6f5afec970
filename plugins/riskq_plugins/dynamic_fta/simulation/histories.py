"""The kernel that plays histories, by the same steps as the Markov chain takes.

An event's life is drawn whole, and is used up at the event's speed: `dormancy` while it waits, and
0 while a restriction forbids its failure. Where the order of events is open, the first is taken.
"""

import math
from typing import NamedTuple

from riskq.common.arrays import Flags, Floats
from riskq.solvers.engine.jit import Longs, inlined, kernel, next_random, plain, subroutine
from riskq_plugins.dynamic_fta.states.rules import (
    CHANCE,
    DRAW,
    FAILED,
    FIRE,
    INPUTS,
    INSPECT,
    LIMIT,
    MISS,
    PROGRESS,
    RATE,
    REPAIR,
    REPAIR_RATE,
    RESTORE,
    SAFE,
    START,
    TICK,
    TIES,
    WEAR,
    Ints,
    Rules,
    State,
)
from riskq_plugins.dynamic_fta.states.steps import (
    allowed_step,
    copy,
    cost_of,
    finds_damage,
    inspects,
    listed,
    move_of,
    pending,
    rate_of,
    speed,
)

#: Columns of `Play.figures`. NOW is how far the history has come.
FIRST_FAILURE, DOWNTIME, FAILURES, RENEWAL_COST, NOW = range(5)
#: Entries of `Play.counts`: the histories that are over, the steps of the present one and of all,
#: the steps whose order was open, and the state of the random generator.
DONE, OWN_STEPS, STEPS, OPEN, RANDOM = range(5)
#: Rows of `Play.clocks`: what is left of an event's life and of its stage, and its speed.
LIFE, STAGE, SPEED = range(3)


class Play(NamedTuple):
    """Histories to play, and all that is needed to go on with one that is under way."""

    #: A row for each history: each event's first life, and whether each dependency fires.
    first_lives: Floats
    fires: Flags
    figures: Floats
    #: A row of further lives for each event, and how many of each row are used.
    later_lives: Floats
    used: Longs
    #: For each inspection at fixed times, its interval and how many have taken place.
    intervals: Floats
    inspected: Longs
    clocks: Floats
    states: State
    found: Ints
    counts: Longs
    horizon: float
    stops_at_failure: bool


@subroutine
def _uniform(play: Play) -> float:
    """In (0, 1), from the high bits."""
    play.counts[RANDOM] = next_random(play.counts[RANDOM])
    return float(play.counts[RANDOM] >> 12) * 2.0**-52 + (0.5 + 2.0**-53)


@kernel
def _start_stage(rules: Rules, play: Play, event: int) -> None:
    """Of what is left of an Erlang life, the first of m stages is the share Beta(1, m − 1)."""
    state = play.states[0]
    if not rules.values[event, RATE] and rules.nodes[event, LIMIT] > 1:
        state[event] |= 1  # an ageing part is worn from its first moment
    later = rules.nodes[event, LIMIT] - (state[event] & PROGRESS) - 1
    life = play.clocks[LIFE, event]
    is_cut = later > 0 and life < math.inf
    stage = -life * math.expm1(math.log(_uniform(play)) / later) if is_cut else life
    play.clocks[STAGE, event] = stage
    play.clocks[LIFE, event] = life - stage if is_cut else 0.0


@subroutine
def _renew(rules: Rules, play: Play, event: int) -> None:
    play.clocks[LIFE, event] = play.later_lives[event, play.used[event]]
    play.used[event] += 1
    _start_stage(rules, play, event)


@inlined
def _make(rules: Rules, play: Play, move: int, node: int) -> None:
    """Make a move, and then fail the dependents that it leaves pending."""
    state, before, trial = play.states[0], play.states[1], play.states[2]
    history = play.counts[DONE]
    figures = play.figures[history]
    figures[RENEWAL_COST] += cost_of(rules, state, move, node)
    renews = inspects(rules, state, move, node) and finds_damage(rules, state, node)
    was_failed = state[rules.outputs[0]] & FAILED
    while True:
        copy(state, before)
        orders = allowed_step(rules, before, state, move, node)
        if not orders:
            copy(before, state)
        if move in (RESTORE, REPAIR):
            _renew(rules, play, node)
        elif move == WEAR and not state[node] & FAILED:
            _start_stage(rules, play, node)
        elif renews:
            for event in listed(rules, INPUTS, node):
                if not rules.values[event, REPAIR_RATE]:
                    _renew(rules, play, event + 0)
        if state[rules.outputs[0]] & FAILED:
            figures[FIRST_FAILURE] = min(figures[FIRST_FAILURE], figures[NOW])
        count = pending(rules, state, trial, play.found)
        play.counts[OPEN] += orders > 1 or count > 1
        if not count or not orders:
            break
        node, renews = play.found[0] + 0, False
        move = move_of(rules, state, node)
        if move == DRAW:
            dependency = rules.forcings[node, 0] - rules.first_dependency
            move = FIRE if play.fires[history, dependency] else MISS
    figures[FAILURES] += state[rules.outputs[0]] & FAILED > was_failed


@inlined
def _speed(rules: Rules, play: Play, event: int) -> float:
    state = play.states[0]
    own = speed(rules, state, event)
    is_last = (state[event] & PROGRESS) + 1 == rules.nodes[event, LIMIT]
    is_restricted = rules.first_restriction < rules.first_inspection
    if own > 0 and is_last and is_restricted and len(listed(rules, TIES, event)):
        return own if allowed_step(rules, state, play.states[2], plain(WEAR), event) else 0.0
    return own


@inlined
def _next_move(rules: Rules, play: Play, now: float) -> tuple[float, int, int]:
    """The wait, the move and its node. At one instant, failures come before inspections."""
    state = play.states[0]
    wait, move, node = math.inf, -1, -1
    for event in range(rules.first_gate):
        own = play.clocks[SPEED, event] = _speed(rules, play, event)
        if own > 0 and play.clocks[STAGE, event] < wait * own:
            wait, move, node = play.clocks[STAGE, event] / own, WEAR, event
    for other in range(len(rules.nodes) if rules.has_repair else 0):
        own_wait, own_move = math.inf, plain(REPAIR if other < rules.first_gate else TICK)
        if other >= rules.first_inspection and not rules.nodes[other, LIMIT]:
            at = other - rules.first_inspection
            own_wait, own_move = (play.inspected[at] + 1) * play.intervals[at] - now, INSPECT
        elif other >= rules.first_inspection or other < rules.first_gate:
            rate = rate_of(rules, state, own_move, other)
            own_wait = -math.log(_uniform(play)) / rate if rate else math.inf
        if own_wait < wait:
            wait, move, node = max(own_wait, 0.0), own_move, other
    is_end = move == WEAR and (state[node] & PROGRESS) + 1 == rules.nodes[node, LIMIT]
    if is_end and rules.values[node, CHANCE] and _uniform(play) < rules.values[node, CHANCE]:
        move = RESTORE
    return wait, move, node


@subroutine
def _begin(rules: Rules, play: Play) -> None:
    copy(rules.blank, play.states[0])
    for at in range(len(play.inspected)):
        play.inspected[at] = 0
    for event in range(rules.first_gate):
        play.clocks[LIFE, event] = play.first_lives[play.counts[DONE], event]
        _start_stage(rules, play, event)


@inlined
def _advance(rules: Rules, play: Play) -> tuple[int, int]:
    """Pass the time until the next move. Returns it and its node; -1 once the history is over."""
    figures, top = play.figures[play.counts[DONE]], play.states[0, rules.outputs[0]]
    if play.stops_at_failure and (figures[FIRST_FAILURE] < math.inf or top & SAFE):
        return -1, -1
    wait, move, node = _next_move(rules, play, figures[NOW])
    left = play.horizon - figures[NOW]
    if top & FAILED:
        figures[DOWNTIME] += min(wait, left)
    if move < 0 or wait > left:
        return -1, -1
    figures[NOW] += wait
    for event in range(rules.first_gate):
        used = wait * play.clocks[SPEED, event]
        play.clocks[STAGE, event] = max(play.clocks[STAGE, event] - used, 0.0)
    if move == INSPECT:
        play.inspected[node - rules.first_inspection] += 1
    return move, node


@kernel
def play_on(rules: Rules, play: Play, most_steps: int) -> None:
    """Play until all histories are over, `most_steps` are taken, or an event is out of lives."""
    counts = play.counts
    for _ in range(most_steps):
        for event in range(rules.first_gate):
            if play.used[event] == play.later_lives.shape[1]:
                return
        if counts[DONE] == len(play.figures):
            return
        counts[STEPS] += 1
        counts[OWN_STEPS] += 1
        if counts[OWN_STEPS] == 1:
            _begin(rules, play)
            move, node = START, 0
        else:
            move, node = _advance(rules, play)
        if move >= 0:
            _make(rules, play, move, node)
        else:
            counts[DONE] += 1
            counts[OWN_STEPS] = 0
