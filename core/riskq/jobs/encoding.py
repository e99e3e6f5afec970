"""Writes what plugins return as strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

from riskq.errors import AnalysisError


def to_json(value: Any, what: str = "result") -> str:
    """Compact JSON. numpy values are converted, an infinity is null, and a NaN is an error."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False, default=_from_numpy)
    except (TypeError, ValueError):
        return json.dumps(_plain(value, what), separators=(",", ":"))


def to_lossless_json(value: Any) -> str:
    """For checkpoints, which only Python reads: infinities and NaN come back as they were."""
    return json.dumps(value, separators=(",", ":"), default=_from_numpy)


def state_of(checkpoint: bytes) -> bytes:
    """A checkpoint without its clock, so that two saves of one state are equal."""
    return checkpoint.rpartition(b',"seconds":')[0]


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"A {type(value).__name__} is not JSON data.")
    return value.tolist()


def _plain(value: Any, path: str) -> Any:
    if isinstance(value, float):
        if math.isnan(value):
            raise AnalysisError(f"The analysis gave NaN for {path}, so its numbers are withheld.")
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item, f"{path}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, f"{path}.{index}") for index, item in enumerate(value)]
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), path)
    raise AnalysisError(f"The analysis gave a {type(value).__name__} for {path}: not JSON data.")
