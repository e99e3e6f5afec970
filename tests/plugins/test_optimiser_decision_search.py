"""The searches over decisions, against enumeration and closed forms."""

import itertools
import json
import math
from collections import Counter
from types import MappingProxyType

import numpy as np
import pytest
from marshmallow import Schema, fields
from scipy.optimize import minimize_scalar

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.jobs import registry
from riskq.jobs.execution import Attempt, execute
from riskq.jobs.validation import validate_job
from riskq.plugin import AnalysisResult, measure
from riskq.testing import check_plugin
from riskq_plugins.optimiser.search import polishing
from tests.maintenance import optimise, probability_function, random_problem

SMALL = {"population": 16, "generations": 8}


def as_job(inputs, **changes):
    return {"analysis": "optimiser", "input": inputs | changes}


def choice_problem(seed):
    """The inputs, and the cost, crew and risk of every plan."""
    inputs, levels = random_problem(seed, source="probabilities", events=5, gates=4)
    offers = np.random.default_rng(seed).uniform([0, 0, 0.01], [10, 10, 0.5], (5, 3, 3))
    decisions = {
        name: {
            "options": [
                {"name": f"o{at}", "cost": cost, "uses": {"crew": crew}}
                | {"set": {f"probabilities.{name}": p}}
                for at, (cost, crew, p) in enumerate(own)
            ]
        }
        for name, own in zip(levels, offers.tolist(), strict=True)
    }
    plans = np.array(list(itertools.product(*offers)))
    costs, crews = plans[..., :2].sum(axis=1).T
    risks = probability_function(inputs["tree"], list(levels))(plans[..., 2])
    crew = float(np.quantile(crews, 0.4))
    given = {"tree": inputs["tree"], "probabilities": levels, "decisions": decisions}
    return given | {"limits": {"crew": crew}}, costs[crews <= crew], risks[crews <= crew]


@pytest.mark.parametrize("seed", range(2))
def test_options_against_enumeration(seed):
    inputs, costs, risks = choice_problem(seed)
    budget, limit = float(np.quantile(costs, 0.3)), float(np.quantile(risks, 0.1))
    found = optimise(inputs, budget=budget, method="ga", **SMALL)
    assert found["risk"] == pytest.approx(risks[costs <= budget].min())
    assert found["uses"]["crew"] <= inputs["limits"]["crew"]
    found = optimise(inputs, max_risk=limit, method="ga", selection="roulette", **SMALL)
    assert found["cost"] == pytest.approx(costs[risks <= limit].min())
    front = optimise(inputs, method="nsga2", population=20, generations=15)["front"]
    pairs = zip(costs, risks, strict=True)
    best = sorted(cost for cost, risk in pairs if not ((costs < cost) & (risks <= risk)).any())
    assert [point["cost"] for point in front] == pytest.approx(best)


@pytest.mark.parametrize("goal", [{"budget": 0.01}, {"max_risk": 1e-12}])
def test_a_search_that_finds_no_plan_says_so(goal):
    inputs = choice_problem(0)[0] | goal | {"method": "ga", "population": 4, "generations": 2}
    result = check_plugin("optimiser", as_job(inputs))
    assert (result["feasible"], result["choices"]) == (False, None)
    assert "No plan" in result["warnings"][0]


class Bowl(riskq.Analysis):
    """An outside analysis, whose loss is least at x = 2 and n = 700."""

    input_schema = Schema.from_dict({"x": fields.Float(), "n": fields.Integer(strict=True)})
    result_schema = AnalysisResult
    example = MappingProxyType({"analysis": "bowl", "input": {"x": 1, "n": 1}})
    runs = Counter()  # noqa: RUF012

    def run(self, inputs, job):
        x, n = inputs["x"], inputs["n"]
        self.runs[x, n] += 1
        if 4 < x < 5:
            raise riskq.AnalysisError(f"There is no answer at {x}.")
        job.warn(f"The value {x} is rough.")
        loss = 1 + (x - 2) ** 2 + (n - 700) ** 2 / 1e6
        measures = {"loss": measure(loss), "gain": measure(-loss), "mttf": measure(x)}
        # Its low end is least at 0, and its high end at 2.
        measures["open"] = measure(None, "bounded", low=x / 10, high=loss)
        if x > 1.5:
            measures["cost"] = measure(loss - 2 * math.cos(5 * math.pi * (x - 2)))
        return {"measures": measures}


@pytest.fixture
def bowl(monkeypatch):
    plugin, find = registry.Plugin("bowl", Bowl()), registry.find
    monkeypatch.setattr(registry, "find", lambda name: plugin if name == "bowl" else find(name))
    Bowl.runs.clear()
    decisions = {"x": {"min": 0, "max": 6, "set": "x", "cost": "x"}}
    job = {"analysis": "bowl", "input": {"x": 1, "n": 700}}
    return {"job": job, "measure": "loss", "decisions": decisions, "method": "ga", **SMALL}


@pytest.mark.parametrize(
    ("changes", "x"),
    [
        ({"budget": 100}, 2),
        ({"budget": 1.5}, 1.5),
        ({"max_risk": 1.25}, 1.5),
        ({"budget": 100, "measure": "gain"}, 6),
        ({"budget": 3, "measure": "1/mttf"}, 3),
    ],
)
def test_any_measure_of_an_outside_analysis(bowl, changes, x):
    result = optimise(bowl, **changes)
    assert result["choices"]["x"] == pytest.approx(x, rel=1e-6)
    assert result["cost"] <= changes.get("budget", math.inf)
    assert result["proven_optimum"] is None


def test_a_measure_that_is_only_bounded_counts_at_its_worse_end(bowl):
    result = optimise(bowl, measure="open", max_risk=1.25)
    assert result["choices"]["x"] == pytest.approx(1.5, rel=1e-6)
    risk = result["measures"]["risk"]
    assert (risk["basis"], result["proven_optimum"]) == ("bounded", None)
    assert (risk["low"], risk["high"]) == pytest.approx((0.15, 1.25), rel=1e-6)


def test_free_decisions_seek_the_least_of_a_wavy_measure_that_some_plans_lack(bowl):
    decisions = {"x": {"min": 0, "max": 6, "set": "x"}}
    inputs = {"job": bowl["job"], "measure": "cost", "decisions": decisions}
    result = optimise(inputs)
    assert (result["choices"]["x"], result["risk"]) == pytest.approx((2, -1), rel=1e-6)
    assert not {"unmaintained_risk", "outlook"} & result.keys()
    assert "as it is written, gives no risk" in result["warnings"][0]
    assert len(Bowl.runs) < 1000


def test_equal_plans_run_once_and_failed_runs_are_left_out(bowl):
    bowl["decisions"]["n"] = {"min": 0, "max": 1000, "integer": True, "set": "n"}
    result = optimise(bowl, budget=100, generations=30)
    assert set(Bowl.runs.values()) == {1}
    assert result["choices"]["n"] == pytest.approx(700, abs=10)
    rough, failed = result["warnings"]
    assert "is rough" in rough
    assert "left out, such as x = 4." in failed


def test_a_measure_that_should_be_high_or_is_missing_is_pointed_out(bowl):
    assert "1/mttf" in optimise(bowl, budget=3, measure="mttf")["warnings"][0]
    with pytest.raises(riskq.AnalysisError, match=r"no measure 'los'.*'loss'"):
        optimise(bowl, budget=3, measure="los")


@pytest.mark.parametrize("goal", [{"budget": 5}, {"method": "nsga2"}])
def test_a_search_previews_and_resumes_to_the_same_result_with_any_help(bowl, goal, monkeypatch):
    bowl["decisions"]["n"] = {"min": 698, "max": 701, "integer": True, "set": "n"}
    document = as_job(bowl | goal, population=6, generations=4)
    result = check_plugin("optimiser", document)
    monkeypatch.setattr("riskq.jobs.execution._PROGRESS_SECONDS", 0)
    monkeypatch.setattr(Attempt, "checkpoint_due", lambda _: True)
    shown, saved = [], []
    execute(validate_job(document), Attempt(None, shown.append, saved.append))
    preview = [each["preview"] for each in shown if each["preview"]][-1]
    assert set(preview.get("front", [preview])[0]["choices"]) == {"x", "n"}
    resumed = json.loads(execute(validate_job(document), Attempt(saved[2])).result)
    assert resumed["warnings"] == result["warnings"]


def test_a_polish_that_ends_just_outside_its_cap_keeps_its_gain(monkeypatch):
    """The least of 3 − x − y on the unit disc is at x = y = √½."""

    def figures(points):
        return np.column_stack((3 - points.sum(axis=1), (points**2).sum(axis=1)))

    monkeypatch.setattr(polishing, "_MARGIN", -1e-8)
    point = polishing.polish(figures, np.array([0.96, 0.28]), 0, np.array([np.inf, 1]))
    assert point == pytest.approx([0.5**0.5] * 2, rel=1e-4)
    assert point @ point <= 1 + 1e-12


def test_the_wellhead_example_against_its_closed_form():
    def unavailability(tests, repair):
        down = tests / 700 + 0.05 / tests + 0.05 / repair
        return down / (1 + down)

    best = min(
        minimize_scalar(
            unavailability, bounds=(0.25, most), args=repair, options={"xatol": 1e-9}
        ).fun
        for most, repair in ((200 / 40, (6,)), (140 / 40, (15,)))
    )
    document = riskq.load_job(EXAMPLES / "test-plan-wellhead.yaml")
    result = optimise(document["input"], population=8, generations=4)
    assert result["risk"] == pytest.approx(best, rel=1e-6)
    assert result["choices"] == {"tests-a-year": pytest.approx(3.5), "repair-vessel": "shared"}


def test_an_analysis_may_load_its_input_as_an_object(bowl, monkeypatch):
    class Loaded:
        def __init__(self, data):
            self._data = data

        def __getitem__(self, key):
            return self._data[key]

    load = Bowl.input_schema.load
    monkeypatch.setattr(Bowl.input_schema, "load", lambda *given: Loaded(load(*given)))
    decisions = {"x": {"set": "x", "min": 1, "max": 3, "integer": True}}
    result = riskq.run(as_job({"job": bowl["job"], "measure": "loss", "decisions": decisions}))
    assert (result["choices"], result["proven_optimum"]) == ({"x": 2}, 1)
