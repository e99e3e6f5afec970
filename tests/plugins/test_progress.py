"""Long phases are heard from, and so are the jobs that run inside other jobs."""

import pytest

import riskq
from riskq.jobs import variants
from riskq.jobs.execution import Attempt
from riskq_plugins.risk_tree import sampling
from tests import cases

LIFETIME = {"distribution": "weibull", "mean": 5, "cv": 0.5}
RISK_TREE = {
    "analysis": "risk-tree",
    "input": {
        "tree": {"gates": {"top": {"type": "or", "inputs": ["a", "b"]}}},
        "lifetimes": {"a": LIFETIME, "b": LIFETIME},
    },
}


@pytest.fixture
def heard(monkeypatch):
    """Every call of the outermost job's `progress`, however soon it follows the last."""
    calls, progress = [], Attempt.progress

    def record(self, fraction=None, message="", preview=None):
        if self._on_progress is None:  # a run inside another job has a listener
            calls.append((message, preview))
        progress(self, fraction, message, preview)

    monkeypatch.setattr(Attempt, "progress", record)
    monkeypatch.setattr(variants, "_QUIET_SECONDS", -1)
    return calls


def test_the_long_loops_of_the_bands(heard):
    riskq.run(cases.job("wellhead-markov"))
    assert any(x.startswith("Finding the bands, MTTF, round 1, eliminating") for x, _ in heard)


def test_a_scenario_before_it_ends(heard):
    inputs = RISK_TREE["input"] | {"sensitivity": {"scope": "all", "cvs": [1]}}
    riskq.run(RISK_TREE | {"input": inputs})
    assert ("0 of 1 scenarios", None) in heard


def test_a_slow_run_of_a_study(heard):
    inputs = {"job": RISK_TREE, "vary": {"lifetimes.a.mean": [4, 6]}}
    riskq.run({"analysis": "study", "input": inputs})
    assert dict(heard)["1 of 2 runs. Integrating"] is not None


def test_the_runs_of_a_generation_keep_its_preview(heard):
    decision = {"set": "lifetimes.a.mean", "min": 4, "max": 9, "cost": "life"}
    search = {"method": "ga", "population": 4, "generations": 2, "budget": 7}
    inputs = {"job": RISK_TREE, "measure": "1/mttf", "decisions": {"life": decision}, **search}
    riskq.run({"analysis": "optimiser", "input": inputs})
    inner = [preview for x, preview in heard if x.startswith("Generation") and "Integrating" in x]
    assert inner
    assert all(inner)


def test_a_simulation_within_each_batch(heard, monkeypatch):
    simulation = {"method": "simulation", "simulation": {"max_samples": 1000}}
    job = RISK_TREE | {"input": RISK_TREE["input"] | simulation}
    riskq.run(job)
    between_batches = len(heard)
    monkeypatch.setattr(sampling, "_NODES_PER_REPORT", 1)
    riskq.run(job)
    assert len(heard) > 2 * between_batches


def test_each_setting_of_a_robustness_study(heard):
    job = cases.job("filling-fuzzy")
    riskq.run(job | {"input": job["input"] | {"robustness": True}})
    assert ("Computing robustness, setting 72", None) in heard
