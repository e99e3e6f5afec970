"""What the proof is about: a tree or event trees, as a `RiskFunction` of the events' states."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq.errors import FieldPath
from riskq.model import Failure, Model
from riskq.model.event_trees.field import factor_path, frequency_path
from riskq.model.failures import Fixed
from riskq.model.failures.failure import has_intensity
from riskq.solvers.engine import CompiledTree
from riskq.solvers.event_trees.logic import Logic
from riskq.solvers.quantify.safety import failures_of
from riskq.tree import Tree
from riskq.tree.senses import senses
from riskq_plugins.optimiser.decisions.coupling import Group
from riskq_plugins.optimiser.decisions.event_trees import (
    inline_numbers,
    is_any_mean,
    outcome_weights,
)
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.proof.functions import (
    RESERVED,
    TINY,
    RiskFunction,
    Term,
    TopFrequency,
    TopProbability,
    WeightedGates,
)
from riskq_plugins.optimiser.proof.tables import Unprovable

Loaded = Mapping[str, Any]
Compile = Callable[[Tree], CompiledTree]


class Subject:
    """The question's risk, for the `inputs` and all variants that have their structure.

    Raises Unprovable.
    """

    def __init__(self, question: Question, inputs: Loaded, compile: Compile) -> None:
        self.model: Model = inputs["model"]
        self._inputs, self._is_tree = inputs, question.is_tree
        #: True for the mean over the mission, and false for the state at its end.
        self.is_mean = question.measure != "probability" if self._is_tree else is_any_mean(inputs)
        #: An initiator's frequency or a factor stands as an event of this name.
        self.figures = {_figure(x.path): x.path for x in inline_numbers(inputs) if x.event is None}
        self._structure = self._structure_of(inputs)
        #: The events whose hazards count, each of which stands as one more event.
        self.rated: Collection[str] = ()
        self.function: RiskFunction
        if not self._is_tree:
            self.rated = {name for kind in inputs["kinds"].values() for name in kind.starters}
            self.function = self._outcomes(question.measure, compile)
        elif question.measure == "frequency":
            self.rated = set(self.model.tree.events) - self.model.enablers
            self.function = self._frequency(compile)
        else:
            self.function = TopProbability(compile(self.model.tree))

    def events_of(self, group: Group) -> tuple[str, ...]:
        """What the group can change, figures included."""
        inline = (x for x in inline_numbers(self._inputs) if group.changes_inline(x.path))
        named = (each.event or _figure(each.path) for each in inline)
        return tuple(dict.fromkeys([*group.events(self.model), *named]))

    def with_hazards(self, events: Iterable[str]) -> tuple[str, ...]:
        events = tuple(events)
        return (*events, *(_hazard(name) for name in events if name in self.rated))

    def failures(self, inputs: Loaded) -> Mapping[str, Failure]:
        """Of the events and then the figures, in a variant."""
        if self._structure_of(inputs) != self._structure:
            raise Unprovable
        model: Model = inputs["model"]
        failures, unsplit = failures_of(model) if self.is_mean else (model.failures, "")
        if unsplit:  # one group's decision could then change how all the others are split
            raise Unprovable
        figures = {n: Fixed(n, model.figures[at] * TINY) for n, at in self.figures.items()}
        return {**failures, **figures} if figures else failures

    def states(self, failures: Mapping[str, Failure], times: Floats) -> Floats:
        """The probabilities of being failed and of working, and the failure intensities."""
        states = np.zeros((2 + bool(self.rated), len(times), len(failures)))
        for at, (name, failure) in enumerate(failures.items()):
            states[0, :, at] = failure.unavailability(times)
            states[1, :, at] = failure.availability(times)
            if name in self.rated:
                if not has_intensity(failure):
                    raise Unprovable
                states[2, :, at] = failure.intensity(times)
        return states

    def columns(self, events: Iterable[str], states: Floats) -> Floats:
        """The `states` of `events` as the tables hold them, in the order of `with_hazards`."""
        if not (rated := [at for at, name in enumerate(events) if name in self.rated]):
            return states[:2]
        hazards = TINY * states[2][..., rated] / np.maximum(states[1][..., rated], 1e-250)
        if not (hazards < TINY**0.5).all():
            raise Unprovable
        return np.concatenate([states[:2], [hazards, np.ones_like(hazards)]], axis=-1)

    def _structure_of(self, inputs: Loaded) -> object:
        model: Model = inputs["model"]
        if self._is_tree:
            return model.tree.gates
        nodes = [(tree.nodes, tree.sequences) for tree in inputs["event_trees"].values()]
        # How an event tree is timed follows from all its events' kinds together.
        kinds = [failure.kind for failure in model.failures.values()]
        return model.tree.gates, nodes, list(model.figures), inputs["kinds"], kinds

    def _frequency(self, compile: Compile) -> RiskFunction:
        tree = self.model.tree
        if not tree.coherent:
            raise Unprovable
        rated = np.flatnonzero([name in self.rated for name in tree.events])
        return TopFrequency(compile(tree), self.with_hazards(tree.events), rated)

    def _outcomes(self, measure: str, compile: Compile) -> RiskFunction:
        inputs, model = self._inputs, self._inputs["model"]
        if any(rule.source for rule in model.substitutions.values()):
            raise Unprovable
        events = self.with_hazards([*model.tree.events, *self.figures])
        column, weights = (
            {name: at for at, name in enumerate(events)},
            outcome_weights(inputs, measure),
        )
        terms = []
        for name, kind in inputs["kinds"].items():
            tree = inputs["event_trees"][name]
            logic = Logic(model, tree, kind)
            if not all(change.fails for change in logic.changes.values()):
                raise Unprovable
            place = column | {n: column[_hazard(c.event)] for n, c in logic.changes.items()}
            frequency = [frequency_path(name)] * (tree.initiator.frequency is not None)
            for outcome, weight in weights.items():
                for gate, factors in logic.outcomes.get(outcome, ()) if weight else ():
                    own = logic.rewriter.tree(gate)
                    if self.is_mean and not (kind.is_mean or self._are_fixed(own.events)):
                        raise Unprovable
                    paths = [*frequency, *(factor_path(name, factor) for factor in factors)]
                    scale = weight / TINY if logic.changes else weight
                    figures = [column[_figure(path)] for path in paths]
                    terms.append(Term(scale, figures, compile(own), [place[x] for x in own.events]))
        signs = _senses(terms, len(model.tree.events))
        signs = [0 if x in self.rated else s for x, s in zip(model.tree.events, signs, strict=True)]
        return WeightedGates(events, signs + [1] * (len(events) - len(signs)), terms)

    def _are_fixed(self, events: Iterable[str]) -> bool:
        return all(self.model.failures[name].kind == "fixed" for name in events)


def _senses(terms: Sequence[Term], count: int) -> list[int]:
    """Of the sum, for the first `count` events."""
    seen: dict[int, set[int]] = {}
    for term in terms:
        for column, sign in zip(term.columns, senses(term.diagram.tree), strict=True):
            seen.setdefault(column, set()).add(sign)
    return [min(own) if len(own) == 1 else 0 for own in (seen.get(at, {1}) for at in range(count))]


def _hazard(event: str) -> str:
    return f"{RESERVED}hazard {event}"


def _figure(path: FieldPath) -> str:
    return f"{RESERVED}{path!r}"
