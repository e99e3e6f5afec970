"""The report of a tree's quantification. An analysis adds its own parts with `replace`."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskq.common.wording import between, format_number, percent
from riskq.plugin import Result
from riskq.report import BarChart, Cell, Chart, Report, Table, TreeDiagram
from riskq.tree import Tree
from riskq.units import RATE, TimeUnit

_METHODS = {
    "exact": "Probabilities are exact for independent basic events. They come from a binary "
    "decision diagram, which counts an event once however often it appears.",
    "rare-event": "Probabilities and importances use the rare-event approximation: the sum of the "
    "minimal cut sets' probabilities, which is an upper bound.",
    "mcub": "Substitutions replace events in the minimal cut sets. The probability is the min-cut "
    "upper bound of the sets that result.",
    "structural": "The tree has no probabilities. An event's structural importance is the share of "
    "the other events' states in which it decides the top event.",
    "bounds": "The tree's decision diagram is too large to build. Two smaller diagrams enclose it, "
    "one true only where the top event is and one true wherever it is. The exact probability lies "
    "between theirs.",
}
_IMPORTANCE = (
    "With P the top event's probability, and P1 and P0 that with an event certain and impossible: "
    "Birnbaum is P1 - P0, criticality is (P - P0) / P, risk achievement "
    "worth (RAW) is P1 / P, and risk reduction worth (RRW) is P / P0."
)
_COLUMNS = {
    "probability": "Probability",
    "criticality": "Criticality",
    "fussell_vesely_cut_sets": "FV (cut sets)",
    "birnbaum": "Birnbaum",
    "raw": "RAW",
    "rrw": "RRW",
}
_FUSSELL_VESELY = {
    "exact": "FV (cut sets) is the probability that some minimal cut set with the event has "
    "occurred, over P.",
    "rare-event": "FV (cut sets) is the sum over the minimal cut sets with the event, over P: "
    "an upper bound.",
}
_CUT_SETS = (
    "A minimal cut set is a smallest group of events that causes the top event. Its share is of "
    "the sum over all minimal cut sets."
)


def tree_report(tree: Tree, result: Result) -> Report:
    """The answer, figures, charts, tables and method for whichever outputs `result` has."""
    events = ranked(result.get("events", {}))
    method = [_METHODS[result["method"]]]
    method += [_IMPORTANCE] if events else []
    if how := result.get("cut_sets", {}).get("fussell_vesely"):
        method[-1] += f" {_FUSSELL_VESELY[how]}"
    method += [_CUT_SETS] if "approximations" in result else []
    return Report(
        " ".join(_sentences(tree, result, events)) or "The tree was solved.",
        figures=dict(_figures(result)),
        charts=list(_charts(tree, result, events)),
        tables=list(_tables(tree, result, events)),
        method="\n\n".join(method),
    )


def instant_answer(tree: Tree, result: Result) -> str:
    """What is left to say of the mission's end, after the figures over the whole mission."""
    sentences = list(_single_points(tree, result.get("cut_sets", {})))
    if result.get("probability"):
        sentences.append(
            f"At the mission's end, the probability is {format_number(result['probability'])}."
        )
    return " ".join(sentences)


def ranked(by_name: Mapping[str, Any]) -> dict[str, Any]:
    """The events that have importances, the most critical first."""
    events = [item for item in by_name.items() if "birnbaum" in item[1]]
    return dict(sorted(events, key=lambda x: (-(x[1]["criticality"] or 0), -x[1]["birnbaum"])))


def _count(number: int) -> Cell:
    return number if number < 10**15 else format_number(number)


def _sentences(tree: Tree, result: Result, events: Mapping[str, Any]) -> Iterator[str]:
    top = tree.describe(tree.top)
    if bounds := result.get("bounds"):
        yield (
            f"The tree is too large to solve exactly. The probability of {top} is proven to lie "
            f"{between(bounds['lower'], bounds['upper'])}."
        )
    elif "probability" in result:
        ways = {"rare-event": " by the rare-event approximation", "mcub": " at most"}
        how = ways.get(result["method"], "")
        yield f"The probability of {top} is {format_number(result['probability'])}{how}."
    elif result["method"] == "structural":
        yield f"The tree has no probabilities, so this is only the structure of {top}."
    for name, event in list(events.items())[:1]:
        if (event["criticality"] or 0) > 0:
            yield (
                f"No event matters more than {tree.describe(name)}: ruling it out would remove "
                f"{percent(event['criticality'])} of the risk."
            )
    yield from _single_points(tree, result.get("cut_sets", {}))
    if omitted := result.get("omitted"):
        yield f"Left out as too large: {', '.join(omitted).replace('_', ' ')}."


def _single_points(tree: Tree, cut_sets: Mapping[str, Any]) -> Iterator[str]:
    singles = cut_sets.get("single_points")
    count = len(singles or ())
    if singles is None and cut_sets.get("excluded") == 0:  # a result of the first release
        singles = [cut["events"][0] for cut in cut_sets["listed"] if len(cut["events"]) == 1]
        count = cut_sets["by_order"].get("1", 0)
    names = [tree.describe(name) for name in (singles or ())[:3]]
    if count > len(names):
        among = f", among them {', '.join(names)}" if names else ""
        yield f"Single points of failure: {count:,}{among}."
    elif count:
        yield f"Single point{'s' if count > 1 else ''} of failure: {', '.join(names)}."


def _figures(result: Result) -> Iterator[tuple[str, Cell]]:
    if "bounds" in result:
        yield "Proven lower bound", result["bounds"]["lower"]
        yield "Proven upper bound", result["bounds"]["upper"]
    elif "probability" in result:
        yield f"Top probability ({result['method']})", result["probability"]
    if "cut_sets" in result:
        if result["method"] == "exact":
            yield "Rare-event sum", result["approximations"]["rare_event"]
        if "approximations" in result:
            yield "Min-cut upper bound", result["approximations"]["mcub"]
        within = " within the limits" if result["cut_sets"]["excluded"] else ""
        yield f"Minimal cut sets{within}", _count(result["cut_sets"]["count"])


def _charts(tree: Tree, result: Result, events: Mapping[str, Any]) -> Iterator[Chart]:
    nodes = {**result.get("events", {}), **result.get("gates", {}), tree.top: result}
    values = {n: x["probability"] for n, x in nodes.items() if x.get("probability") is not None}
    leading = next((name for name, event in events.items() if (event["criticality"] or 0) > 0), "")
    yield TreeDiagram(
        "Fault tree",
        tree,
        values=values,
        importance={name: max(event["criticality"] or 0, 0) for name, event in events.items()},
        importance_name="criticality",
        path=_path_to(leading, tree, values) if leading else (),
        note="The marked path leads to the most critical event." if leading else "",
    )
    if any(event["criticality"] for event in events.values()):
        yield BarChart(
            "Importance of the events",
            "Fraction of the top probability that goes with the event",
            [tree.describe(name) for name in events],
            {"Criticality": [event["criticality"] for event in events.values()]},
        )


def _path_to(event: str, tree: Tree, values: Mapping[str, float]) -> list[str]:
    """From the top down, at each gate the likeliest input that leads to `event`."""
    leads = {event}
    for name in tree.bottom_up:
        if not leads.isdisjoint(tree.gates[name].inputs):
            leads.add(name)
    path = [tree.top]
    while path[-1] != event:
        inputs = (name for name in tree.gates[path[-1]].inputs if name in leads)
        path.append(max(inputs, key=lambda name: values.get(name, 0.0)))
    return [name for name in path if name not in tree.implicit]


def _tables(tree: Tree, result: Result, events: Mapping[str, Any]) -> Iterator[Table]:
    has_numbers = result["method"] != "structural"
    if implicants := result.get("prime_implicants"):
        yield _implicant_table(tree, implicants)
    if cut_sets := result.get("cut_sets"):
        rows: list[tuple[Any, ...]] = [
            (
                " AND ".join(map(tree.describe, cut["events"])) or "(no event is needed)",
                len(cut["events"]),
                *((cut["probability"], cut["share"]) if has_numbers else ()),
            )
            for cut in cut_sets["listed"]
        ]
        counts = {
            f"{'Less probable' if has_numbers else 'Larger'} or tied, and not listed": cut_sets[
                "unlisted"
            ],
            "Outside the job's limits, and perhaps more probable": cut_sets["excluded"],
        }
        yield Table(
            "Leading cut sets",
            ["Events", "Order", *(("Probability", "Share") if has_numbers else ())],
            rows,
            note=" ".join(f"{words}: {format_number(n)}." for words, n in counts.items() if n),
            summary_rows=5,
        )
    if events:
        yield importance_table("Most important events", tree, events)
    elif not has_numbers and "events" in result:
        ranked = sorted(result["events"].items(), key=lambda item: -item[1]["structural"])
        shares = [(tree.describe(name), event["structural"]) for name, event in ranked]
        yield Table(
            "Most important events", ["Event", "Structural importance"], shares, summary_rows=5
        )
    if gates := result.get("gates"):
        yield _gate_table(tree, gates)
    if cut_sets:
        orders = [(int(order), _count(count)) for order, count in cut_sets["by_order"].items()]
        within = " within the limits" if cut_sets["excluded"] else ""
        yield Table("Cut sets by order", ["Order", f"Cut sets{within}"], orders)


def importance_table(
    title: str, tree: Tree, events: Mapping[str, Any], unit: TimeUnit | None = None
) -> Table:
    """A row for each of `events`, in their order, with the measures that they have."""
    rates = {"frequency": unit.heading("Frequency", RATE)} if unit else {}
    columns = {
        key: name
        for key, name in (_COLUMNS | rates).items()
        if all(key in e for e in events.values())
    }
    rows = [
        (tree.describe(name), *(event[key] for key in columns)) for name, event in events.items()
    ]
    note = "A missing RRW is infinite."
    return Table(title, ["Event", *columns.values()], rows, note=note, summary_rows=5)


def _implicant_table(tree: Tree, implicants: Mapping[str, Any]) -> Table:
    rows = []
    for each in implicants["listed"]:
        states = [
            *map(tree.describe, each["failed"]),
            *(f"NOT {tree.describe(x)}" for x in each["working"]),
        ]
        chance = "" if each["probability"] is None else each["probability"]
        rows.append((" AND ".join(states) or "(no event is needed)", len(states), chance))
    others = implicants["unlisted"] + implicants["excluded"]
    note = f"Not listed: {format_number(others)}." if others else ""
    return Table(
        "Leading prime implicants",
        ["Events", "Order", "Probability"],
        rows,
        note=note,
        summary_rows=5,
    )


def _gate_table(tree: Tree, gates: Mapping[str, Any]) -> Table:
    sides = ["lower", "upper"] if any("bounds" in gate for gate in gates.values()) else []
    rows = [
        (
            tree.describe(name),
            "" if gate["probability"] is None else gate["probability"],
            *(gate.get("bounds", {}).get(side, "") for side in sides),
        )
        for name, gate in gates.items()
    ]
    return Table("Gates", ["Gate", "Probability", *(f"Proven {s} bound" for s in sides)], rows)
