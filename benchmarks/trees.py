"""The Aralia fault trees: riskq from submit to result, beside SCRAM and relibmss.

Every answer of riskq's is checked against the folder's expected.tsv.
"""

import argparse
import csv
import json
import math
import resource
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import print_table, running_service
from riskq.files import load_job
from riskq.jobs.execution import Attempt, execute
from riskq.jobs.validation import validate_job
from riskq.solvers.engine import compile_tree, warm_up
from riskq.tree import TreeField

PATIENCE = 20
#: A peer gets longer on this tree, which has a target of its own.
HARDEST = "das9701"
PEER_BYTES = 6 << 30
PARTS = ("probability", "cut-sets", "large")
#: Jobs that take long, with their outputs. expected.tsv has no probability for nus9601.
LARGE = {"nus9601": ["probability"], "cea9601": ["prime_implicants"]}
PUBLISHED = {"nus9601": 9.94453321e-6}


def run_peer(command, seconds):
    """The wall time and output, or an infinite time if it fails or is not done in `seconds`."""

    def limit_memory():
        with suppress(ValueError):  # macOS refuses
            resource.setrlimit(resource.RLIMIT_AS, (PEER_BYTES, PEER_BYTES))

    began = time.perf_counter()
    with suppress(subprocess.SubprocessError):
        done = subprocess.run(
            command, capture_output=True, timeout=seconds, check=True, preexec_fn=limit_memory
        )
        return time.perf_counter() - began, done.stdout
    return math.inf, b""


def scram(path, options, seconds):
    return run_peer(["scram", "--bdd", *options.split(), path, "-o", "/dev/null"], seconds)[0]


def relibmss(path, expected):
    elapsed, output = run_peer([sys.executable, "-m", "benchmarks.relibmss_peer", path], PATIENCE)
    if elapsed == math.inf:
        return elapsed
    elapsed, probability = map(float, output.split())
    assert math.isclose(probability, float(expected["probability"]), rel_tol=1e-6)
    return elapsed


def riskq(service, job, expected, on_status=None):
    began = time.perf_counter()
    result = service.client.run(job, on_status=on_status)
    elapsed = time.perf_counter() - began
    if expected["probability"] != "unknown":
        assert math.isclose(result["probability"], float(expected["probability"]), rel_tol=1e-9)
        if "outputs" not in job["input"]:
            assert result["cut_sets"]["count"] == int(expected["cut_sets"])
            assert len(result["cut_sets"]["listed"]) == 100
    else:
        assert math.isclose(result["probability"], PUBLISHED[expected["name"]], rel_tol=1e-9)
    return elapsed


def solver(tree):
    """The engine's share of a job, in this process."""
    began = time.perf_counter()
    compile_tree(tree).probability(np.full(len(tree.events), 0.01))
    return time.perf_counter() - began


def median_time(run):
    """The median of five runs, or the one time of a slow run."""
    first = run()
    return first if first > 5 else statistics.median([first, *(run() for _ in range(4))])


def shown(value):
    return f"{value:.3g}" if math.isfinite(value) else "–"


def probability_part(service, trees, with_relibmss=True):
    times = {}
    warm_up()
    for path, expected in trees.items():
        if expected["probability"] == "unknown":
            continue
        job = load_job(path)
        job["input"]["outputs"] = ["probability"]
        seconds = 6 * PATIENCE if path.stem == HARDEST else PATIENCE
        times[path.stem] = (
            median_time(partial(riskq, service, job, expected)),
            median_time(partial(scram, path, "--probability true -l 1", seconds)),
            median_time(partial(solver, TreeField().deserialize(job["input"]["tree"]))),
            median_time(partial(relibmss, path, expected)) if with_relibmss else math.inf,
        )
    print_table(
        ["Tree", "riskq, s", "SCRAM, s", "riskq's solver, s", "relibmss, s", "SCRAM / riskq"],
        [[name, *map(shown, row), shown(row[1] / row[0])] for name, row in times.items()],
    )

    def summary(what, names, column=0):
        ours, theirs = (sum(times[name][at] for name in names) for at in (column, 1))
        return [what, f"{shown(theirs)} s", f"{shown(ours)} s", shown(theirs / ours)]

    solved = [name for name, row in times.items() if row[1] < math.inf]
    if HARDEST in solved:
        yield summary(f"Exact probability, total on {len(solved)} trees", solved)
        yield summary(f"Of which {HARDEST}", [HARDEST])
    if others := [name for name in solved if name != HARDEST]:
        yield summary(f"Exact probability, on {len(others)} trees without {HARDEST}", others)
        yield summary("The same, in riskq's solver alone", others, 2)
    if slow := [name for name, row in times.items() if 0.3 < row[1] < math.inf]:
        worst = min(slow, key=lambda name: times[name][1] / times[name][0])
        yield summary(f"Worst tree of over 0.3 s for SCRAM: {worst}", [worst])


def large_part(service, trees):
    """In this process, where every report of progress is seen as it is made."""
    rows = []
    for path, expected in trees.items():
        if path.stem not in LARGE:
            continue
        job = load_job(path)
        job["input"]["outputs"] = LARGE[path.stem]
        valid, moments = validate_job(job), [time.perf_counter()]
        attempt = Attempt(on_progress=lambda _, seen=moments: seen.append(time.perf_counter()))
        found = json.loads(execute(valid, attempt).result)["measures"]["probability"]["value"]
        moments.append(time.perf_counter())
        known = PUBLISHED.get(path.stem) or float(expected["probability"])
        assert math.isclose(found, known, rel_tol=1e-9)
        seconds = moments[-1] - moments[0], np.diff(moments).max()
        rows.append([path.stem, *LARGE[path.stem], *map(shown, seconds)])
    print_table(["Tree", "Output", "riskq, s", "Longest without progress, s"], rows)
    return []


def cut_sets_part(service, trees):
    rows = []
    note_memory(service, [0], {"finished": True})  # forgets the peaks of earlier jobs
    for path, expected in trees.items():
        peak = [0]
        elapsed = riskq(service, load_job(path), expected, partial(note_memory, service, peak))
        rows.append((path.stem, elapsed, scram(path, "--probability true", PATIENCE), peak[0]))
    print_table(
        ["Tree", "riskq, all outputs, s", "SCRAM, cut sets, s", "riskq's largest process, MB"],
        [[name, shown(ours), shown(theirs), peak >> 20] for name, ours, theirs, peak in rows],
    )
    ours, theirs = (sum(row[column] <= PATIENCE for row in rows) for column in (1, 2))
    yield [f"Trees of {len(rows)} with cut sets counted in {PATIENCE} s", theirs, ours, ""]
    peak = max((row[3] for row in rows if row[1] <= PATIENCE), default=0)
    yield ["Peak memory on those, with all outputs", "", f"{peak >> 20} MB", ""]


def note_memory(service, peak, status):
    """Linux keeps each process's high-water mark, so no peak falls between two looks."""
    for process in service.family():
        with suppress(psutil.Error, OSError):
            peak[0] = max(peak[0], process.memory_info().rss)
            if status["finished"]:
                folder = Path("/proc", str(process.pid))
                mark = (folder / "status").read_text().partition("VmHWM:")[2].split()[:1]
                peak[0] = max([peak[0], *(int(kilobytes) << 10 for kilobytes in mark)])
                (folder / "clear_refs").write_text("5")  # resets the mark


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trees", nargs="*", help="names of trees; all by default")
    parser.add_argument("--part", choices=PARTS, help="only this part")
    parser.add_argument(
        "--quick", action="store_true", help=f"probabilities only, without {HARDEST} or relibmss"
    )
    default = Path(__file__).parents[2] / "shared" / "models" / "aralia"
    parser.add_argument("--folder", type=Path, default=default, help="where the trees are")
    options = parser.parse_args()
    with (options.folder / "expected.tsv").open() as file:
        known = {row["name"]: row for row in csv.DictReader(file, delimiter="\t")}
    trees = {options.folder / f"{name}.xml": known[name] for name in options.trees or known}
    parts = dict(zip(PARTS, (probability_part, cut_sets_part, large_part), strict=True))
    if options.quick:
        trees = {path: row for path, row in trees.items() if path.stem != HARDEST}
        parts = {PARTS[0]: partial(probability_part, with_relibmss=False)}
    summary = []
    with running_service() as service:
        for name, part in parts.items():
            if options.part in (None, name):
                summary += part(service, trees)
                print()
    print_table(["Measure", "SCRAM", "riskq", "SCRAM / riskq"], summary)


if __name__ == "__main__":
    main()
