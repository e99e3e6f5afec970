"""What an optimiser job takes."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from marshmallow import ValidationError, fields

from riskq.common.rounding import same
from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.jobs.validation import validate_job
from riskq.limits import POPULATION, RESULT_BYTES
from riskq.model import ModelField
from riskq.model.beliefs import BeliefField
from riskq.model.checks import check_coverage
from riskq.model.common_causes import expand
from riskq.schema import (
    Choice,
    Faults,
    Id,
    Integer,
    Keyed,
    Number,
    Points,
    Probability,
    Schema,
    Seed,
    Time,
    suggest,
)
from riskq.schema.quantities import note_bare
from riskq.schema.reading import current_reading
from riskq.tree import Tree, check_tables
from riskq.tree.coverage import refuse_negation
from riskq.units import TIME
from riskq_plugins.optimiser.decisions.event_trees import EVENT_TREE
from riskq_plugins.optimiser.decisions.question import (
    MODEL_SECTIONS,
    TREE_MEASURES,
    check_instant,
    read_question,
    unit_of,
)
from riskq_plugins.optimiser.decisions.schema import (
    DecisionSchema,
    Quantity,
    dimension_of,
    has_price,
)
from riskq_plugins.optimiser.reductions.schema import CostSchema, money

METHODS = ("exact", "ga", "nsga2")
_SEARCH_DEFAULTS: dict[str, Any] = {
    "population": 100,
    "generations": 100,
    "crossover_probability": 0.9,
    "selection": "tournament",
}
_PROBABILITY_SOURCES = ("probabilities", "elicitation", "lifetimes", "common_causes", "parameters")
_EVENT_TREE_SECTIONS = ("event_trees", "outcomes")
_MOST_GENERATIONS = 10**9
_PLANS_PER_DECISION = 15
# A gene and a reduction, as a checkpoint writes them.
_BYTES_PER_GENE = 22


class OptimiserInput(Schema):
    model = ModelField(required=False, complete=False)
    beliefs = Keyed(BeliefField(), "Each event's uncertain failure time, for belief risk.")
    time = Time("When the maintenance is done. By default, `mission_time`.", minimum=0)
    times = Points(Time(minimum=0), "Instead of `time`: solve the problem at each of these.")
    costs = Keyed(
        fields.Nested(CostSchema),
        "What it costs to maintain each event. An event with no cost cannot be maintained.",
    )
    decisions = Keyed(
        fields.Nested(DecisionSchema), "What can be chosen, what it costs, and what it changes."
    )
    limits = Keyed(money(""), "The most that a plan may use of each resource.")
    measure = Id(
        "The risk: the top's probability (the default), mean_unavailability or frequency; or a "
        "measure of `job` or of the event trees."
    )
    job = fields.Raw(
        metadata={
            "type": "object",
            "description": "In place of a tree: a job of any analysis, in whose input the "
            "decisions' paths lead.",
        }
    )
    event_trees = fields.Raw(
        metadata={"type": "object", "description": "As for event-tree, to take a measure of them."}
    )
    outcomes = fields.Raw(
        metadata={"type": "object", "description": "As for event-tree: what the outcomes cost."}
    )
    max_risk = Quantity("Find the least cost at which the risk is no more than this.", minimum=0)
    budget = Number("Find the least risk that this much buys.", minimum=0)
    method = Choice(
        METHODS,
        "By default exact for beliefs and decisions; otherwise ga, or nsga2 for the whole front, "
        "which is the goal when there is neither `max_risk` nor `budget`.",
    )
    population = Integer(
        "Plans per generation (100; fewer for a few decisions whose risk is slow).",
        minimum=2,
        maximum=POPULATION,
    )
    generations = Integer(
        "How many to breed (100; likewise).", minimum=1, maximum=_MOST_GENERATIONS
    )
    crossover_probability = Probability("That a pair of parents is crossed (0.9).")
    mutation_probability = Probability("That a gene mutates (about two genes of each plan).")
    selection = Choice(("tournament", "roulette"), "How parents are chosen (tournament).")
    seed = Seed()

    def load(self, data: Any, **options: Any) -> Any:
        """Decisions are read last, since they change the model as it is written."""
        if not isinstance(data, Mapping) or not has_decisions(data):
            return super().load(data, **options)
        is_event_tree = _asks_of_event_trees(data)
        written = _as_event_tree_job(data) if is_event_tree else data
        if "job" in written and "time_unit" not in written:
            # The decisions' times and rates are read in the unit of the job that they change.
            with suppress(InvalidJob):
                current_reading().stated_unit = unit_of(validate_job(written["job"]))
        loaded, faults = super().load(written, **options), Faults()
        loaded["question"] = read_question(written, loaded, faults)
        try:
            faults.raise_any()
        except ValidationError as error:
            messages = error.normalized_messages()
            if is_event_tree and "job" in messages:
                raise ValidationError(messages["job"]["input"]) from None
            raise
        return loaded

    def check(self, data: dict[str, Any], faults: Faults) -> None:
        _check_goal(data, faults)
        if "tree" not in data and "job" not in data:
            faults.add("tree", "Is missing. Give a tree, or a `job` whose input is to be decided.")
            return
        if has_decisions(data):
            _check_decisions(data, faults)
            return
        costs = filter(None, (data.get("costs") or {}).values())
        if any(step.uses for cost in costs for step in cost.options):
            faults.warn("Resources were not counted, since the job has no `limits`.")
        if "costs" not in data:
            faults.add("costs", "Is missing. Give costs, or decisions.")
            data["costs"] = None
        _check_times(data, faults)
        sources = [name for name in _PROBABILITY_SOURCES if data.get(name) or name in faults]
        if "beliefs" in data and sources:
            message = f"Beliefs and probabilities do not mix. Remove this, or {listing(sources)}."
            if "beliefs" in current_reading().shared:
                message += " A null in `input` leaves a section of the model out."
            faults.add("beliefs", message)
        elif "beliefs" in data:
            check_tables(data["tree"], {"beliefs": data["beliefs"]}, faults)
        elif sources or not (data["tree"] and data["tree"].events):
            check_coverage(data, faults)
            if data.get("model"):
                check_instant(data["model"], faults)
        else:
            faults.add((), "Needs one of: beliefs, probabilities, elicitation, lifetimes.")
        if data["tree"] is not None:
            _check_costs(data, faults)

    def build(self, data: dict[str, Any]) -> dict[str, Any]:
        return {
            **_SEARCH_DEFAULTS,
            **_slow_defaults(data),
            **data,
            "method": _method(data),
            "chooses": "method" not in data,
        }


def _slow_defaults(data: Mapping[str, Any]) -> dict[str, int]:
    """Where each plan is a whole run or an integral, a few decisions get a smaller search."""
    if "job" not in data and data.get("measure", "probability") == "probability":
        return {}
    count = len(data["decisions"]) + len(data.get("costs", ()))
    size = min(_PLANS_PER_DECISION * (1 + count), _SEARCH_DEFAULTS["population"])
    is_front = "max_risk" not in data and "budget" not in data
    is_priced = "costs" in data or any(map(has_price, data["decisions"].values()))
    return {"generations": size} | ({} if is_front and is_priced else {"population": size})


def has_decisions(data: Mapping[str, Any]) -> bool:
    """False for a job that only lowers probabilities or beliefs at one time, by `costs`."""
    is_other_risk = data.get("measure", "probability") != "probability"
    return is_other_risk or any(key in data for key in ("decisions", "job", "limits"))


def _asks_of_event_trees(data: Mapping[str, Any]) -> bool:
    is_of_tree = "tree" in data and data.get("measure", "probability") in TREE_MEASURES
    return "event_trees" in data and "job" not in data and not is_of_tree


def _as_event_tree_job(data: Mapping[str, Any]) -> dict[str, Any]:
    sections = {key: data[key] for key in (*MODEL_SECTIONS, *_EVENT_TREE_SECTIONS) if key in data}
    own = {key: value for key, value in data.items() if key not in sections or key == "time_unit"}
    return own | {"job": {"analysis": EVENT_TREE, "input": sections | {"outputs": ["probability"]}}}


def _check_decisions(data: dict[str, Any], faults: Faults) -> None:
    if not data.setdefault("decisions", {}) and "decisions" not in faults and "costs" not in data:
        faults.add("decisions", "Is missing or empty, so there is nothing to choose.")
    if "times" in data:
        faults.add("times", "Does not go with decisions. Give one `time`, or use a study.")
    shared = current_reading().shared
    if "beliefs" in data and "beliefs" not in shared:
        faults.add("beliefs", "Decisions on beliefs need a `job` of the analysis uncertain-fta.")
    if "job" not in data:
        if (name := data.get("measure")) not in (None, *TREE_MEASURES):
            faults.add("measure", f"Is not a measure of a tree. {suggest(name, TREE_MEASURES)}")
        return
    if not isinstance(data["job"], Mapping) or not data["job"]:
        faults.add("job", "Must be a job: a mapping with `analysis`, and `input` or `model`.")
    if "measure" not in data:
        faults.add("measure", "Is missing: which measure is the risk?")
    for key in (*MODEL_SECTIONS, *_EVENT_TREE_SECTIONS, "time", "costs"):
        if data.get(key) and key != "time_unit":
            faults.add(
                key, "Does not go with `job`. Put the model in that job, and give decisions."
            )


def _method(data: Mapping[str, Any]) -> str:
    if has_decisions(data):
        return str(data.get("method") or "exact")
    search = "ga" if "max_risk" in data or "budget" in data else "nsga2"
    return str(data.get("method") or ("exact" if "beliefs" in data else search))


def _check_goal(data: Mapping[str, Any], faults: Faults) -> None:
    method = data.get("method")
    if "max_risk" in data and "budget" in data:
        faults.add("budget", "Give max_risk or budget, not both; or neither, for the whole front.")
    kind, limit = (data.get("measure") or "probability").partition(":")[0], data.get("max_risk")
    if limit and (kind == "probability" or kind.endswith("unavailability")):
        if dimension_of(limit):
            faults.add("max_risk", "Must be a probability, which has no unit.")
        elif limit > 1:
            faults.add("max_risk", f"Must be between 0 and 1, not {limit:g}.")
    elif limit and kind.endswith("frequency"):
        if dimension_of(limit) == TIME:
            faults.add("max_risk", "Must be a rate, not a time.")
        elif not dimension_of(limit):
            note_bare("max_risk", limit)
    if method == "ga" and "max_risk" not in data and "budget" not in data:
        faults.add("method", "ga needs `max_risk` or `budget`. For the whole front, use nsga2.")
    unused = [name for name in (*_SEARCH_DEFAULTS, "mutation_probability") if name in data]
    if unused and _method(data) == "exact" and "beliefs" in data and not has_decisions(data):
        faults.warn(f"The exact method does not search, so it did not use: {listing(unused)}.")


def _check_times(data: dict[str, Any], faults: Faults) -> None:
    if "time" in data and "times" in data:
        faults.add("times", "Give time or times, not both.")
    mission, unit = data.get("mission_time"), data["time_unit"]
    if "time" in data or "times" in data:
        is_shared = "mission_time" in current_reading().shared
        if mission not in (None, unit.year) and not (
            is_shared or same(mission, data.get("time") or 0)
        ):
            faults.add("mission_time", "Failure models are read at `time` or `times`. Remove this.")
    elif table := next((table for table in ("beliefs", "lifetimes") if table in data), None):
        if "mission_time" in data or unit.name:
            data["time"] = data.get("mission_time", unit.year)
        else:
            faults.add("time", f"Is missing: when are the {table} to be read? Give time or times.")


def _check_costs(data: Mapping[str, Any], faults: Faults) -> None:
    tree: Tree = data["tree"]
    costs = data["costs"]
    if "beliefs" in data:
        reason = "Belief risk is solved only for and, or and atleast gates."
        refuse_negation(tree, faults, reason)
    if costs is None or "common_causes" in faults:
        return
    groups = data.get("common_causes", {})
    members = {member for group in groups.values() for member in group.members}
    tree = expand(tree, groups)[0]
    events = dict.fromkeys(tree.events)
    for name in (name for name in costs if name not in events):
        if name in members and name in tree.gates:
            causes = listing(tree.gates[name].inputs)
            faults.add(("costs", name), f"Has common causes. Give the costs of these: {causes}.")
        elif name not in tree.gates and name not in tree.unused and not _has_data(data, name):
            # A misspelt id would silently leave an event that cannot be maintained.
            faults.add(("costs", name), f"Is not an event of the tree. {suggest(name, events)}")
    refused = "costs" in faults
    known = [name for name in costs if name not in members]
    check_tables(tree, {"costs": known}, faults, complete=False)
    if not refused and events.keys().isdisjoint(costs):
        faults.warn("No event of the tree has a cost, so nothing can be maintained.")
    if "beliefs" not in data:
        reason = "Maintaining an event under it could raise the risk: give those events no cost."
        refuse_negation(tree, faults, reason, above=events.keys() & costs)
    population = data.get("population") or _SEARCH_DEFAULTS["population"]
    size = population * (len(events) + 2) * _BYTES_PER_GENE
    if (_method(data) != "exact" or "beliefs" not in data) and size > RESULT_BYTES.value:
        what = f"Is too large for this tree: a checkpoint would take {size:,} bytes"
        faults.add("population", RESULT_BYTES.refusal(what))


def _has_data(data: Mapping[str, Any], name: str) -> bool:
    return any(
        name in (data.get(table) or ()) for table in ("beliefs", "probabilities", "lifetimes")
    )
