"""What both methods of inference take and give."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

Evidence = Mapping[str, bool]

#: Is called with the share of the work done, where that is known.
Progress = Callable[[float | None], None]

#: Below this, the joint probabilities of unlikely causes would come near to underflow.
LEAST_PROBABILITY = 1e-200


class Impossible(Exception):
    """The evidence has the probability 0."""


@dataclass
class Diagnosis:
    """The evidence's probability is the product of `factors`, and of the exponentials of `logs`.

    `likeliest` holds the most probable state of every event, if a diagram has found it.
    """

    posterior: dict[str, float] = field(default_factory=dict)
    likeliest: dict[str, bool] = field(default_factory=dict)
    factors: list[float] = field(default_factory=list)
    logs: list[float] = field(default_factory=list)

    @property
    def probability(self) -> float:
        return math.prod(self.factors, start=math.exp(math.fsum(self.logs)))

    @property
    def log_probability(self) -> float:
        return math.fsum([*self.logs, *map(math.log, self.factors)])
