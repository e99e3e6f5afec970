"""The numbers behind each kind of chart, as a table."""

from itertools import zip_longest

from riskq.report import (
    BarChart,
    BowTie,
    Cell,
    Chart,
    EventTreeDiagram,
    HeatMap,
    LineChart,
    Series,
    Table,
    Tornado,
    TreeDiagram,
    Values,
)
from riskq_service.reports.charts.heat_map import cells_of
from riskq_service.reports.charts.svg import finite


def as_table(chart: Chart) -> Table:
    title = f"Chart: {chart.title}"
    match chart:
        case LineChart():
            columns = ["Series", chart.x_label, chart.y_label]
            return Table(title, columns, _points(chart), note=chart.note)
        case BarChart():
            rows = list(zip_longest(chart.labels, *chart.series.values()))
            return Table(title, ["Item", *chart.series], rows, note=chart.note)
        case Tornado():
            columns = ["Input", chart.low_name, "base", chart.high_name]
            ends = zip_longest(chart.labels, chart.low, chart.high)
            rows = [(label, low, chart.base, high) for label, low, high in ends]
            return Table(title, columns, rows, note=chart.note)
        case HeatMap():
            rows = [(name, *row) for name, row in zip(chart.rows, cells_of(chart), strict=True)]
            note = f"The cells are {chart.value_label}, and the columns {chart.x_label}."
            columns = [chart.y_label, *chart.columns]
            return Table(title, columns, rows, note=f"{note} {chart.note}".strip())
        case TreeDiagram():
            columns = ["Node", "Label", "Type", "Input of", "Value", chart.importance_name]
            return Table(title, [*columns, "On the path"], _nodes(chart), note=chart.note)
        case EventTreeDiagram():
            columns = ["Sequence", *chart.barriers, "Outcome", chart.value_name]
            rows = [
                (row.name, *(state or "not asked" for state in row.states), row.outcome, row.value)
                for row in chart.sequences
            ]
            return Table(title, columns, rows, note=chart.note)
        case BowTie():
            return Table(
                title, ["Part", "Name", "Quantity", "Value"], _parts(chart), note=chart.note
            )


def _parts(chart: BowTie) -> list[tuple[Cell, ...]]:
    groups = [
        ("cause", chart.cause_name, chart.causes),
        ("top event", chart.value_name, {chart.top: chart.top_value}),
        ("barrier", chart.barrier_name, chart.barriers),
        ("outcome", chart.value_name, chart.outcomes),
    ]
    return [
        (part, name, quantity, value)
        for part, quantity, values in groups
        for name, value in values.items()
    ]


def curves_of(chart: LineChart) -> list[Series]:
    """All that the chart shows, as series. A mark that is a line runs across the others."""
    curves = list(chart.series)
    for band in chart.bands:
        curves += [
            Series(f"{band.name}, low", band.x, band.low, "dashed"),
            Series(f"{band.name}, high", band.x, band.high, "dashed"),
        ]
    xs = _ends([x for each in curves for x in each.x], chart.log_x)
    ys = _ends([y for each in curves for y in each.y], chart.log_y)
    for mark in chart.marks:
        if mark.x is None and mark.y is not None:
            curves.append(Series(mark.label, xs, [mark.y] * 2, "dashed"))
        elif mark.y is None and mark.x is not None:
            curves.append(Series(mark.label, [mark.x] * 2, ys, "dashed"))
        else:
            curves.append(Series(mark.label, [mark.x], [mark.y], "points"))
    return curves


def _ends(values: Values, log: bool) -> Values:
    drawn = [value for value in map(finite, values) if value is not None and (value > 0 or not log)]
    return [min(drawn, default=None), max(drawn, default=None)]


def _points(chart: LineChart) -> list[tuple[Cell, ...]]:
    return [(each.name, x, y) for each in curves_of(chart) for x, y in zip_longest(each.x, each.y)]


def _nodes(chart: TreeDiagram) -> list[tuple[Cell, ...]]:
    """A row for each place where a node is used, so that the rows hold the whole structure."""
    tree, path = chart.tree, set(chart.path)
    uses = [("", root) for root in (tree.top, *tree.beside_top)]
    uses += ((name, child) for name, gate in tree.gates.items() for child in gate.inputs)
    rows: list[tuple[Cell, ...]] = []
    for parent, node in uses:
        gate = tree.gates.get(node)
        kind = f"{gate.type} {gate.k or tree.chances.get(node, '')}".strip() if gate else "event"
        numbers = chart.values.get(node), chart.importance.get(node)
        rows.append((node, tree.labels.get(node, ""), kind, parent, *numbers, node in path))
    return rows
