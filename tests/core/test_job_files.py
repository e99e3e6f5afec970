"""Job files, request bodies, overrides and uploads."""

import subprocess
import sys

import pytest

import riskq
from riskq.files import DuplicateKeys, load_job, load_uploads, parse_body

JOB = """
analysis: fta
input:
  tree: {gates: {top: {type: or, inputs: [A, B.1]}}, labels: {A: see notes.csv}}
  probabilities: data/p.csv
"""


def body(text, *, yaml=True):
    return parse_body(text.encode(), yaml=yaml)


@pytest.fixture
def job(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "p.csv").write_text("event,probability\nA,0.1\nB.1,0.2")
    (tmp_path / "job.yaml").write_text(JOB, encoding="utf-16")
    return tmp_path / "job.yaml"


def test_yaml_numbers_and_ids():
    text = """
    analysis: fta
    input:
      tree: {gates: {on: {type: or, inputs: [NO, 111, 007, 1.10, 12:30]}}}
      probabilities: {NO: 1e-6, 111: 0, 007: 0, 1.10: 0, 12:30: 0}
    """
    assert body(text)["input"]["probabilities"]["NO"] == 1e-6
    assert list(riskq.run(body(text))["events"]) == ["NO", "111", "007", "1.10", "12:30"]


@pytest.mark.parametrize("yaml", [True, False])
def test_duplicate_keys_are_named_and_the_rest_is_kept(yaml):
    with pytest.raises(DuplicateKeys) as refusal:
        body('{"input": {"p": {"A": 1, "A": 2}, "q": 3}}', yaml=yaml)
    assert [fault.field for fault in refusal.value.faults] == ["input.p.A"]
    assert refusal.value.document["input"]["q"] == 3


@pytest.mark.parametrize(
    ("section", "doubted"),
    [
        ("times: [0,5, 1,5]", ["0,5"]),
        ("times: [24, 8,760]", ["8,760"]),
        ("times: [1,5,100]", []),
        ("times: [0.1,0.5, 1]", []),
        ("enablers: [1,007, 8]", []),
    ],
)
def test_a_comma_that_may_be_part_of_a_number_gets_a_warning(section, doubted):
    said = []
    load_uploads({"j.yaml": f"analysis: fta\ninput:\n  {section}".encode()}, warn=said.append)
    assert [warning.split(" was read")[0] for warning in said] == [
        f"j.yaml: In line 3, {text}" for text in doubted
    ]


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "yaml", "message"),
    [
        ('{"a": 1,\n"b"}', False, "Broken JSON at line 2"),
        ("[" * 100_000, False, "RISKQ_MAX_NESTING"),
        ("[" * 300 + "]" * 300, False, "RISKQ_MAX_NESTING"),
        ("1" * 5000, False, "thousands of digits"),
        ("[" * 100_000, True, "RISKQ_MAX_NESTING"),
        ("a:\n\tb: 1", True, "line 2.*use plain spaces"),
        ("a: !!python/name:os.getcwd", True, "is not supported"),
        ("times: [1,000 h, 2,000 h]", True, "comma in 1,000 h separates two values"),
        ("a: &a [*a]", True, "not defined before"),
        (LAUGHS, True, "RISKQ_MAX_YAML_ALIAS_VALUES"),
        (f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 1000}]", True, "RISKQ_MAX_YAML_ALIAS_VALUES"),
    ],
    ids=range(11),
)
def test_broken_text_is_refused(text, yaml, message):
    with pytest.raises(riskq.InvalidJob, match=message):
        body(text, yaml=yaml)


def test_a_path_is_relative_to_the_job_file_and_a_label_is_no_path(job):
    inputs = load_job(job)["input"]
    assert inputs["probabilities"] == {"A": 0.1, "B.1": 0.2}
    assert inputs["tree"]["labels"] == {"A": "see notes.csv"}


def test_overrides_reach_into_files_and_name_files_in_the_current_folder(job, monkeypatch):
    assert load_job(job, overrides={"probabilities.B.1": 1})["input"]["probabilities"]["B.1"] == 1
    monkeypatch.chdir(job.parent / "data")
    (job.parent / "data" / "new.tsv").write_text("A\t0.5\nB.1\t0.5")
    changed = load_job(job, overrides={"probabilities": "new.tsv", "cut_sets.listed": 1})
    assert riskq.run(changed)["probability"] == 0.75
    with pytest.raises(riskq.InvalidJob, match="Is a single value"):
        load_job(job, overrides={"probabilities.A.rate": 1})


def test_an_override_leaves_an_alias_alone(tmp_path):
    (path := tmp_path / "job.yaml").write_text("{analysis: x, input: {a: &a {n: [1]}, b: *a}}")
    assert load_job(path, overrides={"a.n.0": 2})["input"] == {"a": {"n": [2]}, "b": {"n": [1]}}


def test_a_job_can_take_its_tree_from_another(job):
    other = job.with_name("other.yaml")
    other.write_text("{analysis: fta, input: {tree: job.yaml, probabilities: {A: 0, B.1: 1}}}")
    assert riskq.run(other)["probability"] == 1


def test_uploads_and_bodies_never_read_the_disk(job):
    text = JOB.replace("data/p.csv", str(job.parent / "data" / "p.csv"))
    with pytest.raises(riskq.InvalidJob, match=r"Upload .*p\.csv too"):
        load_uploads({"job.yaml": text.encode()})
    with pytest.raises(riskq.InvalidJob, match="Only a job file can name another file"):
        riskq.run(body(text))
    notes, files = [], {"job.yaml": text.encode(), "P.CSV": b"A,1\nB.1,1", "x.csv": b""}
    assert load_uploads(files, warn=notes.append)["input"]["probabilities"] == {"A": 1, "B.1": 1}
    assert notes == ["job.yaml does not name these uploads, which were left out: x.csv."]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(riskq.InvalidJob, match=r"Cannot read .*none\.yaml: No such file"):
        load_job(tmp_path / "none.yaml")


def test_reading_a_plain_job_imports_nothing_heavy():
    code = (
        "import sys, riskq, riskq.common.bundled as b; riskq.load_job(b.EXAMPLES / "
        "'cooling-pumps.yaml');"
        "assert not {'numpy', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
