"""One model behind every analysis: its events, its merging, its files and its measures."""

import json
import math
import re
from types import MappingProxyType

import marshmallow
import numpy as np
import pytest
from marshmallow import fields
from riskq.panel import PanelInput, panel_model
from scipy import integrate, stats

import riskq
from riskq.files import load_job, load_uploads
from riskq.jobs import registry
from riskq.jobs.validation import validate_job
from riskq.jobs.variants import Variants
from riskq.model import ModelField, Unanswerable, read_model
from riskq.plugin import InputTable, measure
from riskq.schema import Id, Keyed, Number, Schema
from riskq.solvers.engine import compile_tree
from riskq.testing import check_plugin
from riskq.tree import Gate, Tree
from riskq_service.reporting import report_of
from tests import cases
from tests.workbooks import workbook

LONE = {"top": "A", "gates": {}}
EITHER = {"gates": {"T": {"type": "or", "inputs": ["A", "B"]}}}
BOTH = {"gates": {"T": {"type": "and", "inputs": ["A", "B"]}}}
WEIBULL = {"shape": 2, "scale": 900, "shift": 100}
PANEL = {"scale": "cheliyan", "experts": ["Ann"], "opinions": {"A": ["M"]}}
COSTS = {"inspection_cost": 500, "repair_cost": 1000, "downtime_cost": 50}
QUESTIONS = {
    "fta": {},
    "fuzzy-fta": {},
    "bayes-fta": {},
    "risk-tree": {},
    "inspection-interval": {"horizon": 1000, "defaults": COSTS},
    "optimiser": {"costs": {"A": {"slope": 1}}, "budget": 0, "generations": 1},
}


def ask(analysis, model, **inputs):
    return riskq.run({"analysis": analysis, "model": model, "input": inputs})


def value(result, name):
    return result["measures"][name]["value"]


def failure(entry):
    sections = {"tree": LONE, "probabilities": {"A": entry}, "mission_time": 1}
    return read_model(sections).failures["A"]


def test_one_example_runs_through_five_analyses_and_their_measures_agree():
    def working(years):
        train = stats.weibull_min(2.5, scale=6).sf(years) * math.exp(-0.05 * years)
        line = stats.weibull_min(3, loc=0.5, scale=15).sf(years)
        return (1 - (1 - train) ** 2) * line * math.exp(-900e-9 * 8760 * years)

    mttf = 8760 * integrate.quad(working, 0, 60, points=[0.5], epsrel=1e-12)[0]
    for analysis in ("fta", "bayes-fta", "risk-tree", "inspection-interval", "optimiser"):
        job = load_job(cases.PLANT, analysis=analysis)
        result = riskq.run(job)
        assert value(result, "probability") == pytest.approx(1 - working(2), rel=1e-9), analysis
        if analysis in ("risk-tree", "inspection-interval"):
            assert result["measures"]["mttf"] == {
                "value": pytest.approx(mttf, rel=1e-8),
                "basis": "exact",
                "unit": "hours",
            }
        assert b"hours" in report_of(job, result, "txt")
        assert b"could not draw" not in report_of(job, result, "html")


@pytest.mark.parametrize("analysis", QUESTIONS)
@pytest.mark.parametrize("table", ["probabilities", "lifetimes"])
@pytest.mark.parametrize("key", ["model", "distribution"])
def test_a_weibull_is_the_same_however_it_is_written(analysis, table, key):
    model = {"tree": LONE, table: {"A": {key: "weibull", **WEIBULL}}, "mission_time": 700}
    result = ask(analysis, model, **QUESTIONS[analysis])
    assert value(result, "probability") == pytest.approx(-math.expm1(-4 / 9), rel=1e-12)
    if "mttf" in result["measures"]:
        assert value(result, "mttf") == pytest.approx(100 + 450 * math.sqrt(math.pi), rel=1e-8)


def test_a_lifetime_takes_parameters_and_every_family():
    lifetimes = {
        "A": {"distribution": "weibull", "shape": 2, "scale": "eta"},
        "B": {"model": "gamma", "mean": 10, "cv": 0.5},
    }
    model = {"tree": BOTH, "lifetimes": lifetimes, "parameters": {"eta": 10}, "mission_time": 5}
    expected = -math.expm1(-0.25) * stats.gamma(4, scale=2.5).cdf(5)
    assert value(ask("fta", model), "probability") == pytest.approx(expected)
    assert value(ask("risk-tree", model), "probability") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("analysis", "event", "message"),
    [
        ("risk-tree", {"probabilities": {"A": 0.1}}, "probabilities.A: The event 'A' has a fixed"),
        ("risk-tree", {"elicitation": PANEL}, "opinions.A: The event 'A' has a fixed"),
        (
            "risk-tree",
            {"probabilities": {"A": {"model": "glm", "rate": 1, "mttr": 1}}},
            "is repaired",
        ),
        (
            "risk-tree",
            {"lifetimes": {"A": {"model": "periodic-test", "rate": 1, "interval": 1}}},
            "is tested",
        ),
        ("risk-tree", {"probabilities": {"A": {"mul": [1e-6, "mission_time"]}}}, "a formula"),
        (
            "inspection-interval",
            {"probabilities": {"A": {"mul": [1e-6, "mission_time"]}}},
            "'A' has a probability that a formula",
        ),
        (
            "uncertain-fta",
            {"probabilities": {"A": 0.1}, "beliefs": {}},
            "'A' has no data in beliefs",
        ),
        (
            "fuzzy-markov",
            {"lifetimes": {"A": {"model": "weibull", **WEIBULL}}, "life_cycle": {"repair": 1}},
            "'A' is no exponential",
        ),
    ],
)
def test_an_event_that_has_no_meaning_for_an_analysis_is_refused_by_name(analysis, event, message):
    with pytest.raises(riskq.InvalidJob, match=message):
        ask(analysis, {"tree": LONE, **event}, **QUESTIONS.get(analysis, {}))


def test_a_life_cycle_takes_its_modes_from_the_model():
    events = {
        "A": {"model": "exponential", "rate": "1 per day"},
        "B": {"distribution": "exponential", "mean": "12 h"},
    }
    result = ask(
        "fuzzy-markov",
        {"tree": EITHER, "lifetimes": events},
        life_cycle={"repair": "1/h"},
        mission_time="2 h",
    )
    assert value(result, "mttf") == pytest.approx(8)
    assert value(result, "probability") == pytest.approx(-math.expm1(-2 * 9 / 8) / 9)


def test_fuzzy_fta_gives_times_and_uncertainty_for_its_other_events():
    rate = {"deviate": "uniform", "min": 0, "max": 2e-9}
    model = {
        "tree": BOTH,
        "elicitation": PANEL,
        "probabilities": {"B": {"model": "exponential", "rate": rate}},
    }
    result = ask("fuzzy-fta", model, times=[0, 1000], uncertainty={})
    elicited = result["events"]["A"]["probability"]
    assert result["probability_over_time"] == pytest.approx([0, elicited * 1e-6], rel=1e-5)
    assert result["uncertainty"]["mean"] == pytest.approx(elicited * 8.76e-6, rel=1e-3)


def test_a_risk_tree_splits_a_groups_rate_among_its_causes():
    group = {"model": "beta-factor", "members": ["A", "B"], "beta": 0.2}
    group["probability"] = {"model": "exponential", "rate": 1}
    result = ask("risk-tree", {"tree": BOTH, "common_causes": {"G": group}})
    assert value(result, "mttf") == pytest.approx(2 - 1 / 1.8)
    assert "common_causes" in result["warnings"][0]


@pytest.mark.parametrize(
    "entry",
    [
        {"model": "weibull", **WEIBULL},
        {"distribution": "lognormal", "mean": 500, "cv": 1},
        {"model": "glm", "rate": 1e-3, "mttr": 50, "on_demand": 0.1},
        {"model": "periodic-test", "rate": 1e-3, "interval": 300},
        {"model": "periodic-test", "rate": 1e-3, "interval": 300, "mttr": 40, "test_duration": 9},
    ],
)
def test_between_jumps_an_event_changes_by_its_failures_less_its_repairs(entry):
    event, times = failure(entry), np.array([150.0, 304, 350, 777])
    slope = (event.unavailability(times + 1e-3) - event.unavailability(times - 1e-3)) / 2e-3
    assert event.intensity(times) - event.repair_intensity(times) == pytest.approx(slope, rel=1e-6)
    assert event.availability(times) + event.unavailability(times) == pytest.approx(1)


def test_an_event_answers_what_it_can():
    tested = failure(
        {
            "model": "periodic-test",
            "rate": 1e-3,
            "interval": 10,
            "first_test": 5,
            "test_duration": 1,
        }
    )
    assert (tested.kind, tested.lifetime().mean) == ("tested", pytest.approx(1000))
    assert tested.jumps(25).tolist() == [5, 6, 15, 16, 25]
    assert failure({"model": "exponential", "rate": 1}).availability(100) == pytest.approx(
        math.exp(-100), abs=0
    )
    with pytest.raises(Unanswerable, match="'A' has a fixed probability, so it has no lifetime"):
        failure(0.1).lifetime()


def test_the_input_wins_key_by_key():
    tested = {"model": "periodic-test", "rate": 1e-3, "interval": 10}
    model = {"tree": EITHER, "probabilities": {"A": tested, "B": 0.5}, "mission_time": 100}

    def first(**inputs):
        return ask("fta", model, **inputs)["events"]["A"]["probability"]

    assert first(probabilities={"A": {"interval": 20}}) == pytest.approx(-math.expm1(-0.02))
    assert first(probabilities={"A": {"model": "exponential", "rate": 1e-3}}) == pytest.approx(
        -math.expm1(-0.1)
    )
    assert first(lifetimes={"A": {"distribution": "constant", "value": 5}}) == 1
    assert ask("fta", model, tree={"gates": {"T": {"type": "and"}}})["probability"] < 0.5


def test_errors_name_the_part_that_they_are_in():
    model = {"tree": EITHER, "probabilities": {"A": 7, "B": 0.5}, "probabilitys": {}}
    with pytest.raises(riskq.InvalidJob) as refusal:
        ask("fta", model, probabilities={"B": 8})
    fields_ = {fault.field for fault in refusal.value.faults}
    assert fields_ == {"model.probabilitys", "model.probabilities.A", "input.probabilities.B"}
    assert "Did you mean 'probabilities'" in str(refusal.value)


def test_leaving_out_what_changes_the_answer_is_a_warning():
    model = {"tree": EITHER, "probabilities": {"A": 0.1, "B": 0.1}, "costs": {"A": {"slope": 1}}}
    assert ask("fta", model)["warnings"] == []
    (warning,) = ask("fta", model | {"noisy_gates": {"T": {"leak": 0.1}}})["warnings"]
    assert warning.endswith("leaves them out: noisy_gates.")


def test_a_model_may_hold_several_top_gates():
    gates = {"T": EITHER["gates"]["T"], "U": {"type": "and", "inputs": ["B", "C"]}}
    model = {"tree": {"gates": gates}, "probabilities": {"A": 0.1, "B": 0.2, "C": 0.3}}
    result = ask("fta", model, tree={"top": "U"})
    assert (result["probability"], result["warnings"]) == (pytest.approx(0.06), [])
    with pytest.raises(riskq.InvalidJob, match="Set top to one of: T, U"):
        ask("fta", model)


def test_opinions_beside_experts_in_another_order_than_the_models_are_refused():
    panel = {"scale": "cheliyan", "experts": {"old": 9, "new": 1}, "opinions": {"A": ["L", "H"]}}
    model = {"tree": {"top": "A", "gates": {}}, "elicitation": panel}

    def run(**own):
        return riskq.run({"analysis": "fta", "model": model, "input": {"elicitation": own}})

    assert run(experts={"new": 1, "old": 9})["probability"] == run()["probability"]
    with pytest.raises(riskq.InvalidJob, match="another order"):
        run(experts={"new": 1, "old": 9}, opinions={"A": ["H", "L"]})


@pytest.mark.parametrize("part", ["model", "input"])
@pytest.mark.parametrize(
    "experts",
    [{"new": 1, "old": 9}, [{"name": "New", "weight": 1}, {"name": "old", "weight": 9}]],
)
def test_no_change_hands_one_experts_opinions_to_another(tmp_path, part, experts):
    panel = {"scale": "cheliyan", "experts": {"old": 9, "new": 1}, "opinions": {"A": ["L", "H"]}}
    job = {"analysis": "fta", part: {"tree": LONE, "elicitation": panel}}
    (path := tmp_path / "job.json").write_text(json.dumps(job))
    for change in (Variants(job).document, lambda changes: load_job(path, overrides=changes)):
        with pytest.raises(riskq.InvalidJob, match="another order"):
            change({"elicitation.experts": experts})
        both = change({"elicitation.experts": experts, "elicitation.opinions.A": ["H", "L"]})
        assert riskq.run(both)["probability"] == pytest.approx(riskq.run(job)["probability"])


@pytest.mark.parametrize("experts", [["Bo", "Ann"], ["Bo", "Cy"]])
def test_an_inputs_experts_do_not_take_the_opinions_of_the_models(tmp_path, experts):
    panel = {"scale": "cheliyan", "experts": ["Ann", "Bo"], "opinions": {"A": ["L", "H"]}}
    job = {"analysis": "fta", "model": {"tree": LONE, "elicitation": panel}}
    job["input"] = {"elicitation": {"experts": experts}}
    (path := tmp_path / "job.json").write_text(json.dumps(job))
    for read in (lambda: riskq.run(job), lambda: load_job(path, analysis="fuzzy-fta")):
        with pytest.raises(riskq.InvalidJob, match="another order"):
            read()


def test_a_change_of_order_alone_is_kept(tmp_path):
    life = {"distribution": "constant", "value": 5}
    job = {"analysis": "risk-tree", "model": {"tree": EITHER, "lifetimes": {"A": life, "B": life}}}
    (path := tmp_path / "job.json").write_text(json.dumps(job))
    changes = {"lifetimes": {"B": life, "A": life}}
    for changed in (Variants(job).document(changes), load_job(path, overrides=changes)):
        assert list(validate_job(changed).merged_input["lifetimes"]) == ["B", "A"]


def test_a_model_file_brings_its_own_files_and_set_leads_into_the_merged_input(tmp_path):
    (tmp_path / "plant").mkdir()
    (tmp_path / "plant" / "data.csv").write_text(
        "event,model,rate (per year)\nA,exponential,1\nB,exponential,2"
    )
    (tmp_path / "plant" / "m.yaml").write_text(
        f"tree: {EITHER}\nprobabilities: data.csv\ntimes: [1 year, 2 years]"
    )
    (tmp_path / "job.yaml").write_text("analysis: fta\nmodel: plant/m.yaml")
    changes = {"probabilities.A.rate": "3 per year", "times.1": "6 months"}
    for job in (
        load_job(tmp_path / "job.yaml", overrides=changes),
        load_job(tmp_path / "plant" / "m.yaml", analysis="fta", overrides=changes),
    ):
        assert job["model"]["probabilities"]["A"]["rate"] == "1 per year"
        assert riskq.run(job)["probability_over_time"] == pytest.approx(-np.expm1([-5, -2.5]))
    other = load_job(tmp_path / "job.yaml", analysis="risk-tree")
    assert value(riskq.run(other), "mttf") == pytest.approx(8760 / 3)
    with pytest.raises(riskq.InvalidJob, match="--analysis NAME"):
        load_job(tmp_path / "plant" / "m.yaml")
    (tmp_path / "job.yaml").write_text("analysis: fta\nmodel: job.yaml")
    with pytest.raises(riskq.InvalidJob, match="names itself"):
        load_job(tmp_path / "job.yaml")


def test_a_workbook_is_a_model_and_its_errors_keep_their_cells():
    sheets = {
        "Tree": [["Gate", "Type", "Inputs"], ["T", "OR", "A, B"]],
        "Lifetimes": [
            ["Event", "Distribution", "Mean (years)"],
            ["A", "exponential", 2],
            ["B", "exponential", 2],
        ],
        "Costs": [["Event", "Slope"], ["A", 1]],
    }
    job = b"analysis: risk-tree\nmodel: plant.xlsx\ninput: {time_unit: years}"
    assert value(
        riskq.run(load_uploads({"job.yaml": job, "plant.xlsx": workbook(sheets)})), "mttf"
    ) == pytest.approx(1)
    sheets["Lifetimes"][2][2] = -1
    with pytest.raises(riskq.InvalidJob, match=r"model.lifetimes.B.mean: .* row 3, column C"):
        load_uploads({"job.yaml": job, "plant.xlsx": workbook(sheets)})


class Kit(Schema):
    parts = fields.List(Id(), required=True)
    prices = fields.List(Number())


class KitInput(Schema):
    model = ModelField()
    kits = Keyed(fields.Nested(Kit), load_default=dict)


class Output(marshmallow.Schema):
    top = fields.Float()


class Outsider(riskq.Analysis):
    input_schema = KitInput
    result_schema = Output
    example = MappingProxyType({"analysis": "outsider", "model": cases.job("trip-units")["model"]})

    def run(self, inputs, job):
        model = inputs["model"]
        top = compile_tree(model.tree).probability(*model.probabilities())
        return {"top": top, "measures": {"probability": measure(top)}}


class Released(Outsider):
    """Written as the first release's docs say, with no measures."""

    input_schema = PanelInput

    def run(self, inputs, job):
        tree, p = panel_model(inputs)
        return {"top": compile_tree(tree).probability(p)}


@pytest.fixture
def outsider(monkeypatch):
    plugins = registry.working() | {"outsider": registry.Plugin("outsider", Outsider())}
    monkeypatch.setattr(registry, "working", lambda: plugins)
    monkeypatch.setattr(registry, "find", plugins.__getitem__)


@pytest.mark.parametrize("plugin", [Outsider, Released])
def test_a_plugin_takes_a_whole_model(plugin):
    result = check_plugin(plugin)
    assert result["top"] == riskq.run({**Outsider.example, "analysis": "fta"})["probability"]
    assert bool(result["measures"]) == (plugin is Outsider)


def test_malformed_measures_break_the_contract():
    class Careless(Outsider):
        def run(self, inputs, job):
            return {"measures": {"cost": 5}}

    with pytest.raises(AssertionError, match="measures are not well formed"):
        check_plugin(Careless)


@pytest.mark.parametrize("declared", [None, [InputTable("kits", selects=9)]])
def test_an_outside_plugins_sheet_is_read_from_a_workbook(outsider, monkeypatch, declared):
    monkeypatch.setattr(Outsider, "input_tables", declared)
    sheets = {
        "Tree": [["Gate", "Type", "Inputs"], ["T", "OR", "A, B"]],
        "Probabilities": [["Event", "Probability"], ["A", 0.1], ["B", 0.2]],
    }
    assert load_uploads({"b.xlsx": workbook(sheets)}, warn=pytest.fail)["analysis"] == "fta"
    sheets["Kits"] = [["Id", "Parts", "Prices"], ["K", "A, B", "1.5, 2"], ["L", "A", 3]]
    job = validate_job(load_uploads({"b.xlsx": workbook(sheets)}, warn=pytest.fail))
    assert job.plugin.name == "outsider"
    assert job.inputs["kits"] == {
        "K": {"parts": ["A", "B"], "prices": [1.5, 2]},
        "L": {"parts": ["A"], "prices": [3]},
    }


def test_a_bug_in_a_check_is_not_swallowed():
    class Buggy(Schema):
        size, count = Number(), Number()

        def check(self, data, faults):
            return data["count"] + data["cuont"]

    with pytest.raises(KeyError, match="cuont"):
        Buggy().load({"size": "large", "count": 1})


@pytest.mark.parametrize("kind", ["pand", "adn"])
def test_a_gate_that_is_not_static_raises(kind):
    with pytest.raises(ValueError, match=f"{kind!r} is not a static gate type"):
        compile_tree(Tree("T", {"T": Gate(kind, ("A", "B"))}))


@pytest.mark.parametrize("name", registry.names())
def test_every_analysis_gives_measures(name):
    assert check_plugin(name)["measures"]


def test_the_code_in_the_library_page_runs():
    page = (cases.PLANT.parents[2] / "docs" / "library.md").read_text()
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, names)
    assert value(check_plugin(names["LifeExtension"]), "extended") == pytest.approx(
        -math.expm1(-9 / 16)
    )
    assert names["chain"].before_failure(names["rates"][:, None]).states.sum() == pytest.approx(
        1000
    )
