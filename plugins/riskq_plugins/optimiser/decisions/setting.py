"""What decisions are made about, and the changes that their short forms are built from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from marshmallow import ValidationError

from riskq.common.arrays import Floats
from riskq.errors import FieldPath, InvalidJob
from riskq.jobs.paths import follow
from riskq.jobs.validation import ValidJob
from riskq.jobs.variants import FACTOR, Variants
from riskq.model import Model
from riskq.schema import suggest
from riskq.units import RATE, TimeUnit
from riskq_plugins.optimiser.decisions.space import COST, Changes

Entry = Mapping[str, Any]

_TABLES = (("probabilities",), ("lifetimes",), ("elicitation", "opinions"))


@dataclass(frozen=True)
class Setting:
    """`job` is one of the `variants`: as a rule, the one with no changes."""

    variants: Variants
    job: ValidJob
    unit: TimeUnit
    #: The decisions whose values a formula may name.
    ranges: Sequence[str]
    #: The most that a plan may cost, and use of each resource.
    caps: Mapping[str, float]
    warn: Callable[[str], None]

    def under(self, changes: Changes) -> "Setting":
        """Unchanged if they leave no valid job. That is refused where the changes are checked."""
        try:
            return replace(self, job=self.variants.validate(changes))
        except InvalidJob:
            return self

    @cached_property
    def written(self) -> Mapping[str, Any]:
        return dict(self.job.merged_input)

    @property
    def _loaded(self) -> Mapping[str, Any]:
        """An outside plugin may load its input as an object of its own."""
        return self.job.inputs if isinstance(self.job.inputs, Mapping) else {}

    @property
    def mission_time(self) -> float:
        return float(self._loaded.get("mission_time", self.unit.year))

    @cached_property
    def model(self) -> Model:
        if not isinstance(model := self._loaded.get("model"), Model):
            raise ValidationError("This form needs a job with a tree. Use options, or a range.")
        return model

    def quantity(self, number: float, dimension: int) -> float | str:
        """A number as a job writes it, with its unit if it has one."""
        if not (dimension and self.unit.name):
            return number
        return f"{number!r} {'per ' if dimension == RATE else ''}{self.unit.name}"

    def entry(self, name: str, key: str) -> tuple[FieldPath, Any]:
        """Where an event or a common-cause group is described, and how. `key` names it."""
        places = [(*table, name) for table in _TABLES] + [("common_causes", name, "probability")]
        for place in places:
            value, depth = follow(self.written, place)
            if depth == len(place):
                return place, value
        groups = self.written.get("common_causes", {})
        events = self.model.tree.events
        owner = next((g for g in groups if name in map(str, groups[g]["members"])), None)
        if name in events and self.model.path_of(name)[0] == "common_causes":
            owner = self.model.path_of(name)[1]
        hint = (
            f"Name its group, {owner!r}, in `reduce` or `test`." if owner else suggest(name, events)
        )
        raise ValidationError({key: [f"The model has no entry for {name!r}. {hint}".strip()]})

    def removal(self, event: str, key: str) -> Changes:
        """The changes that make room for a new entry of the event in `probabilities`."""
        place = self.entry(event, key)[0]
        if event not in self.model.tree.events:
            raise ValidationError({key: [f"{event!r} is not a basic event of the tree."]})
        return {} if place[0] == "probabilities" else {dotted(place): None}

    def reduction(self, name: str, share: float) -> Changes:
        """The changes that remove `share` of a fixed probability, or of a failure rate."""
        place, entry = self.entry(name, "reduce")
        path, left = dotted(place), round(1 - share, 15)
        if place[0] == "elicitation":
            estimate = self.model.estimates[name].probability if name in self.model.estimates else 0
            return {path: None, f"probabilities.{name}": left * estimate}
        meant, parameters = entry, self.written.get("parameters", {})
        while isinstance(meant, str) and meant in parameters:
            meant = parameters[meant]
        if not isinstance(meant, Mapping) or not {"model", "distribution"} & meant.keys():
            return {path: {FACTOR: left}}
        # A failure model that a parameter holds may be other events' too.
        if meant is entry and (factors := _rate_factors(entry, left)):
            return {f"{path}.{key}": {FACTOR: factor} for key, factor in factors.items()}
        message = f"The failure rate of {name!r} cannot be scaled so. Give its new values in `set`."
        raise ValidationError({"reduce": [message]})


def _rate_factors(model: Entry, left: float) -> dict[str, float]:
    """By what to multiply its numbers, so that `left` of its failure rate remains; if any do."""
    family = str(model.get("model", model.get("distribution"))).casefold()
    shape = model.get("shape", None if family == "weibull" else 1)
    if family in ("gamma", "lognormal", "constant") or not isinstance(shape, int | float):
        return {}
    spans = [key for key in ("mttf", "mean", "scale") if key in model]
    if spans and not left:
        return {}
    rates = (key for key in ("rate", "frequency", "rate_in_test", "on_demand") if key in model)
    return dict.fromkeys(spans, left ** (-1 / shape)) | dict.fromkeys(rates, left)


def dotted(path: FieldPath) -> str:
    return ".".join(map(str, path))


def amounts_of(entries: Sequence[Entry]) -> dict[str, Floats]:
    """The cost and the uses of options or parts, as a column for each."""
    names = dict.fromkeys(name for entry in entries for name in entry.get("uses", ()))
    rows = [{COST: entry.get("cost", 0.0), **entry.get("uses", {})} for entry in entries]
    return {name: np.array([row.get(name, 0.0) for row in rows]) for name in (COST, *names)}
