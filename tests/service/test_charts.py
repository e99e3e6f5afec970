"""Charts put each value in its place, and stay within their frame whatever the values."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskq.report import (
    Band,
    BarChart,
    BowTie,
    EventTreeDiagram,
    EventTreeRow,
    HeatMap,
    LineChart,
    Mark,
    Series,
    Tornado,
    TreeDiagram,
)
from riskq.tree import Gate, Tree
from riskq.tree.gate_types import DYNAMIC, WITHOUT_OUTPUT
from riskq_service.reports.charts import draw
from riskq_service.reports.charts.axis import axis_for

EDGES = [0, 1, 1 - 2**-53, 1 + 2**-52, 1 - 1e-9, 5e-324, 1e-323, 1e-300, 1.7e308, -1.7e308]
FINITE = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from(EDGES)
VALUE = FINITE | st.sampled_from([None, float("inf"), float("nan"), 10**400])
VALUES = st.lists(VALUE, max_size=4)
TEXT = st.sampled_from(["", " ", "a", "<&>\x00", "W" * 500])
STYLE = st.sampled_from(["line", "dashed", "steps", "points"])
STATE = st.sampled_from(["works", "fails", None]) | TEXT
NAMED = st.dictionaries(TEXT, VALUE)
CHARTS = st.one_of(
    st.builds(
        LineChart,
        TEXT,
        TEXT,
        TEXT,
        st.lists(st.builds(Series, TEXT, VALUES, VALUES, STYLE), max_size=2),
        bands=st.lists(st.builds(Band, TEXT, VALUES, VALUES, VALUES), max_size=1),
        marks=st.lists(st.builds(Mark, TEXT, VALUE, VALUE), max_size=2),
        log_x=st.booleans(),
        log_y=st.booleans(),
    ),
    st.builds(
        BarChart,
        TEXT,
        TEXT,
        st.lists(TEXT, max_size=4),
        st.dictionaries(TEXT, VALUES, max_size=2),
        log_x=st.booleans(),
    ),
    st.builds(Tornado, TEXT, TEXT, VALUE, st.lists(TEXT, max_size=4), VALUES, VALUES),
    st.builds(
        HeatMap,
        *[TEXT] * 4,
        *[st.lists(TEXT, max_size=4)] * 2,
        st.lists(VALUES, max_size=4),
        log=st.booleans(),
    ),
    st.builds(
        EventTreeDiagram,
        TEXT,
        TEXT,
        st.lists(TEXT, max_size=9),
        st.lists(
            st.builds(EventTreeRow, TEXT, st.lists(STATE, max_size=3), TEXT, VALUE), max_size=4
        ),
        initiator_value=VALUE,
    ),
    st.builds(BowTie, TEXT, TEXT, NAMED, NAMED, top_value=VALUE, barriers=NAMED),
)


def elements(figure, name):
    return [found for panel in figure.panels for found in ElementTree.fromstring(panel).iter(name)]


def texts(figure):
    return [found.text for found in elements(figure, "text")]


def bars(figure):
    """Each bar's left and right end."""
    found = [bar for bar in elements(figure, "rect") if len(bar)]
    return [(float(bar.get("x")), float(bar.get("x")) + float(bar.get("width"))) for bar in found]


def tick(figure, text):
    [x] = [
        t.get("x") for t in elements(figure, "text") if (t.text, t.get("font-size")) == (text, None)
    ]
    return pytest.approx(float(x), abs=0.02)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(FINITE.map(float), min_size=1, max_size=3), st.booleans(), st.booleans())
def test_an_axis_holds_its_values_and_its_labels_are_exact(values, log, tight):
    axis = axis_for(values, log, tight=tight)
    assert all(0 <= axis.share(value) <= 1 for value in values if axis.takes(value))
    assert 1 <= len(axis.ticks) <= 12
    assert all(float(text.replace(",", "")) == value for value, text in axis.ticks)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(CHARTS)
def test_any_values_give_well_formed_svg_inside_the_frame(chart):
    figure = draw(chart)
    assert figure.panels or any(figure.notes)
    assert not any(re.search(r"\b(nan|inf)\b", panel) for panel in figure.panels)
    assert all(0 <= left <= right <= 960 for left, right in bars(figure))
    assert all(0 <= float(dot.get("cx")) <= 960 for dot in elements(figure, "circle"))
    narrow = replace(figure, panels=figure.narrow)
    assert not any(re.search(r"\b(nan|inf)\b", panel) for panel in narrow.panels)
    assert all(0 <= left <= right <= 380.01 for left, right in bars(narrow))
    assert all(0 <= float(dot.get("cx")) <= 380 for dot in elements(narrow, "circle"))


def test_bars_end_at_their_values():
    figure = draw(BarChart("", "", ["a", "b"], {"s": [4, -2]}))
    assert bars(figure) == [
        (tick(figure, "0"), tick(figure, "4")),
        (tick(figure, "-2"), tick(figure, "0")),
    ]
    figure = draw(BarChart("", "", ["a", "b", "c"], {"s": [1e-9, 1e-6, 0]}, log_x=True))
    assert [right for _, right in bars(figure)] == [tick(figure, "1e-9"), tick(figure, "1e-6")]


def test_a_tornado_puts_the_widest_swing_first_and_keeps_each_ends_side():
    figure = draw(Tornado("", "", 4, ["narrow", "wide"], [3, 7], [5, 1]))
    ends = [("4", "7"), ("1", "4"), ("3", "4"), ("4", "5")]
    assert bars(figure) == [(tick(figure, left), tick(figure, right)) for left, right in ends]
    assert texts(figure).index("wide") < texts(figure).index("narrow")


def test_availability_close_to_one_has_an_axis_of_its_own():
    figure = draw(LineChart("", "", "", [Series("", [0, 1], [0.9999993578, 0.9999999])]))
    assert {"0.9999993", "0.9999999"} <= set(texts(figure))


def test_points_that_cannot_be_drawn_break_the_line_and_are_counted():
    series = Series("", range(8), [1, 2, None, 3, 4, 0, 5, 6])
    figure = draw(LineChart("", "", "", [series], log_y=True))
    assert elements(figure, "path")[0].get("d").count("M") == 3
    assert "infinite or undefined: 1 of 8" in " ".join(figure.notes)
    assert "on a log scale: 1 of 8" in " ".join(figure.notes)


def test_a_long_curve_is_thinned_but_keeps_its_spike():
    heights = [float(index == 12_345) for index in range(30_000)]
    figure = draw(LineChart("", "", "", [Series("", range(30_000), heights)]))
    assert len(figure.panels[0]) < 40_000
    assert len(set(re.findall(r",([\d.]+)", elements(figure, "path")[0].get("d")))) == 2


def test_a_shared_gate_is_drawn_once_and_reached_by_transfers():
    gates = {
        "top": Gate("and", ("left", "right")),
        "left": Gate("xor", ("a", "shared")),
        "right": Gate("not", ("shared",)),
        "shared": Gate("atleast", ("b", "c", "d"), 2),
    }
    figure = draw(TreeDiagram("", Tree("top", gates), values={"top": 0.9999993578}))
    words = texts(figure)
    assert [words.count(word) for word in ("AND", "XOR", "NOT", "2/3", "b", "1")] == [1] * 5 + [3]
    assert "0.9999993578" in words
    assert not any(figure.notes)


def test_the_path_is_marked_through_a_nested_formula_and_colour_follows_importance():
    gates = {"top": Gate("or", ("nested", "c")), "nested": Gate("and", ("a", "b"))}
    tree = Tree("top", gates, implicit=frozenset({"nested"}))
    figure = draw(TreeDiagram("", tree, importance={"a": 1, "b": 0.5, "c": 0}, path=["top", "a"]))
    boxes = {
        g.findtext("text"): g.find("rect")
        for g in elements(figure, "g")
        if g.find("title") is not None
    }
    assert [name for name in "abc" if boxes[name].get("stroke-width") == "2.5"] == ["a"]
    assert sorted("abc", key=lambda name: boxes[name].get("fill")) == ["a", "b", "c"]
    [marked] = [path for path in elements(figure, "path") if path.get("stroke-width") == "3"]
    assert marked.get("d").count("M") == 2
    assert "nested" not in texts(figure)


@pytest.mark.parametrize("tree", [Tree("a", {}), Tree("a", {"a": Gate("or", ())})])
def test_a_tree_may_be_one_event(tree):
    assert "a" in texts(draw(TreeDiagram("", tree, path=["a"])))


def test_every_dynamic_gate_has_its_symbol_even_if_it_is_not_under_the_top():
    gates = {kind: Gate(kind, (f"{kind} a", f"{kind} b")) for kind in DYNAMIC}
    below = tuple(kind for kind in DYNAMIC if kind not in (*WITHOUT_OUTPUT, "seq"))
    gates |= {"top": Gate("or", below), "after": Gate("fdep", ("top", "last"))}
    figure = draw(TreeDiagram("", Tree("top", gates, chances={"pdep": 0.25})))
    words = texts(figure)
    assert {kind.upper().replace("-EXCLUSIVE", " excl.") for kind in DYNAMIC} <= set(words)
    assert {"p=0.25", "trigger", "primary", "mutex b", "last"} <= set(words)
    assert words.count("OR") == 1
    assert not any(figure.notes)


def test_the_inputs_of_a_priority_gate_stand_in_their_order():
    gates = {"top": Gate("pand", ("a", "g", "d")), "g": Gate("or", ("b", "c"))}
    words = texts(draw(TreeDiagram("", Tree("top", gates))))
    assert words[-11:] == ["a", "1", "b", "c", "g", "OR", "2", "d", "3", "top", "PAND"]


LARGE = {
    "wide": lambda: {"g0": Gate("or", tuple(f"e{i}" for i in range(10_000)))},
    "deep": lambda: {f"g{i}": Gate("and", (f"g{i + 1}", f"e{i}")) for i in range(10_000)},
    "bushy": lambda: {
        f"g{i}": Gate("or", (f"g{2 * i + 1}", f"g{2 * i + 2}", f"e{i}")) for i in range(10_000)
    },
    "shared": lambda: {f"g{i}": Gate("or", (f"g{i + 1}", f"g{i + 2}")) for i in range(10_000)},
}


@pytest.mark.parametrize("shape", LARGE)
def test_a_large_tree_is_folded_to_a_few_pages(shape):
    figure = draw(TreeDiagram("", Tree("g0", LARGE[shape]())))
    sizes = [svg.get("viewBox").split()[2:] for svg in elements(figure, "svg")]
    assert all(width == "960" and int(height) < 1300 for width, height in sizes)
    assert sum(int(height) for _, height in sizes) < 5000
    assert "folded" in " ".join(figure.notes)


def test_folding_keeps_the_path_and_the_important_inputs():
    tree = Tree("g0", LARGE["wide"]())
    words = texts(draw(TreeDiagram("", tree, importance={"e9000": 1}, path=["g0", "e7777"])))
    assert {"e9000", "e7777"} <= set(words)
    drawn = sum(bool(re.fullmatch(r"e\d+", word)) for word in words)
    assert f"{10_000 - drawn:,} more inputs" in words


def test_a_curve_that_would_hide_another_has_gaps():
    heights = [[0, 1], [1, 0], [0, 1]]
    figure = draw(LineChart("", "", "", [Series("", [0, 1], y) for y in heights]))
    solid = [path.get("stroke-dasharray") == "none" for path in elements(figure, "path")]
    assert solid == [True, True, False]


def test_a_path_too_long_to_draw_says_where_it_ends():
    gates = LARGE["deep"]()
    figure = draw(TreeDiagram("", Tree("g0", gates), path=[*gates, "e9999"]))
    assert "to e9999" in " ".join(figure.notes)


def heights(figure):
    return {found.text: float(found.get("y")) for found in elements(figure, "text")}


def test_sequences_that_begin_alike_share_their_branches():
    sequences = [
        EventTreeRow("unseen", ["fails", None], "release", 0.1),
        EventTreeRow("stopped", ["works", "works"], "safe", 0.72),
        EventTreeRow("late", ["works", "fails"], "fire", 0.18),
    ]
    figure = draw(EventTreeDiagram("T", "Leak", ["Detection", "Shutdown"], sequences))
    y = heights(figure)
    assert y["stopped"] < y["late"] < y["unseen"]
    assert y["late"] == y["fire"] == y["0.18"]
    # Each word is once in the key, and once at each of the two forks.
    assert texts(figure).count("works") == texts(figure).count("fails") == 3


def test_a_large_event_tree_keeps_its_greatest_sequences():
    sequences = [
        EventTreeRow(f"S{n}", ["fails" if n >> bit & 1 else "works" for bit in range(9)], "", n)
        for n in range(512)
    ]
    figure = draw(EventTreeDiagram("T", "I", [f"B{bit}" for bit in range(9)], sequences))
    drawn = {text for text in texts(figure) if re.fullmatch(r"S\d+", text)}
    assert drawn == {f"S{n}" for n in range(472, 512)}
    assert "of 512" in " ".join(figure.notes)


def test_a_bow_tie_keeps_its_greatest_causes():
    causes = {f"c{n}": n / 100 for n in range(30)}
    figure = draw(BowTie("T", "Leak", causes, {"Fire": 2e-5}, barriers={"Deluge": 0.035}))
    assert {"Leak", "Deluge", "0.035", "Fire", "2e-5", "c29", "0.29", "c18"} <= set(texts(figure))
    assert "c17" not in texts(figure)
    assert "of 30 causes" in " ".join(figure.notes)


def test_a_saw_tooth_leaves_room_for_its_limits_and_their_labels():
    times = range(4000)
    curve = Series("PFD", times, [(1e-5 * (time % 400 + 1e-9)) ** 2 for time in times])
    marks = [Mark("SIL 3", y=1e-3), Mark("SIL 4", y=1e-4), Mark("Target", y=0.99e-4)]
    figure = draw(LineChart("T", "t", "q", [curve], marks=marks, log_y=True))
    y = heights(figure)
    assert y["SIL 4"] - y["SIL 3"] > 50
    assert y["Target"] - y["SIL 4"] >= 13
    [path] = elements(figure, "path")
    end = float(path.get("d").split()[-1].split(",")[0])
    assert all(float(t.get("x")) > end for t in elements(figure, "text") if "SIL" in t.text)
    assert "Values below 1e-7" in " ".join(figure.notes)
