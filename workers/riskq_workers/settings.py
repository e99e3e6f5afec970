"""Settings that the front and the workers both read from the environment."""

import math
import os
from collections.abc import Mapping

from riskq.errors import RiskqError

#: Variables whose values no plugin and no log may see.
SECRET_VARIABLES = ("RISKQ_REDIS_URL", "RISKQ_TOKENS", "RISKQ_TOKEN")
#: Workers are the parallelism: library thread pools would only fight over the cores.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# glibc would hand each freed array back to the kernel, and fault the next one in page by page.
_KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}


def plugin_environment(inherited: Mapping[str, str]) -> dict[str, str]:
    merged = {**ONE_THREAD, **_KEEP_FREED_MEMORY, **inherited}
    return {name: value for name, value in merged.items() if name not in SECRET_VARIABLES}


def redis_url() -> str:
    url = os.environ.get("RISKQ_REDIS_URL", "").strip()
    if not url:
        raise RiskqError("Set RISKQ_REDIS_URL, or use `riskq serve`, which has its own Redis.")
    return url


def retention_seconds() -> float:
    text = os.environ.get("RISKQ_RETENTION_DAYS", "").strip() or "30"
    try:
        days = float(text)
    except ValueError:
        days = math.nan
    if not 0 < days <= 1e6:
        raise RiskqError(f"RISKQ_RETENTION_DAYS must be a number of days above 0, not {text!r}.")
    return days * 86400


def warms_up(environment: Mapping[str, str] = os.environ) -> bool:
    return switch("RISKQ_WARM_UP", default=True, environment=environment)


def is_monitored() -> bool:
    return switch("RISKQ_CELERY_MONITORING", default=False)


def switch(variable: str, *, default: bool, environment: Mapping[str, str] = os.environ) -> bool:
    text = environment.get(variable, "").strip().lower()
    if text and text not in ("1", "true", "yes", "0", "false", "no"):
        raise RiskqError(f"{variable} must be true or false, not {text!r}.")
    return text in ("1", "true", "yes") if text else default
