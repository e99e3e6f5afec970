"""The searches over decisions. Prints Markdown tables; exits with 1 if a target is missed.

    make bench ARGS="search FOLDER [--every N] [--only designs|fronts|rrap|workers]"

FOLDER holds fyffe.json, rap_networks.json and rrap.json. `--every N` takes each Nth design problem,
and every third of those for the fronts.
Times are CPU seconds on one thread, except for the workers. pymoo gets the time of riskq's whole
job, a whole number for each subsystem's design, and riskq's own table to evaluate a generation.
"""

import os

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

import argparse
import json
import math
import sys
import time
from pathlib import Path
from statistics import median

import moocore
import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling

import riskq
from benchmarks.harness import running_service
from benchmarks.optimiser import job, table, timed
from benchmarks.redundancy import fyffe_jobs, network_jobs
from riskq.jobs.execution import Attempt
from riskq.jobs.validation import validate_job
from riskq_plugins.optimiser.risks.tabulated import quickest_risks
from riskq_plugins.optimiser.risks.tree import TreeRisk
from tests.stack import probe

FRONTS_IN = 3


class PeerProblem(Problem):
    def __init__(self, document):
        question = validate_job(document).inputs["question"]
        self.space, self.caps = question.space, question.space.caps(question.goal.budget)
        self.risks = quickest_risks(question, TreeRisk(question, Attempt()))
        bounds = {"xl": self.space.low, "xu": self.space.high, "vtype": int}
        super().__init__(n_var=len(self.space.low), n_ieq_constr=len(self.caps), **bounds)

    def _evaluate(self, x, out, *args, **kwargs):
        plans = x.astype(float)
        out["F"], out["G"] = self.risks(plans), self.space.amounts(plans) / self.caps - 1 - 1e-12


def by_pymoo(document, seconds):
    """With the operators that pymoo's manual gives for whole numbers."""
    whole = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(100, IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole))
    algorithm.setup(PeerProblem(document), seed=0, termination=("n_gen", 10**9))
    end = time.process_time() + seconds
    while algorithm.has_next() and time.process_time() < end:
        algorithm.next()
    return algorithm.opt[0].F[0] if algorithm.opt[0].feas else math.inf


def design_problems(folder, every):
    for name, file, jobs in (
        ("Fyffe", "fyffe", fyffe_jobs),
        ("Networks", "rap_networks", network_jobs),
    ):
        yield name, list(jobs(json.loads((folder / f"{file}.json").read_text())))[::every]


def designs(folder, every):
    rows = []
    for name, problems in design_problems(folder, every):
        runs = []
        for document, optimum in problems:
            result, seconds = timed(riskq.run, job(document["input"], method="ga"))
            runs.append((result["risk"] / optimum, by_pymoo(document, seconds) / optimum, seconds))
        ours, theirs, seconds = np.array(runs).T
        near = [f"{(each <= 1.01).sum()} of {len(each)}" for each in (ours, theirs)]
        worst = [f"{each.max():.3f}" for each in (ours, theirs)]
        met = (ours <= 1.01).mean() >= 0.9 and np.log(ours).mean() < np.log(theirs).mean()
        rows.append([name, f"{median(seconds):.1f} s", *near, *worst, met])
    columns = ["within 1 %: riskq", "pymoo", "worst ÷ optimum: riskq", "pymoo"]
    return table(["GA", "median time", *columns], rows)


def fronts(folder, every):
    """With no budget a catalogue is not cut short, so the weight alone bounds the front."""
    rows = []
    for name, problems in design_problems(folder, every * FRONTS_IN):
        shares = []
        for document, _ in problems:
            exact = riskq.run(job(document["input"], budget=None))
            if exact["proven_optimum"] is None:
                continue
            found = riskq.run(job(document["input"], budget=None, method="nsga2"))
            best, ours = (
                np.array([[point["cost"], math.log(point["risk"])] for point in each["front"]])
                for each in (exact, found)
            )
            corner = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
            shares.append(
                moocore.hypervolume(ours, ref=corner) / moocore.hypervolume(best, ref=corner)
            )
        figures = f"{median(shares):.4f}", f"{min(shares):.4f}"
        rows.append([name, len(shares), *figures, min(shares) >= 0.99])
    return table(["NSGA-II's hypervolume ÷ the exact front's", "fronts", "median", "worst"], rows)


def rrap_job(instance):
    """Each subsystem has n parts in parallel, each of reliability r."""
    decisions, probabilities, parameters = {}, {}, {}
    for at, (alpha, v, w) in enumerate(zip(*map(instance.get, ("alpha", "v", "w")), strict=True)):
        n, r = f"n{at}", f"r{at}"
        joints, life = {"exp": [{"div": [n, 4]}]}, {"div": [-1000, {"log": [r]}]}
        uses = {"volume": {"mul": [v, n, n]}, "weight": {"mul": [w, n, joints]}}
        cost = {"mul": [alpha, {"pow": [life, 1.5]}, {"add": [n, joints]}]}
        decisions[n] = {
            "min": 1,
            "max": 10,
            "integer": True,
            "set": f"parameters.{n}",
            "uses": uses,
        }
        decisions[r] = {"min": 0.5, "max": 1 - 1e-6, "set": f"parameters.{r}", "cost": cost}
        probabilities[f"S{at}"] = {"pow": [{"sub": [1, r]}, n]}
        parameters |= {n: 1, r: 0.5}
    cuts = [
        {"type": "and", "inputs": [f"S{j}" for j in cut]} for cut in instance["minimal_cut_sets"]
    ]
    model = {"tree": {"gates": {"top": {"type": "or", "inputs": cuts}}}, "parameters": parameters}
    limits = {name: instance[f"{name}_limit"] for name in ("volume", "weight")}
    goal = {"budget": instance["cost_limit"], "limits": limits, "method": "ga"}
    return job(model, probabilities=probabilities, decisions=decisions, **goal)


def rrap(folder, _):
    rows = []
    for instance in json.loads((folder / "rrap.json").read_text())["instances"]:
        result, seconds = timed(riskq.run, rrap_job(instance))
        risk, known = result["risk"], 1 - instance["computed"]["reliability"]
        figures = f"{known:.6e}", f"{risk:.6e}", f"{seconds:.0f} s"
        rows.append([instance["name"], *figures, risk <= known * (1 + 1e-6)])
    return table(["Unreliability", "best known", "riskq", "time"], rows)


def workers(*_):
    """The analysis sleeps, so that the figure does not depend on the number of cores."""
    decisions = {"x": {"min": 0, "max": 1, "set": "setting", "cost": "x"}}
    inputs = {"job": probe(setting=0, step_seconds=0.05), "measure": "loss", "decisions": decisions}
    search = job(inputs, method="nsga2", generations=4)
    seconds, fronts = [], []
    for count in (1, 2):
        with running_service(short=1, long=count) as service:
            began = time.perf_counter()
            fronts.append(service.client.run(search)["front"])
            seconds.append(time.perf_counter() - began)
    ratio = seconds[0] / seconds[1]
    row = [
        "5 generations of 100 runs of 50 ms",
        *(f"{each:.1f} s" for each in seconds),
        f"{ratio:.2f} ×",
    ]
    met = ratio >= 1.8 and fronts[0] == fronts[1]
    return table(["", "one worker", "two", "speed-up"], [[*row, met]])


def main():
    parts = {each.__name__: each for each in (designs, fronts, rrap, workers)}
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--only", choices=parts)
    asked = parser.parse_args()
    chosen = [parts[asked.only]] if asked.only else parts.values()
    met = [part(asked.folder, asked.every) for part in chosen]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
