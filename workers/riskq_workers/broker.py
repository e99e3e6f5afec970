"""The Celery app, whose consumers wait for the messages of `ledger.wakes`."""

from typing import Any

from celery import Celery
from celery.loaders.app import AppLoader

from riskq_workers import transport
from riskq_workers.ledger.server import server_at
from riskq_workers.ledger.wakes import KEY_PREFIX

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
            "global_keyprefix": KEY_PREFIX,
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
