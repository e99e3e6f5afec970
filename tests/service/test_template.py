"""Warm workers fork their plugin processes from one template, and no job is lost by that."""

import signal
import sys

import psutil
import pytest

import riskq
from tests.stack import Service, alive, probe, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has the template.")

SETTINGS = {
    "RISKQ_WARM_UP": "true",
    "RISKQ_TOKENS": "a:secret",
    "RISKQ_MAX_JOB_SECONDS": "5",
    "RISKQ_MAX_JOB_MEMORY_BYTES": str(320 << 20),
    "PROBE_THREAD": "1",
}
TREE = {"gates": {"top": {"type": "and", "inputs": ["A", "B"]}}}
JOB = {"analysis": "fta", "input": {"tree": TREE, "probabilities": {"A": 0.5, "B": 0.25}}}


def template_with_forks(service):
    def ready():
        templates = [p for p in service.members("--template") if p.ppid() == service.pid]
        forks = [p for t in templates for p in t.children() if "--template" in p.cmdline()]
        return len(forks) == len(service.members("plugin_host")) - 1 == 2 and templates[0]

    return until(ready, 200)


def running(client, **inputs):
    """A job that has started, and its plugin process."""
    job = client.submit(probe(lane="long", **inputs))
    return job, psutil.Process(until(lambda: client.status(job)["progress"]["preview"])["pid"])


def test_forks_run_jobs_and_end_as_any_plugin_process_does(tmp_path):
    """One test, since each service that warms up takes seconds."""
    with Service(tmp_path, token="secret", **SETTINGS) as service:
        client = service.client
        assert client.run(probe(text="early"))["digest"] == "early"
        template = template_with_forks(service)
        assert template.num_threads() == 1, "No other thread would be there after a fork."
        assert client.run(JOB)["probability"] == 0.125
        assert client.run(probe(do="find the thread"))["is_alive"]
        short, long = (client.run(probe(do="draw", lane=lane)) for lane in ("short", "long"))
        assert set(short["draws"]).isdisjoint(long["draws"])

        check_limits_and_crashes(client, template)
        check_cancel(client, template)
        check_loss_of_the_template(service, template)


def check_limits_and_crashes(client, template):
    endless, fork = running(client, do="hold the GIL")
    assert fork.parent() == template
    assert "secret" not in str(fork.environ())
    with pytest.raises(riskq.JobFailed, match="killed by SIGKILL"):
        client.run(probe(do="crash"))
    with pytest.raises(riskq.JobFailed, match="RISKQ_MAX_JOB_MEMORY_BYTES"):
        client.run(probe(do="hoard", size=320 << 20))
    assert client.run(JOB)["probability"] == 0.125
    assert "RISKQ_MAX_JOB_SECONDS" in client.wait(endless)["error"]
    assert not alive(fork)


def check_cancel(client, template):
    stuck, fork = running(client, do="hold the GIL")
    assert fork.parent() == template
    client.cancel(stuck)
    until(lambda: not alive(fork), 3)


def check_loss_of_the_template(service, template):
    """A job outlives the template, and its process still does not outlive the service."""
    slow, fork = running(service.client, steps=25)
    assert fork.parent() == template
    template.kill()
    status = service.client.wait(slow)
    assert (status["status"], status["attempt"]) == ("succeeded", 1)
    _, fork = running(service.client, do="hold the GIL")
    service.stop(signal.SIGKILL)
    until(lambda: not alive(fork))
