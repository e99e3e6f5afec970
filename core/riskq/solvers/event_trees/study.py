"""The result of a job's event trees, with each output that it asks for."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.status import Measure
from riskq.common.wording import listing
from riskq.errors import AnalysisError
from riskq.model import Samples
from riskq.model.plant import PlantModel
from riskq.plugin import Inputs, Job, Result, measure
from riskq.plugin.measures import MOST_MEASURES, Basis
from riskq.solvers.event_trees.coverage import warn_of_coverage
from riskq.solvers.event_trees.cut_sets import Cuts, outcome_cut_sets
from riskq.solvers.event_trees.figures import (
    barriers_and_causes,
    figures,
    in_phase,
    key_of,
    probability_beside_rates,
)
from riskq.solvers.event_trees.importance import importances
from riskq.solvers.event_trees.initiator import Initiator
from riskq.solvers.event_trees.logic import Term
from riskq.solvers.event_trees.membership import membership
from riskq.solvers.event_trees.targets import add_targets, value_of
from riskq.solvers.quantify.safety import failures_of, warn_of_default_mission
from riskq.solvers.quantify.uncertainty import propagate
from riskq.units import RATE

#: So many outcomes get measures, cut sets, importances, α-cuts and distributions.
MOST_DETAILED = MOST_MEASURES - 2
# Each takes a pass over the cut sets of all the others.
_MOST_DELETE_TERMS = 2000
_MOST_SAMPLED_VALUES = 50_000_000


def quantify_event_trees(model: PlantModel, inputs: Inputs, job: Job) -> Result:
    """`inputs` hold the options, and what `EventTreeModelField` loads. Raises AnalysisError."""
    return _Study(model, inputs, job).result()


class _Study:
    def __init__(self, model: PlantModel, inputs: Inputs, job: Job) -> None:
        self._model, self._inputs, self._job = model, inputs, job
        self._by_rate = any(kind.is_mean for kind in inputs["kinds"].values())
        if self._by_rate and (reason := failures_of(model)[1]):
            self._by_rate = False
            job.warn(f"{reason} The common causes share their groups' probabilities.")
        is_mixed = not all(kind.is_mean for kind in inputs["kinds"].values())
        if self._by_rate and is_mixed and model.has_common_causes and model.depends_on_time:
            job.warn(
                "Some event trees give means over the mission, so common causes share their "
                "groups' failure rates in all of them, and not their probabilities."
            )
        self._initiators = self._solve(model)
        self._result = figures(self._initiators, (each.values for each in self._initiators))
        self._costs = add_targets(self._result, inputs["outcomes"], job)
        outcomes = self._result["outcomes"]
        ranked = sorted(
            outcomes, key=lambda n: (n not in inputs["outcomes"], -value_of(outcomes[n]))
        )
        leading = set(ranked[:MOST_DETAILED])
        self._detailed: Result = {name: own for name, own in outcomes.items() if name in leading}

    def result(self) -> Result:
        result, model = self._result, self._model
        result["method"] = "mcub" if any(each.bounded for each in self._initiators) else "exact"
        for initiator in self._initiators:
            entry = result["initiators"][initiator.name]
            entry["timing"] = "mean" if initiator.kind.is_mean else "end"
            if initiator.has_rates:
                entry["probability"] = probability_beside_rates(initiator, self._job)
        if model.depends_on_time:
            result["mission_time"] = model.mission_time
        if model.alignments:
            result["alignments"] = {name: self._alignment(name) for name in model.alignments}
        for name, add in self._extras():
            self._job.progress(None, f"Computing {name.replace('_', ' ')}")
            try:
                add()
            except AnalysisError as error:
                result.setdefault("omitted", {})[name] = str(error)
                self._job.warn(f"The output {name} was left out. {error}")
        self._warn()
        return result | {"measures": self._measures()}

    def _solve(self, model: PlantModel) -> list[Initiator]:
        trees, kinds = self._inputs["event_trees"], self._inputs["kinds"]
        return [Initiator(n, trees[n], kinds[n], model, self._by_rate, self._job) for n in trees]

    def _extras(self) -> Iterator[tuple[str, Callable[[], None]]]:
        yield "coverage", self._check_coverage
        outputs = {
            "gates": self._add_gates,
            "importance": self._add_importances,
            "cut_sets": self._add_cut_sets,
            "prime_implicants": self._add_implicants,
        }
        yield from ((name, add) for name, add in outputs.items() if name in self._inputs["outputs"])
        if self._model.panel:
            yield "membership", self._add_memberships
        if "uncertainty" in self._inputs:
            yield "uncertainty", self._add_uncertainty

    def _alignment(self, name: str) -> Result:
        model, initiators = self._model, self._initiators
        if name != model.alignment:
            initiators = self._solve(model.under(name))
        phases = {
            key: {"fraction": phase.fraction}
            | figures(initiators, (in_phase(each, key) for each in initiators))
            for key, phase in model.alignments[name].items()
        }
        return figures(initiators, (each.values for each in initiators)) | {"phases": phases}

    def _check_coverage(self) -> None:
        for initiator in self._initiators:
            entry = self._result["initiators"][initiator.name]
            total = entry["total"]
            if total is None:
                self._job.warn(f"{initiator.name} cannot occur, so nothing is conditional on it.")
            elif initiator.tree.initiator.factor:
                total = total / entry["frequency"] if entry["frequency"] else None
            warn_of_coverage(initiator, total, self._job)

    def _add_gates(self) -> None:
        for initiator in self._initiators:
            self._result["initiators"][initiator.name] |= barriers_and_causes(initiator)

    def _add_importances(self) -> None:
        values = {name: value_of(entry) for name, entry in self._detailed.items()}
        for name, events in importances(self._initiators, values, self._model.event_order).items():
            self._detailed[name]["events"] = events

    def _add_cut_sets(self) -> None:
        limits = self._inputs["cut_sets"]
        every = [Cuts(initiator, limits) for initiator in self._initiators]
        for cuts in every:
            self._job.progress(None, f"Counting the cut sets of {cuts.initiator.name}")
            if (count := len(cuts.initiator.tree.sequences)) > _MOST_DELETE_TERMS:
                name = cuts.initiator.name
                self._job.warn(f"{name} has {count:,} sequences, so only outcomes get delete_term.")
                continue
            entry, key = self._result["initiators"][cuts.initiator.name], key_of(cuts.initiator)
            found = {
                name: {key: cuts.delete_term(terms), "cut_sets": cuts.count(terms)}
                for name, terms in cuts.initiator.logic.sequences.items()
            }
            for name, own in found.items():
                entry["sequences"][name]["delete_term"] = own
            entry["delete_term"] = {
                k: sum(own[k] for own in found.values()) for k in (key, "cut_sets")
            }
        for name, entry in self._detailed.items():
            self._job.progress(None, f"Listing the cut sets of {name}")
            parts = [
                (c, c.initiator.logic.outcomes[name])
                for c in every
                if c.initiator.name in entry["initiators"]
            ]
            key = key_of(parts[0][0].initiator)
            entry["cut_sets"] = found = outcome_cut_sets(parts, key, limits["listed"])
            value = math.fsum(cuts.delete_term(terms) for cuts, terms in parts)
            entry["delete_term"] = {key: value, "cut_sets": found["count"]}
        if any(entry["cut_sets"]["excluded"] for entry in self._detailed.values()):
            self._job.warn("The limits in cut_sets leave cut sets out, of delete_term too.")

    def _add_implicants(self) -> None:
        for initiator in self._initiators:
            if initiator.has_rates:
                raise AnalysisError(f"{initiator.name} is a change of state, and no one formula.")
            cuts, entry = (
                Cuts(initiator, self._inputs["cut_sets"]),
                self._result["initiators"][initiator.name],
            )
            for name, terms in initiator.logic.sequences.items():
                if len(terms) > 1:
                    self._job.warn(
                        f"The paths to {name} differ in factors, so it has no implicants."
                    )
                else:
                    entry["sequences"][name]["prime_implicants"] = cuts.prime_implicants(terms)

    def _add_memberships(self) -> None:
        levels = np.unique(self._inputs["alpha_levels"])
        for name, entry in self._detailed.items():
            entry["membership"] = membership(self._model, self._initiators, name, levels)
            if not entry["membership"]["tight"]:
                self._job.warn(
                    "Many judged events act both ways on an outcome, so the α-cuts marked `tight: "
                    "false` are outer bounds: sound, but wider than the true range."
                )

    def _add_uncertainty(self) -> None:
        names = list(dict.fromkeys([*self._detailed, *self._costs]))
        if len(names) * self._inputs["uncertainty"]["samples"] > _MOST_SAMPLED_VALUES:
            raise AnalysisError(f"There are too many samples for {len(names):,} outcomes.")

        def evaluate(block: Samples) -> Mapping[str, Floats]:
            totals = {name: np.zeros(block.count) for name in names}
            for initiator in self._initiators:
                sums: dict[str, list[Term]] = {
                    n: t for n, t in initiator.logic.outcomes.items() if n in totals
                }
                columns = initiator.sampled(list(sums.values()), block).T if sums else ()
                for name, column in zip(sums, columns, strict=True):
                    totals[name] += column
            if self._costs:  # no outcome has an empty name
                totals[""] = np.sum([cost * totals[n] for n, cost in self._costs.items()], axis=0)
            return totals

        found = propagate(self._model, evaluate, self._inputs, self._job, by_rate=self._by_rate)
        for name in names:
            self._result["outcomes"][name]["uncertainty"] = found[name]
        if self._costs:
            self._result["loss_uncertainty"] = found[""]

    def _summed_probabilities(self) -> list[str]:
        outcomes = self._result["outcomes"].items()
        return [n for n, own in outcomes if "probability" in own and len(own["initiators"]) > 1]

    def _warn(self) -> None:
        warn, model = self._job.warn, self._model
        if any(each.kind.is_mean for each in self._initiators):
            warn_of_default_mission(model, self._job)
        if (count := len(self._result["outcomes"])) > MOST_DETAILED:
            warn(
                f"Of {count:,} outcomes, only the leading {MOST_DETAILED} have measures and "
                "details."
            )
        if summed := self._summed_probabilities():
            warn(
                "These outcomes add the probabilities of several initiators, which is an upper "
                f"bound if those can occur together: {listing(summed)}."
            )
        if self._result["method"] == "mcub":
            warn(
                "Substitutions replace events in cut sets. What they change is given as its "
                "min-cut "
                "upper bound, with no factor for the barriers that work."
            )
        if len(model.alignments) > 1:
            warn(f"The result is for the alignment {model.alignment}. See `alignments` for all.")

    def _measures(self) -> dict[str, Measure]:
        per_time, summed = self._model.time_unit.symbol(RATE), set(self._summed_probabilities())
        usual: Basis = "exact" if self._result["method"] == "exact" else "approximate"
        measures = {}
        if self._costs:
            is_rate = "frequency" in self._result["outcomes"][next(iter(self._costs))]
            loss = self._result["expected_loss"]
            measures["expected_loss"] = measure(loss, usual, unit=per_time if is_rate else None)
        for name, entry in self._detailed.items():
            key = "frequency" if "frequency" in entry else "probability"
            measures[f"{key}:{name}"] = measure(
                entry[key],
                "approximate" if name in summed else usual,
                unit=per_time if key == "frequency" else None,
            )
        return measures
