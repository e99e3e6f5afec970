"""MEF's event-tree layer, against the public models, a plain interpreter and SCRAM."""

import csv
import itertools
import math
import random
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import pytest

import riskq
from riskq.common.bundled import EXAMPLES
from riskq.files import load_job, load_uploads, to_mef
from riskq.testing import check_plugin
from tests import cases

MODELS = Path(__file__).parents[3] / "shared" / "models" / "event-trees"
SEMANTICS = Path(__file__).parents[1] / "data" / "event-tree-semantics"
needs_models = pytest.mark.skipif(
    not MODELS.is_dir(), reason="shared/models is not beside the checkout"
)


def ignore(warning):
    pass


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def by_files(folder):
    rows = defaultdict(list)
    for row in table(folder / "expected.tsv"):
        rows[row["files"]].append(row)
    return rows


def assert_rows(result, rows):
    for row in rows:
        found = result
        if row["phase"]:
            (alignment,) = result["alignments"].values()
            found = alignment["phases"][row["phase"]]
        if row["initiating_event"]:
            found = found["initiators"][row["initiating_event"]]
            if row["initiator_frequency"]:
                assert found["frequency"] == float(row["initiator_frequency"])
            found = found["sequences"][row["sequence_or_gate"]]
        assert found["probability"] == pytest.approx(float(row["probability"]), rel=1e-9, abs=0)


def read(text, warn=ignore):
    return load_uploads({"m.xml": text.encode()}, warn=warn)


def exported(job):
    return read(to_mef(job, warn=ignore))


@pytest.mark.parametrize(
    ("name", "rows"), by_files(SEMANTICS).items(), ids=list(by_files(SEMANTICS))
)
def test_each_point_of_the_semantics_before_and_after_export(name, rows):
    job = load_job(SEMANTICS / name, warn=ignore)
    assert_rows(check_plugin("event-tree", job), rows)
    assert_rows(riskq.run(exported(job)), rows)


@needs_models
def test_the_public_models():
    """benchmarks/event_trees.py checks the rest of the two plants."""
    plants = (
        "generic-pwr/LOOPSC_Grp-1.xml",
        "generic-pwr/ISL-RHR-HL_Grp-1.xml",
        "mhtgr/SGTL-S.xml",
    )
    for files, rows in by_files(MODELS).items():
        if files.startswith("scram") or files in plants:
            job = load_job(*(MODELS / name for name in files.split()), warn=ignore)
            assert job["analysis"] == ("event-tree" if rows[0]["initiating_event"] else "fta")
            assert_rows(check_plugin(job["analysis"], job), rows)
            if files not in plants:
                assert_rows(riskq.run(exported(job)), rows)


@needs_models
def test_published_figures():
    def solve(name, **overrides):
        job = load_job(MODELS / name, overrides=overrides, warn=ignore)
        return check_plugin(job["analysis"], job)

    saphire = {row["initiator"]: row for row in table(MODELS / "generic-pwr" / "saphire.tsv")}
    for name in ("LLOCA", "MLOCA"):
        result = solve(f"generic-pwr/{name}_Grp-1.xml", cut_sets={"min_frequency": 1e-20})
        (found,) = (entry["delete_term"] for entry in result["initiators"].values())
        assert found["cut_sets"] == int(saphire[name]["saphire_cut_sets"])
        assert found["frequency"] == pytest.approx(
            float(saphire[name]["saphire_frequency"]), rel=2e-4
        )
    assert solve("scram/TwoTrain/two_train_alignment.xml")["probability"] == pytest.approx(
        0.0621003655
    )
    result = solve("scram/TwoTrain/nondeclarative_substitutions.xml")
    assert (result["probability"], result["cut_sets"]["count"]) == (pytest.approx(0.90810625), 4)
    result = solve("scram/EventTrees/gas_leak/gas_leak_reactive.xml", outputs=["prime_implicants"])
    sequences = result["initiators"]["Gas-Leak-Detection"]["sequences"]
    assert sequences["S2"]["prime_implicants"]["by_order"] == {"5": 2, "6": 2}
    assert sequences["S8"]["prime_implicants"]["by_order"] == {"1": 1, "3": 2, "4": 2}


# SCRAM refuses these, though the specification gives each a meaning.
LEGAL = (
    *("collect_cardinality_formula", "invalid_collect_formula", "mixing_collect_instructions"),
    *("mixing_collect_instructions_fork", "mixing_collect_instructions_link", "substitution"),
    *("substitution_declarative_target_is_another_source", "substitution_nondeclarative_complex"),
    *("substitution_target_is_hypothesis", "substitution_type_mismatch", "substitution_types"),
)


@needs_models
def test_what_scram_accepts_and_refuses():
    for row in table(MODELS / "scram-tests" / "verdicts.tsv"):
        path = MODELS / "scram-tests" / row["file"]
        try:
            riskq.run(load_job(path, warn=ignore))
            faults = []
        except riskq.InvalidJob as error:
            # Many of the files are fragments, with nothing to solve.
            faults = [fault for fault in error.faults if fault.field != "input.tree.gates"]
        is_valid = row["scram_0.16.2_validate"] == "accepted" or path.stem in LEGAL
        assert is_valid == (not faults), (row["file"], faults)


P = {"a": 0.1, "b": 0.3, "c": 0.6}
DATA = (
    '<define-fault-tree name="F">'
    '<define-gate name="G"><or><basic-event name="a"/><house-event name="h"/></or></define-gate>'
    '<define-gate name="H"><and><gate name="G"/><basic-event name="b"/></and></define-gate>'
    '<define-house-event name="h"/></define-fault-tree><model-data>'
    + "".join(
        f'<define-basic-event name="{e}"><float value="{p}"/></define-basic-event>'
        for e, p in P.items()
    )
    + '<define-parameter name="x"><float value="2"/></define-parameter></model-data>'
)
TO_S = '<sequence name="S"/>'
X = '<parameter name="x"/>'


def model(start, initiator="", more="", inside=""):
    return (
        f'<opsa-mef><define-initiating-event name="I" event-tree="T">{initiator}'
        f'</define-initiating-event><define-event-tree name="T">{inside}<define-sequence name="S"/>'
        f"<initial-state>{start}</initial-state></define-event-tree>{more}{DATA}</opsa-mef>"
    )


def collect(formula):
    return f"<collect-formula>{formula}</collect-formula>"


def random_model(seed):
    """Two linked trees with a rule, a named branch, conditions and house settings."""
    rng = random.Random(seed)

    def instruction(depth=0, rule=True):
        node = f'<event name="{rng.choice("abcGH")}"/>'
        kinds = [
            collect(node),
            collect(f"<not>{node}</not>"),
            collect(f'<or>{node}<not><event name="c"/></not></or>'),
            f'<set-house-event name="h"><constant value="{rng.choice(["true", "false"])}"/>'
            "</set-house-event>",
            *(['<rule name="R"/>'] if rule else []),
        ]
        if depth < 2:
            test = rng.choice(
                [
                    f'<test-functional-event name="F{rng.randrange(3)}" state="s0"/>',
                    f'<gt>{X}<float value="{rng.choice([1, 3])}"/></gt>',
                ]
            )
            inner = instruction(depth + 1, rule) + instruction(depth + 1, rule)
            kinds += [f"<if>{test}{inner}</if>", f"<block>{inner}</block>"]
        return rng.choice(kinds)

    def branch(first, ends):
        steps = "".join(instruction() for _ in range(rng.randrange(2)))
        if first > 2 or (first and rng.random() < 0.2):
            return steps + rng.choice(ends if first < 3 else ends[:2])
        paths = (f'<path state="s{at}">{branch(first + 1, ends)}</path>' for at in range(2))
        return f'{steps}<fork functional-event="F{first}">{"".join(paths)}</fork>'

    events = "".join(f'<define-functional-event name="F{at}"/>' for at in range(3))
    ends = [TO_S, '<sequence name="U"/>']
    own = [TO_S, '<sequence name="Link"/>']
    inside = (
        f'{events}<define-sequence name="Link">{instruction()}<event-tree name="T2"/>'
        "</define-sequence>"
        f'<define-branch name="B">{branch(2, own)}</define-branch>'
    )
    more = (
        f'<define-rule name="R">{instruction(rule=False)}</define-rule>'
        '<define-event-tree name="T2">'
        f'{events}<define-sequence name="U">{instruction()}</define-sequence>'
        f"<initial-state>{branch(1, ends)}</initial-state></define-event-tree>"
    )
    return model(branch(0, [*own, '<branch name="B"/>']), more=more, inside=inside)


def reached(root, state):
    """The sequences that some path reaches with all its formulas true in this state."""
    named = {
        (e.tag.removeprefix("define-"), e.get("name")): e for e in root.iter() if "define-" in e.tag
    }

    def holds(formula, house):
        if formula.tag == "event":
            values = state | {"G": state["a"] or house, "H": (state["a"] or house) and state["b"]}
            return values[formula.get("name")]
        values = [holds(part, house) for part in formula]
        return any(values) if formula.tag == "or" else not values[0]

    def run(steps, house, forks, end):
        if not steps:
            return {end}
        step, *rest = steps
        match step.tag:
            case "collect-formula":
                return run(rest, house, forks, end) if holds(step[0], house) else set()
            case "set-house-event":
                return run(rest, step[0].get("value") == "true", forks, end)
            case "if":
                test = step[0]
                true = (
                    float(test[1].get("value")) < 2
                    if len(test)
                    else forks.get(test.get("name")) == "s0"
                )
                return run([step[1 if true else 2], *rest], house, forks, end)
            case "fork":
                event = step.get("functional-event")
                return {
                    s
                    for p in step
                    for s in run(list(p), house, forks | {event: p.get("state")}, end)
                }
            case "event-tree":
                return run(
                    list(named[step.tag, step.get("name")].find("initial-state")), house, {}, end
                )
        body = step if step.tag == "block" else named[step.tag, step.get("name")]
        return run(
            [*body, *rest], house, forks, step.get("name") if step.tag == "sequence" else end
        )

    return run([ElementTree.Element("event-tree", name="T")], False, {}, None)


@pytest.mark.parametrize("seed", range(30))
def test_random_programs_agree_with_an_interpreter(seed):
    text, expected = random_model(seed), defaultdict(float)
    for values in itertools.product((False, True), repeat=3):
        state = dict(zip(P, values, strict=True))
        for name in reached(ElementTree.fromstring(text), state):
            expected[name] += math.prod(P[e] if on else 1 - P[e] for e, on in state.items())
    for job in (read(text), exported(read(text))):
        sequences = riskq.run(job)["initiators"]["I"]["sequences"]
        found = {name: own["probability"] for name, own in sequences.items() if own["probability"]}
        assert found == pytest.approx(expected, rel=1e-12)


FAILS_A = collect('<basic-event name="a"/>') + TO_S
YEARLY = '<define-parameter name="f" unit="years-1"><float value="17520"/></define-parameter>'


@pytest.mark.parametrize(
    ("initiator", "more", "first"),
    [
        (X, "", ""),
        ('<parameter name="f"/>', YEARLY, ""),
        ('<frequency><float value="2"/></frequency>', "", ""),
        ('<attributes><attribute name="frequency" value="2"/></attributes>', "", ""),
        (
            '<basic-event name="e"/>',
            '<define-basic-event name="e"><float value="2"/></define-basic-event>',
            "",
        ),
        ("", "", f"<collect-expression>{X}</collect-expression>"),
    ],
)
def test_every_spelling_of_a_frequency(initiator, more, first):
    result = riskq.run(read(model(first + FAILS_A, initiator, more)))
    assert result["initiators"]["I"]["frequency"] == pytest.approx(2)
    assert result["outcomes"]["S"]["frequency"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("initiator", "joint"), [('<gate name="H"/>', 0.03), ('<basic-event name="a"/>', 0.1)]
)
def test_a_gate_or_a_shared_event_makes_a_bow_tie(initiator, joint):
    result = riskq.run(read(model(FAILS_A, initiator)))
    assert result["initiators"]["I"]["sequences"]["S"]["probability"] == pytest.approx(1)
    assert result["outcomes"]["S"]["probability"] == pytest.approx(joint)


def test_consequences_add_frequencies_and_join_formulas():
    paths = "".join(
        f'<path state="{event}">{collect(f"""<event name="{event}"/>""")}'
        f'<sequence name="{end}"/></path>'
        for event, end in ("aS", "bU")
    )
    pairs = {"one": "IS", "two": "IU", "three": "JS"}
    more = (
        '<define-initiating-event name="J"><frequency><float value="10"/></frequency>'
        "</define-initiating-event>"
        '<define-initiating-event-group name="K" event-tree="T"><initiating-event name="J"/>'
        "</define-initiating-event-group>"
        + "".join(
            f'<define-consequence name="{name}"><initiating-event name="{start}"/>'
            f'<sequence name="{end}"/></define-consequence>'
            for name, (start, end) in pairs.items()
        )
        + '<define-consequence-group name="all">'
        + "".join(f'<consequence name="{name}"/>' for name in pairs)
        + "</define-consequence-group>"
    )
    inside = '<define-functional-event name="F"/><define-sequence name="U"/>'
    job = read(model(f'<fork functional-event="F">{paths}</fork>', X, more, inside))
    for result in map(riskq.run, (job, exported(job))):
        found = {name: own["frequency"] for name, own in result["outcomes"].items()}
        assert found == pytest.approx({"one": 0.2, "two": 0.6, "three": 1, "all": 1.74, "U": 3})


def test_a_setting_changes_a_condition_and_a_frequency(tmp_path):
    choice = collect('<event name="b"/>') + collect('<event name="c"/>')
    (path := tmp_path / "m.xml").write_text(model(f"<if>{X}{choice}</if>{TO_S}"))
    for x, value in ((2, 0.3), (0, 0.6)):
        settings = {"parameters.x": x, "event_trees.I.initiator.frequency": 5}
        found = riskq.run(load_job(path, overrides=settings))["outcomes"]["S"]
        assert found["frequency"] == found["delete_term"]["frequency"] == pytest.approx(5 * value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            model(f'<set-gate name="G"><event name="a"/></set-gate>{TO_S}'),
            "not supported: <set-gate",
        ),
        (
            model(f'<set-parameter name="x">{X}</set-parameter>{TO_S}'),
            "not supported: <set-parameter",
        ),
        (
            model(
                '<set-house-event name="h" direction="both"><constant value="true"/>'
                f"</set-house-event>{TO_S}"
            ),
            "direction 'both' is not supported",
        ),
        (model(TO_S, X + X), "given twice"),
        (
            model(
                TO_S,
                more='<define-basic-event name="e"><test-initiating-event name="I"/>'
                "</define-basic-event>",
            ),
            "not supported in an event's probability",
        ),
    ],
)
def test_what_is_left_out_is_refused_by_name(text, message):
    with pytest.raises(riskq.InvalidJob, match=rf"m\.xml, line 1: .*{message}"):
        read(text)


def test_walks_are_bounded_but_may_be_deep(monkeypatch):
    def rules(calls, count):
        chain = (
            f'<define-rule name="R{n}">' + f'<rule name="R{n + 1}"/>' * calls + "</define-rule>"
            for n in range(count)
        )
        return model(
            f'<rule name="R0"/>{FAILS_A}', more="".join(chain) + f'<define-rule name="R{count}"/>'
        )

    assert riskq.run(read(rules(1, 2000)))["outcomes"]["S"]["probability"] == 0.1
    monkeypatch.setenv("RISKQ_MAX_SEQUENCES", "100")
    with pytest.raises(riskq.InvalidJob, match=r"too many instructions.*RISKQ_MAX_SEQUENCES"):
        read(rules(2, 60))
    inside = "".join(
        f'<define-functional-event name="F{n}"/><define-branch name="B{n}">'
        f'<fork functional-event="F{n}">'
        + "".join(f'<path state="{state}"><branch name="B{n + 1}"/></path>' for state in "ab")
        + "</fork></define-branch>"
        for n in range(12)
    )
    inside += f'<define-branch name="B12">{TO_S}</define-branch>'
    with pytest.raises(riskq.InvalidJob, match=r"too many paths.*the limit is 100"):
        read(model('<branch name="B0"/>', inside=inside))


def test_an_exported_example_keeps_its_means_and_outcomes():
    job, notes = load_job(EXAMPLES / "separator-lopa.yaml"), []
    to_mef(job, warn=notes.append)
    assert any("no means" in note for note in notes)
    before, after = (riskq.run(own)["outcomes"] for own in (job, exported(job)))
    for name, own in before.items():
        assert after[name]["frequency"] == pytest.approx(own["frequency"], rel=1e-6)


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize("name", ["leak-bow-tie", "leak-event-tree"])
def test_scram_solves_an_export(name, tmp_path):
    (path := tmp_path / "m.xml").write_text(to_mef(cases.job(name), warn=ignore))
    cases.assert_expected(name, result := riskq.run(load_job(path, warn=ignore)))
    report = subprocess.run(
        ["scram", "--probability", "true", path], capture_output=True, check=True
    )
    found = ElementTree.fromstring(report.stdout).iter("sequence")
    assert {own.get("name"): float(own.get("value")) for own in found} == {
        key: pytest.approx(own.get("joint_probability", own["probability"]), rel=1e-5)
        for key, own in result["initiators"]["gas-leak"]["sequences"].items()
    }
