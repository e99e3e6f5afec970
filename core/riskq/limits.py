"""Bounds on what a job may ask for. `RISKQ_MAX_<NAME>` overrides each one."""

import os
from dataclasses import dataclass

from riskq.errors import RiskqError

_MB = 1024 * 1024


@dataclass(frozen=True)
class Limit:
    name: str
    default: int

    @property
    def variable(self) -> str:
        return f"RISKQ_MAX_{self.name}"

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, "").strip()
        if not text:
            return self.default
        if not text.isdecimal() or int(text) < 1:
            raise RiskqError(f"{self.variable} must be a whole number above 0, not {text!r}.")
        return int(text)

    def refusal(self, what: str) -> str:
        """The message for `what` ("The tree has 9 nodes") being past this limit."""
        return f"{what}; the limit is {self.value:,} ({self.variable})."


BODY_BYTES = Limit("BODY_BYTES", 32 * _MB)
NESTING = Limit("NESTING", 200)
YAML_ALIAS_VALUES = Limit("YAML_ALIAS_VALUES", 1_000_000)
WORKBOOK_BYTES = Limit("WORKBOOK_BYTES", 200 * _MB)
NODES = Limit("NODES", 200_000)
DIAGRAM_NODES = Limit("DIAGRAM_NODES", 40_000_000)
SEQUENCES = Limit("SEQUENCES", 50_000)
STATES = Limit("STATES", 100_000)
DYNAMIC_STATES = Limit("DYNAMIC_STATES", 1_000_000)
POINTS = Limit("POINTS", 10_000)
TEST_INSTANTS = Limit("TEST_INSTANTS", 200_000)
SAMPLES = Limit("SAMPLES", 10_000_000)
RUNS = Limit("RUNS", 100_000)
POPULATION = Limit("POPULATION", 10_000)
QUEUED_JOBS = Limit("QUEUED_JOBS", 10_000)
MODELS = Limit("MODELS", 1000)
MODEL_VERSIONS = Limit("MODEL_VERSIONS", 1000)
MODEL_BYTES = Limit("MODEL_BYTES", 16 * _MB)
TEAM_MODEL_BYTES = Limit("TEAM_MODEL_BYTES", 512 * _MB)
RESULT_BYTES = Limit("RESULT_BYTES", 64 * _MB)
BATCH_BYTES = Limit("BATCH_BYTES", 512 * _MB)
JOB_SECONDS = Limit("JOB_SECONDS", 7 * 24 * 3600)
TURN_SECONDS = Limit("TURN_SECONDS", 300)
JOB_MEMORY_BYTES = Limit("JOB_MEMORY_BYTES", 4096 * _MB)

ALL = tuple(limit for limit in list(globals().values()) if isinstance(limit, Limit))
