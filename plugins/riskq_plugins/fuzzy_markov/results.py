"""The result of `fuzzy-markov`."""

from marshmallow import Schema, fields

from riskq.plugin.measures import measures_field
from riskq.schema.results import about, flag, keyed, listed, nested, number, numbers, text


class MarkovCurves(Schema):
    availability = numbers("The probability of being up, at each time.")
    unavailability = numbers("The probability of being down, as its own sum.")
    reliability = numbers("The probability of not having been down yet.")
    unreliability = numbers("The probability of having been down, as its own sum.")


class MarkovPlot(MarkovCurves):
    times = numbers("Rising times: those asked for, and more between them for a small chain.")


class MarkovFigures(MarkovCurves):
    steady_availability = fields.Float(**about("The availability as time goes to infinity."))
    steady_unavailability = fields.Float(**about("Its complement, as its own sum."))
    mttf = number("The mean time to the first failure.")


class MarkovScenario(MarkovFigures):
    curves = nested(MarkovCurves, "At the result's `curves.times`.")


class MarkovState(Schema):
    up = flag("Whether the system works in it.")
    probability = numbers("At each of `times`.")
    steady_probability = fields.Float(**about("As time goes to infinity."))
    time_before_failure = number("The mean time in it before the first failure.")


class MarkovEvent(Schema):
    fuzzy_number = numbers("The pooled opinion, in the parameters of the scale's shape.")
    possibility = fields.Float(**about("Its possibility score."))
    rate = fields.Float(**about("The rate that the score gives."))
    agreement = number("The mean similarity of two opinions.")


class MarkovClass(Schema):
    states = listed(fields.String(), "States that reach each other, and nothing else.")
    probability = fields.Float(**about("The probability of ending among them."))


class MarkovStructure(Schema):
    unreachable = listed(fields.String(), "States that the chain never enters.")
    absorbing = listed(fields.String(), "Reachable states that it never leaves.")
    closed_classes = fields.List(fields.Nested(MarkovClass), **about("Where it can end up."))


class MarkovElasticity(Schema):
    availability = number("Of the steady availability.")
    unavailability = number("Of the steady unavailability.")
    mttf = number("Of the MTTF.")


class MarkovRanking(Schema):
    availability = listed(fields.String(), "The rates by falling size of this elasticity.")
    mttf = listed(fields.String(), "The rates by falling size of this elasticity.")


class MarkovSweep(Schema):
    rate = numbers("The rate at each factor.")
    steady_availability = numbers("At each factor.")
    steady_unavailability = numbers("At each factor.")
    mttf = numbers("At each factor.")


class MarkovSensitivity(Schema):
    elasticities = keyed(
        fields.Nested(MarkovElasticity), "d log figure / d log rate; null where undefined."
    )
    ranking = nested(MarkovRanking, "The rates that matter most, first.")
    factors = numbers("What each swept rate is multiplied by.")
    sweeps = keyed(fields.Nested(MarkovSweep), "One rate varies, and the others stay.")


class MarkovRange(Schema):
    low = numbers("The lower end.")
    high = numbers("The upper end.")


class MarkovCurveBands(Schema):
    alpha = fields.Float(**about("The level: the lowest of the bands."))
    bounds = flag("False: the curves of the rates that bound the long run.")
    availability = nested(MarkovRange, "At `curves.times`.")
    unavailability = nested(MarkovRange, "At `curves.times`.")
    reliability = nested(MarkovRange, "At `curves.times`.")
    unreliability = nested(MarkovRange, "At `curves.times`.")


class MarkovBands(Schema):
    alpha = numbers("The levels, rising.")
    method = text("How the extremes were found.")
    bounds = flag("True if no rates in the α-cuts give a value outside.")
    tight = flag("True if some rates in the α-cuts give each end.")
    steady_availability = nested(MarkovRange, "At each level.")
    steady_unavailability = nested(MarkovRange, "At each level.")
    mttf = nested(MarkovRange, "At each level.")
    curves = nested(MarkovCurveBands, "For a small chain.", required=False)


class MarkovIncident(Schema):
    time = fields.Float(**about("When it happens."))
    mode = text("The rate that changes.")
    rate_before = fields.Float(**about("Its value until then."))
    rate = fields.Float(**about("Its value from then on."))


class MarkovMethod(Schema):
    transient = listed(fields.String(), "Of: squaring, uniformisation, krylov, implicit-steps.")
    relative_error = fields.Float(**about("A probability over time is within this, relatively,"))
    absolute_error = fields.Float(**about("or else within about this, absolutely."))


class FuzzyMarkovResult(MarkovFigures):
    measures = measures_field(required=False)
    """An infinite value is null. All but the incidents' own fields are without incidents."""

    failure_frequency = fields.Float(**about("Failures per unit of time, in the long run."))
    mean_down_time = number("Of one failure, in the long run.")
    mean_up_time = number("Between failures, in the long run.")
    time_unit = text("The unit of all times and rates.")
    times = numbers("As given, or as chosen.")
    rates = fields.Dict(values=fields.Float(), **about("Every rate. `A -> B` had no name."))
    events = keyed(fields.Nested(MarkovEvent), "The panel's estimate of each elicited rate.")
    structure = nested(MarkovStructure, "The chain's shape.")
    curves = nested(MarkovPlot, "For drawing.")
    method = nested(MarkovMethod, "How, and how precisely.")
    states = keyed(fields.Nested(MarkovState), "Each state.", required=False)
    sensitivity = nested(MarkovSensitivity, "To each rate.", required=False)
    bands = nested(MarkovBands, "From the elicited rates' α-cuts.", required=False)
    incidents = fields.List(
        fields.Nested(MarkovIncident), **about("In order of time.", required=False)
    )
    with_incidents = nested(
        MarkovScenario, "Each incident acts from its own time on.", required=False
    )
    new_rates_throughout = nested(
        MarkovScenario, "The rates after the last incident, from time 0.", required=False
    )
