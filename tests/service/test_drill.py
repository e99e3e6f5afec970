"""A small fault drill. benchmarks/drill.py runs the full one."""

import pytest

from tests.drill import LONG, PROCESSES, QUICK, SLOW, STUDY, kills, run_drill
from tests.stack import Service


@pytest.mark.thorough
def test_every_accepted_job_ends_once_with_its_undisturbed_result(tmp_path):
    with Service(tmp_path) as service:
        faults = kills(service, PROCESSES | {"Redis": "valkey-server"})
        mix = [(QUICK, 6), (SLOW, 6), (LONG, 1), (STUDY, 1)]
        findings = run_drill(service, mix, faults, jobs=60, strikes=6, seed=1, pause=1.5)
    assert findings.harm == []
    assert findings.faults.keys() == faults.keys()
