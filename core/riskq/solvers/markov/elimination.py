"""Elimination without subtraction (Grassmann, Taksar and Heyman 1985).

A state's pivot is the sum of its rates out, never a difference, so the smallest probability keeps
its relative precision. Arrays have a column for each scenario: a set of rates on the same links.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.sparse import csr_array

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.solvers.markov.graph import sum_by
from riskq.solvers.markov.ordering import Plan

_BLOCK = 96
_SLAB = 512
_TINY = 1e-300


class Elimination:
    """A chain's factors. With a `leak`, every state also loses probability at that rate."""

    def __init__(self, plan: Plan, rates: Floats, leak: float = 0) -> None:
        self._plan = plan
        self._arms: list[tuple[Floats, Floats]] = []
        self.pivots = np.empty((plan.size, rates.shape[1]))
        leaks = np.full_like(self.pivots, leak)
        values = sum_by(plan.link, rates, plan.links)
        for step in plan.rounds:
            outward, inward = values[step.out], values[step.back]
            pivots = sum_by(step.owner, outward, len(step.states)) + leaks[step.states]
            pivots = self.pivots[step.states] = np.maximum(pivots, _TINY)
            jumps = outward / pivots[step.owner]
            if leak:
                lost = (leaks[step.states] / pivots)[step.owner]
                leaks += sum_by(step.far, inward * lost, plan.size)
            kept = values[step.kept]
            values = sum_by(step.joined, inward[step.first] * jumps[step.second], step.links_after)
            values[step.kept_as] += kept
            self._arms.append((jumps, inward))
        self._core = np.zeros((rates.shape[1], len(plan.core), len(plan.core)))
        self._core[:, plan.core_source, plan.core_target] = values.T
        self.pivots[plan.core] = _eliminate(self._core, leaks[plan.core].T).T

    def balance(self) -> Floats:
        """The stationary probabilities, as multiples of the root's."""
        plan, core = self._plan, self._core
        pivots = self.pivots[plan.core].T
        inner = np.ones(core.shape[:2])
        for k in range(1, len(plan.core)):
            inner[:, k] = (inner[:, :k] * core[:, :k, k]).sum(axis=1) / pivots[:, k]
        weights = np.empty_like(self.pivots)
        weights[plan.core] = inner.T
        for step, (_, inward) in zip(plan.rounds[::-1], self._arms[::-1], strict=True):
            inflow = sum_by(step.owner, weights[step.far] * inward, len(step.states))
            weights[step.states] = inflow / self.pivots[step.states]
        return weights

    def gains(self, reward: Floats) -> Floats:
        """For each transition i → j, h[j] − h[i], where Qh = −reward. This uses up the factors.

        Where fast transitions join states that are left only slowly, h is huge and nearly equal
        among them. So the differences are carried through the back substitution, and h itself is
        never formed.
        """
        plan, reward = self._plan, reward.copy()
        for step, (_, inward) in zip(plan.rounds, self._arms, strict=True):
            reward[step.states] /= self.pivots[step.states]
            reward += sum_by(step.far, inward * reward[step.states][step.owner], plan.size)
        _differences(self._core, self.pivots[plan.core].T, reward[plan.core].T)
        gains = self._core[:, plan.core_source, plan.core_target].T
        for step, (jumps, _) in zip(plan.rounds[::-1], self._arms[::-1], strict=True):
            onward = sum_by(step.second, jumps[step.first] * gains[step.joined], len(step.out))
            onward -= reward[step.states][step.owner]
            earlier = np.empty((len(step.kept) + 2 * len(step.out), reward.shape[1]))
            earlier[step.kept] = gains[step.kept_as]
            earlier[step.out], earlier[step.back] = onward, -onward
            gains = earlier
        return gains[plan.link]

    def solver(self) -> Callable[[Floats], Floats]:
        """The function from b to the x with x(leak·I − Q) = b. This uses up the factors."""
        plan, pivots = self._plan, self.pivots[:, 0]
        # With these signs every step of the two triangular solves is still an addition.
        core = np.negative(self._core[0], out=self._core[0]).T
        np.fill_diagonal(core, pivots[plan.core])
        passes: list[tuple[Any, ...]] = []
        for step, (jumps, inward) in zip(plan.rounds, self._arms, strict=True):
            near, far = np.unique(step.far, return_inverse=True)
            shape = len(near), len(step.states)
            spread = csr_array((jumps[:, 0], (far, step.owner)), shape=shape)
            gather = csr_array((inward[:, 0], (step.owner, far)), shape=shape[::-1])
            passes.append((step.states, near, spread, gather, pivots[step.states]))

        def solve(given: Floats) -> Floats:
            x = given.copy()
            for states, near, spread, _, _ in passes:
                x[near] += spread @ x[states]
            x[plan.core] = dtrsv(core, dtrsv(core, x[plan.core], diag=1), lower=1)
            for states, near, _, gather, pivot in reversed(passes):
                x[states] = (x[states] + gather @ x[near]) / pivot
            return x

        return solve


def _eliminate(core: Floats, leaks: Floats) -> Floats:
    """Remove the states from the last to the first, in place, and return their pivots.

    Left of the diagonal, row k becomes state k's jump probabilities; above it, column k becomes
    the rates into state k. The diagonal means nothing.
    """
    pivots = np.empty(core.shape[:2])
    for end in range(core.shape[1], 0, -_BLOCK):
        start = max(end - _BLOCK, 0)
        activity.report("eliminating state", core.shape[1] - end + 1, core.shape[1])
        for k in range(end - 1, start - 1, -1):
            row, column, done = core[:, k : k + 1, :k], core[:, :k, k : k + 1], slice(k + 1, end)
            row += core[:, k : k + 1, done] @ core[:, done, :k]
            column += core[:, :k, done] @ core[:, done, k : k + 1].copy()
            pivots[:, k] = np.maximum(row.sum(axis=(1, 2)) + leaks[:, k], _TINY)
            row /= pivots[:, k, None, None]
            leaks[:, :k] += column[:, :, 0] * (leaks[:, k] / pivots[:, k])[:, None]
        for top in range(0, start, _SLAB):
            slab = slice(top, min(top + _SLAB, start))
            core[:, slab, :start] += core[:, slab, start:end] @ core[:, start:end, :start]
    return pivots


def _differences(core: Floats, pivots: Floats, reward: Floats) -> None:
    """Overwrite the factors with h[j] − h[i], at row i and column j."""
    size = core.shape[1]
    for k in range(size - 1, 0, -1):
        reward[:, k] /= pivots[:, k]
        reward[:, :k] += core[:, :k, k] * reward[:, k, None]
    core[:, 0, 0] = 0
    for start in range(1, size, _BLOCK):
        end = min(start + _BLOCK, size)
        activity.report("elasticities of state", start, size)
        jumps = core[:, start:end, :end].copy()
        core[:, start:end, :start] = jumps[:, :, :start] @ core[:, :start, :start]
        for k in range(start, end):
            row = jumps[:, k - start, None, :k]
            core[:, k, None, :start] += row[:, :, start:] @ core[:, start:k, :start]
            core[:, k, None, start:k] = row @ core[:, :k, start:k]
            core[:, k, :k] -= reward[:, k, None]
            core[:, :k, k] = -core[:, k, :k]
            core[:, k, k] = 0
