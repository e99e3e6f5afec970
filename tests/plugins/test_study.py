"""Studies. All data is invented, and expected values are closed forms or separate jobs."""

import io
import json
import math
from types import MappingProxyType

import pytest
from marshmallow import Schema, fields
from openpyxl import load_workbook

import riskq
from riskq import InvalidJob, JobNotFound, load_job
from riskq.files import as_document, load_uploads, to_yaml
from riskq.jobs import registry
from riskq.jobs.runs import job_of_run
from riskq.jobs.validation import validate_job
from riskq.plugin import measure
from riskq.report import BarChart, HeatMap, LineChart, Tornado
from riskq.solvers import engine
from riskq.testing import check_plugin
from riskq_service.reporting import report_of
from tests import cases

A, B, C = (f"probabilities.{name}" for name in "ABC")
MODEL = {
    "tree": {
        "gates": {
            "top": {"type": "or", "inputs": ["pair", "C"]},
            "pair": {"type": "and", "inputs": ["A", "B"]},
        }
    },
    "probabilities": {"A": 0.1, "B": 0.2, "C": 0.01},
}
JOB = {"analysis": "fta", "model": MODEL}
LONG = {**JOB, "input": {"uncertainty": {"samples": 10}}}


def top(a=0.1, b=0.2, c=0.01):
    return 1 - (1 - a * b) * (1 - c)


def study(job=JOB, **inputs):
    return {"analysis": "study", "input": {"job": job, **inputs}}


def values(result, name="probability"):
    return [run["measures"].get(name, {}).get("value") for run in result["runs"]]


def report(document):
    job = validate_job(document)
    return job.plugin.analysis.report(job.inputs, riskq.run(document))


class Formula(riskq.Analysis):
    """Ishigami's function, which also warns and fails on request."""

    input_schema = Schema.from_dict(
        {"do": fields.String(load_default="")} | {k: fields.Float(load_default=0) for k in "xyz"}
    )
    result_schema = Schema
    example = MappingProxyType({"analysis": "formula", "input": {}})

    def run(self, inputs, job):
        x, y, z, do = (inputs[key] for key in ("x", "y", "z", "do"))
        failures = {"refuse": riskq.AnalysisError("No."), "bug": KeyError(1), "exit": SystemExit()}
        if do in failures:
            raise failures[do]
        if do == "warn":
            job.warn("Rare." if x == 299 else f"x is {x}.")
        value = math.sin(x) * (1 + 0.1 * z**4) + 7 * math.sin(y) ** 2
        found = {"f": measure(math.nan if do == "nan" else value), "one": measure(1)}
        return {} if do == "nothing" else {"measures": found}


@pytest.fixture
def formula(monkeypatch):
    plugins = registry.working() | {"formula": registry.Plugin("formula", Formula())}
    monkeypatch.setattr(registry, "find", plugins.__getitem__)
    return lambda **inputs: {"analysis": "formula", "input": inputs}


def test_the_worked_case():
    cases.assert_expected("trip-study", check_plugin("study", cases.job("trip-study")))


def test_a_grid_runs_in_each_scenario_with_the_last_path_fastest():
    scenarios = {"as built": None, "no C": {C: 0}}
    document = study(scenarios=scenarios, vary={A: {"factor": [1, 3]}, B: [0.5, 0.25, 1]})
    result = check_plugin("study", document)
    expected = [top(a, b, c) for c in (0.01, 0) for a in (0.1, 0.3) for b in (0.5, 0.25, 1)]
    assert values(result) == pytest.approx(expected)
    run = result["runs"][10]
    assert (run["scenario"], run["factors"], run["error"]) == ("no C", {A: 3}, None)
    assert run["values"] == {C: 0, A: 0.3, B: 0.25}
    assert result["measures"]["greatest:probability"]["value"] == pytest.approx(top(0.3, 1))
    assert result["warnings"] == []


def test_one_at_a_time_ranks_the_paths():
    vary = {C: [0.02], A: {"factor": [0.5, 2]}, B: [0.9, 0.5, 0]}
    document = study(design="one-at-a-time", vary=vary)
    result = check_plugin("study", document)
    expected = [top(), top(c=0.02), top(a=0.05), top(a=0.2), top(b=0.9), top(b=0.5), top(b=0)]
    assert values(result) == pytest.approx(expected)
    swings = result["tornado"]["probability"]
    assert [(key, s["low_run"], s["high_run"]) for key, s in swings.items()] == [
        (B, 6, 4),
        (A, 2, 3),
        (C, 0, 1),
    ]
    [chart] = report(document).charts
    assert isinstance(chart, Tornado)
    assert chart.labels[0] == f"{B}: 0.9 | 0"
    assert (chart.low[0], chart.high[0]) == pytest.approx((top(b=0.9), top(b=0)))


def test_sobol_indices_of_ishigamis_function(formula):
    uniform = {"deviate": "uniform", "min": -math.pi, "max": math.pi}
    document = study(formula(), design="sobol", samples=1024, vary=dict.fromkeys("xyz", uniform))
    result = riskq.run(document)
    x, y, xz = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    parts = {"x": (x, x + xz), "y": (y, y), "z": (0, xz)}
    assert (len(result["runs"]), list(result["sensitivity"])) == (1024 * 5, ["f"])
    for path, found in result["sensitivity"]["f"].items():
        for kind, part in zip(("first_order", "total"), parts[path], strict=True):
            low, high = found[f"{kind}_interval"]
            assert found[kind] == pytest.approx(part / (x + y + xz), abs=0.03)
            assert low < part / (x + y + xz) < high < low + 0.25


def test_sobol_indices_of_a_product_with_units_factors_and_tiny_values():
    rare = {"model": "exponential", "rate": "1e-90 FIT"}
    own = {"tree": {"top": "pair"}, "probabilities": {"A": rare, "B": 1e-100}}
    vary = {
        f"{A}.rate": {"deviate": "uniform", "min": 0, "max": "2e-90 FIT"},
        B: {"factor": {"deviate": "uniform", "min": 1, "max": 3}},
    }
    document = study({**JOB, "input": own}, design="sobol", samples=512, vary=vary)
    result = riskq.run(document)
    # Of a product of independent values, with these squared coefficients of variation.
    a, b = 1 / 3, 1 / 12
    found = result["sensitivity"]["probability"]
    assert found[B]["first_order"] == pytest.approx(b / (a + b + a * b), abs=0.03)
    assert found[f"{A}.rate"]["total"] == pytest.approx(a * (1 + b) / (a + b + a * b), abs=0.03)
    rates = [run["values"][f"{A}.rate"].split() for run in result["runs"][:128]]
    assert {unit for _, unit in rates} == {"FIT"}
    assert sum(float(number) for number, _ in rates) / 128 == pytest.approx(1e-90, 0.01, abs=0)


def test_sobol_gives_no_indices_from_part_of_its_runs():
    vary = {A: {"deviate": "normal", "mean": 0.1, "sigma": 0.1}, B: [0.1, 0.2]}
    result = check_plugin("study", study(design="sobol", samples=8, vary=vary))
    assert result["sensitivity"] == {}
    assert any("get no indices" in warning for warning in result["warnings"])


def test_a_failing_run_is_recorded_and_the_others_go_on(formula):
    result = riskq.run(study(formula(y=1), vary={"do": ["refuse", 5, "bug", "exit", "nan", ""]}))
    reasons = ["No.", "input.do: Not a valid string", "KeyError", "SystemExit", "NaN"]
    assert all(text in run["error"] for text, run in zip(reasons, result["runs"], strict=False))
    assert values(result, "f") == [*[None] * 5, pytest.approx(7 * math.sin(1) ** 2)]
    assert result["warnings"] == ["5 of the 6 runs failed: runs 0 to 4. The reason for run 0: No."]


def test_each_warning_names_its_runs_and_many_alike_hide_no_other(formula):
    job = formula(do="warn")
    result = riskq.run(study(job, vary={"x": [1, 2], "y": [1, 2, 3]}))
    assert result["warnings"] == ["In runs 0 to 2: x is 1.0.", "In runs 3 to 5: x is 2.0."]
    warnings = riskq.run(study(job, vary={"x": list(range(300))}))["warnings"]
    assert (len(warnings), warnings[-2]) == (101, "In run 299: Rare.")
    assert "200 further warnings are not listed. They came from runs 99 to 298." in warnings[-1]


@pytest.mark.parametrize(
    ("inputs", "options", "said"),
    [
        ({"do": "nothing"}, {}, "The formula analysis gives no measures"),
        ({}, {"measures": ["f", "onee"]}, "No run has the measure 'onee'"),
        ({}, {"measures": ["one"]}, "make no difference"),
    ],
)
def test_a_study_says_why_it_shows_nothing(formula, inputs, options, said):
    document = study(formula(**inputs), vary={"x": [1, 2]}, **options)
    [warning] = check_plugin("study", document)["warnings"]
    assert said in warning


def test_runs_in_different_units_are_not_compared():
    result = riskq.run(study(cases.job("trip-units"), vary={"time_unit": ["hours", "years"]}))
    assert any("different units: frequency" in warning for warning in result["warnings"])


UNIFORM = {"deviate": "uniform", "min": 0, "max": 1}


@pytest.mark.parametrize(
    ("document", "field", "said"),
    [
        (study(), "vary", "Is missing"),
        (study(vary={"probabilities.D": [0.1]}), "vary.probabilities.D", "Leads nowhere"),
        (study(scenarios={"s": {"sed": 1}}), "scenarios.s.sed", "Did you mean 'seed'?"),
        (study(scenarios={"s": {A: 1}}, vary={A: [0]}), f"scenarios.s.{A}", "also in `vary`"),
        (study(vary={A: 0.1}), f"vary.{A}", "Must be a list"),
        (study(vary={A: {"factor": ["x"]}}), f"vary.{A}", "Must be a number"),
        (study(vary={A: UNIFORM}), f"vary.{A}", "needs `design: sobol`"),
        (study(vary={A: UNIFORM}, design="sobol", samples=100), "samples", "64 or 128"),
        (study(vary={A: UNIFORM | {"min": 2}}, design="sobol"), f"vary.{A}", "min must not"),
        (study(vary={A: UNIFORM | {"min": "x"}}, design="sobol"), f"vary.{A}", "only numbers"),
        (study(vary={A: UNIFORM | {"min": "1 s"}}, design="sobol"), f"vary.{A}", "all times"),
        (study(vary={f"p{n}": [0] * 1000 for n in range(200)}), "vary", "RISKQ_MAX_RUNS"),
        (study({**JOB, "input": {"seed": -1}}, vary={A: [0]}), "job.input.seed", "at least 0"),
        (study(study(vary={A: [0]}), vary={"seed": [0]}), "job.input.job", "inside another job"),
        (study(vary={A: [0]}) | {"model": MODEL}, "job", "Keep one of the two"),
    ],
)
def test_a_bad_study_is_refused_before_it_runs(document, field, said):
    with pytest.raises(InvalidJob) as refusal:
        validate_job(document)
    [fault] = refusal.value.faults
    assert fault.field == f"input.{field}"
    assert said in fault.message


def test_a_result_that_will_not_fit_is_refused_after_one_run(monkeypatch):
    monkeypatch.setenv("RISKQ_MAX_RESULT_BYTES", "5000")
    with pytest.raises(riskq.AnalysisError, match="would have"):
        riskq.run(study(vary={A: [0.1] * 300, B: [0.1] * 300}))


@pytest.mark.parametrize(
    ("document", "lane"),
    [
        (study(vary={A: [0, 1], B: [0, 2]}), "short"),
        (study(vary={A: [0.1] * 50}), "long"),
        (study(LONG, vary={"uncertainty.samples": [10, 10_000_000]}), "long"),
    ],
)
def test_a_study_is_short_only_if_surely_quick(document, lane):
    assert validate_job(document).lane() == lane


def numbers_in(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from numbers_in(item, f"{path}.{key}" if path else key)
    elif isinstance(value, float) and value:
        yield path


def assert_runs_are_their_jobs(document):
    result = riskq.run(document)
    for number, run in enumerate(result["runs"]):
        assert run["error"] is None
        assert run["measures"] == riskq.run(job_of_run(document, result, number))["measures"]
    return result


@pytest.mark.parametrize("name", [name for name in registry.names() if name != "study"])
def test_a_run_gives_what_its_own_job_gives_in_every_analysis(name):
    job = as_document(registry.find(name).analysis.example)
    if "generations" in job.get("input", {}):
        job["input"]["generations"] = 3
    path = next(numbers_in(validate_job(job).merged_input))
    assert_runs_are_their_jobs(study(job, vary={path: {"factor": [0.99, 0.98]}}))


def test_what_runs_share_never_leaks_from_one_to_the_next(monkeypatch):
    job = cases.job("trip-study")["input"]["job"]
    group = {"model": "beta-factor", "members": ["XV1", "XV2"], "beta": 0.1, "probability": 0.01}
    scenarios = {
        "as built": {},
        "years": {"time_unit": "years"},
        "shorter": {"mission_time": "100 days"},
        "a parameter": {"parameters": {"600 FIT": "1 FIT"}},
        "a vote": {"tree.gates.sensors.k": 3},
        "rare": {"approximation": "rare-event", "times": ["1 h"]},
        "a cause": {"probabilities.XV1": None, "probabilities.XV2": None, "common_causes.v": group},
        "again": {},
    }
    assert_runs_are_their_jobs(study(job, scenarios=scenarios))
    compiled, compile_tree = [], engine.compile_tree
    monkeypatch.setattr(
        engine, "compile_tree", lambda *a, **k: compiled.append(a) or compile_tree(*a, **k)
    )
    riskq.run(study(vary={A: [0.1, 0.2, 0.3], "tree.gates.pair.type": ["and", "or"]}))
    assert len(compiled) == 2


def test_a_run_opens_with_or_without_the_result():
    document = study(vary={A: {"factor": [2, 3]}})
    job = job_of_run(document, None, 1)
    assert job == {**JOB, "name": "study, run 1", "input": {"probabilities": {"A": 0.3}}}
    assert job_of_run(document, riskq.run(document), 1) == job
    for other, number in ((document, 2), (document, -1), (JOB, 0)):
        with pytest.raises(JobNotFound):
            job_of_run(other, None, number)


def test_the_preview_has_the_runs_so_far():
    seen = []
    riskq.run(study(vary={A: [0.5, 2, 0.3]}), on_progress=seen.append)
    first, second = (progress["preview"] for progress in seen[:2])
    assert first["runs"] == [{"run": 0, "value": pytest.approx(top(0.5)), "values": {A: 0.5}}]
    assert (second["runs_done"], second["runs_failed"], len(second["runs"])) == (2, 1, 2)


@pytest.mark.parametrize(
    ("inputs", "kinds"),
    [
        ({"vary": {A: [0.3, 0.1], B: [0.1]}}, [LineChart]),
        ({"vary": {"tree.gates.pair.type": ["and", "or"]}}, [BarChart]),
        ({"scenarios": {"=one": {}, "<two>": {A: 0}}}, [BarChart]),
        ({"scenarios": {"one": {}, "two": {A: 0}}, "vary": {B: [0, 1]}}, [LineChart]),
        ({"vary": {A: [0, 2, 1], B: [0, 1], C: [0, 1]}}, [HeatMap, LineChart]),
        ({"vary": {A: [2, 3]}}, []),
        ({"vary": {A: UNIFORM}, "design": "sobol", "samples": 8}, [BarChart]),
    ],
)
def test_each_design_has_its_chart_and_the_workbook_every_run(inputs, kinds):
    document = study(**inputs)
    assert [type(chart) for chart in report(document).charts] == kinds
    result = riskq.run(document)
    for format in ("html", "txt"):
        assert b"could not" not in report_of(document, result, format)
    book = load_workbook(io.BytesIO(report_of(document, result, "xlsx")))
    assert [row[0] for row in book["Runs"].values] == ["Run", *range(len(result["runs"]))]


def test_the_report_leads_with_a_measure_that_moves():
    costs = {"C": {"options": [{"cost": 1, "share": 0.5}]}}
    plan = {**JOB, "analysis": "optimiser", "input": {"costs": costs, "budget": 1}}
    [chart] = report(study(plan, vary={A: [0.1, 0.3]})).charts
    assert chart.series[0].y == pytest.approx([top(a, c=0.005) for a in (0.1, 0.3)])
    charts = report(study(plan, vary={"budget": [0, 1]})).charts
    assert [each.y_label for each in charts] == ["cost", "risk"]


def test_a_heat_map_has_each_run_in_its_cell():
    chart = report(study(vary={A: [0.5, 0.3], B: [0.1, 0.4, 0.2]})).charts[0]
    assert (chart.rows, chart.columns) == (["0.5", "0.3"], ["0.1", "0.4", "0.2"])
    assert chart.values[1] == pytest.approx([top(0.3, b) for b in (0.1, 0.4, 0.2)])


FILES = {
    "models/plant.yaml": {**MODEL, "probabilities": "data.csv"},
    "models/job.yaml": {"analysis": "fta", "model": "plant.yaml"},
    "models/question.yaml": {"analysis": "fta", "input": {}},
}
TABLE = "Event,Probability\nA,0.1\nB,0.2\nC,0.01\n"


@pytest.mark.parametrize(
    ("job", "outer"),
    [
        ("models/job.yaml", {}),
        ({"analysis": "fta", "model": "models/plant.yaml"}, {}),
        ({"analysis": "fta", "input": {**MODEL, "probabilities": "models/data.csv"}}, {}),
        ({"analysis": "fta"}, {"model": "models/plant.yaml"}),
        ("models/question.yaml", {"model": "models/plant.yaml"}),
    ],
)
def test_a_study_names_its_files_as_any_job_does(tmp_path, job, outer):
    files = {name: to_yaml(document) for name, document in FILES.items()}
    files |= {"models/data.csv": TABLE, "s.yaml": to_yaml(study(job, vary={A: [0.5]}) | outer)}
    (tmp_path / "models").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    overrides = {B: 0.4, f"job.input.{C}": 0, "seed": 3}
    result = riskq.run(load_job(tmp_path / "s.yaml", overrides=overrides))
    assert (values(result), result["warnings"]) == ([pytest.approx(top(0.5, 0.4, 0))], [])
    assert result["provenance"]["seed"] == 3
    text = files["s.yaml"]
    uploads = {
        name: data.encode()
        for name, data in files.items()
        if "job.yaml" in text or "job" not in name
    }
    if "question" not in text:
        del uploads["models/question.yaml"]
    assert values(riskq.run(load_uploads(uploads, warn=lambda _: None))) == [
        pytest.approx(top(0.5))
    ]


def test_a_job_that_names_itself_is_refused(tmp_path):
    (path := tmp_path / "s.json").write_text(json.dumps(study("s.json", vary={A: [0]})))
    with pytest.raises(InvalidJob, match="names itself"):
        load_job(path)
