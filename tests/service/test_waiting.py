"""A poll that prefers to wait for the job's end."""

import itertools

import pytest
from flask import Flask

from riskq_service.api import capacity
from riskq_service.api.waiting import awaited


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
