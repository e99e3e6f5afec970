"""Runs a search through its generations, with progress, a preview, a history and checkpoints."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial

from riskq.common.activity import listening
from riskq.plugin import Job
from riskq_plugins.optimiser.found import Fields
from riskq_plugins.optimiser.points import Point, hypervolume
from riskq_plugins.optimiser.search.genetic import Search
from riskq_plugins.optimiser.search.population import Population

_PREVIEW_VALUES = 20_000


@dataclass(frozen=True)
class Evolution:
    """`save` keeps a state that `run` takes up again. `describe` gives a plan's fields."""

    search: Search
    job: Job
    save: Callable[[Fields], None]
    describe: Callable[[Point], Fields]
    history_steps: int
    #: From which the history measures a front's hypervolume.
    reference: tuple[float, float] | None = None
    #: The job's progress when this share of the search is done.
    fraction: Callable[[float], float] = float
    #: What the message and the preview add, to say which of a job's searches this is.
    where: str = ""
    heading: Mapping[str, float | None] = field(default_factory=dict)

    def run(self, paused: Fields | None) -> tuple[list[Point], list[Fields]]:
        """The best plans, and the history."""
        search, last = self.search, self.search.settings.generations
        stride = -(-last // self.history_steps)
        if paused:
            start, history = paused["generation"], paused["history"]
            population = Population.restored(paused["population"])
            search.encoding.restore(paused.get("encoding"))
        else:
            message = f"Making the first generation{self.where}"
            self.job.progress(self.fraction(0), message)
            with self._detailing(0, message, None):
                start, history, population = 0, [], search.first_generation()
        for generation in range(start, last):
            preview = partial(self._preview, population, generation)
            message = f"Generation {generation:,} of {last:,}{self.where}"
            self.job.progress(self.fraction(generation / last), message, preview)
            if self.job.checkpoint_due():
                state = {"population": population.saved(), "encoding": search.encoding.saved()}
                self.save({"generation": generation, "history": history, **state})
            if generation % stride == 0:
                history += self._entry(generation, search.best(population))
            with self._detailing(generation / last, message, preview):
                population = search.next_generation(population, generation + 1)
        found = search.best(population, final=True)
        return found, history + self._entry(last, found)

    def _detailing(
        self, share: float, message: str, preview: Callable[[], Fields] | None
    ) -> AbstractContextManager[None]:
        """A generation of slow runs is heard from, and keeps its preview meanwhile."""
        fraction = self.fraction(share)
        return listening(lambda text: self.job.progress(fraction, f"{message}, {text}", preview))

    def _entry(self, generation: int, points: Sequence[Point]) -> list[Fields]:
        """Nothing, while no plan is sound."""
        if not points:
            return []
        entry = {"generation": generation, "cost": points[-1].cost, "risk": points[-1].risk}
        if self.reference:
            entry["hypervolume"] = hypervolume(points, self.reference)
        return [entry]

    def _preview(self, population: Population, generation: int) -> Fields:
        preview: Fields = {"generation": generation, **self.heading}
        plans = [self.describe(point) for point in self.search.best(population)]
        if not (plans and self.search.goal.is_front):
            return preview | (plans[0] if plans else {})
        # A status stays small: a large front is thinned evenly, and keeps both its ends.
        size = sum(1 + len(plan["plan"]) + len(plan.get("choices", ())) for plan in plans)
        return preview | {"front": [*plans[: -1 : 1 + size // _PREVIEW_VALUES], plans[-1]]}
