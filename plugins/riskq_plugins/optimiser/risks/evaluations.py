"""Evaluates plans over the workers, and equal plans only once."""

import base64
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from hashlib import blake2b
from itertools import islice
from typing import Any

import numpy as np

from riskq.common.arrays import Floats
from riskq.plugin import Job
from riskq_plugins.optimiser.search.population import as_text, from_text

_KEY_BYTES = 16
# A checkpoint holds them all, so beyond this many the oldest are forgotten.
_MOST_REMEMBERED = 100_000
# Quick plans go to the workers in a few parts, each of some size.
_PARTS = 8
_LEAST_PART = 16


class Evaluations(ABC):
    """Remembers the risk of each plan, which is infinite if it has none."""

    def __init__(self, job: Job) -> None:
        #: How many plans were evaluated.
        self.count = 0
        self._job = job
        self._known: dict[bytes, float] = {}
        self._names: Counter[str] = Counter()

    def risks(self, plans: Floats) -> Floats:
        keys, known = [_key(plan) for plan in plans + 0.0], self._known
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            known.update(zip(new, self._new_risks(plans[list(new.values())]), strict=True))
            self.count += len(new)
        risks = np.array([known[key] for key in keys])
        for key in list(islice(known, max(len(known) - _MOST_REMEMBERED, 0))):
            del known[key]
        return risks

    def saved(self) -> dict[str, Any]:
        keys = base64.b64encode(b"".join(self._known)).decode()
        risks = as_text(np.fromiter(self._known.values(), float))
        return {"count": self.count, "keys": keys, "risks": risks}

    def restore(self, saved: Mapping[str, Any]) -> None:
        joined = base64.b64decode(saved["keys"])
        keys = (joined[at : at + _KEY_BYTES] for at in range(0, len(joined), _KEY_BYTES))
        self._known = dict(zip(keys, from_text(saved["risks"]).tolist(), strict=True))
        self.count = saved["count"]

    @abstractmethod
    def _new_risks(self, plans: Floats) -> list[float]: ...

    def _map(self, function: Callable[[int], Any], count: int, plans: Floats) -> Iterator[Any]:
        """The map is named after its plans, so that a run which resumes gives it the same name."""
        name = f"plans {_key(plans).hex()}"
        self._names[name] += 1
        return self._job.map(function, range(count), name=f"{name} {self._names[name]}")


class QuickEvaluations(Evaluations):
    """For a function that takes many plans at once."""

    def __init__(self, evaluate: Callable[[Floats], Floats], job: Job) -> None:
        super().__init__(job)
        self._evaluate = evaluate

    def _new_risks(self, plans: Floats) -> list[float]:
        parts = np.array_split(plans, min(-(-len(plans) // _LEAST_PART), _PARTS))
        outputs = self._map(lambda at: self._evaluate(parts[at]).tolist(), len(parts), plans)
        return [risk for output in outputs for risk in output]


def _key(plans: Floats) -> bytes:
    return blake2b(plans.tobytes(), digest_size=_KEY_BYTES).digest()
