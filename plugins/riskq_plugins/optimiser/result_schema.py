"""What an optimiser job gives."""

from typing import Any

from marshmallow import fields

from riskq.plugin import AnalysisResult
from riskq.schema import Choice, Flag, Id, Integer, Keyed, Number, Probability, Schema, Text
from riskq_plugins.optimiser.schema import METHODS

#: `limiting_events` stops once it has this many.
MOST_LIMITING = 20


def _list(item: type[Schema] | fields.Field[Any], doc: str) -> fields.List[Any]:
    inner = item if isinstance(item, fields.Field) else fields.Nested(item)
    return fields.List(inner, metadata={"description": doc})


def _plan(**options: Any) -> Keyed:
    return Keyed(Probability(), "The reduction of each event that is maintained.", **options)


def _choices(**options: Any) -> Keyed:
    choice = fields.Raw(metadata={"type": ["string", "number"]})
    return Keyed(choice, "Each decision's option, by name, or its value.", **options)


def _uses() -> Keyed:
    return Keyed(Number(), "How much is used of each resource.")


class ProvenPoint(Schema):
    cost = Number("The plan's cost.", required=True)
    risk = Number("The risk under the plan.", required=True)
    continuous = Flag(
        "From the exact method: true if every cost between the point before and this one is on "
        "the front too, false if the front steps or jumps there."
    )


class FrontPoint(ProvenPoint):
    plan = _plan(required=True)
    choices = _choices()
    uses = _uses()


class Action(Schema):
    before = Probability("The event's belief or probability with no maintenance.", required=True)
    after = Probability("The same under the plan.", required=True)
    cost = Number("This event's part of the cost.", required=True)
    option = Text("The name of the option that is taken, if it has one.")


class Chosen(Schema):
    cost = Number("This decision's part of the cost.", required=True)
    uses = _uses()
    changes = Keyed(fields.Raw(allow_none=True), "What it changes, by dotted path.", required=True)


class Outlook(Schema):
    front = _list(ProvenPoint, "The best plans known at other costs, by rising cost.")
    next_step = fields.Nested(
        FrontPoint,
        allow_none=True,
        metadata={
            "description": "The safest plan for a tenth more than the budget or the cost; failing "
            "that, the cheapest safer one on `front`. Null if there is none."
        },
    )
    proven = Flag("true if each of these plans is proven the safest for its cost.")


class Chance(Schema):
    value = Probability("The share of the samples.", required=True)
    low = Probability("The low end of its 95 % confidence interval.", required=True)
    high = Probability("The high end.", required=True)


class SampledRisk(Schema):
    sources = _list(Id(), "What was sampled: deviates, panel, or both.")
    samples = Integer("How many samples were drawn.", required=True)
    mean = Number("Of the risk under the plan.", required=True)
    fifth_percentile = Number("Of the same.", required=True)
    median = Number("Of the same.", required=True)
    ninety_fifth_percentile = Number("Of the same.", required=True)
    meets_limit = fields.Nested(
        Chance, metadata={"description": "With `max_risk`: how likely the risk is to be within it."}
    )


class Generation(Schema):
    generation = Integer("0 is the first, random one.", required=True)
    cost = Number("Of the best plan so far; on a front, of the safest.", required=True)
    risk = Number("Of the same plan.", required=True)
    hypervolume = Number("Of the front so far.")


class Outcome(Schema):
    time = Number("When the maintenance is done, if the job says.")
    feasible = Flag("false if no plan was found. `plan`, `cost` and `risk` are then null.")
    unmaintained_risk = Number("The risk with no maintenance.")
    lowest_risk = Number("The lowest risk that any plan reaches.")
    limiting_events = _list(Id(), "The events that hold the risk there, or above `max_risk`.")
    plan = _plan(allow_none=True)
    cost = Number("The plan's cost, recomputed from it.", allow_none=True)
    risk = Number("The plan's risk, recomputed from it.", allow_none=True)
    actions = Keyed(fields.Nested(Action), "The plan, event by event.")
    choices = _choices(allow_none=True)
    uses = _uses()
    decisions = Keyed(fields.Nested(Chosen), "The plan, decision by decision.")
    removes = Keyed(
        Number(allow_none=True),
        "For each action or decision, how much higher the risk would be with only that left out; "
        "null if the other decisions need it.",
    )
    outlook = fields.Nested(Outlook, metadata={"description": "What other sums would buy."})
    uncertainty = fields.Nested(
        SampledRisk, metadata={"description": "The plan's risk under uncertain or panel inputs."}
    )
    uncertainty_omitted = Text("Why there is no `uncertainty`, where the inputs may be uncertain.")
    front = _list(FrontPoint, "With no `max_risk` or `budget`: the best plans, by rising cost.")
    reference_point = fields.Nested(
        ProvenPoint(only=("cost", "risk")),
        metadata={"description": "The corner from which hypervolumes are measured."},
    )
    hypervolume = Number("The area between the front and `reference_point`.")
    proven_optimum = Number(
        "The exact method's least cost, least risk or hypervolume; null where it does not apply.",
        allow_none=True,
    )
    bound = Number(
        "With no `proven_optimum`: a cost, risk or hypervolume that no plan or front can beat."
    )
    gap = Number(
        "How far the answer falls short of `proven_optimum` or `bound`, as a share of it; null "
        "where that is unknown or infinite.",
        allow_none=True,
    )
    proven_front = _list(ProvenPoint, "Beside a search's front, the exact method's.")
    history = _list(Generation, "A search's convergence, at up to 1,000 even steps.")
    evaluations = Integer("How many plans a search bred and repaired.")


class SearchSettings(Schema):
    population = Integer("Plans per generation.", required=True)
    generations = Integer("Generations bred after the first.", required=True)
    crossover_probability = Probability("For each pair of parents.", required=True)
    mutation_probability = Probability("For each gene.", required=True)
    selection = Id("tournament or roulette.", required=True)
    seed = Integer("The job's seed.", required=True)


class OptimiserResult(Outcome, AnalysisResult):
    goal = Choice(("least-cost", "least-risk", "front"), "What was sought.", required=True)
    method = Choice(METHODS, "Only exact proves its own answer.", required=True)
    measure = Id(
        "What `risk` is: belief, probability or the job's `measure`.",
        required=True,
        metadata={"anyOf": [{"enum": ["belief", "probability"]}, {"type": "string"}]},
    )
    risk_unit = Text("The unit of every risk, if it has one, as `measures` give it: 1/years.")
    search = fields.Nested(SearchSettings, metadata={"description": "A search's settings."})
    by_time = _list(Outcome, "With `times`: the answer at each, in place of the fields above.")
