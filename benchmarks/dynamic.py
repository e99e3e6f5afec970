"""Dynamic fault trees: riskq beside Storm, from the file to the unreliability, in CPU seconds.

Every figure of the folder's expected.tsv is checked. Storm runs in each of four modes, and its best
correct one counts. It needs `pip install stormpy`, which riskq does not depend on.
"""

import argparse
import csv
import itertools
import math
import multiprocessing
import os
import resource
import time
import warnings
from pathlib import Path

import riskq
from benchmarks.harness import print_table
from riskq.jobs import registry

FOLDER = Path(__file__).parents[2] / "shared" / "models" / "dynamic"
#: The table reads a cold spare with no `dorm` as hot, as Storm does. riskq follows the gate.
READ_OTHERWISE = {"probes/csp_without_dorm.dft"}
QUICK = 1.0


def ours(path, mission, outputs=()):
    changes = {"mission_time": mission, "outputs": list(outputs)}
    job = riskq.load_job(path, analysis="dynamic-fta", overrides=changes, warn=lambda said: None)
    return riskq.run(job)


def storm(path, mission, by_modules, symmetric, is_open):
    import stormpy
    from stormpy import dft

    settings = dft.DftEnvironment()
    settings.analysis_environment.use_modularisation = by_modules
    settings.model_builder_environment.use_symmetry_reduction = symmetric
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
    text = "; ".join(f'P{side}=? [F<={mission} "failed"]' for side in ("min", "max")[: 1 + is_open])
    return dft.analyze_dft(tree, stormpy.parse_properties(text), environment=settings)


def apart(limit, function, *arguments):
    """The result, CPU seconds and peak MB of a call in a child; None if it fails or takes longer.

    A quick call is repeated, and its best time counts.
    """
    receiver, sender = multiprocessing.Pipe(False)
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(limit), math.ceil(limit)))
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            times = []
            while len(times) < 5 and sum(times) < QUICK / 4:
                began = time.process_time()
                found = function(*arguments)
                times.append(time.process_time() - began)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            sender.send((found, min(times), peak))
        finally:
            os._exit(0)
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return None
    finally:
        os.waitpid(child, 0)


def ends(measure):
    pair = (measure.get(end, measure["value"]) for end in ("low", "high"))
    return [math.inf if end is None else end for end in pair]


def is_right(row, figure, found, tolerance=1e-6):
    """A figure that is only published has six digits."""
    tolerance = 1e-5 if row["basis"] == "published" else tolerance
    columns = [name for name in row if name in (figure, f"{figure}_min", f"{figure}_max")]
    return all(
        not row[name] or math.isclose(value, float(row[name]), rel_tol=tolerance, abs_tol=1e-15)
        for name, value in zip(columns, found, strict=False)
    )


def best_of_storm(row, limit):
    for seconds in (QUICK, limit):
        times = []
        for mode in itertools.product((True, False), repeat=2):
            arguments = (row["path"], row["t"], *mode, bool(row["nondeterministic"]))
            run = apart(seconds, storm, *arguments)
            # Storm's own precision is absolute, at 1e-6.
            if run and is_right(row, "unreliability", run[0], 1e-4):
                times.append(run[1])
        if times:
            return min(times)
    return None


def check(row):
    outputs = ["mttf"] * bool(row["mttf_min"]) + ["availability"] * bool(
        row["steady_unavailability"]
    )
    found = ours(row["path"], float(row["t"]), outputs)["measures"] if outputs else {}
    for name in ("mttf", "steady_unavailability"):
        assert name not in found or is_right(row, name, ends(found[name])), (row["file"], name)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of the files' names; by default all")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="where the trees are")
    parser.add_argument("--limit", type=float, default=30, help="Storm's seconds for each mode")
    options = parser.parse_args()
    import stormpy.dft  # noqa: F401 - loaded before any child is timed

    warnings.simplefilter("ignore")
    registry.find("dynamic-fta").analysis.warm_up()
    riskq.run(registry.find("dynamic-fta").analysis.example)
    with (options.folder / "expected.tsv").open() as file:
        rows = [
            {**row, "path": options.folder / row["file"]}
            for row in csv.DictReader(file, delimiter="\t")
        ]
    both, others = [], []
    for row in rows:
        name = row["file"]
        if name in READ_OTHERWISE or not any(part in name for part in options.names or [""]):
            continue
        result, seconds, peak = apart(600, ours, row["path"], float(row["t"]))
        assert is_right(row, "unreliability", ends(result["measures"]["probability"])), name
        check(row)
        theirs = best_of_storm(row, options.limit)
        if theirs is not None:
            both.append((name, seconds, theirs))
        elif seconds > 0.1 or "Storm refuses" not in row["note"]:
            value = " to ".join(
                f"{x:.9g}" for x in sorted(set(ends(result["measures"]["probability"])))
            )
            others.append((name, result["method"], value, f"{seconds:.3f}", f"{peak:.0f}"))
    both.sort(key=lambda each: -max(each[1:]))
    total = (f"all {len(both)} that both solve", *(sum(x[at] for x in both) for at in (1, 2)))
    print_table(
        ["File", "riskq, s", "Storm, s", "riskq ÷ Storm"],
        [(n, f"{a:.3f}", f"{b:.3f}", f"{a / b:.2f}") for n, a, b in [total, *both[:12]] if b],
    )
    print(f"\nriskq is the faster on {sum(a < b for _, a, b in both)} of them.\n")
    print_table(["Not solved by Storm", "Method", "Unreliability", "s", "Peak MB"], others)


if __name__ == "__main__":
    main()
