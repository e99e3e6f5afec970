"""Samples of a job's deviates, as changes that put numbers in their places."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq.errors import FieldPath
from riskq.model import Model
from riskq.model.expressions.evaluation import Evaluation
from riskq.model.expressions.reading import ExpressionField
from riskq.model.expressions.syntax import Expression, LawUse, parameters_under, parts
from riskq.model.expressions.vocabulary import ANY, PROBABILITY
from riskq.model.sampling import LatinHypercube
from riskq.schema.reading import reading
from riskq_plugins.optimiser.decisions.setting import dotted


def written_deviates(value: Any, path: FieldPath = ()) -> Iterator[tuple[FieldPath, Any]]:
    """The outermost deviates of a job's input, as it is written, with their places."""
    if isinstance(value, Mapping) and "deviate" in value:
        yield path, value
    elif isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from written_deviates(item, (*path, key))


def deviate_samples(
    written: Mapping[str, Any], model: Model, count: int, seed: int
) -> dict[str, Floats]:
    """By dotted path, each deviate's samples in the unit of `model`, which was read from `written`.

    A deviate may name parameters that hold others. Raises AnalysisError.
    """
    found = dict(written_deviates(written))
    names = {path: f"deviate at {dotted(path)}" for path in found}

    def named(value: Any, path: FieldPath) -> Any:
        if path in names:
            return names[path]
        if isinstance(value, Mapping):
            return {key: named(item, (*path, key)) for key, item in value.items()}
        is_list = isinstance(value, list)
        return [named(x, (*path, at)) for at, x in enumerate(value)] if is_list else value

    # Each deviate becomes a parameter, so that it has one value wherever it is used.
    every = named(written.get("parameters") or {}, ("parameters",))
    every |= {names[path]: value for path, value in found.items()}
    with reading({"time_unit": model.time_unit.name, "parameters": every}):
        loaded: dict[str, Expression] = {
            str(name): ExpressionField().deserialize(value) for name, value in every.items()
        }
    needed = parameters_under(names.values(), loaded)[0]
    uses = (part for expression in needed.values() for part in parts(expression))
    drawn = [use for use in uses if isinstance(use, LawUse) and use.law.quantile]
    scores = LatinHypercube(count, range(len(drawn)), seed).block(0, count)
    draws = {use: scores(number) for number, use in enumerate(drawn)}
    evaluation = Evaluation(model.mission_time, draws.__getitem__)
    evaluation.define(needed)
    domains = {True: PROBABILITY, False: ANY}
    return {
        dotted(path): np.zeros(count)
        + evaluation.entry(path, name, domains[path[:-1] == ("probabilities",)])
        for path, name in names.items()
    }
