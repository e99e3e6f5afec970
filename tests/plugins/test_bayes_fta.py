"""bayes-fta against pyAgrum, enumeration and closed forms."""

import itertools
import math
from xml.etree import ElementTree

import numpy as np
import pyagrum
import pytest
from scipy import stats

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.testing import check_plugin
from riskq_plugins.bayes_fta import by_elimination
from tests import cases
from tests.risk_histories import random_tree

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run(**inputs):
    return riskq.run({"analysis": "bayes-fta", "input": inputs})


def gate(kind, *inputs, **more):
    return {"type": kind, "inputs": list(inputs), **more}


def exact(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def chance(job, name, states):
    """P(gate | its inputs' states), from the definitions."""
    given = job["tree"]["gates"][name]
    if rows := job["probability_tables"].get(name):
        return rows["".join("FT"[state] for state in states)]
    if noise := job["noisy_gates"].get(name):
        active = given["type"] == "or"
        links = (
            noise["links"][x]
            for x, state in zip(given["inputs"], states, strict=True)
            if state == active
        )
        untouched = (1 - noise["leak"]) * math.prod(1 - link for link in links)
        return 1 - untouched if active else untouched
    if given["type"] == "xor":
        return sum(states) % 2
    return int(sum(states) >= {"or": 1, "and": len(states)}.get(given["type"], given.get("k")))


def peer_network(job):
    network = pyagrum.BayesNet()
    for name, p in job["probabilities"].items():
        network.add(name, 2)
        network.cpt(name).fillWith([1 - p, p])
    for name, given in job["tree"]["gates"].items():
        network.add(name, 2)
        for child in given["inputs"]:
            network.addArc(child, name)
        for states in itertools.product((0, 1), repeat=len(given["inputs"])):
            p = chance(job, name, states)
            network.cpt(name)[dict(zip(given["inputs"], states, strict=True))] = [1 - p, p]
    return network


def infer(network, evidence):
    inference = pyagrum.LazyPropagation(network)
    inference.setEvidence({name: int(state) for name, state in evidence.items()})
    inference.makeInference()
    return inference


def random_job(seed):
    """With evidence from one draw of the network, so that it is possible."""
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 7, repeats=seed % 5)
    priors = {f"e{index}": rng.uniform(0.01, 0.7) for index in range(7)}
    job = {"tree": tree, "probabilities": priors, "noisy_gates": {}, "probability_tables": {}}
    states = {name: bool(rng.random() < 0.5) for name in priors}
    for name, given in tree["gates"].items():
        kind = rng.choice(["atleast", "xor", "or", "and", "table"][: 2 if seed % 3 == 0 else 5])
        if kind == "table":
            rows = map("".join, itertools.product("TF", repeat=len(given["inputs"])))
            job["probability_tables"][name] = {row: round(rng.random(), 1) for row in rows}
        elif kind != "atleast":
            given = tree["gates"][name] = gate(str(kind), *given["inputs"])
        if kind in ("or", "and"):
            links = {child: min(rng.uniform(0, 1.2), 1) for child in given["inputs"]}
            job["noisy_gates"][name] = {"links": links, "leak": max(rng.uniform(-0.2, 0.3), 0)}
        states[name] = bool(rng.random() < chance(job, name, [states[x] for x in given["inputs"]]))
    seen = [
        *rng.permutation(list(priors))[: seed % 3],
        *rng.permutation(list(tree["gates"]))[: 1 + seed % 2],
    ]
    return {**job, "evidence": {str(name): states[name] for name in seen}}


def opened(result, folder):
    path = folder / f"network.{result['network']['format']}"
    path.write_text(result["network"]["text"], encoding="utf-8")
    return pyagrum.loadBN(str(path))


def test_worked_case_and_examples():
    cases.assert_expected("filling-diagnosis", riskq.run(cases.job("filling-diagnosis")))
    result = check_plugin("bayes-fta")
    cases.assert_expected("filling-diagnosis", result)
    assert (
        result["most_probable_explanation"]["events"] == [result["ranking"][0]["event"]] == ["BE14"]
    )
    check_plugin("bayes-fta", riskq.load_job(EXAMPLES / "noisy-diagnosis.yaml"))


@pytest.mark.parametrize("seed", range(45))
def test_random_networks_against_pyagrum(seed, monkeypatch):
    if seed > 30:  # on a diagram, as where the tables are too large
        monkeypatch.setattr(by_elimination, "_MOST_WORK", 0)
    job = random_job(seed)
    result, network = run(**job), peer_network(job)
    before, after = infer(network, {}), infer(network, job["evidence"])
    assert result["evidence_probability"] == exact(after.evidenceProbability())
    assert result["prior"] == exact({x: before.posterior(x)[1] for x in network.names()})
    assert result["posterior"] == exact({x: after.posterior(x)[1] for x in network.names()})
    joint = math.prod((network.cpt(name) for name in job["tree"]["gates"]), start=pyagrum.Tensor())
    joint = math.prod((network.cpt(name) for name in job["probabilities"]), start=joint)
    best = joint.extract({name: int(state) for name, state in job["evidence"].items()}).max()
    found = result["most_probable_explanation"]
    assert found["states"].items() >= job["evidence"].items()
    assert joint[{name: int(state) for name, state in found["states"].items()}] == exact(best)
    assert found["probability"] == exact(best / after.evidenceProbability())


def test_noise_is_summed_out_of_the_explanation():
    # Choosing the noise too would favour the leak alone: 0.42 x 0.35 against 0.28 x 0.5 x 0.65.
    result = run(
        tree={"gates": {"top": gate("or", "a", "b")}},
        probabilities={"a": 0.4, "b": 0.3},
        noisy_gates={"top": {"links": {"a": 0.5, "b": 1}, "leak": 0.35}},
        evidence={"top": True},
    )
    found = result["most_probable_explanation"]
    assert (found["events"], found["joint_probability"]) == (["a"], exact(0.4 * 0.7 * 0.675))


@pytest.mark.parametrize("seed", range(8))
def test_the_explanation_of_a_wide_noisy_gate(seed):
    rng = np.random.default_rng(seed)
    names, active, observed = [f"e{index}" for index in range(14)], seed % 2 == 0, seed < 6
    p, links = rng.uniform(0.1, 0.52, 14), rng.uniform(0.001, [0.05, 0.9, 0.3][seed % 3], 14)
    leak = 0.001 * (seed % 4 < 2)
    result = run(
        tree={"gates": {"top": gate("or" if active else "and", *names)}},
        probabilities=dict(zip(names, p if active else 1 - p, strict=True)),
        noisy_gates={"top": {"links": dict(zip(names, links, strict=True)), "leak": leak}},
        evidence={"top": active == observed},
    )
    states = np.indices((2,) * 14).reshape(14, -1).T
    untouched = (1 - leak) * np.where(states, 1 - links, 1).prod(axis=1)
    joint = np.where(states, p, 1 - p).prod(axis=1) * (1 - untouched if observed else untouched)
    found = result["most_probable_explanation"]
    assert (found["joint_probability"], found["exact"]) == (exact(joint.max()), True)


def test_tiny_evidence_keeps_its_precision():
    result = run(
        tree={"gates": {"top": gate("or", "g", "c"), "g": gate("and", "a", "b")}},
        probabilities={"a": 1e-60, "b": 2e-60, "c": 6e-120},
        noisy_gates={"top": {"leak": 1e-150}},
        evidence={"top": True},
    )
    assert result["evidence_probability"] == exact(8e-120)
    assert [result["posterior"][name] for name in "gac"] == exact([0.25, 0.25, 0.75])


def test_a_nearly_certain_gate_seen_to_be_false():
    names = [f"e{index}" for index in range(60)]
    result = run(
        tree={"gates": {"top": gate("and", "g", "x"), "g": gate("or", *names)}},
        probabilities={**dict.fromkeys(names, 0.75), "x": 1},
        evidence={"top": False},
    )
    assert (result["evidence_probability"], result["posterior"]["g"]) == (exact(0.25**60), 0)


def test_evidence_too_unlikely_for_a_float():
    gates = {f"g{index}": gate("or", f"a{index}", f"b{index}") for index in range(40)}
    chances = {child: 1e-20 for given in gates.values() for child in given["inputs"]}
    result = run(
        tree={"gates": {**gates, "top": gate("and", *gates)}},
        probabilities=chances,
        evidence=dict.fromkeys(gates, True),
    )
    assert result["log10_evidence_probability"] == exact(40 * math.log10(2e-20))
    assert result["posterior"]["a7"] == exact(0.5)
    assert "log10_evidence_probability" in result["warnings"][0]


@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ({"b": False, "top": False, "a": True}, "top = false, a = true cannot all hold"),
        ({"a": True, "never": True}, ": never = true cannot hold"),
        ({"top": True, "a": False, "b": False}, "top = true, a = false, b = false cannot"),
    ],
)
def test_impossible_evidence_names_the_conflict(evidence, words):
    with pytest.raises(riskq.AnalysisError, match=f"The evidence is impossible.*{words}"):
        run(
            tree={"gates": {"top": gate("or", "a", "b", "never")}},
            probabilities={"a": 0.1, "b": 0.2, "never": 0},
            evidence=evidence,
        )


@pytest.mark.parametrize(
    ("tree", "more", "posterior"),
    [
        ({"top": "a", "gates": {}}, {}, 1),
        (
            {
                "top": "g",
                "gates": {"g": gate("and", gate("not", "a"), "h")},
                "house_events": {"h": True},
            },
            {},
            0,
        ),
        (
            {"top": "g", "gates": {"g": gate("or", "a")}},
            {"probability_tables": {"g": [0.5, 1]}},
            0.4,
        ),
    ],
)
def test_small_trees(tree, more, posterior, tmp_path):
    job = {"tree": tree, "probabilities": {"a": 0.25}, "evidence": {tree["top"]: True}, **more}
    result = check_plugin("bayes-fta", {"analysis": "bayes-fta", "input": job})
    assert result["posterior"]["a"] == exact(posterior)
    assert set(result["posterior"]) == {"a", tree["top"]}
    assert opened(result, tmp_path).size() >= len(result["posterior"])


def test_common_causes_are_nodes():
    group = {"model": "beta-factor", "members": ["a", "b"], "probability": 0.1, "beta": 0.2}
    job = {"tree": {"gates": {"top": gate("and", "a", "b")}}, "common_causes": {"pair": group}}
    result = check_plugin(
        "bayes-fta", {"analysis": "bayes-fta", "input": {**job, "evidence": {"a": True}}}
    )
    assert result["posterior"]["pair[a,b]"] == exact(0.02 / (1 - 0.98 * 0.92))


def test_the_export_opens_in_pyagrum(tmp_path):
    awkward = ["1", "a b", "a_b", "A_B", "<é&>", "table", "x\ny", "wide_part1", "true", "Ж", "Я"]
    many = [f"e{index}" for index in range(40)]
    gates = {
        "top; {": gate("atleast", "wide", "vote", "noisy", "odd", "rows", k=2),
        "wide": gate("or", *many),
        "vote": gate("atleast", *awkward, k=3),
        "noisy": gate("and", *(f"n{index}" for index in range(20))),
        "odd": gate("xor", *(f"x{index}" for index in range(9))),
        "rows": gate("and", "1", "e0"),
    }
    events = dict.fromkeys(x for given in gates.values() for x in given["inputs"] if x not in gates)
    result = run(
        tree={"gates": gates, "labels": {"wide": "Same </name>", "vote": "Same </name>"}},
        probabilities={name: 0.013 * (1 + index % 7) for index, name in enumerate(events)},
        noisy_gates={"noisy": {"links": 0.05, "leak": 0.1}},
        probability_tables={"rows": [1e-12, 0.2, 0.7, 0.9]},
        evidence={"top; {": True},
    )
    ids, network = result["network"]["ids"], opened(result, tmp_path)
    assert (ids["a_b"], len(result["network"]["text"]) < 200_000) == ("a_b", True)
    inference = infer(network, {ids["top; {"]: True})
    found = {name: inference.posterior(ids[name])[1] for name in result["posterior"]}
    assert found == pytest.approx(result["posterior"], rel=1e-6)  # it reads 32-bit floats


def test_xdsl_is_in_genies_order_and_warns_of_pyagrums(tmp_path):
    job = {
        "tree": {"gates": {"top": gate("or", "a", "1 b")}, "labels": {"a": "<é&\x01>"}},
        "probabilities": {"a": 0.1, "1 b": 0.2},
        "export": "xdsl",
    }
    plain = run(**job)
    network = opened(plain, tmp_path)  # pyAgrum's tensors do not keep their network alive
    inference = infer(network, {})
    assert inference.posterior("top")[1] == exact(0.28)
    assert plain["warnings"] == []
    result = run(**job, probability_tables={"top": {"TF": 0.5, "FT": 0.25, "FF": 0, "TT": 1}})
    top = ElementTree.fromstring(result["network"]["text"]).find("nodes/cpt[@id='top']")
    assert top.findtext("parents") == "a n1_b"
    assert top.findtext("probabilities") == "1 0 0.75 0.25 0.5 0.5 0 1"
    assert "pyAgrum would misread" in result["warnings"][0]


def test_a_vote_too_large_to_export_is_still_solved():
    names = [f"e{index}" for index in range(220)]
    result = run(
        tree={"gates": {"top": gate("atleast", *names, k=110)}},
        probabilities=dict.fromkeys(names, 0.4),
    )
    assert result["posterior"]["top"] == exact(stats.binom(220, 0.4).sf(109))
    assert result["network"] is None
    assert "not exported" in result["warnings"][0]


def test_every_fault_is_named_at_once():
    gates = {
        "top": gate("or", "g", "h", "v"),
        "g": gate("or", "a", "b"),
        "h": gate("and", "a", "b"),
    }
    with pytest.raises(riskq.InvalidJob) as refusal:
        run(
            tree={"gates": {**gates, "v": gate("atleast", "a", "b", k=1)}},
            probabilities={"a": 0.1, "b": 0.1},
            evidence={"topp": True, "a": "yes"},
            noisy_gates={"g": {"links": {"a": 1}}, "v": {}, "a": {}, "top": {"leak": 2}},
            probability_tables={"h": {"TT": 1, "FF": 0}, "g": [0, 1]},
        )
    text = str(refusal.value)
    for words in (
        "evidence.topp: The tree has no event or gate 'topp'. Did you mean 'top'",
        "evidence.a: Must be true or false",
        "g.links: Has no link for b",
        "noisy_gates.v: Only an or gate",
        "noisy_gates.a: The tree has no gate",
        "top.leak: Must be between 0 and 1",
        "h: Lacks the rows FT, TF",
        "g: Is also in noisy_gates",
        "g: Has 2 rows, but the inputs a, b need 4",
    ):
        assert words in text
