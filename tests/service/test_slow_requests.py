"""Stalled uploads, slow readers and long work hold up nobody else."""

import io
import os
import socket
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from riskq import InvalidJob
from riskq.jobs.validation import validate_job
from riskq_service.api import create_app, uploads
from riskq_service.offload import ChildProcesses
from tests.stack import probe

POST = "POST {} HTTP/1.1\r\nHost: localhost\r\n{}\r\n\r\n"


def connection(service, sent):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.settimeout(30)
    client.connect(("127.0.0.1", service.port))
    client.sendall(sent.encode())
    return client


def assert_serves(service):
    assert service.request("GET", "/healthz", timeout=10).status == 200
    assert service.request("POST", "/v1/check", json=probe(), timeout=10).status == 200
    assert service.client.run(probe(text="served"))["digest"] == "served"


def test_stalled_uploads_of_every_kind_leave_the_front_serving(service):
    kinds = [
        POST.format("/v1/jobs", "Content-Length: 1000") + "{",
        POST.format("/v1/convert", "Transfer-Encoding: chunked") + "ff\r\n-",
        POST.format("/v1/jobs", "Content-Length: 99000000") + "{",
    ]
    with ExitStack() as stalled:
        for sent in kinds * 40:
            stalled.enter_context(connection(service, sent))
        assert_serves(service)


def test_readers_that_never_read_leave_the_front_serving(service):
    job = service.client.wait(service.client.submit(probe(size=5_000_000)))
    get = f"GET /v1/jobs/{job['id']}/result HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with ExitStack() as stalled:
        readers = [stalled.enter_context(connection(service, get)) for _ in range(40)]
        assert all(reader.recv(12) == b"HTTP/1.1 200" for reader in readers)
        assert_serves(service)


def test_half_of_a_job_is_not_taken_for_a_job(service):
    sent = POST.format("/v1/jobs", "Content-Length: 1000") + "analysis: probe\ninput: {}\n"
    newest = next(service.client.jobs(), {}).get("id")
    with connection(service, sent) as client:
        assert service.request("GET", "/healthz").status == 200
        client.shutdown(socket.SHUT_WR)
        assert b" 202 " not in client.recv(100)
    assert next(service.client.jobs(), {}).get("id") == newest


@pytest.mark.parametrize("ending", ["closed", "closed in a chunk", "reset"])
def test_a_chunked_upload_that_is_cut_short_is_not_saved(service, ending):
    def start(name):
        half = "tree: {top: A, gates: {}}\nprobabilities: {A: 0.1}\n"
        head = POST.format(f"/v1/models/{name}", "Transfer-Encoding: chunked")
        return connection(service, head.replace("POST", "PUT") + f"{len(half):x}\r\n{half}\r\n")

    name = ending.replace(" ", "-")
    with start(name) as cut, start(f"whole-{name}") as whole:
        assert service.request("GET", "/healthz").status == 200
        if ending == "reset":
            cut.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            cut.close()
            time.sleep(0.8)
        else:
            cut.sendall(b"ff\r\n# more" if "chunk" in ending else b"")
            cut.shutdown(socket.SHUT_WR)
            assert cut.recv(12) == b"HTTP/1.1 400"
        whole.sendall(b"0\r\n\r\n")
        assert whole.recv(12) == b"HTTP/1.1 201"
    assert service.request("GET", f"/v1/models/{name}").status == 404


def test_an_upload_that_stalls_is_given_up(monkeypatch):
    closed = threading.Event()

    class Stalled(io.BytesIO):
        def read(self, size=-1):
            closed.wait()
            return b""

    monkeypatch.setenv("RISKQ_REDIS_URL", "unix:///nowhere")
    monkeypatch.setattr(uploads, "STALLED_SECONDS", 0.05)
    try:
        reply = create_app().test_client().post("/v1/check", input_stream=Stalled(b"{}"))
    finally:
        closed.set()
    assert (reply.status_code, reply.headers["Connection"]) == (408, "close")


def test_large_reports_are_drawn_in_other_processes_while_polls_go_on(service):
    job = service.client.wait(service.client.submit(probe(text="large " * 50_000)))
    assert b"large large" in service.client.report(job)
    children = service.members("riskq_service.offload")
    # A stopped process stands for a report that takes very long.
    for child in children:
        child.suspend()
    with ThreadPoolExecutor(12) as pool:
        try:
            reports = [pool.submit(service.client.report, job) for _ in range(12)]
            assert service.client.status(job) == job
            assert service.request("POST", "/v1/check", json=probe(), timeout=10).status == 200
            assert not all(report.done() for report in reports)
        finally:
            for child in children:
                child.resume()
    assert children
    assert len({report.result() for report in reports}) == 1


def test_a_child_passes_on_a_refusal_and_is_replaced_when_it_dies():
    children = ChildProcesses(1)
    first = children.call(os.getpid)
    with pytest.raises(InvalidJob) as refused:
        children.call(validate_job, {"analysis": "fta"})
    assert [fault.path for fault in refused.value.faults] == [("input",)]
    assert first != os.getpid()
    with pytest.raises(ChildProcessError, match="code 3"):
        children.call(os._exit, 3)
