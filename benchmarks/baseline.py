"""The first release's code, to measure against. It runs on this interpreter and its packages.

    with baseline() as old:
        old.run("-m", "riskq_service", "run", "model.xml")
        old.run("script.py")  # in which `import riskq` gives the first release

Its kernels compile at their first use, so run it once before timing it. To keep them between runs,
name a folder in BASELINE_FOLDER.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

COMMIT = "85c5cc2"
SOURCES = ("core", "plugins", "workers", "service")

_REPOSITORY = Path(__file__).parents[1]


@dataclass(frozen=True)
class Baseline:
    folder: Path

    @property
    def settings(self) -> dict[str, str]:
        """What to add to a process's environment. Its children then use the baseline too."""
        # The folder itself has the baseline's entry points, tests and benchmarks.
        paths = [*(self.folder / name for name in SOURCES), self.folder]
        return {"PYTHONPATH": os.pathsep.join(map(str, paths))}

    def run(self, *arguments: object, stdin: str | None = None, timeout: float = 600) -> str:
        """The standard output of Python with these arguments. Raises if it fails."""
        return subprocess.run(
            [sys.executable, "-P", *map(str, arguments)],
            env={**os.environ, **self.settings},
            input=stdin,
            stdout=subprocess.PIPE,
            text=True,
            timeout=timeout,
            check=True,
        ).stdout


@contextmanager
def baseline() -> Iterator[Baseline]:
    with tempfile.TemporaryDirectory(prefix="riskq-baseline-") as scratch:
        folder = Path(os.environ.get("BASELINE_FOLDER") or scratch).resolve() / COMMIT
        if not (folder / "riskq.dist-info").exists():
            _install(folder)
        yield Baseline(folder)


def _install(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=_REPOSITORY)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    for name in SOURCES:
        compileall.compile_dir(folder / name, quiet=1)
    # Of two distributions with one name the first on the path counts, which hides later plugins.
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    points = project["entry-points"]["riskq.analyses"]
    info = folder / "riskq.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: riskq\nVersion: {project['version']}\n")
    lines = ["[riskq.analyses]", *(f"{name} = {target}" for name, target in points.items())]
    (info / "entry_points.txt").write_text("\n".join(lines) + "\n")
