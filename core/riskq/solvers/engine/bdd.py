"""The kernels that make nodes: AND on binary decision diagrams, and their minimal solutions.

An edge is twice a node's number, plus one if it is complemented. Node 0 is false. A low edge is
never complemented, and a node comes after its children.

A zero-suppressed diagram (ZBDD) of sets uses the same table. There edge 0 is no set, edge 1 is
the empty set alone, and no other edge is odd.

Recursion is on an explicit stack, so depth has no limit, and a kernel can pause inside an
operation: when `until` work is spent, or when the calls in progress could fill the table.
"""

import numpy as np

from riskq.solvers.engine.jit import Ints, Longs, kernel, prefetch, subroutine

LEVEL, LOW, HIGH, NEXT = range(4)
#: A finished diagram needs no hash chains, and keeps the edge that a node tests there.
TEST = NEXT
LEAF_LEVEL = 2**31 - 1

#: What `state` holds. A paused operation has DEPTH above 0, and its next operands on the stack.
STEP, COUNT, WORK, DEPTH = range(4)

_PENDING = -1


@subroutine
def _slot(size: int, older: int, newer: int, salt: int) -> np.uint64:
    """A hash that keeps neighbouring nodes in neighbouring slots, for the processor's cache."""
    mixed = older * 0x2545F4914F6CDD1D + (2 * salt + (newer & 1)) * 0x14057B7EF767814F
    return np.uint64(((mixed >> 32) + (newer >> 1)) & (size - 1))


@subroutine
def _row(edge: int) -> np.uint32:
    """Unsigned, which spares numba's test for a negative index."""
    return np.uint32(edge >> 1)


@subroutine
def _bucket(nodes: Ints, buckets: Ints, level: int, low: int, high: int) -> np.uint64:
    """Where a node is, or belongs.

    The first two buckets for each node hold the first parent of which it is the newer child, on
    either side. Most nodes go there, next to what was just written. The rest are hashed.
    """
    older, newer, side = min(low, high), max(low, high), low < high
    own = np.uint64((newer & ~1) + side)
    at = np.uint32(buckets[own])
    if not at or (nodes[at, LOW] == low and nodes[at, HIGH] == high and nodes[at, LEVEL] == level):
        return own
    start = 2 * len(nodes)
    return np.uint64(start) + _slot(len(buckets) - start, older, newer, 2 * level + side)


@subroutine
def _node(nodes: Ints, buckets: Ints, state: Longs, level: int, low: int, high: int) -> int:
    bucket = _bucket(nodes, buckets, level, low, high)
    at = np.uint32(buckets[bucket])
    while at:
        if nodes[at, LOW] == low and nodes[at, HIGH] == high and nodes[at, LEVEL] == level:
            return 2 * int(np.int64(at))
        at = np.uint32(nodes[at, NEXT])
    at = np.uint32(state[COUNT])
    nodes[at, LEVEL], nodes[at, LOW], nodes[at, HIGH] = level, low, high
    nodes[at, NEXT] = buckets[bucket]
    buckets[bucket] = at
    state[COUNT] += 1
    return 2 * int(np.int64(at))


@kernel
def load(rows: Ints, edges: Ints, nodes: Ints, buckets: Ints, state: Longs) -> None:
    """Set `edges[2i]` to the edge for row i of `rows`, a diagram that need not be reduced."""
    edges[0], edges[1] = 0, 1
    for at in range(1, len(rows)):
        edge, high = edges[rows[at, LOW]] + 0, edges[rows[at, HIGH]]
        if edge != high:
            negated, level = edge & 1, rows[at, LEVEL] + 0
            edge = _node(nodes, buckets, state, level, edge ^ negated, high ^ negated) ^ negated
        edges[2 * at], edges[2 * at + 1] = edge, edge ^ 1


@kernel
def run_steps(
    steps: Ints,
    registers: Ints,
    nodes: Ints,
    buckets: Ints,
    cache: Ints,
    stack: Ints,
    state: Longs,
    until: int,
) -> None:
    """Run a program of ANDs."""
    work, depth = state[WORK], state[DEPTH]
    while state[STEP] < len(steps) and state[COUNT] < len(nodes):
        left, right = steps[state[STEP], 0] + 0, steps[state[STEP], 1] + 0
        if left < 0:
            registers[state[STEP]] = _node(nodes, buckets, state, right, 0, 1)
            state[STEP] += 1
            continue
        f, g = registers[left >> 1] ^ (left & 1), registers[right >> 1] ^ (right & 1)
        if depth:
            f, g = stack[depth, 0], stack[depth, 1]
        while True:
            f, g = min(f, g), max(f, g)
            if f == 0 or f == g ^ 1:
                result = 0
            elif f == 1 or f == g:
                result = g
            else:
                # Read before the cache is, so that the waits for memory overlap.
                f_level, g_level = nodes[_row(f), LEVEL], nodes[_row(g), LEVEL]
                level = min(f_level, g_level)
                f_low = nodes[_row(f), LOW] ^ (f & 1) if f_level == level else f
                g_low = nodes[_row(g), LOW] ^ (g & 1) if g_level == level else g
                slot = _slot(len(cache), f + 0, g + 0, 0)
                if cache[slot, 0] == f and cache[slot, 1] == g:
                    result = cache[slot, 2]
                else:
                    top = np.uint32(depth)
                    stack[top, 0], stack[top, 1] = f, g
                    if work >= until or state[COUNT] + depth >= len(nodes):
                        state[WORK], state[DEPTH] = work, depth
                        return
                    f_high = nodes[_row(f), HIGH] ^ (f & 1) if f_level == level else f
                    g_high = nodes[_row(g), HIGH] ^ (g & 1) if g_level == level else g
                    stack[top, 2], stack[top, 3], stack[top, 4] = level, f_high, g_high
                    stack[top, 5] = _PENDING
                    prefetch(nodes, _row(f_high))
                    prefetch(nodes, _row(g_high))
                    prefetch(cache, _slot(len(cache), min(f_high, g_high), max(f_high, g_high), 0))
                    f, g, work, depth = f_low, g_low, work + 1, depth + 1
                    continue
            top = np.uint32(depth - 1)
            while depth and stack[top, 5] != _PENDING:
                low, negated = stack[top, 5], stack[top, 5] & 1
                if low != result:
                    level = stack[top, 2] + 0
                    result = _node(nodes, buckets, state, level, low ^ negated, result ^ negated)
                    result ^= negated
                f, g = stack[top, 0], stack[top, 1]
                slot = _slot(len(cache), f + 0, g + 0, 0)
                cache[slot, 0], cache[slot, 1], cache[slot, 2] = f, g, result
                depth -= 1
                top = np.uint32(depth - 1)
            if depth == 0:
                break
            stack[top, 5] = result
            f, g = stack[top, 3], stack[top, 4]
        registers[state[STEP]] = result
        state[STEP] += 1
    state[WORK], state[DEPTH] = work, depth


@kernel
def minimise(
    decisions: Ints,
    last_use: Ints,
    monotone: bool,
    solutions: Ints,
    nodes: Ints,
    buckets: Ints,
    cache: Ints,
    stack: Ints,
    state: Longs,
    until: int,
) -> None:
    """Find each decision's minimal solutions, after Rauzy (1993).

    They are those of its low branch, and with its variable those of its high branch that contain
    none of the former. In a monotone function, one can contain another only by being it.
    """
    work, depth = state[WORK], state[DEPTH]
    while state[STEP] < len(decisions) and state[COUNT] + 1 < len(nodes):
        at = state[STEP]
        high, low = decisions[at, HIGH], solutions[decisions[at, LOW] >> 1] + 0
        # A complemented edge is true with no event, so the empty set solves it.
        f, g = 1 if high & 1 else solutions[high >> 1] + 0, low
        # A module that can never occur has the edge 0.
        if not last_use[at] or not decisions[at, TEST]:
            f = 0
        if depth:
            f, g = stack[depth, 0], stack[depth, 1]
        while True:
            level = nodes[_row(f), LEVEL] + 0
            while f > 1 and nodes[_row(g), LEVEL] < level:
                g = nodes[_row(g), LOW]
            if f == 0 or g == 1 or f == g:
                result = 0
            elif f == 1 or g == 0:
                result = f
            else:
                slot = _slot(len(cache), f + 0, g + 0, 0)
                if cache[slot, 0] == f and cache[slot, 1] == g:
                    result = cache[slot, 2]
                else:
                    stack[depth, 0], stack[depth, 1] = f, g
                    if work >= until or state[COUNT] + depth + 1 >= len(nodes):
                        state[WORK], state[DEPTH] = work, depth
                        return
                    both = nodes[_row(g), LEVEL] == level
                    # What the high branch must then still be cleared of.
                    stack[depth, 2] = 0 if monotone else (nodes[_row(g), LOW] if both else g)
                    stack[depth, 3] = _PENDING
                    f, g = nodes[_row(f), HIGH], nodes[_row(g), HIGH] if both else 0
                    work, depth = work + 1, depth + 1
                    continue
            while depth and stack[depth - 1, 3] != _PENDING:
                depth -= 1
                f, g, kept = stack[depth, 0], stack[depth, 1], stack[depth, 3] + 0
                if kept == nodes[_row(f), HIGH] and result == nodes[_row(f), LOW]:
                    result = f
                elif kept:
                    result = _node(nodes, buckets, state, nodes[_row(f), LEVEL] + 0, result, kept)
                slot = _slot(len(cache), f + 0, g + 0, 0)
                cache[slot, 0], cache[slot, 1], cache[slot, 2] = f, g, result
            if depth == 0:
                break
            if stack[depth - 1, 2]:
                f, g = result, stack[depth - 1, 2]
                stack[depth - 1, 2] = 0
            else:
                stack[depth - 1, 3] = result
                f, g = nodes[stack[depth - 1, 0] >> 1, LOW], stack[depth - 1, 1]
        if result:
            low = _node(nodes, buckets, state, decisions[at, LEVEL] + 0, low, result)
        solutions[at] = low
        state[STEP] += 1
    state[WORK], state[DEPTH] = work, depth


@kernel
def find_last_minimised(decisions: Ints, last_use: Ints) -> None:
    """Spread `last_use` from the roots to the decisions that `minimise` needs."""
    for at in range(len(decisions) - 1, 0, -1):
        if last_use[at]:
            for column in (LOW, HIGH, TEST):
                edge = decisions[at, column]
                if not edge & 1:
                    # A module's solutions are needed to the end.
                    use = len(decisions) if column == TEST else at
                    last_use[edge >> 1] = max(last_use[edge >> 1], use)


@kernel
def find_last_uses(steps: Ints, kept: Ints, last_use: Ints) -> None:
    for step in range(len(steps)):
        if steps[step, 0] >= 0:
            last_use[steps[step, 0] >> 1] = step
            last_use[steps[step, 1] >> 1] = step
    for operand in kept:
        last_use[operand >> 1] = len(steps)


@kernel
def rehash(nodes: Ints, start: int, stop: int, buckets: Ints) -> None:
    for at in range(start, stop):
        bucket = _bucket(
            nodes, buckets, nodes[at, LEVEL] + 0, nodes[at, LOW] + 0, nodes[at, HIGH] + 0
        )
        nodes[at, NEXT] = buckets[bucket]
        buckets[bucket] = at


@kernel
def collect(nodes: Ints, registers: Ints, last_use: Ints, state: Longs) -> int:
    """Drop the nodes that no live register needs. NEXT holds a mark, then the new number."""
    count, step = state[COUNT], state[STEP]
    for at in range(count):
        nodes[at, NEXT] = 0
    for register in range(step):
        if last_use[register] >= step:
            nodes[registers[register] >> 1, NEXT] = 1
    for at in range(count - 1, 0, -1):
        if nodes[at, NEXT]:
            nodes[nodes[at, LOW] >> 1, NEXT] = 1
            nodes[nodes[at, HIGH] >> 1, NEXT] = 1
    nodes[0, NEXT] = 0
    kept = 1
    for at in range(1, count):
        if nodes[at, NEXT]:
            nodes[at, NEXT] = kept
            high = nodes[at, HIGH]
            nodes[kept, LEVEL] = nodes[at, LEVEL]
            nodes[kept, LOW] = 2 * nodes[nodes[at, LOW] >> 1, NEXT]
            nodes[kept, HIGH] = 2 * nodes[high >> 1, NEXT] + (high & 1)
            kept += 1
    for register in range(step):
        edge = registers[register] if last_use[register] >= step else 0
        registers[register] = 2 * nodes[edge >> 1, NEXT] + (edge & 1)
    return kept
