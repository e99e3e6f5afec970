"""The main of one worker: a Celery consumer for a lane, with a plugin process and a reaper.

It runs one job at a time. Arguments: the lane, and any template to fork plugin processes from.
"""

import logging
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from celery.worker.consumer import Consumer

from riskq.errors import RiskqError
from riskq_workers import broker, logs, settings, tasks
from riskq_workers.attempt import Supervision
from riskq_workers.lease import Lease
from riskq_workers.ledger import Claim, LedgerAway, Store, WorkerCard, WorkLedger
from riskq_workers.ledger.server import server_at
from riskq_workers.ledger.wakes import queue_name
from riskq_workers.monitor import Events, Monitor
from riskq_workers.plugin_process import PluginProcess

log = logging.getLogger("riskq.worker")

_REAP_SECONDS = 0.5


class _PromptConsumer(Consumer):  # type: ignore[misc]
    def ensure_connected(self, connection: Any) -> Any:
        """Celery's own back-off would leave a recovered Redis unused for up to half a minute."""
        return connection.ensure_connection(interval_start=0.25, interval_step=0, interval_max=0.25)


class Worker:
    def __init__(self, lane: str, template: str = "") -> None:
        self._url = settings.redis_url()
        self._retention = settings.retention_seconds()
        self._store = Store(self._url)
        self._plugins = PluginProcess(template)
        host, pid = socket.gethostname(), os.getpid()
        card = WorkerCard(f"{host}:{pid}", lane, self._plugins.analyses())
        self._ledger = WorkLedger(self._store, card)
        self._stopping = threading.Event()
        self._overlooked = threading.Event()
        self._busy = threading.Lock()
        self._can_claim = True
        self._trouble = ""

        self._app = broker.celery_app(self._url)
        self._node = f"{lane}-{pid}@{host}"
        self._events = Events(enabled=settings.is_monitored())
        tasks.on_wake(self._app, self._work)
        self._attempts = tasks.Attempts(self._app, self._node, lane, self._events, self._attempt)

    def serve(self) -> None:
        card = self._ledger.card
        self._wait_for_redis()
        controller = self._app.WorkController(
            hostname=self._node,
            pool_cls="solo",
            consumer_cls=_PromptConsumer,
            concurrency=1,
            queues=[queue_name(card.lane, analysis) for analysis in card.analyses],
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self._stopping.set())
        duties = [self._reap_until_stopped, self._work_unwoken]
        if self._events.enabled:
            duties.append(Monitor(controller.consumer, server_at(self._url), self._events).serve)
        for duty in duties:
            threading.Thread(target=duty, daemon=True).start()
        log.info("Worker ready", extra={"lane": card.lane, "analyses": ",".join(card.analyses)})
        controller.start()

    def _wait_for_redis(self) -> None:
        while True:
            try:
                warnings = self._store.check()
                self._store.check_rights()
                break
            except LedgerAway as error:
                self._report(f"{error} Waiting for it.")
                time.sleep(0.2)
        for warning in warnings:
            log.warning(warning)

    def _work(self) -> None:
        """Run what the ledger hands this worker, until it has no more."""
        with self._busy:
            while not self._stopping.is_set() and (claim := self._claim()):
                self._attempts.run(claim)

    def _work_unwoken(self) -> None:
        """So that no job waits for a lost message, or for the consumer to reconnect."""
        while self._overlooked.wait():
            self._overlooked.clear()
            self._work()

    def _claim(self) -> Claim | None:
        try:
            claim = self._ledger.claim()
        except LedgerAway:
            return None
        except Exception:
            if self._can_claim:
                log.exception("This worker cannot claim jobs")
            self._can_claim = False
            return None
        self._can_claim = True
        return claim

    def _attempt(self, claim: Claim) -> str | None:
        # A claim leaves out a large input, which might take longer to arrive than a lease lasts.
        whole = claim if claim.document else self._loaded(claim)
        if whole:
            Supervision(whole, self._ledger, self._plugins, self._stopping).run()
        return self._status_for_monitors(claim) if self._events.enabled else None

    def _loaded(self, claim: Claim) -> Claim | None:
        return Lease(claim, self._ledger, self._stopping).loaded(self._store)

    def _status_for_monitors(self, claim: Claim) -> str | None:
        with suppress(LedgerAway), self._store.reachable():
            found: Any = self._store.redis.hmget(f"riskq:job:{claim.job_id}", ["status", "error"])
            if found[0] == "failed":
                raise tasks.JobFailed(found[1])
            return found[0] and str(found[0])
        return None

    def _reap_until_stopped(self) -> None:
        while not self._stopping.is_set():
            try:
                self._share_memory_if_idle()
                self._reap()
                self._report("")
            except LedgerAway as error:
                self._report(f"{error} Waiting for it.")
            except Exception:
                log.exception("The reaper failed")
            self._stopping.wait(_REAP_SECONDS)
        # Once the running job is handed back there is nothing to drain, so Celery's slow warm
        # shutdown is skipped.
        try:
            with self._busy, suppress(LedgerAway):
                self._plugins.kill()
                self._ledger.sign_off()
        finally:
            os._exit(0)

    def _share_memory_if_idle(self) -> None:
        if self._busy.acquire(blocking=False):
            try:
                self._plugins.share_memory()
            finally:
                self._busy.release()

    def _reap(self) -> None:
        if not self._can_claim:
            # Reaping is also the heartbeat, by which /readyz would count this worker.
            self._overlooked.set()
            self._ledger.sign_off()
            return
        lost, waiting = self._ledger.reap(self._retention)
        for job_id in lost:
            log.warning("Lease expired", extra={"job": job_id})
        if waiting and not self._busy.locked():
            self._overlooked.set()

    def _report(self, trouble: str) -> None:
        """Log each change in how Redis is, once."""
        if trouble and trouble != self._trouble:
            log.warning(trouble)
        elif self._trouble and not trouble:
            log.info("Redis is back")
        self._trouble = trouble


if __name__ == "__main__":
    logs.configure(f"{sys.argv[1]} worker")
    try:
        Worker(*sys.argv[1:]).serve()
    except RiskqError as error:
        log.error("%s", error)
        sys.exit(1)
