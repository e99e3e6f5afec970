"""Compares two jobs or two models: their inputs, their measures and their importances."""

from riskq.comparison.comparing import compare
from riskq.comparison.report import comparison_report
from riskq.comparison.sides import Side

__all__ = ["Side", "compare", "comparison_report"]
