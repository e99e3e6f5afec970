"""The field by which an analysis takes a model."""

import warnings
from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Any

from marshmallow import ValidationError, fields

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.model.checks import check_coverage, check_enablers, check_expressions
from riskq.model.common_causes import GroupField
from riskq.model.expressions.reading import EventLifetimeField, ExpressionField
from riskq.model.expressions.vocabulary import PROBABILITY
from riskq.model.model import Model
from riskq.model.panel import ElicitationField
from riskq.plugin import InputTable
from riskq.schema import Faults, Id, Keyed, Schema, Time, TimeUnitField
from riskq.schema.base import Derived, flatten
from riskq.schema.reading import read_once, reading
from riskq.tree import TreeField
from riskq.tree.dynamic import DynamicTreeField

#: The sheets that can fill a model's sections.
TABLES = (
    InputTable("tree"),
    InputTable(
        "probabilities",
        value_columns=("probability", "prob", "p", "q", "failure_probability"),
    ),
    InputTable("lifetimes"),
    InputTable("parameters", value_columns=("value",)),
    InputTable("common_causes"),
    InputTable("elicitation.opinions"),
    InputTable("elicitation.experts"),
    InputTable("elicitation.scale"),
)


def mission_time_field() -> Time:
    return Time("The time that the result is for. By default one year, or 8760.", minimum=0)


class _Expressions(Keyed):
    """A table whose entries the variants of a job can share."""

    @cached_property
    def _takes_probabilities(self) -> bool:
        return getattr(self.value_field, "domain", None) is PROBABILITY

    def _are_plain(self, entries: Collection[Any]) -> bool:
        return self._takes_probabilities and all(type(e) is float and 0 <= e <= 1 for e in entries)

    def _entry(self, entry: Any, name: str) -> Any:
        if type(entry) is float and 0 <= entry <= 1 and self._takes_probabilities:
            return entry  # nearly all of a large tree
        read = partial(super()._entry, entry, name)
        return read() if isinstance(entry, float) else read_once((id(self), name), entry, read)


class ModelField(fields.Field[Model], Derived):
    """Gives a `riskq.schema.Schema` the sections of a model, and loads them as a `Model`.

    The sections are `tree`, `probabilities`, `lifetimes`, `elicitation`, `parameters`,
    `common_causes`, `enablers`, `mission_time` and `time_unit`. They stand in the job beside the
    schema's own fields, and the field's own name is no key of the job. `Schema.check` sees None
    for a model that has errors.

    With `required` false, the tree may be left out, and the model is then None. With `complete`
    false, the schema's `check` decides which events need data, and the others have no `Failure`.
    Without `common_causes`, a model that has them gets a warning. With `dynamic`, the tree may
    have dynamic gates, which the engine does not solve.
    """

    def __init__(
        self,
        *,
        required: bool = True,
        complete: bool = True,
        common_causes: bool = True,
        dynamic: bool = False,
    ) -> None:
        super().__init__()
        self._complete = complete
        self._sections: dict[str, fields.Field[Any]] = {
            "tree": (DynamicTreeField if dynamic else TreeField)(required=required),
            "probabilities": _Expressions(
                ExpressionField(PROBABILITY), "How basic events fail.", load_default=dict
            ),
            "lifetimes": _Expressions(EventLifetimeField(), "The time until basic events occur."),
            "elicitation": ElicitationField("An expert panel, for the events that have no data."),
            "parameters": _Expressions(
                ExpressionField(), "Named values that several entries can share."
            ),
            "common_causes": Keyed(GroupField(), "Groups of events that can fail from one cause."),
            "enablers": fields.List(
                Id(),
                metadata={
                    "description": "Events that count only through their unavailability, and start "
                    "no failure of the system."
                },
            ),
            "mission_time": mission_time_field(),
            "time_unit": TimeUnitField(),
        }
        if not common_causes:
            del self._sections["common_causes"]

    def sections(self) -> dict[str, fields.Field[Any]]:
        return self._sections

    def derive(self, data: dict[str, Any], faults: Faults) -> Model | None:
        if "tree" not in data:
            return None
        if self._complete:
            check_coverage(data, faults)
        check_expressions(data, faults)
        check_enablers(data, faults)
        if any(name in faults for name in self._sections):
            return None
        return self._model({name: data[name] for name in self._sections if name in data})

    def _model(self, sections: Mapping[str, Any]) -> Model:
        return Model(sections)

    def _bind_to_schema(self, field_name: str, parent: Any) -> None:
        raise TypeError("A ModelField needs a riskq.schema.Schema, not a plain marshmallow one.")


def check_for_one_instant(model: Model, faults: Faults) -> None:
    """Refuse initiators, and warn of tests, for an analysis of the mission time alone."""
    failures = model.failures if model.depends_on_time else {}
    for event, failure in failures.items():
        if failure._has("initiator"):
            faults.add(
                model.path_of(event),
                "An initiator has a frequency and no probability, which this analysis needs.",
            )
    if tested := [event for event, failure in failures.items() if failure._has("tested")]:
        faults.warn(
            "These tested events are taken at the mission time, which can be far from their mean "
            f"between tests: {listing(tested)}."
        )


class _OnlyModel(Schema):
    model = ModelField()


def read_model(sections: Mapping[str, Any]) -> Model:
    """The model that `sections` describe, written as in a job.

    Raises InvalidJob. What a job's result would warn of is issued as a Python warning.
    """
    try:
        with reading(sections) as state:
            model: Model = _OnlyModel().load(sections)["model"]
    except ValidationError as error:
        raise InvalidJob(flatten(error.messages)) from None
    for warning in state.warnings:
        warnings.warn(warning, stacklevel=2)
    return model
