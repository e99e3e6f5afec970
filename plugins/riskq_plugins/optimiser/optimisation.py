"""What the searches, the proof and the result need to know of one problem."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from riskq_plugins.optimiser.found import Fields, Found
from riskq_plugins.optimiser.goal import Goal
from riskq_plugins.optimiser.points import Point
from riskq_plugins.optimiser.proof.proving import WORK
from riskq_plugins.optimiser.search.genetic import Search, Settings
from riskq_plugins.optimiser.search.population import Encoding

#: What a proof may take for the outlook, which the job did not ask for.
GLANCE_WORK = WORK / 400
_GLANCE_PLANS = 300
_BRIEF_POPULATION = 30
_BRIEF_GENERATIONS = 10


class Optimisation(ABC):
    """Plans, each with a cost and a risk, of which the best for `goal` is sought.

    `Decisions` is the general case. `costs` alone are a special one, which has a quicker search.
    """

    goal: Goal
    settings: Settings

    @property
    @abstractmethod
    def is_provable(self) -> bool:
        """True if a proof can end with the optimum, and not only with a bound."""

    @abstractmethod
    def reach(self) -> Fields:
        """What is known with no plan. If `feasible` is there and false, nothing is solved."""

    @abstractmethod
    def prove(self, goal: Goal, work: float, known: Sequence[Point] = ()) -> Found | None:
        """The best plans, the `known` ones included. None if the proof does not apply."""

    def enumerated(self, goal: Goal, most: int | None = None) -> Found | None:
        """The best of all plans, if there are few enough to try."""
        return None

    @abstractmethod
    def encoding(self, goal: Goal, effort: int | None = None) -> Encoding:
        """`effort` is given for a brief search: how many plans it may try beside its own."""

    def proof_share(self) -> float:
        """The share of the exact method's work that a proof gets after a search."""
        return 0.0

    def optimum(self) -> list[Point] | None:
        """The exact answer, where it is so quick that every search is compared with it."""
        return None

    def corner(self) -> tuple[float, float] | None:
        """The highest cost and risk on the front, if they are known before a search."""
        return None

    def evaluations(self) -> int:
        """How many plans the search has evaluated."""
        return (self.settings.generations + 1) * self.settings.population

    @abstractmethod
    def describe(self, point: Point) -> Fields:
        """A plan as a front or a preview lists it."""

    @abstractmethod
    def itemise(self, point: Point) -> Fields:
        """The chosen plan: its `choices`, and what each of them costs and changes."""

    @abstractmethod
    def removes(self, point: Point) -> dict[str, float | None]:
        """For each of the plan's actions, how much higher the risk would be without it."""

    @abstractmethod
    def assurance(self, point: Point) -> Fields:
        """The plan's risk under uncertain inputs."""

    def has_outlook(self) -> bool:
        return True

    def glance(self, goal: Goal, chosen: Point) -> tuple[Sequence[Point], bool]:
        """Good plans for another goal, found quickly; and whether they are proven the best."""
        proof = self.prove(goal, GLANCE_WORK) if self.is_provable else None
        if proof and proof.proven:
            return proof.points, True
        size, generations = self.settings.population, self.settings.generations
        effort = min(_GLANCE_PLANS, size * generations)
        if found := self.enumerated(goal, effort):
            return found.points, found.proven
        if proof and len(proof.points) > goal.is_front:
            return proof.points, False
        brief = self.settings._replace(
            method="nsga2" if goal.is_front else "ga", population=min(size, _BRIEF_POPULATION)
        )
        search = Search(encoding := self.encoding(goal, effort), brief)
        population = search.first_generation(encoding.population_of(chosen.plan[None]))
        for generation in range(min(generations // 10, _BRIEF_GENERATIONS)):
            population = search.next_generation(population, generation + 1)
        return search.best(population), False

    @abstractmethod
    def review(self, found: Found | None) -> None:
        """Warn of anything doubtful in the answer. It is None if nothing was solved."""

    @abstractmethod
    def summary(self, outcomes: Sequence[Fields]) -> Fields:
        """What the result adds to the `outcomes` at all times: `measure`, and any `measures`."""
