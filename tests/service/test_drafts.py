"""What the model view asks of the service: the analysis for its figures, and pasted cells."""

import pytest

from riskq_service.api.drafts.figures import review
from riskq_service.api.drafts.pasting import read_paste

TREE = {"gates": {"top": {"type": "or", "inputs": ["A", "B"]}}}
ORDERED = {"gates": {"top": {"type": "pand", "inputs": ["A", "B"]}}}
FIXED = {"tree": TREE, "probabilities": {"A": 0.1, "B": 0.2}}
LIVES = {name: {"distribution": "exponential", "mean": 5} for name in "AB"}


@pytest.mark.parametrize(
    ("model", "analysis"),
    [
        (FIXED, "fta"),
        ({"tree": TREE, "lifetimes": LIVES}, "fta"),
        ({"tree": TREE, "lifetimes": LIVES, "delays": {"top": 2}}, "risk-tree"),
        (FIXED | {"noisy_gates": {"top": {"links": {"A": 0.5, "B": 1}}}}, "bayes-fta"),
        ({"tree": ORDERED, "lifetimes": LIVES, "mission_time": 1}, "dynamic-fta"),
    ],
)
def test_the_figures_come_from_an_analysis_that_leaves_nothing_out(model, analysis):
    found = review(model, None)
    assert (found.analysis, found.faults, found.warnings) == (analysis, [], [])


def test_an_error_in_the_costs_is_told_and_does_not_stop_the_figures():
    found = review(FIXED | {"costs": {"A": {"options": [{"cost": -1, "share": 0.5}]}}}, None)
    assert [fault.path for fault in found.faults] == [("model", "costs", "A", "options", 0, "cost")]
    assert found.job


def test_a_model_with_no_tree_is_still_checked():
    assert [fault.path for fault in review({"tre": TREE}, None).faults] == [("model", "tre")]


def paste(text, **options):
    return read_paste({"text": text, "table": "probabilities", "ids": ["A", "B"], **options})


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("0,02\r\n1,250\r\n", {}, [0.02, 1.25]),
        ("1,250", {"decimal": "."}, [1250]),
        ("5%\tn/a\t1,5 h\t[1, 2]", {}, [0.05, None, "1.5 h", [1, 2]]),
        ('007\t"two\nlines"\t3', {"words": [1, 2]}, ["007", "two\nlines", 3]),
    ],
)
def test_cells_with_no_header_are_read_as_a_files_are(text, options, values):
    assert [cell["value"] for cell in paste(text, **options)["cells"]] == values


def test_a_refusal_names_its_cell():
    assert [error["cells"] for error in paste("A\t3\nB\t1,250")["errors"]] == [[(2, 2)]]
    assert paste("Event\tProbability (per year)\nA\t0.1")["errors"][0]["cells"] == [(1, 2)]


def test_a_spares_dormancy_is_read_beside_its_rate():
    read = paste("Event\tRate\tDormancy\nb\t2\tcold", dynamic=True)
    assert read["entries"] == {"B": {"model": "exponential", "rate": 2}}
    assert read["beside"] == {"dormancy": {"B": 0}}
