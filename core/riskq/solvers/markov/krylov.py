"""A long span of time from few solves, with a bound on the error that no oscillation can evade.

Arnoldi's method on the resolvent R = (I − hQ)⁻¹ gives R·V = V·H + η·v·eₘᵀ. Let y(s) solve the small
system y′ = (I − H⁻¹)·y / h, and let β(s) = η·eₘᵀ·H⁻¹·y(s). Then u = V·y + β·v starts β(0)·v away
from the given state, and misses the chain's equations by (β′ − β/h)·v. A chain never enlarges a
sum of absolute differences, so

    ‖u(s) − p(s)‖₁ ≤ ‖v‖₁ · (|β(0)| + ∫₀ˢ |β′ − β/h|).

The bound is absolute: it says nothing of the probabilities that are below it.
"""

from collections.abc import Callable

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats

Solve = Callable[[Floats], Floats]

# One factorisation, with a step of twice the time so far, serves this many times that time.
_STEP, _SPAN, _LEAST_SPAN = 2, 300, 3
_TOLERANCES = (1e-11, 1e-9)
_MOST_SOLVES = 200
_WEIGHING_SOLVES, _LEAST_WEIGHT = 8, 1e-6
_SOLVES_BETWEEN_CHECKS = 16
_POINTS = 3000
_ROUNDING = 8 * np.finfo(float).eps


def follow(
    solver: Callable[[float], Solve],
    now: float,
    state: Floats,
    times: Floats,
    progress: Callable[[float], None],
) -> tuple[Floats, Floats] | None:
    """The probabilities at the rising `times`, and for each a bound on the sum of its errors.

    `state` is that at `now`, and `solver` gives R for a step. None if the chain changes too
    sharply for long spans.
    """
    found, bounds = np.empty((len(times), len(state))), np.empty(len(times))
    error, first = 0.0, 0
    while first < len(times):
        step, spans = _STEP * now, times[first:] - now
        solve, wanted = solver(step), min(_SPAN * now, float(spans[-1]))
        for tolerance in _TOLERANCES:
            projection = _project(solve, step, state, wanted, tolerance)
            reach = projection.reach(tolerance) if projection else 0.0
            if projection and reach >= min(_LEAST_SPAN * now, wanted):
                break
        else:
            return None
        del solve
        count = int(np.count_nonzero(spans <= reach))
        values, errors = projection.at(np.append(spans[:count], reach))
        found[first : first + count], bounds[first : first + count] = (
            values[:-1],
            error + errors[:-1],
        )
        now, state, error, first = now + reach, values[-1], error + errors[-1], first + count
        progress(now)
    return np.maximum(found, 0), bounds


class _Projection:
    """The chain from a state on. `spans` are rising times since then, and `bounds` their errors."""

    def __init__(self, basis: Floats, hessenberg: Floats, step: float, span: float) -> None:
        """The rows of `basis` are V and then v, scaled so that the first is the state."""
        self._basis = basis
        roots, modes = np.linalg.eig(hessenberg[:-1])
        self._rates = (1 - 1 / roots) / step
        modes = modes * np.linalg.solve(modes, np.eye(len(modes))[0])
        beta = hessenberg[-1, -1] * modes[-1] / roots
        self._modes = np.vstack([modes, beta])
        briefest = 0.01 / max(np.abs(self._rates).max(), 1 / span)
        self.spans = np.append(0, np.geomspace(briefest, span, _POINTS))
        waves = np.exp(np.outer(self.spans, self._rates))
        # Where a mode turns too fast for these points, its full size counts.
        widths = np.diff(self.spans)
        blurred = np.outer(np.append(widths, widths[-1]), np.abs(self._rates.imag)) > 0.5
        terms = waves * (beta * (self._rates - 1 / step))
        defect = np.abs(terms.sum(axis=1, where=~blurred)) + np.abs(terms).sum(
            axis=1, where=blurred
        )
        integral = np.append(0, np.cumsum(np.maximum(defect[1:], defect[:-1]) * widths))
        sizes = np.abs(basis).sum(axis=1)
        rounding = _ROUNDING * (sizes @ np.abs(self._modes).sum(axis=1) + self.spans / step)
        self.bounds = sizes[-1] * (abs(beta.sum()) + integral) + rounding

    def reach(self, tolerance: float) -> float:
        """The longest span within `tolerance`."""
        return float(self.spans[self.bounds <= tolerance].max(initial=0))

    def at(self, spans: Floats) -> tuple[Floats, Floats]:
        """A row of state probabilities for each span, and a bound on the sum of its errors."""
        weights = (np.exp(np.outer(spans, self._rates)) @ self._modes.T).real
        return weights @ self._basis, self.bounds[np.searchsorted(self.spans, spans)]


def _project(
    solve: Solve, step: float, state: Floats, span: float, tolerance: float
) -> _Projection | None:
    """The projection that reaches furthest toward `span`. `solve` applies R for this `step`."""
    # Weighed by where the chain will spend its time, the small system is about as stable as it.
    stay, current = np.full(len(state), _LEAST_WEIGHT), np.abs(state)
    for _ in range(_WEIGHING_SOLVES):
        current = solve(current)
        stay += current
    weights = 1 / (stay + np.abs(state))
    basis = np.empty((_MOST_SOLVES + 1, len(state)))
    hessenberg = np.zeros((_MOST_SOLVES + 1, _MOST_SOLVES))
    basis[0], square = state, weights @ state**2
    best, furthest = None, 0.0
    for count in range(1, _MOST_SOLVES + 1):
        activity.report("solve", count)
        known, new = basis[:count], solve(basis[count - 1])
        for _ in range(2):  # the second pass mends the rounding of the first
            shares = known @ (new * weights) / square
            new -= shares @ known
            hessenberg[:count, count - 1] += shares
        hessenberg[count, count - 1] = size = np.sqrt(weights @ new**2 / square)
        basis[count] = new / max(size, 1e-300)
        if (exhausted := size < 1e-14) or count % _SOLVES_BETWEEN_CHECKS == 8:
            with np.errstate(all="ignore"):  # a projection that overflows reaches nowhere
                found = _Projection(basis[: count + 1], hessenberg[: count + 1, :count], step, span)
            if (reach := found.reach(tolerance)) > furthest:
                best, furthest = found, reach
            if exhausted or furthest >= span:
                break
    return best
