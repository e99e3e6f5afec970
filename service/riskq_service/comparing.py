"""Has a comparison drawn, and says which stored job or saved model a side of it is."""

from collections.abc import Mapping
from typing import Any

from riskq.common.status import Status
from riskq.comparison import Side, comparison_report
from riskq_service.reports import Document, render

#: What starts a side that is a saved model, as in model:plant@3.
SAVED = "model:"


def job_side(status: Status, document: Any, result: Any) -> Side:
    words = [status["name"], f"job {status['id']}"]
    about: dict[str, Any] = {"job": status["id"]}
    if used := status.get("model"):
        about["model"] = used
        words.insert(1, f"{used['saved']}, version {used['version']}")
    return Side("; ".join(filter(None, dict.fromkeys(words))), document, result, about)


def model_side(name: str, version: int, sections: Any) -> Side:
    about = {"model": {"saved": name, "version": version}}
    return Side(f"{name}, version {version}", {"model": sections}, None, about)


def drawn(comparison: Mapping[str, Any], format: str) -> bytes:
    provenance = {
        f"{fact}_{side}": comparison[side].get(fact)
        for side in "ab"
        for fact in ("analysis", "job")
    }
    report = comparison_report(comparison)
    document = Document("Comparison", "Comparison", report, comparison["warnings"], provenance)
    return render(document, format)
