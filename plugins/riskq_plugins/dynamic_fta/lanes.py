"""Guesses from a system's shape whether solving it may take more than a few seconds."""

import math

from riskq.plugin import Inputs, Lane
from riskq.solvers.quantify.lanes import lane_for
from riskq_plugins.dynamic_fta.exact.decomposition import decompose

_MOST_STATES = 20_000
_MOST_INSPECTIONS = 2000


def dynamic_lane(inputs: Inputs) -> Lane:
    system, model = inputs["system"], inputs["model"]
    inspections = sum(model.mission_time / each.interval for each in system.inspections.values())
    if inputs["method"] == "simulation" or inspections > _MOST_INSPECTIONS:
        return "long"
    if lane_for(model.tree) == "long":
        return "long"
    for part in decompose(system, first_failure=True).parts:
        stages = [event.stages + 1 for event in part.events.values()]
        stages += (each.stages or 1 for each in part.inspections.values())
        if math.prod(stages) > _MOST_STATES or not (part.is_markov or part.is_lone_event):
            return "long"
    return "short"
