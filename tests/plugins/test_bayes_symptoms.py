"""bayes-fta on symptoms that share their causes, against exact fractions and closed forms."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import riskq
from riskq_plugins.bayes_fta import by_elimination

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(parents, p, evidence, link=0.8, leak=0.01):
    gates = {"any": parents, **parents}
    inputs = {
        "tree": {"gates": {x: {"type": "or", "inputs": list(own)} for x, own in gates.items()}},
        "probabilities": p,
        "noisy_gates": {name: {"links": link, "leak": leak} for name in parents},
        "evidence": evidence,
        "export": "none",
    }
    return riskq.run({"analysis": "bayes-fta", "input": inputs})


def at_random(rng, causes, symptoms):
    names = [f"c{index}" for index in range(causes)]
    parents = {f"s{index}": rng.sample(names, 3) for index in range(symptoms)}
    return parents, sorted({name for own in parents.values() for name in own})


def exact(value):
    return pytest.approx(value, rel=1e-11, abs=0)


def enumerated(parents, p, evidence, link, leak):
    """The evidence's probability, and the posteriors, in exact fractions."""
    total, sums = 0, dict.fromkeys([*p, *parents, "any"], 0)
    for states in itertools.product((0, 1), repeat=len(p)):
        at = dict(zip(p, states, strict=True))
        weight = math.prod(Fraction(p[x]) if at[x] else 1 - Fraction(p[x]) for x in p)
        for name, own in parents.items():
            at[name] = 1 - (1 - Fraction(leak)) * (1 - Fraction(link)) ** sum(at[x] for x in own)
            if name in evidence:
                weight *= at[name] if evidence[name] else 1 - at[name]
                at[name] = int(evidence[name])
        at["any"] = 1 - math.prod(1 - at[name] for name in parents)
        seen = at["any"] if "any" in evidence else 1
        total += weight * seen
        for name in sums:
            sums[name] += weight * at[name] * (seen if name in p else 1)
    return float(total), {name: float(value / total) for name, value in sums.items()}


@pytest.mark.parametrize("seed", range(12))
def test_tiny_posteriors_keep_their_digits_under_every_plan(seed, monkeypatch):
    rng = random.Random(seed)
    parents, causes = at_random(rng, 6, 7)
    p = {name: 10 ** rng.uniform(-30, -0.1 - 15 * (seed % 2)) for name in causes}
    evidence = [{"any": True, "s0": False}, {"s0": True, "s1": False, "s2": True}, {"s3": False}]
    given = parents, p, evidence[seed % 3], rng.choice([0.3, 0.999]), rng.choice([1e-25, 0])
    total, expected = enumerated(*given)
    plans = by_elimination._plans
    for index in (0, -1):
        monkeypatch.setattr(by_elimination, "_plans", lambda *x, i=index: [[*plans(*x)][i]])
        result = run(*given)
        assert result["evidence_probability"] == exact(total)
        assert result["posterior"] == exact(expected)


def test_one_of_five_hundred_overlapping_symptoms_was_seen():
    parents, causes = at_random(random.Random(0), 100, 500)
    result = run(parents, dict.fromkeys(causes, 1e-15), {"any": True}, leak=0)
    # With causes so rare, only one has occurred.
    shown = {x: 1 - 0.2 ** sum(x in own for own in parents.values()) for x in causes}
    total = sum(shown.values())
    assert result["evidence_probability"] == exact(1e-15 * total)
    expected = {x: shown[x] / total for x in causes} | dict.fromkeys(parents, 2.4 / total)
    assert result["posterior"] == exact({**expected, "any": 1})


def test_five_hundred_observed_symptoms_point_to_their_causes():
    parents, causes = at_random(random.Random(0), 100, 500)
    evidence = {name: bool({"c7", "c42"} & {*own}) for name, own in parents.items()}
    result = run(parents, dict.fromkeys(causes, 0.01), evidence)
    best = result["most_probable_explanation"]
    assert (set(best["events"]), best["exact"]) == ({"c7", "c42"}, True)
    assert {entry["event"] for entry in result["ranking"][:2]} == {"c7", "c42"}


def test_too_many_present_symptoms_are_refused_before_any_diagram(monkeypatch):
    monkeypatch.delattr("riskq_plugins.bayes_fta.by_diagram.compile_tree")
    parents, causes = at_random(random.Random(0), 100, 500)
    with pytest.raises(riskq.AnalysisError, match=r"too entangled.* 500 noisy gates.* 100 unobs"):
        run(parents, dict.fromkeys(causes, 0.01), dict.fromkeys(parents, True))


def test_a_conflict_among_symptoms_is_named():
    parents = {"s0": "ab", "s1": "bc", "s2": "ac", "s3": "cd"}
    evidence = {"s3": False, "s0": True, "s1": False, "s2": False}
    with pytest.raises(riskq.AnalysisError, match=": s0 = true, s1 = false, s2 = false cannot"):
        run(parents, dict.fromkeys("abcd", 0.1), evidence, link=1, leak=0)
