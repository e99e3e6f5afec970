"""The job ledger in Redis: the one truth about every job.

Each change of state is one Lua script in `scripts/`. `JobLedger` and `ModelLedger` are the front's
side of it, and `WorkLedger` a worker's.
"""

from riskq_workers.ledger.jobs import JobFilter, JobLedger, JobPage, KeyReused, Submission
from riskq_workers.ledger.models import ModelLedger
from riskq_workers.ledger.records import LANES, STATUSES, WorkerCard
from riskq_workers.ledger.store import LedgerAway, Store
from riskq_workers.ledger.work import Claim, Outcome, WorkLedger

__all__ = [
    "LANES",
    "STATUSES",
    "Claim",
    "JobFilter",
    "JobLedger",
    "JobPage",
    "KeyReused",
    "LedgerAway",
    "ModelLedger",
    "Outcome",
    "Store",
    "Submission",
    "WorkLedger",
    "WorkerCard",
]
