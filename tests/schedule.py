"""Keeps the cores busy in a parallel run, on a clone whose kernels are not yet compiled.

One process compiles them while the files that need none run. The other tests wait for it, so that
they and their services do not each compile. Whole files go to the workers, the slowest first.
"""

import subprocess
import sys

import psutil
import pytest

from tests.stack import ROOT, alive, until

#: In the order in which they start. A test here that needs a kernel is marked `kernels`.
WITHOUT_KERNELS = (
    *("test_survival", "test_spreading", "test_network", "test_access", "test_drill"),
    *(
        "test_plugin_kit",
        "test_deployment",
        "test_slow_link",
        "test_slow_requests",
        "test_redis_url",
        "test_ledger",
    ),
    *("test_reader_properties", "test_charts", "test_tree_schema"),
    *("test_lifetimes", "test_probabilities"),
)

_COMPILER = pytest.StashKey[subprocess.Popen]()


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    if _COMPILER not in (stash := node.config.stash):
        command = [sys.executable, "-m", "tests.compile_kernels"]
        stash[_COMPILER] = subprocess.Popen(command, cwd=ROOT)
    node.workerinput["compiler"] = stash[_COMPILER].pid


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items.sort(key=_turn)


def _turn(item):
    if item.path.stem not in WITHOUT_KERNELS:
        return len(WITHOUT_KERNELS), True
    return WITHOUT_KERNELS.index(item.path.stem), bool(item.get_closest_marker("kernels"))


# It is outside the test's time limit.
@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_protocol(item):
    given = getattr(item.config, "workerinput", {})
    if "compiler" in given and _turn(item)[1]:
        compiler = psutil.Process(given.pop("compiler"))
        until(lambda: not alive(compiler), 1200)
    return (yield)


def pytest_unconfigure(config):
    if compiler := config.stash.get(_COMPILER, None):
        compiler.kill()
        compiler.wait()
