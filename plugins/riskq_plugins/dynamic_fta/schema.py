"""The input of `dynamic-fta`."""

from typing import Any

from marshmallow import fields

from riskq import limits
from riskq.model import ModelField
from riskq.schema import (
    Choice,
    Faults,
    Id,
    Integer,
    Keyed,
    Number,
    Points,
    Rate,
    Schema,
    Seed,
    Time,
)
from riskq_plugins.dynamic_fta.reading import read_system
from riskq_plugins.dynamic_fta.system import MOST_STAGES

OUTPUTS = ("mttf", "importance", "availability", "curve", "membership")


class RepairSchema(Schema):
    repair_rate = Rate("Of an exponential repair, which leaves the part as new.", above=0)
    mttr = Time("The mean time to repair, in place of `repair_rate`.", above=0)
    harmless = Number("The probability that a failure only renews the part.", minimum=0, maximum=1)
    visible_from = Integer(
        "An inspection sees the damage once this many stages of an Erlang life are done. By "
        "default it sees only the failure.",
        minimum=1,
    )
    cost = Number("Of each repair of the failed part.", minimum=0)
    preventive_cost = Number("Of renewing the worn part. By default `cost`.", minimum=0)

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        if "mttr" in data and "repair_rate" in data:
            faults.add("mttr", "Give it or `repair_rate`, not both.")


class InspectionSchema(Schema):
    events = fields.List(
        Id(),
        required=True,
        error_messages={"invalid": "Must be a list, such as [pump, valve]."},
        metadata={
            "description": "If one of them shows damage, all are renewed. A gate stands for the "
            "events under it."
        },
    )
    interval = Time("The time between inspections.", above=0, required=True)
    stages = Integer(
        "Makes the interval random: Erlang with this many stages, and the same mean.",
        minimum=1,
        maximum=MOST_STAGES,
    )
    cost = Number("Of each inspection.", minimum=0, load_default=0.0)


class DynamicInput(Schema):
    model = ModelField(dynamic=True)
    dormancy = Keyed(
        Number(minimum=0),
        "How fast a spare ages while it waits, as a share of its speed in use: 0 is cold and 1 is "
        "hot. A gate stands for the events under it.",
    )
    repairs = Keyed(fields.Nested(RepairSchema), "How events are repaired, and at what cost.")
    inspections = Keyed(fields.Nested(InspectionSchema), "Rounds that find and renew worn parts.")
    failure_cost = Number("Of each top event.", minimum=0)
    downtime_cost = Rate("For each unit of time that the top event lasts.", minimum=0)
    panel_gives = Choice(
        ("rates", "probabilities"),
        "How the panel's estimates are read: as failure rates per unit of time, or as "
        "probabilities of failing within the mission, at a constant rate.",
    )
    method = Choice(
        ("auto", "exact", "simulation"),
        "By default, only the parts that have no exact solution are simulated.",
        load_default="auto",
    )
    histories = Integer(
        "How many to simulate. By default, enough for 1 %, within about 10 s for each part.",
        minimum=100,
        maximum=limits.SAMPLES,
    )
    times = Points(Time(minimum=0), "Further times at which to give the unreliability.")
    outputs = fields.List(
        Choice(OUTPUTS),
        load_default=OUTPUTS,
        metadata={"description": "What to compute beside the unreliability. By default, all."},
    )
    max_states = Integer(
        "The most states of one Markov chain. Past it, the answer is a pair of proven bounds.",
        minimum=10,
        maximum=limits.DYNAMIC_STATES,
    )
    seed = Seed()

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        tables = ("dormancy", "repairs", "inspections")
        if data["model"] is not None and not any(name in faults for name in tables):
            data["system"] = read_system(data, faults)
