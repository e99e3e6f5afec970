"""Real riskq processes for tests and benchmarks, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from unittest import mock

import psutil
import redis
import urllib3
from click.testing import CliRunner

import riskq
from riskq_service.stack.data_folder import DURABLE, server_binary
from riskq_workers.tether import Tethered

ROOT = Path(__file__).parents[1]
PROBES = ROOT / "tests" / "probes"
RISKQ = str(Path(sys.executable).with_name("riskq"))


def environment(**settings):
    """The caller's environment without its riskq settings, and with the probe plugin."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RISKQ_")}
    path = os.pathsep.join(filter(None, [str(PROBES), inherited.get("PYTHONPATH")]))
    return {**inherited, "PYTHONPATH": path, "RISKQ_WARM_UP": "false", **settings}


def cli(*arguments, cwd=None, **settings):
    command = [RISKQ, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=environment(**settings), capture_output=True, text=True, timeout=200
    )


def cli_here(*arguments, **settings):
    """As `cli`, with no new interpreter to start. It does not have the probe plugin."""
    from riskq_service.cli import main

    with mock.patch("signal.signal"):
        done = CliRunner().invoke(
            main, list(map(str, arguments)), env=settings, catch_exceptions=False
        )
    return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


def probe(**inputs):
    return {"analysis": "probe", "input": inputs}


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def until(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still false after {seconds} s: {condition}")
        time.sleep(0.02)
    return value


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Command:
    """A long-running command that can be stopped, killed and started again."""

    def __init__(self, command, log, env):
        self.command, self.log, self.env = [str(word) for word in command], Path(log), env
        self.process = None

    @property
    def pid(self):
        return self.process.pid

    def start(self):
        with self.log.open("ab") as log:
            self._child = Tethered(self.command, env=self.env, stdout=log, stderr=log)
        self.process = self._child.process
        return self

    def family(self):
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(self.pid)
            return [parent, *parent.children(recursive=True)]
        return []

    def members(self, *words):
        """The command's processes whose command lines have all of `words`."""
        found = []
        for process in self.family():
            with suppress(psutil.Error):
                if all(word in " ".join(process.cmdline()) for word in words):
                    found.append(process)
        return found

    def stop(self, how=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(how)
        try:
            return self.process.wait(30)
        finally:
            self._child.kill()

    def kill(self):
        self.stop(signal.SIGKILL)

    def log_lines(self):
        lines = self.log.read_text().splitlines()
        return [json.loads(line) for line in lines if line.startswith("{")]

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Front(Command):
    """`riskq front`. `token` is the one that `client` and `request` send."""

    ready_path = "/healthz"

    def __init__(self, folder, *arguments, verb="front", token=None, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.token = token
        self.client = riskq.Client(self.url, token)
        self._http = urllib3.PoolManager(retries=False, timeout=60)
        command = [RISKQ, verb, "--port", self.port, *arguments]
        super().__init__(command, Path(folder) / f"{verb}.log", environment(**settings))

    def start(self):
        super().start()
        try:
            until(self._ready)
        except BaseException:
            self.kill()
            raise
        return self

    def request(self, method, path, headers=None, **options):
        login = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        return self._http.request(
            method, self.url + path, headers=login | (headers or {}), **options
        )

    def _ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(urllib3.exceptions.HTTPError):
            return self.request("GET", self.ready_path).status == 200
        return False


class Service(Front):
    """`riskq serve` with its data under `folder`. Keyword arguments are environment variables.

    with Service(tmp_path, RISKQ_TOKENS="wells:secret", token="secret") as service: ...
    """

    def __init__(self, folder, *, short=1, long=1, **settings):
        self.data = Path(folder) / "data"
        self.ready_path = "/readyz" if short or long else "/healthz"
        counts = ("--short-workers", short, "--long-workers", long)
        super().__init__(folder, "--data", self.data, *counts, verb="serve", **settings)

    @property
    def redis_url(self):
        return (self.data / "lock").read_text().split()[1]


class Worker(Command):
    def __init__(self, folder, lane, redis_url, name="worker", **settings):
        env = environment(RISKQ_REDIS_URL=redis_url, **settings)
        super().__init__([RISKQ, "worker", "--lane", lane], Path(folder) / f"{name}.log", env)


class Redis(Command):
    """A Redis of its own on TCP, as durable as the embedded one."""

    def __init__(self, folder, binary=None, password="a-redis-password", name="redis", options=()):
        self.folder = folder = Path(folder) / name
        folder.mkdir(exist_ok=True)
        self.port = port = free_port()
        self.password = password
        self.url = f"redis://:{password}@127.0.0.1:{port}/0"
        self.connection = redis.Redis.from_url(self.url, decode_responses=True, retry=None)
        command = [binary or server_binary(), "--port", port, "--bind", "127.0.0.1"]
        command += ["--dir", folder, "--save", "", "--requirepass", password, *DURABLE]
        command += ["--masterauth", password, "--repl-diskless-sync-delay", 0, *options]
        super().__init__(command, folder / "redis.log", os.environ)

    def start(self):
        super().start()
        until(self._answers)
        return self

    def follow(self, primary):
        """Become its replica, and wait until that is so."""
        self.connection.replicaof("127.0.0.1", primary.port)
        until(lambda: self.replication().get("master_link_status") == "up")
        until(lambda: primary.replication().get("slave0", {}).get("state") == "online")

    def hand_over(self, replica):
        """A planned failover. This one's clients stay connected to it, now a replica."""
        self.connection.execute_command("FAILOVER")
        until(lambda: replica.replication()["role"] == "master")
        until(lambda: self.replication().get("master_link_status") == "up")

    def replication(self):
        return self.connection.info("replication")

    def _answers(self):
        with suppress(redis.RedisError):
            return self.connection.ping()
        return False
