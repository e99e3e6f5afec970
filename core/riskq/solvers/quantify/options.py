"""What a job may ask of a tree's quantification."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from marshmallow import fields, validate

from riskq import limits
from riskq.model import Model
from riskq.schema import Choice, Faults, Flag, Integer, Points, Probability, Schema, Seed, Time
from riskq.solvers.mission.mission import too_many_instants
from riskq.solvers.quantify.uncertainty import UncertaintyOptions

OUTPUTS = ("probability", "gates", "importance", "cut_sets")
PRIME_IMPLICANTS = "prime_implicants"
RARE_EVENT = "rare-event"
#: An option that only `for_measures` sets.
MEASURES_ONLY = "measures_only"


class CutSetOptions(Schema):
    listed = Integer(
        "How many of the most probable cut sets to list.",
        minimum=0,
        maximum=limits.POINTS,
        load_default=100,
    )
    max_order = Integer(
        "Count and list only cut sets of at most this many events.", minimum=1, load_default=None
    )
    min_probability = Probability(
        "Count and list only cut sets that are at least this probable.", load_default=None
    )


@cache
def _default_cut_sets() -> Any:
    return CutSetOptions().load({})


class QuantifyOptions(Schema):
    """Mix it into an input schema, and pass what that loads to `Quantifier`."""

    outputs = fields.List(
        Choice((*OUTPUTS, PRIME_IMPLICANTS)),
        load_default=lambda: list(OUTPUTS),
        validate=validate.Length(min=1, error=f"Name one or more of: {', '.join(OUTPUTS)}."),
        error_messages={"invalid": f"Must be a list of one or more of: {', '.join(OUTPUTS)}."},
        metadata={"description": "What to compute. By default, all but prime_implicants."},
    )
    approximation = Choice(
        ("exact", RARE_EVENT),
        "With rare-event, probabilities and importances come from the sum over minimal cut sets.",
        load_default="exact",
    )
    cut_sets = fields.Nested(
        CutSetOptions,
        load_default=lambda: dict(_default_cut_sets()),
        metadata={"description": "Which cut sets and prime implicants to count and list."},
    )


class ModelOptions(QuantifyOptions):
    """All that `quantify_model` takes: `QuantifyOptions`, and the options over time and samples."""

    times = Points(Time(minimum=0), "Also give the top probability at each of these times.")
    uncertainty = fields.Nested(
        UncertaintyOptions,
        metadata={"description": "Sample the deviates, for the top probability's distribution."},
    )
    over_mission = Flag(
        "Give the mean and peak unavailability and the frequency. By default, where an event is "
        "tested, repaired, an initiator or an enabler."
    )
    seed = Seed()

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        """A subclass that overrides this calls it too."""
        model = next((value for value in dict.values(data) if isinstance(value, Model)), None)
        if model is None or not data.get("over_mission"):
            return
        if not model.mission_time:
            faults.add("over_mission", "Needs a mission_time above 0.")
        elif refusal := too_many_instants(model.failures.values(), model.mission_time):
            faults.add("over_mission", refusal)


def for_measures(model: Model, options: Mapping[str, Any]) -> dict[str, Any]:
    """What `ModelOptions` loaded, without the outputs that no measure needs."""
    kept = {key: value for key, value in options.items() if key != "times"}
    outputs = ["probability"] if model.has_data else options["outputs"]
    return kept | {"outputs": outputs, MEASURES_ONLY: True}
