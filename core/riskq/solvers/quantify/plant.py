"""`quantify_model` and its report, for a model with alignments or substitutions."""

from dataclasses import replace

import numpy as np
from marshmallow import Schema, fields

from riskq.errors import AnalysisError
from riskq.model import Model
from riskq.model.plant import PlantModel
from riskq.plugin import Inputs, Job, Result
from riskq.report import Report, Table, TreeDiagram
from riskq.schema.results import keyed, number
from riskq.solvers.quantify.quantifier import Quantifier
from riskq.solvers.quantify.replacements import replaced_cut_sets
from riskq.solvers.quantify.results import ModelResult
from riskq.solvers.quantify.studies import quantify_model
from riskq.solvers.quantify.study_report import model_report
from riskq.tree import Gate, Tree
from riskq.tree.rewriting import Rewriter


class PhaseResult(Schema):
    fraction = number("The share of the time spent in it.")
    probability = number("The top event's in it, at the mission time.")


class AlignmentResult(Schema):
    probability = number("The sum of each phase's fraction times its probability.")
    phases = keyed(fields.Nested(PhaseResult), "In the job's order.")


class PlantResult(ModelResult):
    alignments = keyed(fields.Nested(AlignmentResult), "Each of the job's.", required=False)


def quantify_plant(model: PlantModel, options: Inputs, job: Job) -> Result:
    """What fits `PlantResult`. Raises AnalysisError."""
    if (replaced := _replaced(model, job)) is not None:
        return _upper_bound(replaced, options, job)
    quantifier = Quantifier(model.tree, options, job, resumable=True)
    result = quantify_model(model, quantifier, options, job)
    for name in model.alignments:
        own = model if name == model.alignment else model.under(name)
        solver = quantifier if own is model else Quantifier(own.tree, options, job)
        if solver.solved:
            result.setdefault("alignments", {})[name] = _phases(own, name, solver)
        else:
            result.setdefault("omitted", {})["alignments"] = "The tree is too large to solve."
    if len(model.alignments) > 1:
        job.warn(f"The result is for the alignment {model.alignment}. See `alignments` for all.")
    return result


def _phases(model: PlantModel, name: str, quantifier: Quantifier) -> Result:
    p, q = model.probabilities()
    phases = {}
    for key, phase in model.alignments[name].items():
        states = model.phase_events.states(key)
        held = np.array([states.get(event, np.nan) for event in model.tree.events], float)
        own = np.where(np.isnan(held), p, held), np.where(np.isnan(held), q, 1 - held)
        phases[key] = {"fraction": phase.fraction, "probability": quantifier.probability(*own)}
    return {"probability": quantifier.probability(p, q), "phases": phases}


def _replaced(model: PlantModel, job: Job) -> Model | None:
    """The model whose top is the OR of its cut sets after the rules with a source, if any apply."""
    rules, tree = model.substitutions.values(), model.tree
    if not any(rule.source for rule in rules):
        return None
    from riskq.solvers.engine import compile_tree

    rewriter = Rewriter(tree, (event for rule in rules for event in rule.events))
    cut_sets = compile_tree(tree, progress=job.progress).cut_sets()
    if (top := replaced_cut_sets(rewriter, cut_sets, tree.events, rules)) is None:
        return None
    if tree.top in tree.gates:
        rewriter.gates[tree.top], top = rewriter.gates[top], tree.top
    return model.with_tree(rewriter.tree(top))


def _upper_bound(model: Model, options: Inputs, job: Job) -> Result:
    outputs = {*options["outputs"], "cut_sets"} - {"gates"}
    options = {**options, "outputs": outputs}
    result = quantify_model(model, Quantifier(model.tree, options, job), options, job)
    if "approximations" not in result:
        raise AnalysisError("The cut sets are too many, once the substitutions are applied.")
    if result["method"] == "exact":
        bound = result["measures"]["probability"]["value"] = result["approximations"]["mcub"]
        result |= {"method": "mcub", "probability": bound}
    for entry in result["measures"].values():
        entry["basis"] = "approximate"
    job.warn(
        "Substitutions replace events in the cut sets, which has no exact meaning. The probability "
        "is an upper bound from the new cut sets. All else is for their OR, and gates get no "
        "values."
    )
    return result


def plant_report(model: PlantModel, result: Result) -> Report:
    """The report of what `quantify_plant` gave."""
    tree = model.tree
    if any(rule.source for rule in model.substitutions.values()) and "gates" not in result:
        # The result may be of other events than the tree has, so the tree is not drawn.
        targets = [rule.target for rule in model.substitutions.values() if rule.target]
        rewriter = Rewriter(tree, targets)
        top = tree.top if tree.top in tree.gates else rewriter.fresh(tree.top)
        flat = Tree(top, {top: Gate("or", (*tree.events, *targets))}, tree.labels)
        report = model_report(model.with_tree(flat), result)
        return replace(report, charts=[c for c in report.charts if not isinstance(c, TreeDiagram)])
    report = model_report(model, result)
    method, tables = [report.method], list(report.tables)
    if model.alignment:
        method.append(
            f"The figures are weighted over the phases of {model.alignment}. Each phase but the "
            f"longest is an event, named as in {model.alignment}[phase], and keeps the whole "
            "mission time."
        )
    if model.substitutions:
        method.append("The top event is subject to the substitutions that concern its events.")
    for name, own in result.get("alignments", {}).items():
        rows = [(key, each["fraction"], each["probability"]) for key, each in own["phases"].items()]
        rows.append(("Weighted", 1, own["probability"]))
        columns = ["Phase", "Fraction", "Probability"]
        tables.insert(0, Table(f"Phases of {name}", columns, rows, summary_rows=12))
    return replace(report, method="\n\n".join(method), tables=tables)
