"""Submit to result for each worked case on a warm worker, beside a job that does nothing.

python -m benchmarks.cases
"""

from benchmarks.harness import print_table, running_service
from benchmarks.load import Caller, encoded, median_seconds
from tests import cases
from tests.stack import probe

#: These go to the long lane, which has no worker here.
SEARCHES = ("subsea-plan-ga", "subsea-plan-nsga2", "trip-plan")


def copies_of_the_pipeline(count):
    """An OR of `count` copies of the pipeline's 22-leaf tree, each with its own lifetimes."""
    job = cases.job("pipeline-gamma")
    inputs = job["input"]
    gates = {"all": {"type": "or", "inputs": [f"E0.{copy}" for copy in range(count)]}}
    lifetimes = {}
    for copy in range(count):
        for name, gate in inputs["tree"]["gates"].items():
            gates[f"{name}.{copy}"] = {**gate, "inputs": [f"{i}.{copy}" for i in gate["inputs"]]}
        for name, lifetime in inputs["lifetimes"].items():
            lifetimes[f"{name}.{copy}"] = {**lifetime, "mean": lifetime["mean"] * (1 + copy / 17)}
    inputs |= {"tree": {"gates": gates}, "lifetimes": lifetimes}
    return job


if __name__ == "__main__":
    with running_service(long=0) as service:
        caller = Caller(service.port)

        def seconds(job, repeats=41):
            body = encoded(job)
            return median_seconds(lambda: caller.round_trip(body), repeats)

        nothing = seconds(probe(), 301)
        times = {name: seconds(cases.job(name)) for name in cases.NAMES if name not in SEARCHES}
        small, large = seconds(copies_of_the_pipeline(1)), seconds(copies_of_the_pipeline(10))
    rows = [[name, f"{t * 1000:.1f} ms", f"{t / nothing:.1f}"] for name, t in times.items()]
    print_table(
        ["Job", "Submit to result", "× a job that does nothing (target ≤ 10)"],
        [["a job that does nothing", f"{nothing * 1000:.1f} ms", "1"], *rows],
    )
    print(f"\nA risk tree of 220 leaves takes {large / small:.1f} × one of 22 (target ≤ 15).")
