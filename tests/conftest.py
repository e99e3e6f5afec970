import gc
import os
from pathlib import Path

import pytest

from tests.stack import Service

pytest_plugins = ["tests.browser", "tests.schedule"]

# A developer's own settings must not reach the code under test.
for _name in [name for name in os.environ if name.startswith("RISKQ_")]:
    del os.environ[_name]

# The tests' arrays are small, and OpenBLAS's idle threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)


def pytest_collection_finish():
    """What is loaded by now stays, so the garbage collector need not look at it again."""
    gc.freeze()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One `riskq serve` for all tests that leave it running. It has the probe plugin too."""
    with Service(Path(tmp_path_factory.mktemp("service"))) as running:
        yield running
