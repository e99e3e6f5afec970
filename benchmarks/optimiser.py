"""The optimiser beside pymoo and SLSQP. Prints Markdown tables; exits with 1 if a target is missed.

    make bench ARGS=optimiser

Times are CPU seconds on one thread. riskq's are for the whole job, with validation and the exact
check. The peers evaluate a whole generation in one call, through riskq's own compiled tree.
"""

import os

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))

import sys
import time
from statistics import median

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from scipy.optimize import minimize

import riskq
from benchmarks.harness import print_table
from riskq.common.bundled import EXAMPLES
from riskq.jobs.execution import Attempt, execute
from riskq.jobs.validation import validate_job
from riskq.solvers.beliefs import logic_of, top_belief
from riskq.solvers.engine import compile_tree
from tests.subsystems import EVENTS, generated_tree

SEEDS = range(1, 11)
LARGE_SEEDS = range(1, 4)
POPULATION = 100
DECADES = 3
SLSQP_STARTS = 3
PROBABILITY_SEARCH = {"population": 50, "generations": 100}


def job(inputs, **changes):
    merged = {key: value for key, value in (inputs | changes).items() if value is not None}
    return {"analysis": "optimiser", "input": merged}


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


class PeerProblem(Problem):
    """A variable in [0, 1] for each event with a cost: its share of the largest reduction."""

    def __init__(self, inputs):
        loaded = validate_job(job(inputs)).inputs
        tree, costs = loaded["tree"], inputs["costs"]
        self.limit = inputs.get("max_risk")
        self.columns = [tree.events.index(name) for name in costs]
        self.per_decade = all("per_decade" in cost for cost in costs.values())
        self.rates = np.array([cost.get("slope") or cost["per_decade"] for cost in costs.values()])
        if "beliefs" in inputs:
            logic = logic_of(tree)
            self.levels = np.array([loaded["beliefs"][e].cdf(inputs["time"]) for e in tree.events])
            self.top = lambda levels: top_belief(logic, levels)
        else:
            self.diagram = compile_tree(tree)
            self.levels = np.array([inputs["probabilities"][name] for name in tree.events])
            self.top = self.diagram.probability
        self.before = self.levels[self.columns]
        self.most = np.minimum([c.get("max_reduction", 1) for c in costs.values()], self.before)
        # Either way the cost is linear in the variables, which suits both peers.
        self.prices = self.rates * (DECADES if self.per_decade else self.most)
        goal = {"n_obj": 2} if self.limit is None else {"n_obj": 1, "n_ieq_constr": 1}
        super().__init__(n_var=len(costs), xl=0.0, xu=1.0, **goal)

    def left(self, x):
        levels = np.tile(self.levels, (len(x), 1))
        decayed = self.before * 10.0 ** (-DECADES * x) if self.per_decade else None
        levels[:, self.columns] = self.before - x * self.most if decayed is None else decayed
        return levels

    def _evaluate(self, x, out, *args, **kwargs):
        cost, risk = x @ self.prices, self.top(self.left(x))
        if self.limit is None:
            out["F"] = np.column_stack((cost, risk))
        else:
            out["F"], out["G"] = cost, risk / self.limit - 1


def run_pymoo(problem, seed, *, generations=None, seconds=None):
    """The last population's best. pymoo counts the first, random generation; riskq does not."""
    algorithm = (NSGA2 if problem.limit is None else GA)(pop_size=POPULATION)
    algorithm.setup(problem, seed=seed, termination=("n_gen", (generations or 10**9) + 1))
    end = time.process_time() + (seconds or np.inf)
    while algorithm.has_next() and time.process_time() < end:
        algorithm.next()
    values = algorithm.opt.get("F")
    return values if problem.limit is None or algorithm.opt[0].feas else np.array([[np.inf]])


def run_slsqp(problem, seed, seconds):
    """The least feasible cost seen, with exact gradients. Every start gets all of `seconds`."""
    scale = problem.prices.mean()
    best = np.inf

    def slack(x):
        nonlocal best
        risk = problem.top(problem.left(x[None]))[0]
        if risk <= problem.limit * (1 + 1e-9):
            best = min(best, x @ problem.prices)
        return np.log(problem.limit / max(risk, 1e-300))

    def slack_gradient(x):
        left = problem.left(x[None])[0]
        rate = left[problem.columns] * DECADES * np.log(10) if problem.per_decade else problem.most
        return (
            problem.diagram.birnbaum(left)[problem.columns] * rate / max(problem.top(left), 1e-300)
        )

    def stop_in_time(_):
        if time.process_time() > end:
            raise StopIteration

    rng = np.random.default_rng(seed)
    for start in range(SLSQP_STARTS):
        end = time.process_time() + seconds
        found = minimize(
            lambda x: (x @ problem.prices / scale, problem.prices / scale),
            rng.random(problem.n_var) * start / (SLSQP_STARTS - 1),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * problem.n_var,
            constraints={"type": "ineq", "fun": slack, "jac": slack_gradient},
            callback=stop_in_time,
            options={"maxiter": 10_000, "ftol": 1e-10},
        )
        # A start that is stopped just outside the limit is moved inside, not thrown away.
        for step in np.geomspace(1e-9, 1, 400):
            if slack(found.x + step * (1 - found.x)) >= 0:
                break
    return best


def large_belief_problem(seed):
    tree, events, rng = generated_tree(seed)
    beliefs = {
        name: {"distribution": "normal", "e": rng.uniform(8, 12), "sigma": rng.uniform(2.4, 3.5)}
        for name in events
    }
    costs = {name: {"slope": 10 ** rng.uniform(1, 3)} for name in events}
    return {"tree": tree, "beliefs": beliefs, "time": 8, "costs": costs, "max_risk": 0.05}


def large_probability_problem(seed, kind):
    tree, events, rng = generated_tree(seed)
    chances = {name: 10 ** rng.uniform(-3, -1.5) for name in events}
    costs = {}
    for name, chance in chances.items():
        rate = 10 ** rng.uniform(1, 3)
        most = chance * (1 - 10.0**-DECADES if kind == "per_decade" else 0.9)
        costs[name] = {kind: rate if kind == "per_decade" else rate / chance, "max_reduction": most}
    inputs = {"tree": tree, "probabilities": chances, "costs": costs}
    start = riskq.run(job(inputs, max_risk=1, generations=1, population=2))["unmaintained_risk"]
    return {**inputs, "max_risk": start / 10}


def spread(values, worst=max):
    return f"{median(values):.4f} median, {worst(values):.4f} worst"


def subsea_rows():
    inputs = riskq.load_job(EXAMPLES / "subsea-plan.yaml")["input"]
    front_inputs = job(inputs, max_risk=None)["input"]
    optimum, exact = riskq.run(job(inputs))["cost"], riskq.run(job(front_inputs))
    reference = [1.1 * exact["front"][-1]["cost"], exact["unmaintained_risk"]]

    def cost_ratio(values):
        return values[0][0] / optimum

    def area_ratio(values):
        return moocore.hypervolume(values, ref=reference) / exact["hypervolume"]

    for method, given, generations, score in (
        ("ga", inputs, 100, cost_ratio),
        ("nsga2", front_inputs, 120, area_ratio),
    ):
        peer = PeerProblem(given)
        ours, theirs, our_times, their_times = [], [], [], []
        for seed in SEEDS:
            search = {"method": method, "population": POPULATION, "generations": generations}
            result, seconds = timed(riskq.run, job(given, seed=seed, **search))
            ours.append(score([[p["cost"], p["risk"]] for p in result.get("front", [result])]))
            our_times.append(seconds)
            values, seconds = timed(run_pymoo, peer, seed, generations=generations)
            theirs.append(score(values))
            their_times.append(seconds)
        if method == "ga":
            name = "GA cost ÷ optimum (100 × 100)"
            yield name, spread(theirs), spread(ours), "≤ 1.001", max(ours) <= 1.001
        else:
            name = "NSGA-II hypervolume ÷ the true front's (100 × 120)"
            yield name, spread(theirs, min), spread(ours, min), "≥ 0.98", min(ours) >= 0.98
        mine, peers = median(our_times), median(their_times)
        name = f"{'GA' if method == 'ga' else 'NSGA-II'} time, same evaluations"
        yield (
            name,
            f"{peers:.2f} s",
            f"{mine:.2f} s, {mine / peers:.2f} ×",
            "≤ 0.5 ×",
            mine <= peers / 2,
        )


def large_belief_row():
    ours, theirs = [], []
    for seed in SEEDS:
        inputs = large_belief_problem(seed)
        result = riskq.run(job(inputs, method="ga", seed=seed))
        ours.append(result["cost"] / result["proven_optimum"])
        cost = run_pymoo(PeerProblem(inputs), seed, generations=100)[0][0]
        theirs.append(cost / result["proven_optimum"])
    solved = [ratio for ratio in theirs if ratio < np.inf]
    peer = f"no plan within the limit on {len(theirs) - len(solved)} of {len(theirs)}"
    peer = spread(theirs) if solved == theirs else peer
    name = f"{EVENTS} events, belief risk: GA cost ÷ optimum"
    return name, peer, spread(ours), "≤ 1.02", max(ours) <= 1.02


def checkpoint_row():
    """Building and encoding the checkpoints of a search of some seconds, on the large tree."""

    class Measured(Attempt):
        spent, saves, asked = 0.0, 0, 0.0

        def checkpoint_due(self):
            self.asked = time.process_time()
            return super().checkpoint_due()

        def save_checkpoint(self, state):
            super().save_checkpoint(state)
            self.spent += time.process_time() - self.asked
            self.saves += 1

    attempt = Measured(on_checkpoint=lambda text: None)
    search = validate_job(job(large_belief_problem(1), method="ga", generations=1000))
    seconds = timed(execute, search, attempt)[1]
    share = 100 * attempt.spent / seconds
    every = f"{share:.1f} %, one every {attempt.seconds / max(attempt.saves, 1):.1f} s"
    return f"{EVENTS} events: share of time in checkpoints", "", every, "< 5 %", share < 5


def probability_rows():
    for kind in ("slope", "per_decade"):
        for seed in LARGE_SEEDS:
            inputs = large_probability_problem(seed, kind)
            result, seconds = timed(riskq.run, job(inputs, seed=seed, **PROBABILITY_SEARCH))
            peer = PeerProblem(inputs)
            peers = run_pymoo(peer, seed, seconds=seconds)[0][0], run_slsqp(peer, seed, seconds)
            costs = [
                f"{cost:,.2f}" if cost < np.inf else "no plan" for cost in (*peers, result["cost"])
            ]
            met = result["cost"] <= min(peers) * (1 + 1e-6)
            yield f"`{kind}`, tree {seed}", f"{seconds:.1f} s", *costs, met


def table(columns, rows):
    rows = list(rows)
    print_table([*columns, "met"], [[*cells, "yes" if met else "NO"] for *cells, met in rows])
    print()
    return all(met for *_, met in rows)


def main():
    validate_job(riskq.load_job(EXAMPLES / "subsea-plan.yaml")).plugin.analysis.warm_up()
    rows = [*subsea_rows(), large_belief_row(), checkpoint_row()]
    belief = table(["", "pymoo", "riskq", "target"], rows)
    columns = [f"{EVENTS} events, probability risk", "time", "pymoo", "SLSQP", "riskq"]
    return 0 if table(columns, probability_rows()) and belief else 1


if __name__ == "__main__":
    sys.exit(main())
