"""The Celery app. A message carries no job: it only says that a lane has work."""

import logging
from typing import Any
from uuid import uuid4

from celery import Celery
from celery.loaders.app import AppLoader

from riskq_workers import transport
from riskq_workers.ledger.server import server_at

log = logging.getLogger("riskq.broker")

WORK_TASK = "riskq.work"
_NO_ARGUMENTS = "[[], {}, {}]"

# kombu wants a host. The transport takes the real one from RISKQ_REDIS_URL.
_HOST = "ledger"


class _Loader(AppLoader):  # type: ignore[misc]
    def read_configuration(self, *_: Any) -> None:
        """CELERY_CONFIG_MODULE is another app's."""


class _App(Celery):  # type: ignore[misc]
    """Celery would let CELERY_BROKER_URL and its kin, which are another app's, overrule riskq."""

    def connection_for_read(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_read(_HOST, **options)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_write(_HOST, **options)


def queue_name(lane: str, analysis: str) -> str:
    """One queue for each analysis, so that a message reaches only workers that have it."""
    return f"riskq.{lane}.{analysis}"


def celery_app(redis_url: str) -> Celery:
    server = server_at(redis_url)
    transport.SERVERS[str(id(server))] = server
    app = _App("riskq", loader=_Loader, set_as_current=False, fixups=[])
    app.backend_cls = "disabled"
    app.conf.update(
        broker_transport="riskq_workers.transport:Transport",
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "server": str(id(server)),
            "global_keyprefix": "riskq:celery:",
            "fanout_patterns": False,
            # The ledger makes up for lost messages, so kombu need not keep copies of them.
            "ack_emulation": False,
            "priority_steps": [0],
            # How soon a consumer finds that a firewall has dropped its connection.
            "health_check_interval": 2,
            # A publish fails at once while Redis is away. Consumers reconnect by the rule above.
            "max_retries": 0,
        },
        accept_content=["json"],
        task_acks_late=False,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_disable_rate_limits=True,
        worker_enable_prefetch_count_reduction=False,
        # The consumer is deaf while a job runs, so `monitor.py` answers in its place.
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return app


def announce(app: Celery, lane: str, analysis: str) -> None:
    """Wake a worker. If the message is lost, an idle worker finds the job within half a second."""
    try:
        # send_task would spend longer on routing and options than Redis takes to store the job.
        with app.producer_pool.acquire(block=True) as producer:
            producer.publish(
                _NO_ARGUMENTS,
                routing_key=queue_name(lane, analysis),
                headers={"task": WORK_TASK, "id": uuid4().hex},
                content_type="application/json",
                content_encoding="utf-8",
            )
    except Exception as error:
        log.warning("Could not wake a worker: %s", type(error).__name__)
