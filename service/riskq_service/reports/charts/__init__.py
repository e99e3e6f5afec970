"""Charts as SVG. Their text is real text, which the browser sets in any script and can search."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from riskq.report import (
    BarChart,
    BowTie,
    Chart,
    EventTreeDiagram,
    HeatMap,
    LineChart,
    Tornado,
    TreeDiagram,
)
from riskq_service.reports.charts.bars import bar_chart, tornado
from riskq_service.reports.charts.bow_tie import bow_tie
from riskq_service.reports.charts.event_tree import event_tree
from riskq_service.reports.charts.heat_map import heat_map
from riskq_service.reports.charts.lines import line_chart
from riskq_service.reports.charts.svg import NARROW, WIDTH, Figure
from riskq_service.reports.charts.tree import tree_diagram

__all__ = ["Figure", "draw"]

Plotted = TypeVar("Plotted")


def draw(chart: Chart) -> Figure:
    match chart:
        case LineChart():
            return _at_both_widths(line_chart, chart)
        case BarChart():
            return _at_both_widths(bar_chart, chart)
        case Tornado():
            return _at_both_widths(tornado, chart)
        case HeatMap():
            return _at_both_widths(heat_map, chart)
        case TreeDiagram():
            return tree_diagram(chart)
        case EventTreeDiagram():
            return event_tree(chart)
        case BowTie():
            return bow_tie(chart)


def _at_both_widths(drawer: Callable[[Plotted, int], Figure], chart: Plotted) -> Figure:
    """A report has no script that could draw it again for the screen."""
    return replace(drawer(chart, WIDTH), narrow=drawer(chart, NARROW).panels)
