"""The sentences that the optimiser's reports share."""

from collections.abc import Mapping, Sequence
from typing import Any

from riskq.common.wording import format_number, listing, percent
from riskq.plugin import Inputs, Result
from riskq.tree import Tree
from riskq_plugins.optimiser.decisions.space import Range
from riskq_plugins.optimiser.result_schema import MOST_LIMITING

Outcome = dict[str, Any]

#: The figure by which each goal is judged.
OBJECTIVES = {"least-cost": "cost", "least-risk": "risk", "front": "hypervolume"}

_SAME = 1e-9
# A wider gap says more of the bound than of the plan.
_CLOSE = 0.25
_MEASURES = {
    "belief": "The risk is a degree of belief: an AND gate takes the least of its inputs, an OR "
    "gate the greatest (Liu et al., 2022). A plan lowers each event's belief by its reduction.",
    "probability": "The risk is the top event's exact probability, from its decision diagram. A "
    "plan lowers each event's probability by its reduction.",
}
_MEASURE_WORDS = {
    "belief": "belief in the top event",
    "probability": "probability of the top event",
    "mean_unavailability": "mean unavailability (PFDavg)",
    "frequency": "failure frequency",
    "expected_loss": "expected loss",
    # It must not be taken for the cost of the decisions.
    "cost": "analysed job's cost",
}
_BRANCHING = "The exact method tries each plan, or rules it out by a proven bound."
_METHODS = {
    "exact": "At a given risk, an event is either left alone or brought down to that risk. The "
    "cheapest such choice is a shortest path through the tree's decision diagram, so the answer is "
    "a proven optimum.",
    "ga": "A genetic algorithm",
    "nsga2": "NSGA-II",
}


def method_text(inputs: Inputs, result: Result) -> str:
    if "question" not in inputs:
        return f"{_MEASURES[result['measure']]}\n\n{_of_costs(result)}"
    question = inputs["question"]
    source = question.variants.base.plugin.name
    risk = f"The risk is the {measure_words(result)}, as {source} gives it under a plan's changes."
    if not (search := result.get("search")):
        return f"{risk}\n\n{_BRANCHING}"
    name = _METHODS[result["method"]]
    return (
        f"{risk}\n\n{name} bred {search['population']:,} plans for {search['generations']:,} "
        f"generations from seed {search['seed']}, and evaluated {result['evaluations']:,} "
        "different ones. Most were first fitted to the budget and the limits."
    )


def measure_words(result: Result) -> str:
    """What the risk is, to follow "the" in a sentence."""
    name: str = result["measure"]
    quantity, _, outcome = name.partition(":")
    if outcome and quantity in ("frequency", "probability"):
        return f"{quantity} of {outcome}"
    return _MEASURE_WORDS.get(name, name.replace("_", " "))


def risk_name(result: Result) -> str:
    """For a heading or an axis, with the unit if there is one."""
    words, unit = measure_words(result), _unit_words(result)
    name = words[0].upper() + words[1:]
    return f"{name} ({unit})" if unit else name


def risk_text(result: Result, risk: float) -> str:
    return f"{format_number(risk)} {_unit_words(result)}".strip()


def _unit_words(result: Result) -> str:
    unit = result.get("risk_unit") or result.get("measures", {}).get("risk", {}).get("unit") or ""
    return _spoken(unit)


def choice_units(inputs: Inputs) -> dict[str, str]:
    """In words, for the decisions whose values are times or rates."""
    decisions = inputs["question"].space.decisions if "question" in inputs else ()
    ranges = (each for each in decisions if isinstance(each, Range))
    return {each.name: _spoken(each.unit) for each in ranges if each.unit}


def with_unit(name: str, units: Mapping[str, str]) -> str:
    return f"{name} ({units[name]})" if name in units else name


def _spoken(unit: str) -> str:
    return f"per {unit[2:].removesuffix('s')}" if unit.startswith("1/") else unit


def _of_costs(result: Result) -> str:
    if not (search := result.get("search")):
        return _METHODS["exact"] if result["measure"] == "belief" else _BRANCHING
    return (
        f"{_METHODS[result['method']]} bred {search['population']:,} plans for "
        f"{search['generations']:,} generations from seed {search['seed']}, with "
        f"{search['selection']} selection, simulated binary crossover and polynomial mutation. "
        "Each plan was repaired to meet its target and to spend nothing that does not lower the "
        "risk. The search is never shown the exact answer."
    )


def held_up_by(tree: Tree, outcome: Outcome, most: int = 12) -> str:
    """A clause that names the limiting events. It does not count a list that was cut short."""
    names = [tree.describe(name) for name in outcome["limiting_events"]]
    if len(names) >= MOST_LIMITING:
        return f", held up by {listing(names[:most])} and at least {len(names) - most:,} more"
    return f", held up by {listing(names, most)}" if names else ""


def reach(tree: Tree, outcome: Outcome) -> str:
    held = held_up_by(tree, outcome, 5)
    return f"The lowest risk within reach is {format_number(outcome['lowest_risk'])}{held}."


def certainty(result: Result, outcomes: Sequence[Outcome]) -> str:
    if "bound" in result and result["gap"] is not None:
        what = OBJECTIVES[result["goal"]]
        if result["gap"] > _CLOSE:
            bound = format_number(result["bound"])
            beyond = "more" if result["goal"] == "front" else "less"
            proven = f"no {what} is {beyond} than {bound}"
            return f"This is the best that was found. It is proven only that {proven}."
        return f"Its {what} is proven to be within {percent(result['gap'], 2)} of the optimum."
    if any(outcome["proven_optimum"] is None for outcome in outcomes):
        return "This is the best that was found; it is not proven to be the optimum."
    if result["method"] == "exact":
        return "This is the proven optimum."
    if any(outcome["gap"] is None for outcome in outcomes):
        return "The search missed the proven optimum, which is 0."
    if (gap := max(outcome["gap"] for outcome in outcomes)) < _SAME:
        return "The search reached the proven optimum."
    subject = "The front's hypervolume" if result["goal"] == "front" else "The search"
    return f"{subject} is within {format_number(100 * gap)} % of the proven optimum."


def plan_text(plan: dict[str, float]) -> str:
    return listing(
        [f"{name} by {format_number(reduction)}" for name, reduction in plan.items()], 30
    )


def choice_text(choice: str | float) -> str:
    return choice if isinstance(choice, str) else format_number(choice)
