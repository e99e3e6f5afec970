"""The times at which the tables hold the events' states, and their weights in the risk."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.model import Failure
from riskq.model.failures.failure import has_intensity
from riskq.solvers.mission import Mission, Profile, TooManyInstants
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.subject import Subject
from riskq_plugins.optimiser.proof.tables import Unprovable

#: A mean by the tables is within this share of the mean itself.
MEAN_PRECISION = 1e-7
_ORDER = 10
_MOST_VALUES = 3e7
# On a sixteenth of a panel, Gauss's rule of two points errs by well under this share.
_LEAST_CUTS, _CUT_PRECISION = 16, 2e-4
_MOST_CELLS, _MOST_CELL_VALUES = 6000, 4e6


class Cells(NamedTuple):
    """Each of `times` lies in the cell from its entry of `starts` to that of `ends`."""

    times: Floats
    weights: Floats
    starts: Floats
    ends: Floats


def rule_for(
    subject: Subject,
    failures: Sequence[tuple[str, Failure]],
    drifts: Sequence[float],
    size: int,
    work: Work,
) -> Cells:
    """It gives the mean under any of `failures`, since no panel spans one of their tests.

    Items whose tests drift, by the shares `drifts`, are bounded over each cell instead. The cells
    are then about as wide as that drift. `size` is how many states the tables hold at each time.
    Raises Unprovable.
    """
    duration = subject.model.mission_time
    varying = [(name, each) for name, each in failures if each.kind != "fixed"]
    if not (subject.is_mean and (varying or drifts)):
        end = np.array([duration])
        return Cells(end, np.ones(1), end, end)
    profile = _fitted(subject, varying, size, work) if varying else None
    if drifts:
        most = min(_MOST_CELLS, _MOST_CELL_VALUES / size)
        cells = _cut(profile, duration, min(3 / float(np.median(drifts)), most))
    else:
        assert profile
        times, weights = profile.rule(_ORDER)
        # Just too low, so that a plan that meets a limit exactly is not ruled out.
        cells = Cells(times, weights * (1 - MEAN_PRECISION / 10), times, times)
    if len(cells.times) * size > _MOST_VALUES:
        raise Unprovable
    return cells


def _fitted(
    subject: Subject, failures: Sequence[tuple[str, Failure]], size: int, work: Work
) -> Profile:
    timed = {str(at): each for at, (_, each) in enumerate(failures)}
    rated = (name in subject.rated and has_intensity(each) for name, each in failures)
    idle = {key for key, is_rated in zip(timed, rated, strict=True) if not is_rated}
    try:
        mission = Mission(timed, subject.model.mission_time, idle)
    except TooManyInstants:
        raise Unprovable from None
    if len(mission.instants) * _ORDER * max(size, 2 * len(timed)) > _MOST_VALUES:
        raise Unprovable
    profile = mission.fit(
        lambda at: np.hstack([at.p, at.failing]) if subject.rated else at.p, work.pause
    )
    if profile.error > MEAN_PRECISION:
        raise Unprovable
    work.spend(20 * _ORDER * len(profile.left) * len(timed))
    return profile


def _cut(profile: Profile | None, duration: float, count: float) -> Cells:
    """The profile's panels in about `count` cells. With none, nothing varies within a cell."""
    panels = zip(profile.left, profile.right, strict=True) if profile else [(0.0, duration)]
    edges = [
        np.linspace(left, right, 1 + max(int(count * (right - left) / duration), _LEAST_CUTS))
        for left, right in panels
    ]
    nodes, weights = np.polynomial.legendre.leggauss(2 if profile else 1)
    starts = np.concatenate([each[:-1] for each in edges])
    widths = np.concatenate([np.diff(each) for each in edges])
    return Cells(
        (starts[:, None] + np.outer(widths, (1 + nodes) / 2)).ravel(),
        np.outer(widths / (2 * duration), weights).ravel() * (1 - _CUT_PRECISION),
        np.repeat(starts, len(nodes)),
        np.repeat(starts + widths, len(nodes)),
    )
