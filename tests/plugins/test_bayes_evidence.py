"""bayes-fta with soft and very unlikely evidence, against enumeration and closed forms."""

import itertools
import math
import random

import pytest

import riskq
from riskq.testing import check_plugin
from riskq_plugins.bayes_fta import by_diagram, by_elimination
from tests.maintenance import belief, random_tree

LEAK = {
    "tree": {"gates": {"leak": {"type": "or", "inputs": ["seal", "weld"]}}},
    "probabilities": {"seal": 0.1, "weld": 0.2},
}


def run(**inputs):
    return riskq.run({"analysis": "bayes-fta", "input": {"export": "none", **inputs}})


def test_soft_evidence_has_one_spelling():
    inputs = LEAK | {"soft_evidence": {"leak": {"if_true": 0.8, "if_false": 0.2}}}
    result = check_plugin("bayes-fta", {"analysis": "bayes-fta", "input": inputs})
    assert result["posterior"]["seal"] == pytest.approx(0.08 / 0.368)
    with pytest.raises(riskq.InvalidJob, match="under soft_evidence"):
        run(**LEAK, evidence={"leak": 0.8})
    never = {"leak": {"if_true": 0, "if_false": 1}}
    with pytest.raises(riskq.AnalysisError, match="seal = true, the soft evidence on leak"):
        run(**LEAK, evidence={"seal": True}, soft_evidence=never)


def test_soft_evidence_from_a_sheet(tmp_path):
    sheets = {
        "tree": "id,type,inputs\nleak,or,seal weld",
        "probabilities": "id,probability\nseal,0.1\nweld,0.2",
        "Soft evidence": "id,if_true,if_false\nleak,0.8,0.2",
    }
    for name, text in sheets.items():
        (tmp_path / f"{name}.csv").write_text(text)
    result = riskq.run(riskq.load_job(*sorted(tmp_path.iterdir())))
    assert result["posterior"]["seal"] == pytest.approx(0.08 / 0.368)


@pytest.mark.parametrize("way", ["plain", "tables", "noisy", "logarithms"])
@pytest.mark.parametrize("seed", range(6))
def test_soft_and_hard_evidence_against_enumeration(seed, way, monkeypatch):
    if way == "logarithms":
        monkeypatch.setattr(by_diagram, "LEAST_PROBABILITY", 2.0)
    if way == "tables":
        monkeypatch.setattr(by_elimination, "_FEW_TIED_GATES", -1)
    rng = random.Random(seed)
    tree, events = random_tree(rng, 6, 5)
    nodes, p = [*events, *tree["gates"]], {name: rng.random() for name in events}
    soft = {x: {"if_true": rng.random(), "if_false": rng.random()} for x in rng.sample(nodes, 4)}
    seen, state = rng.choice(nodes), rng.random() < 0.5
    weights = []
    for states in itertools.product((0, 1), repeat=len(events)):
        at = {x: belief(tree, dict(zip(events, states, strict=True)), x) for x in nodes}
        weight = math.prod(p[x] if at[x] else 1 - p[x] for x in events) * (at[seen] == state)
        weight *= math.prod(own["if_true" if at[x] else "if_false"] for x, own in soft.items())
        weights.append((weight, at))
    total = sum(weight for weight, _ in weights)
    plain = [x for x, gate in tree["gates"].items() if gate["type"] != "atleast"]
    noise = {x: {"links": 1} for x in plain if way == "noisy"}
    result = run(
        tree=tree, probabilities=p, soft_evidence=soft, evidence={seen: state}, noisy_gates=noise
    )
    assert result["evidence_probability"] == pytest.approx(total)
    expected = {x: sum(weight * at[x] for weight, at in weights) / total for x in nodes}
    assert result["posterior"] == pytest.approx(expected)
    best = max(weight for weight, _ in weights) / total
    assert result["most_probable_explanation"]["probability"] == pytest.approx(best)


def test_four_hundred_observations_of_one_cause():
    sensors = [f"s{index}" for index in range(400)]
    gates = {name: {"type": "or", "inputs": ["crack"]} for name in sensors}
    result = run(
        tree={"gates": {"any": {"type": "or", "inputs": sensors}, **gates}},
        probabilities={"crack": 1e-3},
        noisy_gates={name: {"links": 0.001, "leak": 0.1} for name in sensors},
        evidence=dict.fromkeys(sensors, True),
    )
    assert result["posterior"]["crack"] == pytest.approx(0.0347953, rel=1e-5)
    expected = math.log10(0.999 + 1e-3 * 1.009**400) - 400
    assert result["log10_evidence_probability"] == pytest.approx(expected)


def test_one_observation_that_no_float_can_hold():
    events = [f"e{index}" for index in range(50)]
    tree = {"gates": {"T": {"type": "atleast", "k": 40, "inputs": events}}}
    result = run(tree=tree, probabilities=dict.fromkeys(events, 1e-12), evidence={"T": True})
    assert result["posterior"]["e7"] == pytest.approx(0.8)


def test_evidence_against_a_failure_model_near_one():
    result = run(
        tree=LEAK["tree"],
        probabilities={"seal": {"model": "exponential", "rate": 0.005}, "weld": 0.2},
        evidence={"leak": False},
    )
    assert result["evidence_probability"] / math.exp(-43.8) == pytest.approx(0.8)
