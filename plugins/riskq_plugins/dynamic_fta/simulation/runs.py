"""Plays a system's histories in batches, which free workers share and which survive a kill."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from riskq import Job
from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.common.rounding import TOLERANCE
from riskq.solvers.sampling.estimates import Estimate, Z, mean_of, share_of
from riskq_plugins.dynamic_fta.errors import OutOfReach
from riskq_plugins.dynamic_fta.simulation import histories as h
from riskq_plugins.dynamic_fta.simulation.rarity import Draws
from riskq_plugins.dynamic_fta.states.encoding import Encoding
from riskq_plugins.dynamic_fta.system import System

_FORMAT = 1
#: By default, histories are played until the interval is this share of the estimate on each side.
_PRECISION = 0.01
_LEAST_HISTORIES, _MOST_HISTORIES = 20_000, 10_000_000
# Work is counted, not timed, so that results repeat. Its unit is about a nanosecond.
_WORK_FOR_A_NODE, _WORK_FOR_A_STEP = 8, 100
_BATCH_WORK, _PILOT_WORK, _MOST_WORK, _MOST_WORK_FOR_A_HISTORY = 2e8, 2e7, 1e10, 2e8
_MOST_VALUES_IN_A_BATCH = 2_000_000
_LATER_LIVES = 1024
#: Intervals of means come from the means of about this many blocks of histories.
_BLOCKS = 400


@dataclass(frozen=True)
class Run:
    """What to play. `aim` is the column of the figures whose precision sets the histories.

    With `of_failures`, the histories in which the top cannot fail are left out. That changes no
    figure but the cost of renewals.
    """

    system: System
    horizon: float
    aim: int
    of_failures: bool = True
    times: tuple[float, ...] = ()

    @cached_property
    def encoding(self) -> Encoding:
        return Encoding(self.system)

    @cached_property
    def name(self) -> str:
        """The same for runs that differ only in their nodes' names and their `times`."""
        lives = [event.life for event in self.system.events.values()]
        what = (self.encoding.signature, lives, self.horizon, self.aim, self.of_failures)
        return hashlib.sha256(repr(what).encode()).hexdigest()[:16]

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.encoding.system, self._end if self.of_failures else None)

    @property
    def _end(self) -> float:
        return self.horizon * (1 + TOLERANCE)

    def play(self, count: int, rng: np.random.Generator) -> tuple[Floats, int, float]:
        """Each history's figures, the steps whose order was open, and the work."""
        rules, draws = self.encoding.rules, self.draws
        lives, fires, work = draws.first(rng, count)
        inspections = self.system.inspections.values()
        play = h.Play(
            first_lives=lives,
            fires=fires,
            figures=np.tile([math.inf, 0, 0, 0, 0], (count, 1)),
            later_lives=np.empty((rules.first_gate, _LATER_LIVES)),
            used=np.array([_LATER_LIVES * self._is_renewed(x) for x in self.system.events], int),
            intervals=np.array([each.interval for each in inspections], float),
            inspected=np.zeros(len(inspections), int),
            clocks=np.zeros((3, rules.first_gate)),
            states=np.zeros((3, len(rules.nodes)), np.int16),
            found=np.zeros(len(rules.forcings), np.int32),
            counts=np.array([0, 0, 0, 0, rng.integers(1 << 62)]),
            horizon=float(self._end),
            stops_at_failure=self.aim == h.FIRST_FAILURE,
        )
        step_work = _WORK_FOR_A_STEP + _WORK_FOR_A_NODE * (len(rules.nodes) + len(rules.forcings))
        while play.counts[h.DONE] < count:
            for event in np.flatnonzero(play.used == _LATER_LIVES).tolist():
                play.later_lives[event], play.used[event] = draws.lives(event, rng, _LATER_LIVES), 0
            h.play_on(rules, play, int(_BATCH_WORK / step_work))
            if play.counts[h.OWN_STEPS] * step_work > _MOST_WORK_FOR_A_HISTORY:
                raise OutOfReach("its histories have too many repairs and inspections to simulate")
            activity.report("history", int(play.counts[h.DONE]), count)
        return play.figures, int(play.counts[h.OPEN]), work + play.counts[h.STEPS] * step_work

    def _is_renewed(self, event: str) -> bool:
        return event in self.system.repairable or bool(self.system.events[event].harmless)


@dataclass(frozen=True)
class Tally:
    """`blocks` has a row of mean figures for each block of histories, all of one size."""

    weight: float
    histories: int = 0
    #: The histories in which the top fails: at all, and by each of the run's times.
    failing: int = 0
    failed_by: list[int] = field(default_factory=list)
    blocks: list[list[float]] = field(default_factory=list)
    open_steps: int = 0

    def share(self, count: int, among: int = 1) -> Estimate:
        """The probability that `count` of the histories stand for. `among` is `share_of`'s."""
        if not self.weight:
            return Estimate(0.0, 0.0, 0.0)
        return Estimate(*(self.weight * x for x in share_of(count, self.histories, among)[:3]))

    def mean(self, figure: int) -> Estimate:
        if not self.weight:
            return Estimate(0.0, 0.0, 0.0)
        *ends, support = mean_of(np.array(self.blocks)[:, figure])
        value, low, high = (self.weight * max(end, 0.0) for end in ends)
        return Estimate(value, low, high, support)


class Simulator:
    """`histories` fixes their number in each run. Finished runs go in the job's checkpoint."""

    def __init__(self, job: Job, seed: int, histories: int | None) -> None:
        self._job, self._seed, self._histories = job, seed, histories
        saved = job.checkpoint or {}
        self._saved: dict[str, Any] = dict(saved["runs"]) if saved.get("format") == _FORMAT else {}
        self.tallies: dict[str, Tally] = {}

    def tally(self, run: Run) -> Tally:
        """Raises OutOfReach."""
        key = f"{run.name} {len(run.times)}"
        if key not in self._saved:
            self._saved[key] = vars(self._play(run, key) if run.draws.weight else _never(run))
            self._job.save_checkpoint({"format": _FORMAT, "runs": self._saved})
        return self.tallies.setdefault(key, Tally(**self._saved[key]))

    def _rng(self, run: Run, *batch: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, int(run.name, 16), *batch])

    def _play(self, run: Run, key: str) -> Tally:
        batches, blocks, size = self._plan(run)
        times = np.array(run.times) * (1 + TOLERANCE)

        def batch(number: int) -> dict[str, Any]:
            try:
                figures, open_steps, _ = run.play(blocks * size, self._rng(run, 1, number))
            except OutOfReach as error:
                return {"refused": error.reason}
            firsts = np.sort(figures[:, h.FIRST_FAILURE])
            return {
                "counts": [
                    open_steps,
                    int(np.isfinite(firsts).sum()),
                    *np.searchsorted(firsts, times, "right").tolist(),
                ],
                "blocks": np.nan_to_num(figures, posinf=0.0)[:, : h.NOW]
                .reshape(blocks, size, -1)
                .mean(axis=1)
                .tolist(),
            }

        outputs: list[dict[str, Any]] = []

        def tell(phrase: str = "") -> None:
            played = f"{len(outputs) * blocks * size:,} of {batches * blocks * size:,}"
            self._job.progress(len(outputs) / batches, f"Simulated {played} histories")

        with activity.listening(tell):
            for output in self._job.map(batch, range(batches), name=key):
                outputs.append(output)
                tell()
        for output in outputs:
            if "refused" in output:
                raise OutOfReach(output["refused"])
        open_steps, failing, *failed_by = np.sum([x["counts"] for x in outputs], axis=0).tolist()
        means = [row for output in outputs for row in output["blocks"]]
        return Tally(run.draws.weight, len(means) * size, failing, failed_by, means, open_steps)

    def _plan(self, run: Run) -> tuple[int, int, int]:
        """The batches, the blocks in each and the histories in those, from an uncounted pilot."""
        count, enough = 10, self._histories / 20 if self._histories else _LEAST_HISTORIES / 2
        while True:
            figures, _, work = run.play(count, self._rng(run, 0))
            if work >= _PILOT_WORK or count >= enough:
                break
            count *= 4
        work /= count
        aim = figures[:, run.aim]
        if run.aim == h.FIRST_FAILURE and (run.horizon < math.inf or np.isinf(aim).any()):
            aim = np.isfinite(aim)
        needed = (Z * aim.std() / aim.mean() / _PRECISION) ** 2 if aim.any() else math.inf
        affordable = max(min(_MOST_WORK / work, _MOST_HISTORIES), _BLOCKS)
        histories = self._histories or min(max(needed, _LEAST_HISTORIES), affordable)
        most = min(_BATCH_WORK / work, _MOST_VALUES_IN_A_BATCH / len(run.encoding.names))
        batches = math.ceil(histories / max(most, 1))
        blocks = min(math.ceil(_BLOCKS / batches), math.ceil(histories / batches))
        return batches, blocks, math.ceil(histories / batches / blocks)


def _never(run: Run) -> Tally:
    return Tally(0.0, failed_by=[0] * len(run.times))
