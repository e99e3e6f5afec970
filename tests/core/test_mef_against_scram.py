"""Random models, solved by riskq and by SCRAM, which prints six digits."""

import random
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.files import load_job, to_mef

pytestmark = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
TIME = "<system-mission-time/>"


def scram(path, *options):
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", *options, str(path)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 0, done.stderr
    return ElementTree.fromstring(done.stdout)


def probability(report):
    return pytest.approx(float(report.find(".//sum-of-products").get("probability")), rel=6e-6)


def tag(name, /, *parts, **attributes):
    inner = "".join(p if isinstance(p, str) else f'<float value="{p!r}"/>' for p in parts)
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{inner}</{name}>"


def expressions(r):
    """One of each failure model and deviate, and some arithmetic."""
    u = r.uniform
    rate = r.choice([u(1e-6, 1e-4), tag("parameter", name="rate")])
    test = (u(200, 3000), u(0, 500))
    full = (u(0, 0.05), u(1, 150), tag("bool", value=r.choice(["true", "false"])), u(0.5, 1))
    bins = [tag("bin", edge, u(1, 5)) for edge in (0.1, 0.15, 0.4)]
    late = tag("gt", TIME, u(0, 9000))
    return [
        u(0.01, 0.5),
        tag("exponential", rate, TIME),
        tag("GLM", u(0, 0.1), rate, u(1e-4, 1e-2), TIME),
        tag("Weibull", u(5e3, 5e4), u(0.5, 3), u(0, 500), TIME),
        tag("periodic-test", rate, *test, TIME),
        tag("periodic-test", rate, u(1e-3, 0.1), *test, TIME),
        tag("periodic-test", rate, u(1e-5, 1e-3), u(1e-3, 0.1), *test, *full, u(0, 0.1), TIME),
        tag("uniform-deviate", u(0, 0.1), u(0.2, 0.4)),
        tag("normal-deviate", u(0.2, 0.4), 0.01),
        tag("lognormal-deviate", u(-5, -4), u(0.1, 0.8)),
        tag("mul", tag("gamma-deviate", u(2, 4), 0.01), 0.5),
        tag("mul", tag("beta-deviate", u(1, 3), u(20, 40)), 0.1),
        tag("histogram", 0.0, *bins),
        tag("switch", tag("case", late, tag("div", "<pi/>", 20.0)), tag("sqrt", u(0, 0.1))),
    ]


def random_model(seed):
    r = random.Random(seed)
    laws = expressions(r)
    events = [f"e{index}" for index in range(len(laws))]
    data = [tag("define-basic-event", law, name=e) for e, law in zip(events, laws, strict=True)]
    rate = tag("lognormal-deviate", r.uniform(1e-5, 1e-4), 3.0, 0.95)
    data += [tag("define-parameter", rate, name="rate")]
    data += [tag("define-house-event", tag("constant", value="true"), name="on")]
    groups = []
    for model in ("beta-factor", "MGL", "alpha-factor"):
        members = [f"{model}{index}" for index in range(r.randint(2, 4))]
        count = {"beta-factor": 1, "MGL": r.randint(1, len(members) - 1)}.get(model, len(members))
        first = {"beta-factor": len(members), "MGL": 2}.get(model, 1)
        factors = [tag("factor", r.uniform(0.05, 0.5), level=first + k) for k in range(count)]
        listed = tag("members", *(tag("basic-event", name=member) for member in members))
        parts = listed, tag("distribution", r.choice(laws[:7])), tag("factors", *factors)
        groups.append(tag("define-CCF-group", *parts, name=model, model=model))
        events += members
    gates, waiting, done = [], r.sample([*events, "on"], len(events) + 1), []
    while len(waiting) > 1:
        kinds = ["and", "or", "or", "atleast"] + ["xor", "nand", "nor"] * (seed % 2)
        kind = r.choice(kinds)
        names = [waiting.pop(0) for _ in range(min(2 if kind == "xor" else 3, len(waiting)))]
        if done and kind != "xor" and r.random() < 0.5:
            names.append(r.choice(done))
        done += names
        inputs = [tag("event", name=name) for name in names]
        if seed % 2 and r.random() < 0.3:
            inputs[0] = tag("not", inputs[0])
        kind = "or" if kind == "atleast" and len(inputs) < 3 else kind
        formula = tag(kind, *inputs, **({"min": 2} if kind == "atleast" else {}))
        waiting.append(f"g{len(gates)}")
        gates.append(tag("define-gate", formula, name=waiting[-1]))
    tree = tag("define-fault-tree", *gates, name="random")
    return tag("opsa-mef", tree, *groups, tag("model-data", *data)), r.uniform(100, 20_000)


@pytest.mark.parametrize("seed", range(10))
def test_random_models_in_and_out(seed, tmp_path):
    text, time = random_model(seed)
    (path := tmp_path / "model.xml").write_text(text)
    job = load_job(path, overrides={"mission_time": time}, warn=lambda _: None)
    result = riskq.run(job)
    report = scram(path, "--mission-time", repr(time), "--importance", "true")
    assert result["probability"] == probability(report)
    if seed % 2 == 0:
        assert result["cut_sets"]["count"] == int(report.find(".//sum-of-products").get("products"))
        for row in report.iterfind(".//importance/basic-event"):
            event = result["events"][row.get("name")]
            for ours, theirs in (("probability",) * 2, ("birnbaum", "MIF"), ("raw", "RAW")):
                assert event[ours] == pytest.approx(float(row.get(theirs)), rel=1e-5, abs=1e-13)
    (path := tmp_path / "exported.xml").write_text(to_mef(job, warn=lambda _: None))
    assert result["probability"] == probability(scram(path, "-l", "1"))


def test_scram_reads_what_only_a_job_can_say(tmp_path):
    tested = {"model": "periodic-test", "rate": 1e-4, "interval": 1000}
    probabilities = {
        "1": {**tested, "coverage": 0.8},
        "b b": {**tested, "repair_rate": 0.1, "test_failure": 0.01},
        "c": {"deviate": "lognormal", "median": 0.01, "error_factor": 2},
        "d": {"model": "glm", "rate": 0, "on_demand": {"add": [0.3]}},
    }
    names = list(probabilities)
    gates = {
        "top": {
            "type": "or",
            "inputs": ["odd", "all", {"type": "atleast", "k": 1, "inputs": ["c"]}],
        },
        "odd": {"type": "xor", "inputs": names},
        "all": {"type": "cardinality", "min": 2, "max": 2, "inputs": names[:3]},
    }
    job = {"analysis": "fta", "input": {"tree": {"gates": gates}, "probabilities": probabilities}}
    (path := tmp_path / "model.xml").write_text(to_mef(job))
    assert riskq.run(job)["probability"] == probability(scram(path))


def test_uncertainty_agrees(tmp_path):
    job = load_job(EXAMPLES / "overpressure-protection.yaml")
    (path := tmp_path / "model.xml").write_text(to_mef(job, warn=lambda _: None))
    report = scram(path, "--uncertainty", "true", "--num-trials", "40000", "--seed", "1")
    mean = float(report.find(".//measure/mean").get("value"))
    assert riskq.run(job)["uncertainty"]["mean"] == pytest.approx(mean, rel=0.04)
