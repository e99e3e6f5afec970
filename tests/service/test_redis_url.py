"""The ledger and the broker read RISKQ_REDIS_URL alike, and follow Sentinel to the primary."""

import os
import tempfile
from contextlib import suppress

import pytest
import redis

from riskq.errors import RiskqError
from riskq_service.stack.data_folder import server_binary
from riskq_workers import broker
from riskq_workers.ledger import JobLedger, LedgerAway, Store, Submission
from tests.stack import Command, Redis, free_port, until


@pytest.fixture(scope="module")
def server():
    with tempfile.TemporaryDirectory(prefix="riskq-", dir="/tmp") as folder:
        socket = f"{folder}/socket"
        with Redis(folder, options=["--unixsocket", socket]) as running:
            running.socket = socket
            running.connection.execute_command("ACL SETUSER wells on >p@ss ~riskq:* +@all")
            yield running


def next_wake(app):
    with app.producer_pool.acquire() as producer:
        message = producer.channel.basic_get("riskq.short.probe", no_ack=True)
    return message and (message.headers["task"], message.decode())


def submit(url):
    store = Store(url, 0.8, replicated=True)
    return JobLedger(store, "wells").submit(Submission("{}", "probe", "short"))["id"]


@pytest.mark.parametrize(
    "form",
    [
        "unix://{socket}?username=wells&password=p%40ss&db=3",
        "unix://wells:p%40ss@{socket}?db=3&socket_timeout=30&socket_connect_timeout=5",
        "redis://127.0.0.1:{port}?username=wells&password=p%40ss&db=3&protocol=2",
        "redis://wells:p%40ss@127.0.0.1:{port}/3?health_check_interval=5&client_name=riskq",
        "redis://wells:p%40ss@127.0.0.1:{port}/1?db=3&retry_on_timeout=true&max_connections=1",
    ],
)
def test_the_ledger_and_the_broker_reach_the_same_database_as_the_same_user(server, form):
    server.connection.flushall()
    url = form.format(socket=server.socket, port=server.port)
    job_id = submit(url)
    assert redis.Redis.from_url(server.url.replace("/0", "/3")).exists(f"riskq:job:{job_id}")
    assert next_wake(broker.celery_app(url)) == ("riskq.work", [[], {}, {}])


@pytest.mark.parametrize(
    ("url", "named"),
    [
        ("amqp://127.0.0.1", "must be a redis://"),
        ("redis://:secret@127.0.0.1:port", "must be a redis://"),
        ("redis+sentinel://:secret@127.0.0.1:26379", "HOST:PORT/NAME"),
        ("redis://:secret@127.0.0.1/jobs", "database must be a number"),
        ("redis://:secret@127.0.0.1?db=two", "wrong value for db"),
        ("redis://127.0.0.1?pasword=secret&socket_timeout=0", "pasword is not.*above 0"),
        ("redis://127.0.0.1?ssl_cert_reqs=none", "ssl_cert_reqs is not an option"),
        ("redis://127.0.0.1?min_replicas=all", "min_replicas must be"),
        ("rediss://127.0.0.1?ssl_ca_certs=absent.pem", "ssl_ca_certs cannot be read"),
        ("unix://?db=1", "path is missing"),
    ],
)
def test_a_bad_url_is_refused_by_its_cause_and_not_quoted(url, named):
    with pytest.raises(RiskqError, match=named) as refusal:
        Store(url)
    assert "secret" not in str(refusal.value)


def test_a_database_that_redis_lacks_is_named(server):
    with pytest.raises(LedgerAway, match="DB index"):
        Store(server.url.replace("/0", "/99")).check()


def test_a_submit_is_not_acknowledged_without_its_replicas(server):
    with pytest.raises(LedgerAway, match="min_replicas=1"):
        submit(f"{server.url}?min_replicas=1")


def test_sentinel_leads_both_to_the_new_primary_while_the_old_one_still_takes_writes(tmp_path):
    port, absent, settings = free_port(), free_port(), tmp_path / "sentinel.conf"
    watcher = redis.Redis(port=port, host="127.0.0.1", password="other", retry=None)

    def failing_over():
        with suppress(redis.RedisError):
            return watcher.execute_command("SENTINEL", "FAILOVER", "jobs")

    with Redis(tmp_path, name="old") as old, Redis(tmp_path, name="new") as new:
        new.follow(old)
        settings.write_text(
            f"port {port}\nbind 127.0.0.1\nrequirepass other\ndir {tmp_path}\n"
            f"sentinel monitor jobs 127.0.0.1 {old.port} 1\n"
            f"sentinel auth-pass jobs {old.password}\n"
        )
        sentinels = f"127.0.0.1:{absent},127.0.0.1:{port}"
        url = f"redis+sentinel://:{old.password}@{sentinels}/jobs/0?sentinel_password=other"
        command = [server_binary(), settings, "--sentinel"]
        with Command(command, tmp_path / "sentinel.log", os.environ):
            store, app = Store(url), broker.celery_app(url)

            def port_in_use():
                with suppress(LedgerAway), store.reachable():
                    return store.redis.info("server")["tcp_port"]

            until(lambda: port_in_use() == old.port)
            job_id = until(lambda: _accepted(f"{url}&min_replicas=1"))
            assert next_wake(app)
            until(failing_over)
            until(lambda: port_in_use() == new.port)
            assert new.connection.exists(f"riskq:job:{job_id}")
            new.connection.delete("riskq:celery:riskq.short.probe")
            until(lambda: _accepted(url))
            assert next_wake(app)


def _accepted(url):
    with suppress(LedgerAway):
        return submit(url)
