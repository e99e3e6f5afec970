"""Parts in parallel, chosen from a catalogue."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from marshmallow import ValidationError
from numpy.typing import NDArray

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq_plugins.optimiser.decisions.schema import MOST_PARTS
from riskq_plugins.optimiser.decisions.setting import Entry, Setting, amounts_of
from riskq_plugins.optimiser.decisions.space import Changes, Decision, Options

Counts = NDArray[np.int64]

_MOST_DESIGNS = 200_000


@dataclass(frozen=True, eq=False)
class Parallel(Options):
    """Option i has `counts[i, j]` parts of type j. The `event` occurs if fewer than `needed` work.

    `singles[j]` are the changes that make the event one part of type j.
    """

    event: str
    counts: Counts
    needed: int
    singles: Sequence[Changes]

    def samples(self) -> list[Changes]:
        return [*self.singles, self.changes(self.count - 1)]


def parallel(name: str, entry: Entry, setting: Setting) -> Decision:
    event, parts, needed = entry["parallel"], entry["parts"], entry.get("needed", 1)
    each = amounts_of(list(parts.values()))
    counts = _designs(entry, each, setting.caps)
    entries = [part["probability"] for part in parts.values()]
    numbers = all(type(p) in (int, float) and 0 <= p <= 1 for p in entries)
    if "." in event and not numbers:
        raise ValidationError({"parallel": ["Becomes a gate, whose id cannot have a dot."]})
    removal = setting.removal(event, "parallel")
    tree, names = setting.model.tree, (f"{event}[{at}]" for at in range(1, MOST_PARTS + 1))
    if not numbers and (taken := {*tree.events, *tree.gates}.intersection(names)):
        message = f"Its parts need the id {min(taken)!r}, which the tree has. Rename that."
        raise ValidationError({"parallel": [message]})
    singles = [removal | {f"probabilities.{event}": p} for p in entries]

    def choice(at: int) -> str:
        return " + ".join(f"{n} × {part}" for part, n in zip(parts, counts[at], strict=True) if n)

    def changes(at: int) -> Changes:
        if counts[at].sum() == 1:
            return singles[int(counts[at].argmax())]
        if numbers:
            p = np.array(entries, float)[:, None]
            failed = states_of(counts[at : at + 1], needed, np.array([p, 1 - p]))[0]
            return removal | {f"probabilities.{event}": failed.item()}
        kinds = np.repeat(np.arange(len(entries)), counts[at])
        copies = {f"{event}[{number}]": entries[kind] for number, kind in enumerate(kinds, 1)}
        vote = {"type": "atleast", "k": len(copies) - needed + 1}
        gate = {**(vote if needed > 1 else {"type": "and"}), "inputs": list(copies)}
        added = {f"probabilities.{copy}": p for copy, p in copies.items()}
        return removal | {f"probabilities.{event}": None, f"tree.gates.{event}": gate} | added

    amounts = {resource: counts @ column for resource, column in each.items()}
    return Parallel(name, len(counts), amounts, choice, changes, event, counts, needed, singles)


def with_first_parts(sections: dict[str, Any], decisions: Mapping[str, Entry]) -> dict[str, Any]:
    """The model, in which an event that has no data but a catalogue is one of its first part."""
    opinions = sections.get("elicitation", {}).get("opinions", {})
    known = {*sections.get("lifetimes", ()), *opinions, *sections["tree"].get("gates", ())}
    added = {
        entry["parallel"]: next(iter(entry["parts"].values()))["probability"]
        for entry in decisions.values()
        if "parallel" in entry and entry["parallel"] not in known
    }
    return sections | (
        {"probabilities": added | sections.get("probabilities", {})} if added else {}
    )


def states_of(counts: Counts, needed: int, parts: Floats) -> Floats:
    """The states of each design: (2 or 3, designs, times). `parts` is (2 or 3, types, times)."""
    failed = np.minimum(_working(counts, needed, parts).sum(axis=0), 1.0)
    states = [failed, 1 - failed]
    if len(parts) > 2:  # a part's failure counts when one too few of the others work
        others = (np.maximum(counts - one, 0) for one in np.eye(counts.shape[1], dtype=np.int64))
        terms = zip(counts.T, parts[2], others, strict=True)
        states.append(
            sum(n[:, None] * rate * _working(o, needed, parts)[-1] for n, rate, o in terms)
        )
    return np.array(states)


def _working(counts: Counts, needed: int, parts: Floats) -> Floats:
    """The probability that exactly 0, 1, ... `needed` − 1 parts work: (needed, designs, times)."""
    chances = np.zeros((needed, len(counts), parts.shape[2]))
    chances[0] = 1.0
    for count, p, q in zip(counts.T, parts[0], parts[1], strict=True):
        sizes, before = np.arange(count.max() + 1), chances
        chances = np.zeros_like(before)
        for up in range(needed):
            ways = np.array([float(math.comb(size, up)) for size in sizes])
            binomial = ways[:, None] * q**up * p ** np.maximum(sizes - up, 0)[:, None]
            chances[up:] += before[: needed - up] * binomial[count]
    return chances


def _designs(entry: Entry, each: Mapping[str, Floats], caps: Mapping[str, float]) -> Counts:
    """By rising number of parts, the designs that do not on their own pass a cap."""
    needed = entry.get("needed", 1)
    fewest, most = int(entry.get("min", needed)), int(entry.get("max", MOST_PARTS))
    if not needed <= fewest <= most:
        raise ValidationError(f"Needs {needed} working, so min and max must be at least that.")
    uses = np.array(list(each.values())).T
    limits = np.array([caps.get(name, math.inf) for name in each])
    if "max" not in entry and at_most((MOST_PARTS + 1) * uses, limits).all(axis=1).any():
        message = "Is missing, and neither a budget nor a limit keeps the number of parts small."
        raise ValidationError({"max": [message]})
    counts = np.zeros((1, 0), np.int64)
    for kind in range(len(uses)):
        grown, size = [], 0
        for number in range(most + 1):
            totals = counts.sum(axis=1) + number
            used = counts @ uses[:kind] + number * uses[kind]
            # The smallest designs stay, so that a job with no plan still has a decision.
            fits = (totals <= fewest) | ((totals <= most) & at_most(used, limits).all(axis=1))
            fits &= entry.get("mix", True) | (number == 0) | (totals == number)
            counts = counts[fits]
            if not len(counts):
                break
            grown.append(np.column_stack([counts, np.full(len(counts), number)]))
            if (size := size + len(counts)) > _MOST_DESIGNS:
                message = f"Has over {_MOST_DESIGNS:,} designs. Lower max, or set mix to false."
                raise ValidationError(message)
        counts = np.concatenate(grown)
    counts = counts[counts.sum(axis=1) >= fewest]
    return np.asarray(counts[np.argsort(counts.sum(axis=1), kind="stable")])
