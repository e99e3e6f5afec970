"""Schemathesis against the service's own OpenAPI document, and jobs with one value spoilt."""

import copy
import json
import random
import subprocess
import sys

import jsonschema
import openapi_spec_validator
import pytest

from riskq import InvalidJob
from riskq.files import as_document
from riskq.jobs import registry
from riskq.jobs.validation import validate_job

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
)
SPOILERS = [None, True, -1, 0, 1e308, 10**400, "", "x", [], [[]], [None], {}, {"x": None}, 0.5]


@pytest.mark.thorough
def test_no_generated_request_gets_an_undocumented_reply(service, tmp_path):
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
    command += ["--checks", ",".join(CHECKS), "--phases", "fuzzing", "--mode", "all"]
    command += ["--max-examples", "4", "--seed", "1", "--suppress-health-check", "all"]
    command += ["--generation-database", "none", "--request-timeout", "30"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    for job in list(service.client.jobs()):
        service.client.cancel(job)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_document_is_valid_openapi(service):
    openapi_spec_validator.validate(service.request("GET", "/openapi.json").json())


def test_the_document_types_each_job_and_its_result(service):
    document = service.request("GET", "/openapi.json").json()
    reply = document["paths"]["/v1/jobs/{job_id}/result"]["get"]["responses"]["200"]
    results, jobs = (
        jsonschema.Draft202012Validator({**schema, "components": document["components"]})
        for schema in (
            reply["content"]["application/json"]["schema"],
            {"$ref": "#/components/schemas/Job"},
        )
    )
    fta = {"tree": {"top": "A", "gates": {}}, "probabilities": {"A": 0.5}}
    job = {"analysis": "fta", "input": fta, "tags": {"site": "north"}, "priority": 1, "keep": True}
    jobs.validate(job)
    result = service.client.run(job)
    results.validate(result)
    assert not results.is_valid(result | {"probability": "high"})
    results.validate({"warnings": [], "provenance": result["provenance"] | {"analysis": "gone"}})


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.mark.parametrize("name", registry.names())
def test_a_spoilt_example_is_refused_by_field_or_accepted(name):
    rng = random.Random(name)
    example = json.dumps(as_document(registry.find(name).analysis.example))
    refused = 0
    for _ in range(90):
        job = json.loads(example)
        # Shallow keys are few, and are where the options are.
        every = list(places(job["input"]))
        container, key = rng.choice(rng.choice([every, [p for p in every if len(p[0]) < 12]]))
        if rng.random() < 0.15:
            del container[key]
        else:
            container[key] = copy.deepcopy(rng.choice(SPOILERS))
        try:
            validate_job(job).lane()
        except InvalidJob as error:
            refused += 1
            assert error.__cause__ is None, f"{key}: {error}"
    assert refused > 30
