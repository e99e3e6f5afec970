import itertools
import json
import math
import random

import numpy as np
import pytest
from deap import base, tools
from scipy.optimize import minimize

import riskq
from riskq.jobs.execution import Attempt, execute
from riskq.jobs.validation import validate_job
from riskq.solvers.engine import TooLarge
from riskq.testing import check_plugin
from riskq_plugins.optimiser import planning
from riskq_plugins.optimiser.reductions import model
from riskq_plugins.optimiser.search import operators, selection
from tests import cases
from tests.maintenance import (
    KINDS,
    assert_recomputes,
    optimise,
    probability_function,
    random_problem,
)

SMALL = {"population": 24, "generations": 12}
SERIES = {"gates": {"T": {"type": "or", "inputs": ["A", "B"]}}}


def as_job(inputs, **changes):
    return {"analysis": "optimiser", "input": inputs | changes}


def answer(result):
    return {key: value for key, value in result.items() if key != "provenance"}


def probability_problem(seed, kinds):
    inputs, levels = random_problem(seed, kinds, "probabilities", events=6, gates=4)
    risk_of = probability_function(inputs["tree"], list(levels))
    ends = optimise(inputs, budget=0, population=2, generations=1)
    return inputs, levels, risk_of, 0.7 * ends["lowest_risk"] + 0.3 * ends["unmaintained_risk"]


@pytest.mark.parametrize("name", ["subsea-plan-ga", "subsea-plan-nsga2"])
def test_subsea_cases(name):
    result = riskq.run(cases.job(name))
    cases.assert_expected(name, result)
    assert result["gap"] < 0.02
    generations = cases.job(name)["input"]["generations"]
    assert [entry["generation"] for entry in result["history"]] == list(range(generations + 1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", [{"method": "ga", "selection": "roulette"}, {"method": "nsga2"}])
def test_belief_searches_reach_the_proven_optimum(kind, method):
    inputs, levels = random_problem(7, [kind], events=12, gates=8)
    front = optimise(inputs)["front"]
    middle = front[len(front) // 2]
    for goal, key in (({"max_risk": middle["risk"]}, "cost"), ({"budget": middle["cost"]}, "risk")):
        result = optimise(inputs, **goal, **method, **SMALL)
        assert_recomputes(inputs, levels, result)
        assert result["risk"] <= goal.get("max_risk", 1)
        assert result["cost"] <= goal.get("budget", math.inf)
        assert result[key] == pytest.approx(middle[key], rel=1e-6)
        assert result["proven_optimum"] == pytest.approx(middle[key], rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("source", ["beliefs", "probabilities"])
def test_searched_fronts_run_from_nothing_to_the_lowest_risk(kind, source):
    inputs, levels = random_problem(2, [kind], source, events=6, gates=4)
    risk_of = probability_function(inputs["tree"], list(levels)) if source != "beliefs" else None
    result = optimise(inputs, method="nsga2", **SMALL)
    front = result["front"]
    assert front[0]["plan"] == {}
    assert front[-1]["risk"] == pytest.approx(result["lowest_risk"])
    for before, point in itertools.pairwise(front):
        assert before["cost"] < point["cost"]
        assert before["risk"] > point["risk"]
        assert_recomputes(inputs, levels, point, risk_of)


@pytest.mark.parametrize("seed", range(4))
def test_probability_options_against_enumeration(seed):
    inputs, levels, risk_of, limit = probability_problem(seed, ["options"])

    def choices(cost):
        offered = [
            o for o in cost.get("options", ()) if o["reduction"] <= cost.get("max_reduction", 1)
        ]
        return [(0, 0), *((o["reduction"], o["cost"] + cost.get("fixed", 0)) for o in offered)]

    plans = np.array(
        list(itertools.product(*(choices(inputs["costs"].get(n, {})) for n in levels)))
    )
    costs, risks = plans[..., 1].sum(axis=1), risk_of(list(levels.values()) - plans[..., 0])
    assert optimise(inputs, max_risk=limit, **SMALL)["cost"] == pytest.approx(
        costs[risks <= limit].min()
    )
    budget = costs.mean() / 2
    assert optimise(inputs, budget=budget, **SMALL)["risk"] == pytest.approx(
        risks[costs <= budget].min()
    )


@pytest.mark.parametrize("seed", range(3))
def test_probability_slopes_are_no_worse_than_slsqp(seed):
    inputs, levels, risk_of, limit = probability_problem(seed, ["slope"])
    costs = {name: {"slope": cost["slope"]} for name, cost in inputs["costs"].items()}
    slopes = np.array([costs.get(name, {}).get("slope", 0) for name in levels])
    before = np.array(list(levels.values()))
    most = before * (slopes > 0)
    within = {"type": "ineq", "fun": lambda x: limit - risk_of(before - x)}
    starts = np.random.default_rng(seed).random((4, len(most))) * most
    bounds = [(0, each) for each in most]
    runs = [
        minimize(slopes.dot, x, method="SLSQP", bounds=bounds, constraints=within) for x in starts
    ]
    result = optimise(inputs, costs=costs, max_risk=limit, **SMALL)
    assert result["cost"] <= min(run.fun for run in runs if run.success) * (1 + 1e-5)


def test_costs_per_decade_against_the_closed_form():
    # With rare events in series, each keeps a share of the limit in proportion to its rate.
    costs = {"A": {"per_decade": 1}, "B": {"per_decade": 3}}
    inputs = {"tree": SERIES, "probabilities": {"A": 1e-4, "B": 1e-5}, "costs": costs}
    result = optimise(inputs, max_risk=4e-8, **SMALL)
    assert result["cost"] == pytest.approx(4 + 3 * math.log10(1e-5 / 3e-8), rel=1e-6)
    assert optimise(inputs, budget=result["cost"], **SMALL)["risk"] == pytest.approx(4e-8, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_probability_plans_meet_their_target_and_waste_nothing(seed):
    inputs, levels, risk_of, limit = probability_problem(seed, KINDS)
    lowest = optimise(inputs, max_risk=limit, population=2, generations=1)["lowest_risk"]
    for goal in ({"max_risk": limit}, {"max_risk": lowest}, {"budget": 15}, {"budget": 1e6}):
        result = optimise(
            inputs, **goal, method=("ga", "nsga2")[seed % 2], population=5, generations=2
        )
        assert_recomputes(inputs, levels, result, risk_of)
        assert result["risk"] <= goal.get("max_risk", 1)
        assert result["cost"] <= goal.get("budget", math.inf)
        for dropped in result["plan"]:
            left = [p - result["plan"].get(n, 0) * (n != dropped) for n, p in levels.items()]
            assert risk_of(np.array(left)) > result["risk"]


def test_lifetimes_and_probabilities_mix_over_time():
    inputs = {
        "tree": SERIES,
        "lifetimes": {"A": {"distribution": "exponential", "rate": 0.1}},
        "probabilities": {"B": 0.1},
        "costs": {"A": {"slope": 2, "max_reduction": 0.5}},
    }
    result = check_plugin("optimiser", as_job(inputs, times=[5, 30], max_risk=0.19, **SMALL))
    early, late = result["by_time"]
    assert early["cost"] == pytest.approx(2 * (1 - math.exp(-0.5) - 0.1))
    assert (late["plan"], late["limiting_events"]) == (None, ["A", "B"])
    assert late["lowest_risk"] == pytest.approx(1 - 0.9 * (0.5 + math.exp(-3)))


def test_times_are_spread_and_a_checkpoint_from_among_them_resumes(monkeypatch):
    inputs = cases.job("subsea-plan-ga")["input"] | {"population": 4, "generations": 3}
    inputs["times"] = [inputs.pop("time"), 6, 7, 5]
    job, attempt, saved = validate_job(as_job(inputs)), Attempt(), []
    spread = json.loads(execute(job, attempt).result)
    assert attempt.map_names == {"times"}
    with monkeypatch.context() as patch:
        patch.setattr(planning, "_MOST_SPREAD_GENES", 0)
        patch.setattr(Attempt, "checkpoint_due", lambda _: True)
        in_turn = json.loads(execute(job, Attempt(on_checkpoint=saved.append)).result)
    assert answer(in_turn) == answer(spread)
    for checkpoint in saved:
        assert answer(json.loads(execute(job, Attempt(checkpoint)).result)) == answer(spread)


def test_risk_from_a_panel():
    given = cases.job("subsea-fuzzy")["input"]
    inputs = {key: given[key] for key in ("tree", "elicitation")}
    result = optimise(inputs, costs={"X26": {"slope": 1}}, budget=1, population=4, generations=1)
    assert result["unmaintained_risk"] == pytest.approx(0.017279, rel=1e-4)
    assert result["actions"]["X26"]["after"] == 0


def test_common_causes_take_the_costs():
    group = {"model": "beta-factor", "members": ["A", "B"], "probability": 0.1, "beta": 0.2}
    inputs = {"tree": SERIES, "common_causes": {"pumps": group}, "budget": 1, **SMALL}
    with pytest.raises(riskq.InvalidJob, match=r"pumps\[A\], pumps\[A,B\]"):
        optimise(inputs, costs={"A": {"slope": 1}})
    result = check_plugin("optimiser", as_job(inputs, costs={"pumps[A,B]": {"slope": 1}}))
    assert result["risk"] == pytest.approx(1 - 0.92**2)


def test_negation_is_refused_only_above_a_cost():
    tree = {"gates": {"T": {"type": "and", "inputs": ["A", {"type": "not", "inputs": ["B"]}]}}}
    inputs = {"tree": tree, "probabilities": {"A": 0.5, "B": 0.2}, "max_risk": 0.2, **SMALL}
    assert optimise(inputs, costs={"A": {"slope": 1}})["cost"] == pytest.approx(0.25)
    with pytest.raises(riskq.InvalidJob, match="'T' uses NOT"):
        optimise(inputs, costs={"B": {"slope": 1}})


@pytest.mark.parametrize("source", ["beliefs", "probabilities"])
@pytest.mark.parametrize("goal", [{}, {"budget": 20}, {"budget": 20, "selection": "roulette"}])
def test_a_seed_fixes_the_result_and_global_random_state_is_untouched(source, goal):
    inputs = random_problem(3, KINDS, source)[0] | {
        "method": "nsga2",
        "population": 7,
        "generations": 6,
    }
    inputs |= goal
    resumed = check_plugin("optimiser", as_job(inputs))
    random.seed(1)
    np.random.seed(1)
    assert answer(optimise(inputs)) == answer(resumed)
    assert random.random() == random.Random(1).random()
    assert np.random.random() == np.random.RandomState(1).random()


def test_the_search_does_not_use_the_exact_method(monkeypatch):
    inputs = random_problem(5, events=30, gates=20)[0] | {"method": "nsga2", **SMALL}
    checked = optimise(inputs)

    def refuse(*_, **__):
        raise TooLarge("The diagram")

    monkeypatch.setattr(model, "compile_tree", refuse)
    alone = optimise(inputs)
    assert alone["front"] == checked["front"]
    assert alone["proven_optimum"] is None
    assert "could not be checked" in alone["warnings"][0]


def test_progress_shows_the_best_plan_and_checkpoints_stay_small(monkeypatch):
    monkeypatch.setattr(planning, "_HISTORY_STEPS", 5)
    monkeypatch.setattr(Attempt, "checkpoint_due", lambda _: True)
    inputs = cases.job("subsea-plan-ga")["input"] | {"population": 4, "generations": 52}
    job, shown, saved = validate_job(as_job(inputs)), [], []
    result = json.loads(execute(job, Attempt(None, shown.append, saved.append)).result)
    assert job.plugin.analysis.lane(job.inputs) == "long"
    assert [entry["generation"] for entry in result["history"]] == [0, 11, 22, 33, 44, 52]
    assert len(saved[-1]) < len(saved[0]) + 500
    shown.clear()
    monkeypatch.setattr("riskq.jobs.execution._PROGRESS_SECONDS", 0)
    execute(job, Attempt(saved[26], shown.append))
    first = next(each for each in shown if each["preview"])
    assert (first["fraction"], first["message"]) == (0.5, "Generation 26 of 52")
    assert set(first["preview"]) == {"generation", "plan", "cost", "risk"}


def replay(monkeypatch, numbers):
    monkeypatch.setattr(random, "random", iter(numbers).__next__)


def test_crossover_is_deaps(monkeypatch):
    rng = np.random.default_rng(1)
    first, second, draws = rng.random(200), rng.random(200), rng.random((3, 200))
    first[:10], second[5:15] = 0.0, 1.0
    replay(monkeypatch, [n for gene in draws.T for n in gene[: 3 if gene[0] <= 0.5 else 1]])
    theirs = tools.cxSimulatedBinaryBounded(list(first), list(second), 15, 0.0, 1.0)
    assert np.allclose(
        operators.simulated_binary(first, second, draws, 15), theirs, rtol=0, atol=1e-14
    )


def test_mutation_is_deaps(monkeypatch):
    rng = np.random.default_rng(2)
    genes, draws = np.append(rng.random(190), [0.0, 1.0] * 5), rng.random((2, 200))
    replay(monkeypatch, [n for gene in draws.T for n in gene[: 2 if gene[0] < 0.6 else 1]])
    (theirs,) = tools.mutPolynomialBounded(list(genes), 3, 0.0, 1.0, 0.6)
    assert np.allclose(operators.polynomial(genes, draws, 3, 0.6), theirs, rtol=0, atol=1e-14)


@pytest.mark.parametrize("size", [5, 30, 47])
def test_nsga2_survivors_are_deaps(size):
    class Fitness(base.Fitness):
        weights = (-1.0, -1.0)

    costs, risks = np.random.default_rng(size).random((2, 80))
    risks = risks / 4 + 1 - costs
    plans = [selection.Individual(row, Fitness((costs[row], risks[row]))) for row in range(80)]
    theirs = {plan.row for plan in tools.selNSGA2(plans, size)}
    assert set(selection.pareto_rows(costs, risks, size)) == theirs
