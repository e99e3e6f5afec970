"""Redundancy allocation with known optima. Prints a Markdown table; exits with 1 on a miss.

    make bench ARGS="redundancy FOLDER"
    make bench ARGS="redundancy --ranges"

FOLDER holds fyffe.json, rap_networks.json and age_replacement.json. Times are CPU seconds on one
thread. riskq's are for the whole job, with validation. The peer is scipy's `milp` (HiGHS) on the
log-linear form, with a binary variable for each design of each subsystem; its time is that of the
call alone.
"""

import os

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

import itertools
import json
import math
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_diag

import riskq
from benchmarks.harness import print_table
from riskq.common.bundled import EXAMPLES


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def design_job(cut_sets, catalogues, budget, weight, **rules):
    """`catalogues` has the (reliability, cost, weight) of each part of each subsystem."""
    gates = {
        f"cut-{at}": {"type": "and", "inputs": [f"S{j}" for j in cut]}
        for at, cut in enumerate(cut_sets)
        if len(cut) > 1
    }
    singles = [f"S{cut[0]}" for cut in cut_sets if len(cut) == 1]
    gates["top"] = {"type": "or", "inputs": [*gates, *singles]}
    decisions = {
        f"S{j}": {
            "parallel": f"S{j}",
            "parts": {
                f"type {h}": {"probability": round(1 - r, 12), "cost": c, "uses": {"weight": w}}
                for h, (r, c, w) in enumerate(parts)
            },
            **rules,
        }
        for j, parts in enumerate(catalogues)
    }
    goal = {"budget": budget, "limits": {"weight": weight}}
    return {
        "analysis": "optimiser",
        "input": {"tree": {"gates": gates}, "decisions": decisions, **goal},
    }


def fyffe_jobs(data):
    """Each job with its least unreliability."""
    series = [[j] for j in range(len(data["subsystems"]))]
    for instance, kind in itertools.product(data["instances"], ("mixed", "single_type")):
        limits = data["cost_limit"], instance["weight_limit"]
        rules = {"max": data["max_per_subsystem"], "mix": kind == "mixed"}
        job = design_job(series, data["subsystems"], *limits, **rules)
        yield job, 1 - instance[kind]["reliability"]


def network_jobs(data):
    for instance in data["instances"]:
        columns = zip(instance["reliability"], *instance["use"], strict=True)
        catalogues = [list(zip(*rows, strict=True)) for rows in columns]
        cut_sets = data["minimal_cut_sets"][str(instance["structure"])]
        yield design_job(cut_sets, catalogues, *instance["budget"]), 1 - instance["proved_optimum"]


def by_milp(data, job):
    rules, designs = job["input"]["decisions"]["S0"], []
    for parts in map(np.array, data["subsystems"]):
        counts = np.array(list(itertools.product(range(rules["max"] + 1), repeat=len(parts))))
        counts = counts[(counts.sum(axis=1) >= 1) & (counts.sum(axis=1) <= rules["max"])]
        counts = counts[rules["mix"] | ((counts > 0).sum(axis=1) == 1)]
        losses = -np.log1p(-np.prod((1 - parts[:, 0]) ** counts, axis=1))
        designs.append(np.column_stack([losses, counts @ parts[:, 1:]]))
    losses, *uses = np.vstack(designs).T
    constraints = [
        LinearConstraint(block_diag([np.ones((1, len(own))) for own in designs]), 1, 1),
        LinearConstraint(uses, ub=[job["input"]["budget"], job["input"]["limits"]["weight"]]),
    ]
    settings = {"integrality": 1, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
    found, seconds = timed(milp, losses, constraints=constraints, **settings)
    return -math.expm1(-found.fun), seconds


def by_riskq(job):
    result, seconds = timed(riskq.run, job)
    return result["proven_optimum"] or math.nan, seconds


def row(name, runs, optima):
    found, seconds = zip(*runs, strict=True)
    right = int(np.isclose(found, optima, rtol=1e-9, atol=0).sum())
    times = (f"{each(seconds):.3g} s" for each in (median, max, sum))
    return [name, f"{right} of {len(optima)}", *times], right == len(optima), sum(seconds)


def replacement_age(instance):
    life = {"distribution": "weibull", "shape": instance["shape"], "scale": instance["scale"]}
    costs = {"planned_cost": instance["cp"], "failure_cost": instance["cf"]}
    inputs = {
        "tree": {"top": "item", "gates": {}},
        "lifetimes": {"item": life},
        "decisions": {"age": {"replace": "item", "min": 10, "max": 5000, **costs}},
        "max_risk": 1,
    }
    return riskq.run({"analysis": "optimiser", "input": inputs})


def ranges():
    """The trip of the examples, with a free test interval for its transmitter and each valve."""
    job = riskq.load_job(EXAMPLES / "trip-design.yaml")
    decisions = {
        name: {"test": name, "min": "1 month", "max": "2 years", "cost_per_test": price}
        for name, price in {"level": 200, "XV1": 600, "XV2": 500}.items()
    }
    rows, gaps = [], []
    for measure in ("mean_unavailability", "frequency"):
        inputs = {"measure": measure, "decisions": decisions, "budget": 12_000}
        result, seconds = timed(riskq.run, job | {"input": inputs})
        gaps.append(result["gap"])
        rows.append([f"`{measure}`", f"{result['gap']:.1%}", f"{seconds:.0f} s"])
    print_table(["Three ranges of test intervals", "gap", "time"], rows)
    return 0 if max(gaps) <= 0.01 else 1


def main(folder):
    fyffe, networks, ages = (
        json.loads((Path(folder) / f"{name}.json").read_text())
        for name in ("fyffe", "rap_networks", "age_replacement")
    )
    jobs, optima = zip(*fyffe_jobs(fyffe), strict=True)
    by_riskq(jobs[0])  # loads the kernels
    ours, peers = zip(*((by_riskq(job), by_milp(fyffe, job)) for job in jobs), strict=True)
    rows = [row("Fyffe, riskq", ours, optima), row("Fyffe, `milp`", peers, optima)]
    jobs, optima = zip(*network_jobs(networks), strict=True)
    rows.append(row("Networks, riskq", map(by_riskq, jobs), optima))
    print_table(["", "proven optimum", "median", "longest", "in all"], [each[0] for each in rows])
    instance = ages["instances"][0]
    result = replacement_age(instance)
    age, known = result["choices"]["age"], instance["computed"]["age"]
    print(f"\nReplacement age: {age:.3f}, against {known:.3f}; the gap is {result['gap']:.2%}.")
    is_met = rows[0][1] and rows[2][1] and rows[0][2] <= rows[1][2] and abs(age - known) < 5e-4
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(ranges() if sys.argv[1] == "--ranges" else main(sys.argv[1]))
