"""Guesses from a tree's shape whether solving it may take more than a few seconds."""

from collections import Counter

from riskq.model import Model
from riskq.plugin import Inputs, Lane
from riskq.solvers.mission.mission import count_instants
from riskq.solvers.quantify.safety import is_wanted
from riskq.solvers.quantify.safety_samples import MOST_WORK_BY_DEFAULT
from riskq.tree import Tree
from riskq.tree.model import inputs_of

# Only nodes with several parents make a diagram grow faster than the tree.
_MOST_SHARED_NODES = 80
_MOST_STEPS = 200_000
# About a second of work, in values of events and gate inputs.
_MOST_VALUES = 30_000_000
_NODES_FOR_AN_INSTANT = 40


def model_lane(model: Model, options: Inputs) -> Lane:
    """The lane for `quantify_model`. `options` are what `ModelOptions` loaded."""
    rows: float = len(options.get("times", ())) + options.get("uncertainty", {}).get("samples", 0)
    if is_wanted(model, options):
        nodes = _NODES_FOR_AN_INSTANT * (
            1 + count_instants(model.failures.values(), model.mission_time)
        )
        sampled = nodes * options.get("uncertainty", {}).get("samples", 0)
        is_run = (
            "over_mission" in options or sampled * len(model.tree.events) <= MOST_WORK_BY_DEFAULT
        )
        rows += 10 * nodes + 3 * sampled * is_run
    values = rows * sum(len(gate.inputs) for gate in model.tree.gates.values())
    return "long" if values > _MOST_VALUES else lane_for(model.tree)


def lane_for(tree: Tree) -> Lane:
    """The lane for solving `tree` once."""
    parents = Counter(inputs_of(tree.gates))
    shared = sum(count > 1 for count in parents.values())
    steps = 4 * parents.total() + sum(
        gate.k * (len(gate.inputs) - gate.k) // 10 for gate in tree.gates.values() if gate.k
    )
    return "long" if shared > _MOST_SHARED_NODES or steps > _MOST_STEPS else "short"
