"""Large stiff Markov chains against their closed forms: error, CPU time and peak memory.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.markov [birth_death] [product] [cycles]
"""

import functools
import resource
import sys
import time

import mpmath
import numpy as np
from scipy import stats

import riskq

TIMES = [1, 1e2, 1e4, 1e6, 1e8, 1e10, 1e12]


def down(failure, repair, at):
    return failure / (failure + repair) * -np.expm1(-(failure + repair) * at)


def birth_death(parts=9999, failure=1e-6, repair=1e-3):
    """The number failed of many like parts, which is binomial."""
    moves = [(i, i + 1, (parts - i) * failure) for i in range(parts)]
    moves += [(i + 1, i, (i + 1) * repair) for i in range(parts)]
    counts = np.arange(parts + 1)
    return (
        moves,
        range(30),
        [stats.binom.pmf(counts, parts, down(failure, repair, t)) for t in TIMES],
    )


def product(parts=13):
    """Every combination of independent parts whose rates run from 10 to 1e-12."""
    repairs, states = np.geomspace(10, 1e-10, parts).tolist(), range(2**parts)
    moves = [
        (state, state ^ 1 << k, repair if state >> k & 1 else repair / 100)
        for state in states
        for k, repair in enumerate(repairs)
    ]
    chances = [[down(repair / 100, repair, t) for repair in repairs[::-1]] for t in TIMES]
    exact = [functools.reduce(np.kron, [[1 - p, p] for p in row]) for row in chances]
    return moves, [state for state in states if state.bit_count() < 4], exact


def cycles(parts=8):
    """Independent parts that each wear, fail and are renewed, so that the chain can oscillate."""
    paces, states = np.geomspace(10, 1e-10, parts).tolist(), range(3**parts)
    stages = [(pace / 100, pace, pace / 3) for pace in paces]
    digits = [[state // 3**k % 3 for k in range(parts)] for state in states]
    moves = [
        (state, state + 3**k * (1 if at < 2 else -2), stages[k][at])
        for state in states
        for k, at in enumerate(digits[state])
    ]

    def alone(a, b, c, at):
        rates = mpmath.matrix([[-a, a, 0], [0, -b, b], [c, 0, -c]])
        return [float(p) for p in mpmath.expm(rates * at)[0, :]]

    with mpmath.workdps(60):
        exact = [functools.reduce(np.kron, [alone(*x, t) for x in stages[::-1]]) for t in TIMES]
    return moves, [state for state in states if digits[state].count(2) < 3], exact


def main():
    print(f"{'chain':12}{'states':>8}{'relative error':>16}{'CPU s':>8}{'peak MB':>9}")
    for build in (birth_death, product, cycles):
        if sys.argv[1:] and build.__name__ not in sys.argv:
            continue
        moves, up, exact = build()
        transitions = [{"from": i, "to": j, "rate": rate} for i, j, rate in moves]
        chain = {"initial": 0, "up": list(up), "transitions": transitions}
        began = time.process_time()
        result = riskq.run({"analysis": "fuzzy-markov", "input": {"chain": chain, "times": TIMES}})
        seconds, exact = time.process_time() - began, np.transpose(exact)
        found = np.array([result["states"][str(s)]["probability"] for s in range(len(exact))])
        error = np.abs(found[exact > 1e-24] / exact[exact > 1e-24] - 1).max()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        print(f"{build.__name__:12}{len(exact):8,}{error:16.0e}{seconds:8.0f}{megabytes:9.0f}")


if __name__ == "__main__":
    main()
