"""A job with `decisions` as one typed question, checked against the model that it changes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from marshmallow import ValidationError

from riskq.common.wording import listing
from riskq.errors import AnalysisError, Fault, FieldPath, InvalidJob
from riskq.jobs.validation import ValidJob
from riskq.jobs.variants import Variants, factor_of
from riskq.model import Model, ModelField
from riskq.model.field import check_for_one_instant
from riskq.schema import Faults, suggest
from riskq.units import TimeUnit
from riskq_plugins.optimiser.decisions.assumptions import Maker, check_assumptions
from riskq_plugins.optimiser.decisions.catalogue import with_first_parts
from riskq_plugins.optimiser.decisions.coupling import Group, groups_of
from riskq_plugins.optimiser.decisions.event_trees import EVENT_TREE, outcome_weights
from riskq_plugins.optimiser.decisions.forms import FORMS, maintenance
from riskq_plugins.optimiser.decisions.schema import has_price, kind_of
from riskq_plugins.optimiser.decisions.setting import Setting
from riskq_plugins.optimiser.decisions.space import COST, Changes, Decision, DecisionSpace
from riskq_plugins.optimiser.goal import NEXT_STEP, Goal

#: What the optimiser works out itself, for the top of a tree.
TREE_MEASURES = ("probability", "mean_unavailability", "frequency")
MODEL_SECTIONS = tuple(ModelField().sections())

# Further options are checked when a plan first takes them.
_MOST_CHECKED = 40


@dataclass(frozen=True)
class Question:
    """`variants` are of the job in which the decisions' paths lead, and which has the `measure`.

    Where the model `is_tree`, that job is an `fta` of it, and its variants are only read.
    """

    space: DecisionSpace
    goal: Goal
    measure: str
    variants: Variants
    is_tree: bool
    #: True if no decision has a cost.
    is_free: bool

    @property
    def is_of_event_trees(self) -> bool:
        """True if the risk is an outcome or the expected loss of event trees."""
        job = self.variants.base
        return job.plugin.name == EVENT_TREE and bool(outcome_weights(job.inputs, self.measure))


def read_question(
    written: Mapping[str, Any], data: Mapping[str, Any], faults: Faults
) -> Question | None:
    """The question of a job whose fields are sound: as it is `written`, and loaded as `data`."""
    is_tree, entries = "job" not in written, data["decisions"]
    try:
        variants = Variants(_tree_job(written, data) if is_tree else written["job"])
    except InvalidJob as error:
        for fault in error.faults:
            faults.add(fault.path[1:] if is_tree else ("job", *fault.path), fault.message)
        return None
    base, limits, measure = (
        variants.base,
        data.get("limits", {}),
        data.get("measure", "probability"),
    )
    if unit_of(base) != data["time_unit"]:
        of_job = "The decisions need the unit of `job`. State it in that job alone."
        faults.add("time_unit", "Is missing, and a part has a unit." if is_tree else of_job)
        return None
    setting = Setting(
        variants,
        base,
        unit_of(base),
        [name for name, entry in entries.items() if "min" in entry and "parallel" not in entry],
        limits | ({COST: data["budget"] * (1 + NEXT_STEP)} if "budget" in data else {}),
        faults.warn,
    )
    makers: dict[FieldPath, Maker] = {
        ("costs", event): partial(maintenance, event, cost, measure)
        for event, cost in data.get("costs", {}).items()
    }
    for name, entry in entries.items():
        makers["decisions", name] = partial(FORMS[kind_of(entry) or ""], name, entry)
        if ("costs", name) in makers:
            faults.add(("decisions", name), "Has the name of an entry of `costs`. Rename it.")
    decisions = {}
    for place, make in makers.items():
        try:
            decisions[place] = make(setting)
        except ValidationError as error:
            faults.add(place, error.messages)
    if faults:
        return None
    space = DecisionSpace(list(decisions.values()), limits)
    _check_resources(space, faults)
    _check_changes(decisions, entries, variants, faults)
    groups = [] if faults else groups_of(space, base)
    if is_tree and not faults:
        _check_effects(space, groups, setting.model, measure, data.get("costs", {}), faults)
    if not faults:
        check_assumptions(makers, space, groups, setting, faults)
    max_risk = data.get("max_risk")
    goal = Goal(None if max_risk is None else float(max_risk), data.get("budget"))
    is_free = not (data.get("costs") or any(map(has_price, entries.values())))
    if goal.is_front and is_free and data["method"] != "nsga2":
        goal = Goal(budget=0.0)  # the front would be one plan
    return Question(space, goal, measure, variants, is_tree, is_free)


def check_instant(model: Model, faults: Faults) -> None:
    """For a risk that is the top's probability at one time."""
    check_for_one_instant(model, faults)
    if model.depends_on_time and any(each.kind == "tested" for each in model.failures.values()):
        faults.warn(
            "For the mean over the mission in place of one instant, give decisions and "
            "measure: mean_unavailability."
        )


def unit_of(job: ValidJob) -> TimeUnit:
    """The unit of the job's numbers, which may be the default of its analysis."""
    unit = job.inputs.get("time_unit") if isinstance(job.inputs, Mapping) else None
    return unit if isinstance(unit, TimeUnit) else job.time_unit


def _tree_job(written: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, Any]:
    sections = {key: written[key] for key in MODEL_SECTIONS if key in written}
    if "time" in written:
        sections["mission_time"] = written["time"]
    if data["time_unit"].name:
        sections["time_unit"] = data["time_unit"].name
    return {"analysis": "fta", "input": with_first_parts(sections, data["decisions"])}


def _check_effects(
    space: DecisionSpace,
    groups: Sequence[Group],
    model: Model,
    measure: str,
    costs: Mapping[str, Any],
    faults: Faults,
) -> None:
    if not model.has_data:
        faults.add((), "Needs one of: probabilities, elicitation, lifetimes.")
        return
    if measure != "probability" and not model.mission_time:
        faults.add("measure", "Is a mean over the mission, and needs a mission_time above 0.")
    if measure == "probability":
        check_instant(model, faults)
    for group in groups:
        names = [space.decisions[at].name for at in group.columns]
        if len(names) > 1 and names[0] in costs:
            message = f"{listing(names[1:])} can change this event too. Use a decision's `reduce`."
            faults.add(("costs", names[0]), message)
        elif not (group.structural or group.events(model)):
            faults.warn(f"These decisions change no event of the tree: {listing(names)}.")


def _check_resources(space: DecisionSpace, faults: Faults) -> None:
    used = [name for each in space.decisions for name in each.amounts if name != COST]
    for name in space.limits:
        if name not in used:
            hint = "Limit the cost with `budget`." if name == COST else suggest(name, set(used))
            faults.add(("limits", name), f"No decision uses this. {hint}")
    if free := [name for name in space.resources if name not in space.limits]:
        faults.warn(f"These resources have no limit, and were only added up: {listing(free)}.")
    try:
        space.amounts(space.low[None])
        space.amounts(space.high[None])
    except AnalysisError as error:
        faults.add("decisions", str(error))


def _check_changes(
    decisions: Mapping[FieldPath, Decision],
    entries: Mapping[str, Any],
    variants: Variants,
    faults: Faults,
) -> None:
    """Every path must lead somewhere, and every option must leave a valid job."""
    owners: dict[str, str] = {}  # of each path that is changed, and of all that it leads through
    samples: list[list[tuple[FieldPath, Changes]]] = []
    for place, decision in decisions.items():
        name, own = decision.name, decision.samples()
        is_listed = "options" in entries.get(name, ())
        samples.append([((*place, *("options", at) * is_listed), x) for at, x in enumerate(own)])
        said = set()
        for at, changes in samples[-1]:
            problems = [
                f"Sets {path}, and so would undo the decision {owners[path]!r}. Put this one "
                "first, or join the two."
                for path, change in changes.items()
                if owners.get(path, name) != name and factor_of(change) is None
            ]
            try:
                variants.check(changes)
            except InvalidJob as error:
                problems += [f"{fault.path[0]}: {fault.message}" for fault in error.faults]
            for problem in problems:
                if (at, problem) not in said:
                    said.add((at, problem))
                    faults.add(at, problem)
        for steps in (path.split(".") for changes in own for path in changes):
            owners |= {".".join(steps[: end + 1]): name for end in range(len(steps))}
    if faults:
        return
    # One reading tries an option of every decision. Only a refusal is traced to its option.
    for turn in range(min(max(map(len, samples), default=0), _MOST_CHECKED)):
        taken = [own[turn] for own in samples if turn < len(own)]
        together = {path: change for _, changes in taken for path, change in changes.items()}
        if list(_refusals(variants, together, faults)):
            for at, changes in taken:
                for refusal in _refusals(variants, changes, faults):
                    faults.add(at, refusal)


def _refusals(variants: Variants, changes: Changes, faults: Faults) -> Iterator[str]:
    try:
        variant = variants.validate(changes)
    except InvalidJob as error:
        yield from (str(Fault(fault.path[1:], fault.message)) for fault in error.faults)
        return
    if unit_of(variant) != unit_of(variants.base):
        yield "Changes the job's time unit, or gives it one. State time_unit beside the model."
    for warning in variant.warnings:
        if warning not in variants.base.warnings:
            faults.warn(warning)
