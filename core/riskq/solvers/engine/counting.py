"""Counts a family's sets by size, exactly, however many they are.

The kernel counts modulo a prime, and the Chinese remainder theorem joins enough such counts.
"""

import math
from collections.abc import Iterator

import numpy as np

from riskq.solvers.engine.family import FACTOR, NO_SET, REST, WITH, Family
from riskq.solvers.engine.jit import Ints, Longs, kernel


def count_by_size(family: Family, root: int) -> dict[int, int]:
    if root == NO_SET:
        return {}
    ones = np.ones(family.events)
    estimate = family.sums(ones[None], [root])[0, 0]
    most = 2 * int(estimate) if math.isfinite(estimate) else 2**family.events
    extremes = family.extremes(ones)
    extremes[NO_SET] = 0, -1
    smallest = extremes[:, 0].astype(np.int32)
    spans = extremes[:, 1].astype(np.int32) - smallest + 1
    last_use, slots, spare = np.zeros((3, len(family.terms)), np.int32)
    height = _assign_slots(family.terms, family.first, root, last_use, slots, spare)
    table = np.empty((height, spans[root]), np.int64)
    counts, modulus = [0] * spans[root], 1
    primes = _primes()
    while modulus <= most:
        family.begin_pass()
        prime = next(primes)
        table[0] = 1
        _count(family.terms, slots, smallest, spans, prime, table)
        inverse = pow(modulus, -1, prime)
        counts = [
            count + modulus * ((residue - count) * inverse % prime)
            for count, residue in zip(counts, table[slots[root]].tolist(), strict=True)
        ]
        modulus *= prime
    return {size: count for size, count in enumerate(counts, int(smallest[root])) if count}


def _primes() -> Iterator[int]:
    """Downwards from 2^31, so that a product of two residues fits 63 bits."""
    divisors = np.arange(3, 46_342, 2)
    return (number for number in range(2**31 - 1, 0, -2) if (number % divisors).all())


@kernel
def _assign_slots(
    terms: Ints, first: int, root: int, last_use: Ints, slots: Ints, spare: Ints
) -> int:
    """Give each term under `root` a row of counts until its last use. Row 0 serves the leaves."""
    last_use[root] = len(terms)
    for at in range(root, first - 1, -1):
        if last_use[at]:
            for column in range(3):
                last_use[terms[at, column]] = max(last_use[terms[at, column]], at)
    height, spares = 1, 0
    for at in range(first, root + 1):
        if not last_use[at]:
            continue
        if spares:
            spares -= 1
            slots[at] = spare[spares]
        else:
            slots[at] = height
            height += 1
        for column in range(3):
            part = terms[at, column]
            if part >= first and last_use[part] == at:
                last_use[part] = 0
                spare[spares] = slots[part]
                spares += 1
    return height


@kernel
def _count(terms: Ints, slots: Ints, smallest: Ints, spans: Ints, prime: int, table: Longs) -> None:
    for at in range(len(terms)):
        slot = slots[at]
        if not slot:
            continue
        factor, other, rest = terms[at, FACTOR], terms[at, WITH], terms[at, REST]
        for i in range(spans[at]):
            table[slot, i] = 0
        for i in range(spans[rest]):
            table[slot, smallest[rest] - smallest[at] + i] = table[slots[rest], i]
        shift = smallest[factor] + smallest[other] - smallest[at]
        for i in range(spans[factor]):
            ways = table[slots[factor], i]
            for j in range(spans[other]):
                total = table[slot, shift + i + j] + ways * table[slots[other], j]
                table[slot, shift + i + j] = total % prime if total >= prime else total
