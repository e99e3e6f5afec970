"""The result of `dynamic-fta`."""

from marshmallow import Schema, fields, validate

from riskq.plugin import AnalysisResult
from riskq.schema.results import flag, integer, keyed, listed, nested, number, numbers, text

_METHOD = validate.OneOf(["exact", "open-order", "bounds", "simulation"])


class DynamicPart(Schema):
    events = listed(fields.String(), "The events that act on each other here.")
    method = text("How it was solved.", validate=_METHOD)
    states = integer("Of its Markov chain, after the reductions.", required=False)
    histories = integer("How many were simulated.", required=False)


class DynamicEvent(Schema):
    """F is the unreliability; F1 that with the event failed from the start, F0 that with none.

    A figure is null where it is undefined, where the event is simulated, or in a very large chain.
    """

    elasticity = number("d log F / d log (the event's speed of ageing).", required=False)
    birnbaum = number("F1 - F0. Under an order it can be negative.", required=False)
    fussell_vesely = number("(F - F0) / F: what goes if it never fails alone.", required=False)
    raw = number("F1 / F.", required=False)
    rrw = number("F / F0.", required=False)
    fuzzy_number = numbers("A panel's pooled opinion, in its scale's parameters.", required=False)
    possibility = number("That opinion's possibility score.", required=False)
    rate = number("The failure rate that the score gives.", required=False)
    agreement = number("The mean similarity of two opinions.", required=False)


class UnreliabilityCurve(Schema):
    times = numbers("From 0 to the mission's end.")
    probability = numbers("As the result's own, at those times.")
    low = numbers("As the result's own.", required=False)
    high = numbers("As the result's own.", required=False)


class UnavailabilityCurve(Schema):
    times = numbers("Rising. An inspection's time is there twice: just before it, and just after.")
    unavailability = numbers("The probability that the top is failed at those times.")


class DynamicCosts(Schema):
    inspections = number("Of the inspections themselves.")
    renewals = number("Of repairs, and of renewing worn parts.")
    failures = number("`failure_cost` times the expected failures.")
    downtime = number("`downtime_cost` times the expected time down.")


class DynamicMembership(Schema):
    alpha = numbers("The levels, rising.")
    low = numbers("The least unreliability that was found at each level.")
    high = numbers("The greatest.")
    is_bound = flag("True only if no rates within the cuts can give a value outside the band.")
    not_monotone = listed(fields.String(), "Events whose higher rate may lower the unreliability.")


class DynamicResult(AnalysisResult):
    method = text("Of the part that is known least well.", validate=_METHOD)
    mission_time = number("The time that `probability` is for.")
    probability = number("The unreliability: of a first failure by then. Null if only bounded.")
    low = number(
        "Unless it is exact: the least over the open orders, a proven bound, or the end of a 95 % "
        "confidence interval.",
        required=False,
    )
    high = number("The other end.", required=False)
    times = numbers("The job's `times`.", required=False)
    probability_over_time = numbers("`probability` at each of `times`.", required=False)
    low_over_time = numbers("`low` at each of `times`.", required=False)
    high_over_time = numbers("`high` at each of `times`.", required=False)
    curve = nested(UnreliabilityCurve, "For drawing.", required=False)
    unavailability = nested(UnavailabilityCurve, "For drawing, where exact.", required=False)
    costs = nested(DynamicCosts, "The parts of the measure `cost`.", required=False)
    events = keyed(fields.Nested(DynamicEvent), "Importances and estimates.", required=False)
    membership = nested(DynamicMembership, "The band that a panel's cuts give.", required=False)
    parts = listed(fields.Nested(DynamicPart), "What needed a chain or a simulation.")
    omitted = keyed(fields.String(), "Outputs that were left out, and why.", required=False)
