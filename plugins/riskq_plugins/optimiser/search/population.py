"""A generation of plans, and what a search needs to know of the problem that they solve."""

import base64
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from riskq.common.arrays import Floats
from riskq.solvers.beliefs import Indices
from riskq_plugins.optimiser.goal import Goal


def as_text(values: Floats) -> str:
    """Text that keeps every bit, and is far quicker to write than a list of numbers."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def from_text(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8").astype(float)


class Population(NamedTuple):
    """A row for each plan. Its last gene is its place on the front.

    `excess` is how far a plan is beyond its limits, as a share of them. It is 0 for a sound plan.
    """

    genes: Floats
    plans: Floats
    costs: Floats
    risks: Floats
    excess: Floats

    def take(self, rows: list[int] | np.ndarray) -> "Population":
        return Population(*(column[rows] for column in self))

    def joined(self, other: "Population") -> "Population":
        return Population(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def saved(self) -> dict[str, str]:
        return dict(zip(self._fields, map(as_text, self), strict=True))

    @classmethod
    def restored(cls, saved: Mapping[str, str]) -> "Population":
        genes, plans, costs, risks = (from_text(saved[name]) for name in cls._fields[:4])
        # The first release kept only sound plans.
        excess = from_text(saved["excess"]) if "excess" in saved else np.zeros_like(costs)
        return cls(
            genes.reshape(len(costs), -1), plans.reshape(len(costs), -1), costs, risks, excess
        )


class Encoding(ABC):
    """Turns genes, which lie in [0, 1], into measured plans."""

    goal: Goal
    #: The number of genes, without the last.
    width: int

    @abstractmethod
    def evaluate(self, genes: Floats, rng: np.random.Generator) -> Population:
        """The plans of these genes, repaired, each with the genes to pass on."""

    def first(self, genes: Floats, rng: np.random.Generator) -> Population:
        """The first generation, from random genes."""
        return self.evaluate(genes, rng)

    def population_of(self, plans: Floats) -> Population | None:
        """Given plans, with genes from which others like them can be bred, if there are such."""
        return None

    def finished(self, population: Population, leaders: Population) -> Population:
        """The plans from which the answer is chosen, after the last generation."""
        return leaders

    def scaled(self, risks: Floats) -> Floats:
        """The risks on the scale along which NSGA-II spreads its plans."""
        return risks

    def families(self, plans: Floats) -> Indices | None:
        """A number that is the same for plans which differ only by degree, if any can."""
        return None

    def saved(self) -> Any:
        """What a checkpoint must hold beside the population, as JSON data."""
        return None

    def restore(self, saved: Any) -> None:  # noqa: B027 - optional
        """Take up what `saved` gave."""
