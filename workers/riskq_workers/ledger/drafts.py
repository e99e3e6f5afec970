"""Jobs for a model that is being edited. They are in no list, and do not last."""

import secrets

from riskq_workers.ledger.jobs import Submission
from riskq_workers.ledger.migration import migrate
from riskq_workers.ledger.records import FORMAT, as_json
from riskq_workers.ledger.store import Store
from riskq_workers.ledger.wakes import wake

MOST_OF_A_TEAM = 16
LIFE_SECONDS = 120
# Above any that a job can ask for, since a person is watching.
_PRIORITY = 2_000_000


def submit_draft(store: Store, team: str, draft: str, job: Submission) -> str:
    """Queue the job in place of the draft's earlier one, and return its id."""
    migrate(store)
    record = {"format": FORMAT, "team": team, "analysis": job.analysis, "lane": job.lane}
    record |= {"draft": draft, "priority": _PRIORITY}
    job_id = secrets.token_hex(12)
    stored = job_id, as_json(record), job.text, *wake(job.lane, job.analysis)
    store.run("submit_draft", *stored, MOST_OF_A_TEAM, LIFE_SECONDS * 1000)
    return job_id
