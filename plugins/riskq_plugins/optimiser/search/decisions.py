"""Searches a job's `decisions`."""

from riskq.plugin import Inputs, Job
from riskq_plugins.optimiser.decisions.question import Question
from riskq_plugins.optimiser.found import Found
from riskq_plugins.optimiser.results.decisions import point_fields
from riskq_plugins.optimiser.risks.evaluations import Evaluations, QuickEvaluations
from riskq_plugins.optimiser.risks.tabulated import quickest_risks
from riskq_plugins.optimiser.risks.tree import Risk
from riskq_plugins.optimiser.search.encoding import DecisionEncoding
from riskq_plugins.optimiser.search.evolution import Evolution
from riskq_plugins.optimiser.search.genetic import Search, settings_of

_CHECKPOINT_FORMAT = 2
_HISTORY_STEPS = 1000
# What a tree's search may spend on trying each option alone, or on polishing.
_TREE_EFFORT = 50_000


def search_decisions(question: Question, risk: Risk, inputs: Inputs, job: Job) -> Found:
    """By the job's `method`; in place of exact, by ga, or nsga2 for the front."""
    space, goal = question.space, question.goal
    method = inputs["method"]
    method = method if method != "exact" else "nsga2" if goal.is_front else "ga"
    settings = settings_of({**inputs, "method": method}, len(space.decisions))
    effort = settings.population * (settings.generations + 1) // 4
    evaluations = (
        risk
        if isinstance(risk, Evaluations)
        else QuickEvaluations(quickest_risks(question, risk), job)
    )
    effort = max(effort, _TREE_EFFORT * question.is_tree)
    evolution = Evolution(
        Search(DecisionEncoding(space, goal, evaluations, effort), settings),
        job,
        lambda state: job.save_checkpoint({"format": _CHECKPOINT_FORMAT, "search": state}),
        lambda point: point_fields(space, point),
        _HISTORY_STEPS,
    )
    saved = job.checkpoint or {}
    paused = saved["search"] if saved.get("format") == _CHECKPOINT_FORMAT else None
    points, history = evolution.run(paused)
    used = {key: value for key, value in settings._asdict().items() if key != "method"}
    record = {"history": history, "evaluations": evaluations.count, "search": used}
    return Found(points, method, record=record)
