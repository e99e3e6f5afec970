"""Maps the states that have the same future onto one."""

from typing import NamedTuple

from riskq.solvers.engine.jit import kernel, subroutine
from riskq_plugins.dynamic_fta.states.rules import (
    ACTIVE,
    CLAIMED,
    DEPENDENCY,
    DONT_CARE,
    FAILED,
    HOLDERS,
    INPUTS,
    KIND,
    PROGRESS,
    SAFE,
    SPARE,
    TIES,
    WAKERS,
    Ints,
    Rules,
    State,
)
from riskq_plugins.dynamic_fta.states.steps import listed


class Swaps(NamedTuple):
    """Symmetries of a system. Number i exchanges each of `pairs[starts[i] : starts[i + 1]]`."""

    starts: Ints
    pairs: Ints


@subroutine
def _need(nodes: Ints, is_needed: State, queue: Ints, count: int) -> int:
    for node in nodes:
        if not is_needed[node]:
            is_needed[node] = 1
            queue[count] = node
            count += 1
    return count


@kernel
def forget(rules: Rules, state: State, is_needed: State, queue: Ints) -> None:
    """Mark all that can no longer affect an output as DONT_CARE. Nothing may be repairable.

    An undecided node needs its inputs, what can force, block or activate it, and the gates that
    could take a spare from it.
    """
    for node in range(len(rules.nodes)):
        is_needed[node] = 0
    count, done = _need(rules.outputs, is_needed, queue, 0), 0
    while done < count:
        node = queue[done] + 0
        done += 1
        if state[node] & DONT_CARE:
            state[node] &= FAILED if state[node] & FAILED else SAFE | CLAIMED
            continue
        kind, inputs = rules.nodes[node, KIND], listed(rules, INPUTS, node)
        if kind == SPARE:
            in_use = state[node] & PROGRESS
            for at in range(in_use, len(inputs)):
                is_free = not state[inputs[at]] & (FAILED | CLAIMED)
                if is_free:
                    count = _need(listed(rules, HOLDERS, inputs[at] + 0), is_needed, queue, count)
                if is_free or at == in_use:
                    count = _need(inputs[at : at + 1], is_needed, queue, count)
        else:
            count = _need(inputs[:1] if kind == DEPENDENCY else inputs, is_needed, queue, count)
        count = _need(listed(rules, TIES, node), is_needed, queue, count)
        if not state[node] & ACTIVE:
            count = _need(listed(rules, WAKERS, node), is_needed, queue, count)
    for node in range(len(rules.nodes)):
        if not is_needed[node]:
            state[node] = DONT_CARE


@kernel
def sort_symmetric(swaps: Swaps, state: State) -> None:
    """Apply each swap that makes the state smaller, until none does."""
    has_changed = True
    while has_changed:
        has_changed = False
        for swap in range(len(swaps.starts) - 1):
            at, end = swaps.starts[swap], swaps.starts[swap + 1]
            while at < end and state[swaps.pairs[at, 0]] == state[swaps.pairs[at, 1]]:
                at += 1
            if at < end and state[swaps.pairs[at, 0]] > state[swaps.pairs[at, 1]]:
                has_changed = True
                for pair in range(at, end):
                    one, other = swaps.pairs[pair, 0], swaps.pairs[pair, 1]
                    state[one], state[other] = state[other], state[one]
