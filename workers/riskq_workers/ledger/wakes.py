"""The Celery message that wakes a worker. It carries no job: it only says that a lane has work.

The script that stores a job also pushes it, which spares a trip to Redis and a write to its disk.
"""

from uuid import uuid4

from riskq_workers.ledger.records import as_json

WORK_TASK = "riskq.work"
#: Of all the broker's keys in Redis.
KEY_PREFIX = "riskq:celery:"


def queue_name(lane: str, analysis: str) -> str:
    """One queue for each analysis, so that a message reaches only workers that have it."""
    return f"riskq.{lane}.{analysis}"


def wake(lane: str, analysis: str) -> tuple[str, str]:
    """The queue's key, and a task message with no arguments, as kombu's Redis transport has it."""
    queue, message_id = queue_name(lane, analysis), uuid4().hex
    message = {
        "body": "[[], {}, {}]",
        "content-type": "application/json",
        "content-encoding": "utf-8",
        "headers": {"task": WORK_TASK, "id": message_id},
        "properties": {
            "delivery_tag": message_id,
            "delivery_info": {"exchange": "", "routing_key": queue},
        },
    }
    return KEY_PREFIX + queue, as_json(message)
