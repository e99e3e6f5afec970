"""Runs jobs from Python: through a service, or in this process."""

from typing import TYPE_CHECKING

from riskq.common.lazy import lazy_names

if TYPE_CHECKING:
    from riskq.client.client import DEFAULT_URL, Client
    from riskq.client.in_process import run
else:
    __getattr__, __dir__ = lazy_names(
        __name__, {"client": ["DEFAULT_URL", "Client"], "in_process": ["run"]}
    )

__all__ = ["DEFAULT_URL", "Client", "run"]
