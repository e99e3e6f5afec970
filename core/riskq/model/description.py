"""A model as it was understood, in tables for a report. Every number is in the model's unit."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from riskq.common.wording import format_number, listing
from riskq.model.expressions.dimensions import _Checker
from riskq.model.expressions.evaluation import Evaluation
from riskq.model.expressions.syntax import Expression, LawUse, Operation, WithDimension, is_plain
from riskq.model.expressions.vocabulary import ANY, MISSION_TIME, MODELS
from riskq.model.failures import Failure
from riskq.model.lifetimes import Exponential, Lifetime
from riskq.model.model import Model
from riskq.report import Cell, Table
from riskq.schema import Faults
from riskq.tree import Gate, Tree
from riskq.units import RATE, TIME, TimeUnit

Item = TypeVar("Item")

#: The sections of a job that `model_tables` lists.
SECTIONS = ("probabilities", "lifetimes", "parameters", "common_causes")
#: Inputs keep more digits than results, so that a reader knows them again.
DIGITS = 6
SUMMARY_ROWS = 3

_MOST_NAMES = 100
_DIMENSIONS = {"value": TIME} | {
    name: domain.dimension or 0 for law in MODELS.values() for name, domain in law.arguments.items()
}
_WHEN_NONE = {"first_test": "the interval", "rate_in_test": "the rate", "repair_rate": "immediate"}


class Parameter(NamedTuple):
    name: str
    value: Cell
    dimension: int = 0
    is_default: bool = False


def model_tables(model: Model, most: int, *, only_lives: bool = False) -> Iterator[Table]:
    """A table for each kind of event, the parameters and the common causes, of `most` rows each.

    `only_lives` is for a job that says elsewhere what follows a failure, such as a repair.
    """
    kinds: dict[str, list[str]] = defaultdict(list)
    # A large tree of plain probabilities needs no Failure for the events that are not listed.
    for name in model.event_order:
        if isinstance(model._entries.get(name), float):
            kinds["fixed"].append(name)
        elif name in model._entries and (failure := model.failures.get(name)):
            kinds[_kind(failure)].append(name)
    for kind, names in kinds.items():
        yield _events(
            model, kind.replace("unrepaired", "lives") if only_lives else kind, names, most
        )
    if model.estimates:
        yield bounded_table(
            "Events: judged by the panel",
            list(model.estimates.items()),
            lambda each: {"Event": model.tree.describe(each[0]), "Estimate": each[1].probability},
            most,
        )
    if model._parameters:
        yield _parameters(model, most)
    if model._groups:
        yield _groups(model, most)


def gate_table(tree: Tree, most: int) -> Table:
    def row(name: str) -> dict[str, Cell]:
        gate = tree.gates[name]
        inputs = listing(gate.inputs, _MOST_NAMES)
        return {"Gate": tree.describe(name), "Type": _gate_type(gate), "Inputs": inputs}

    return dataclasses.replace(bounded_table("Logic", list(tree.gates), row, most), summary_rows=0)


def bounded_table(
    title: str, items: Sequence[Item], row: Callable[[Item], Mapping[str, Cell]], most: int
) -> Table:
    """The rows of the first `most` items, with a column for each heading that any of them has."""
    rows = [row(item) for item in items[:most]]
    columns = list(dict.fromkeys(heading for each in rows for heading in each))
    cut = f"The first {most:,} of {len(items):,} are listed; the job has all."
    return Table(
        title,
        columns,
        [[each.get(heading, "") for heading in columns] for each in rows],
        note=cut if len(items) > most else "",
        summary_rows=SUMMARY_ROWS,
    )


def spell(
    expression: Expression | tuple[Expression, ...], unit: TimeUnit, dimension: int = 0
) -> str:
    """An expression on one line. `dimension` is what its place makes of a bare number."""
    match expression:
        case str():
            return expression
        case tuple():
            return f"[{', '.join(spell(item, unit, dimension) for item in expression)}]"
        case Lifetime():
            parameters = (_in_words(each, unit) for each in _of_lifetime(expression))
            return f"{expression.split()[1].family}({', '.join(parameters)})"
        case Operation():
            operands = [spell(operand, unit) for operand in expression.operands]
            return f"{expression.name}({listing(operands, _MOST_NAMES)})"
        case LawUse():
            arguments = (
                f"{key} = {spell(value, unit, dimension if own is None else own)}"
                for key, value in expression.arguments.items()
                if (key, value) != ("time", MISSION_TIME)
                for own in [expression.law.arguments[key].dimension]
            )
            return f"{expression.name}({', '.join(arguments)})"
    if isinstance(expression, WithDimension):
        dimension = expression.dimension
    number = format_number(float(expression), DIGITS) if np.isfinite(expression) else "infinite"
    return f"{number} {unit.words(dimension)}" if dimension else number


def _kind(failure: Failure) -> str:
    lives = (value for value in vars(failure).values() if isinstance(value, Lifetime))
    return ", ".join([failure.kind, *(life.split()[1].family for life in lives)])


def _events(model: Model, kind: str, names: list[str], most: int) -> Table:
    """A default that holds for every listed event stands in the note, and has no column."""
    unit, entries = model.time_unit, model._entries
    parameters = {
        name: [Parameter("probability", entry)]
        if isinstance(entry := entries[name], float)
        else list(_of_failure(model.failures[name]))
        for name in names[:most]
    }
    given = {each.name for own in parameters.values() for each in own if not each.is_default}
    defaults = [_in_words(each, unit) for each in parameters[names[0]] if each.name not in given]

    def row(name: str) -> dict[str, Cell]:
        cells: dict[str, Cell] = {"Event": model.tree.describe(name)}
        cells |= {
            _heading(each, unit): each.value for each in parameters[name] if each.name in given
        }
        if not _is_plain(entries[name]):
            cells["Defined as"] = spell(entries[name], unit)
        return cells

    table = bounded_table(f"Events: {kind}", names, row, most)
    notes = [
        table.note,
        f"For each event listed, {', '.join(defaults)}." if defaults else "",
        "An uncertain value stands at its mean."
        if model.is_uncertain and "Defined as" in table.columns
        else "",
    ]
    return dataclasses.replace(table, note=" ".join(filter(None, notes)))


def _is_plain(entry: Expression) -> bool:
    """True if the parameters of the event's `Failure` say all that the entry does."""
    return is_plain(entry) or isinstance(entry, float | Lifetime)


def _of_failure(failure: Failure) -> Iterator[Parameter]:
    """From the dataclass's fields, so that a new kind of failure needs nothing here."""
    for field in dataclasses.fields(failure):
        name, value = field.name, getattr(failure, field.name)
        if isinstance(value, Lifetime):
            yield from _of_lifetime(value)
        elif isinstance(value, Real | np.ndarray) and name != "complement":
            number = float(value)
            yield Parameter(name, number, _DIMENSIONS.get(name, 0), number == field.default)
        elif value is None and name in _WHEN_NONE:
            yield Parameter(name, _WHEN_NONE[name], _DIMENSIONS.get(name, 0), True)


def _of_lifetime(lifetime: Lifetime) -> Iterator[Parameter]:
    shift, rest = lifetime.split()
    if isinstance(rest, Exponential):
        yield Parameter("rate", 1 / float(rest.scale), RATE)
    else:
        own: Any = rest
        for name in (field.name for field in dataclasses.fields(own)):
            yield Parameter(name, float(getattr(rest, name)), _DIMENSIONS.get(name, 0))
    if shift:
        yield Parameter("shift", float(shift), TIME)
    yield Parameter("mean", float(lifetime.mean), TIME)


def _heading(parameter: Parameter, unit: TimeUnit) -> str:
    words = parameter.name.replace("_", " ").capitalize()
    return unit.heading(words, parameter.dimension) if parameter.dimension else words


def _in_words(parameter: Parameter, unit: TimeUnit) -> str:
    value = parameter.value
    text = spell(value, unit, parameter.dimension) if isinstance(value, float) else value
    return f"{parameter.name} = {text}"


def _parameters(model: Model, most: int) -> Table:
    """A parameter's unit is that of the places where it is used."""
    parameters, unit = model._parameters, model.time_unit
    evaluation = Evaluation(model.mission_time)
    evaluation.define(parameters)
    checker = _Checker(parameters, Faults())
    for formula in model._formulas:
        checker.check(("probabilities", ""), formula, 0)
    for name in reversed(parameters):
        for wanted in list(checker.uses[name]):
            checker.check(("parameters", name), parameters[name], wanted)

    def row(name: str) -> dict[str, Cell]:
        uses = list(checker.uses[name])
        dimension = int(uses[0]) if uses in ([TIME], [RATE]) else 0
        cells: dict[str, Cell] = {
            "Parameter": name,
            "Value": float(evaluation.entry(("parameters", name), name, ANY)),
            "Unit": unit.words(dimension) if dimension else "",
        }
        if not isinstance(parameters[name], float):
            cells["Defined as"] = spell(parameters[name], unit, dimension)
        return cells

    table = bounded_table("Parameters", list(parameters), row, most)
    if "Defined as" not in table.columns:
        return table
    note = "Values are at the mission time, and an uncertain one stands at its mean."
    return dataclasses.replace(table, note=f"{table.note} {note}".strip())


def _groups(model: Model, most: int) -> Table:
    def row(name: str) -> dict[str, Cell]:
        group, unit = model._groups[name], model.time_unit
        each = group.probability
        return {
            "Group": name,
            "Model": group.model,
            "Members": listing(group.members, _MOST_NAMES),
            "Each member, from all causes": each if isinstance(each, float) else spell(each, unit),
            "Factors": ", ".join(spell(factor, unit) for factor in group.factors),
        }

    return bounded_table("Common causes", list(model._groups), row, most)


def _gate_type(gate: Gate) -> str:
    if not gate.inputs:
        return "always true" if gate.type == "and" else "always false"
    return f"at least {gate.k}" if gate.type == "atleast" else gate.type
