"""A poll that prefers to wait for the job's end."""

import itertools
import time

import pytest
from flask import Flask

from riskq_service.api import capacity
from riskq_service.api.waiting import awaited
from tests.stack import probe


def polled(prefer, ends_at):
    """How often the status was read, for a job that has ended at that reading."""
    app, readings = Flask("test"), itertools.count(1)

    def read():
        return {"reading": (number := next(readings)), "finished": number >= ends_at}

    app.get("/")(lambda: awaited(read))
    capacity.install(app)
    return app.test_client().get("/", headers={"Prefer": prefer}).json["reading"]


@pytest.mark.parametrize("prefer", ["wait=1", "respond-async, WAIT = 10"])
def test_it_is_answered_when_the_job_ends(prefer):
    assert polled(prefer, 2) == 2


@pytest.mark.parametrize("prefer", ["", "wait=0", "wait=soon", "await=1"])
def test_any_other_is_answered_at_once(prefer):
    assert polled(prefer, 2) == 1


def test_it_is_not_held_for_a_job_that_goes_on():
    assert polled("wait=3600", 1000) < 1000


def test_a_result_is_waited_for_before_it_is_refused(service):
    job = service.client.submit(probe(steps=30))
    began = time.monotonic()
    reply = service.request("GET", f"/v1/jobs/{job['id']}/result", {"Prefer": "wait=1"})
    assert reply.status == 200 or (reply.status == 409 and time.monotonic() - began >= 0.25)
    assert service.client.wait(job)["status"] == "succeeded"
