"""Checks a model's sections against each other. A section that could not be read is None."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from riskq import limits
from riskq.common.reuse import reused
from riskq.common.wording import format_number, listing, shown
from riskq.errors import FieldPath
from riskq.model.common_causes import Group, expansion_size, group_shares
from riskq.model.expressions.dimensions import check_dimensions
from riskq.model.expressions.evaluation import Evaluation, Undefined
from riskq.model.expressions.reading import NUMERAL
from riskq.model.expressions.syntax import (
    Expression,
    LawUse,
    is_plain,
    names_in,
    parameters_under,
    parts,
)
from riskq.model.expressions.vocabulary import MISSION_TIME, PROBABILITY, Domain
from riskq.model.lifetimes import Lifetime
from riskq.model.model import EVENT_TABLES
from riskq.model.panel import elicited_events
from riskq.schema import Faults
from riskq.schema.reading import current_reading
from riskq.schema.suggestions import did_you_mean
from riskq.tree import Tree, check_tables

Tables = dict[str, Collection[str] | None]
#: An expression outside the model's tables: its place, itself, and the values that it may have.
Further = tuple[FieldPath, Expression, Domain]

_FACTOR_SUM_TOLERANCE = 0.01


def event_tables(data: Mapping[str, Any]) -> Tables:
    """The ids in each table that gives events their data. A missing event belongs in the first."""
    tables: Tables = (
        {"elicitation.opinions": elicited_events(data)} if "elicitation" in data else {}
    )
    return tables | {table: data[table] for table in EVENT_TABLES if table in data}


def check_coverage(data: Mapping[str, Any], faults: Faults, tables: Tables | None = None) -> None:
    """Require that each basic event is in exactly one of `tables`, or in a common-cause group."""
    tables = event_tables(data) if tables is None else tables
    groups = data.get("common_causes", {})
    if groups is None or None in groups.values():
        tables["common_causes"] = None
    elif groups:
        tables["common_causes"] = _members(groups, data["tree"], faults)
    check_tables(data["tree"], tables, faults)


def _members(groups: Mapping[str, Group], tree: Tree | None, faults: Faults) -> Collection[str]:
    group_of: dict[str, str] = {}
    size = 0
    for name, group in groups.items():
        for member in group.members:
            if group_of.setdefault(member, name) != name:
                message = f"{member!r} is also in the group {group_of[member]!r}."
                faults.add(("common_causes", name, "members"), message)
        if size <= limits.NODES.value < (size := size + expansion_size(group, limits.NODES.value)):
            message = limits.NODES.refusal("The groups expand to too many causes")
            faults.add(("common_causes", name), message)
    if tree is None:
        return group_of
    # A member outside the tree is not unused: it takes its share of the group's causes.
    nodes = {*tree.events, *tree.named_gates}
    elsewhere = tree.unused if current_reading().picks_top else ()
    if outside := [name for name in group_of if name not in nodes and name not in elsewhere]:
        faults.warn(f"These members of common_causes are not in the tree: {listing(outside)}.")
    return [member for member in group_of if member in nodes]


def check_enablers(data: Mapping[str, Any], faults: Faults) -> None:
    """A misspelt enabler would count as an initiator, so none is passed over."""
    is_faulty = "enablers" in faults or "common_causes" in faults
    if (tree := data["tree"]) is None or is_faulty or not data.get("enablers"):
        return
    known = dict.fromkeys([*tree.events, *tree.gates, *tree.unused, *data.get("common_causes", ())])
    for index, name in enumerate(data.get("enablers", ())):
        if name not in known:
            message = f"The tree has no event or gate {name!r}. {did_you_mean(name, known)}"
            faults.add(("enablers", index), message)


def check_expressions(
    data: Mapping[str, Any], faults: Faults, further: Sequence[Further] = ()
) -> None:
    """Check the names, the dimensions and the values at the mission time."""
    if (parameters := data.get("parameters", {})) is None:
        return
    formulas = [*_formulas(data), *((path, formula) for path, formula, _ in further)]
    for name in parameters:
        if name == MISSION_TIME or NUMERAL.fullmatch(name):
            faults.add(("parameters", name), "A parameter cannot be a number or `mission_time`.")
    _check_names(formulas, [*parameters, MISSION_TIME], faults)
    ordered, cycles = parameters_under(parameters, parameters)
    for cycle in cycles:
        faults.add(("parameters", cycle[0]), f"The parameters form a cycle: {listing(cycle, 40)}.")
    probabilities = [(path, formula) for path, formula in formulas if path[0] != "parameters"]
    used = parameters_under((formula for _, formula in probabilities), parameters)[0]
    if unused := [name for name in parameters if name not in used]:
        faults.warn(f"No probability uses these parameters: {listing(unused)}.")
    _check_models(probabilities, used, faults)
    for path, formula, domain in further:
        meant = parameters.get(formula) if isinstance(formula, str) else formula
        if domain.dimension and isinstance(meant, LawUse) and not meant.law.quantile:
            faults.add(path, "Must be a rate, such as '0.1 per year', and not a failure model.")
    reading = current_reading()
    if reading.has_quantities and not cycles:
        readable = {name: entry for name, entry in ordered.items() if entry is not None}
        dimensions = {path: domain.dimension or 0 for path, _, domain in further}
        check_dimensions(probabilities, readable, faults, dimensions)
    if (time := data.get("mission_time", reading.unit.year)) is not None:
        _check_values(data, ordered, time, faults, further)


def _formulas(data: Mapping[str, Any]) -> Iterator[tuple[FieldPath, Expression]]:
    """The entries that were readable and are not plain numbers."""
    for table in ("parameters", *EVENT_TABLES):
        for name, entry in (data.get(table) or {}).items():
            if entry is not None and not isinstance(entry, float):
                yield (table, name), entry
    for name, group in (data.get("common_causes") or {}).items():
        for entry in (group.probability, *group.factors) if group else ():
            yield ("common_causes", name), entry


def _check_models(
    entries: list[tuple[FieldPath, Expression]],
    parameters: Mapping[str, Expression],
    faults: Faults,
) -> None:
    """Find the failure models that lose their meaning where they stand."""
    timed, at_an_instant = {MISSION_TIME}, []
    initiators: set[str] = set()

    def is_initiator(part: Expression) -> bool:
        if isinstance(part, LawUse):
            return part.name == "initiator"
        return isinstance(part, str) and part in initiators

    for path, entry in [*((("parameters", n), e) for n, e in parameters.items()), *entries]:
        for part in () if is_plain(entry) else parts(entry):
            time = part.arguments.get("time") if isinstance(part, LawUse) else None
            is_held = time is not None and not _uses(time, timed)
            if is_initiator(part) and (is_held or part is not entry):
                faults.add(
                    path,
                    "An initiator has no probability, so it takes no `time` and cannot stand in a "
                    "formula. Put any factor in its `frequency`.",
                )
            elif is_held and isinstance(part, LawUse) and part.name == "periodic-test":
                at_an_instant.append(str(path[1]))
        if path[0] == "parameters" and _uses(entry, timed):
            timed.add(str(path[1]))
            if is_initiator(entry):
                initiators.add(str(path[1]))
    if at_an_instant:
        faults.warn(
            "These are tested, but have a `time` of their own, so each counts as its state at that "
            "one instant, which can be far from its mean: "
            f"{listing(dict.fromkeys(at_an_instant))}. "
            "Leave out `time`, and give the job's `mission_time`."
        )


def _uses(expression: Expression | tuple[Expression, ...], names: Collection[str]) -> bool:
    return any(isinstance(part, str) and part in names for part in parts(expression))


def _check_names(
    formulas: list[tuple[FieldPath, Expression]], names: list[str], faults: Faults
) -> None:
    known = dict.fromkeys(names)
    used = ((path, name) for path, formula in formulas for name in names_in(formula))
    for path, name in dict.fromkeys(use for use in used if use[1] not in known):
        hint = did_you_mean(name, known)
        if not hint and name.lstrip(" .+-")[:1].isdecimal():
            hint = (
                "A number is written as in 0.05 or 1.5e-6, and a time or a rate as in '8 h', "
                "'2e-6/h', '0.02 per year', '3 per 10^6 h' or '600 FIT'."
            )
        faults.add(path, f"{shown(name)} is neither a number nor one of `parameters`. {hint}")


def _check_values(
    data: Mapping[str, Any],
    parameters: Mapping[str, Expression | None],
    time: float,
    faults: Faults,
    further: Sequence[Further],
) -> None:
    """Compute each entry, except those that use a parameter which already has an error."""
    sound, evaluation = {MISSION_TIME}, Evaluation(time)
    certain: dict[str, Expression] = {}

    def ready(*expressions: Expression) -> bool:
        return all(name in sound for expression in expressions for name in names_in(expression))

    tables = {"parameters": parameters} | {
        table: data.get(table) or {} for table in (*EVENT_TABLES, "common_causes")
    }
    for table, entries in tables.items():
        for name, entry in entries.items():
            if entry is None or (isinstance(entry, float) and table != "parameters"):
                continue
            try:
                if isinstance(entry, Group):
                    if ready(entry.probability, *entry.factors):
                        _check_group(name, entry, evaluation, faults)
                elif ready(entry) and table == "parameters":
                    evaluation.define({name: entry})
                    sound.add(name)
                elif is_plain(entry) or ready(entry):
                    check = partial(evaluation.entry, (table, name), entry, PROBABILITY)
                    value = reused("checked", (entry, time), check) if is_plain(entry) else check()
                    if value == 1 and table == "probabilities" and _is_a_life(entry):
                        certain[name] = entry
            except Undefined as error:
                faults.add(error.fault.path, error.fault.message)
    if certain and not data.get("repairs"):  # a repaired part may well fail many times
        defined = {name: p for name, p in parameters.items() if name in sound and p is not None}
        _check_short_lives(certain, defined, time, faults)
    for path, formula, domain in further:
        try:
            if ready(formula):
                evaluation.entry(path, formula, domain)
        except Undefined as error:
            faults.add(error.fault.path, error.fault.message)


def _check_short_lives(
    lives: Mapping[str, Expression],
    parameters: Mapping[str, Expression],
    time: float,
    faults: Faults,
) -> None:
    """A part may wear out within the mission, but one that ends at its start is likely a slip."""
    early = Evaluation(time / 10)
    with suppress(Undefined):
        early.define(parameters)
        if ended := [name for name in lives if early.entry((), lives[name], PROBABILITY) == 1]:
            faults.warn(
                f"These events are certain to fail in the mission's first tenth: {listing(ended)}. "
                "Check their units, and that no probability or rate stands where a time belongs."
            )


def _is_a_life(entry: Expression) -> bool:
    is_law = isinstance(entry, LawUse) and entry.name in ("exponential", "weibull")
    return is_law or isinstance(entry, Lifetime)


def _check_group(name: str, group: Group, evaluation: Evaluation, faults: Faults) -> None:
    evaluation.entry(("common_causes", name, "probability"), group.probability, PROBABILITY)
    shares = group_shares(name, group, evaluation)
    total = sum(evaluation.entry((), factor, PROBABILITY) for factor in group.factors)
    if group.model == "phi-factor" and not math.isclose(total, 1, abs_tol=1e-4):
        faults.add(("common_causes", name, "factors"), f"Must add up to 1, not {total:g}.")
    elif group.model == "phi-factor":
        size = len(group.members)
        whole = sum(math.comb(size - 1, k - 1) * share for k, share in shares.items())
        if whole > 1.001:
            faults.warn(
                f"As in SCRAM, the phi factors of {name} go to each combination of members, so a "
                f"member fails with about {format_number(whole, 3)} times the group's probability. "
                "The alpha-factor model keeps the total."
            )
    elif group.model == "alpha-factor" and abs(total - 1) > _FACTOR_SUM_TOLERANCE:
        faults.warn(f"The alpha factors of {name} add up to {total:g}, and were scaled to 1.")
