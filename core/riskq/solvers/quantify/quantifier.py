"""Computes the outputs that a job asks for, and as many of them as fit."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from riskq import limits
from riskq.common.arrays import Flags, Floats
from riskq.common.reuse import shelf
from riskq.errors import AnalysisError
from riskq.plugin import Inputs, Job, Result
from riskq.solvers.quantify.implicants import listed_implicants
from riskq.solvers.quantify.importance import measures, rare_event_conditionals
from riskq.solvers.quantify.options import OUTPUTS, PRIME_IMPLICANTS, RARE_EVENT
from riskq.tree import Tree

if TYPE_CHECKING:
    from riskq.solvers.engine import CompiledTree, Enclosure, TooLarge

# Python neither writes nor reads a JSON integer of more than 4,300 digits.
_LARGEST_COUNT = 10**4000
# A slope from plain subtraction that is this share of the top has about eight good digits.
_QUICK_SLOPE = 1e-8
# Each pass over so many nodes is worth a report of progress.
_LARGE_DIAGRAM = 2_000_000
_CHECKPOINT_FORMAT = 1
_UNDERFLOW = "below 2e-308, where floating-point numbers lose their digits and then become 0"


class Quantifier:
    """A tree, solved as `options` (what `QuantifyOptions` loaded) ask.

    `p` and `q` are as for `CompiledTree`: (n,) or (m, n), in the order of `tree.events`. The
    methods follow `approximation`, and all but `result` raise `TooLarge` where the
    diagram that they need does not fit.

    With `resumable`, a large solve uses the job's checkpoint, and spreads its parts by `job.map`.
    Only one quantifier in a job may, and only if nothing else in the job saves checkpoints.
    """

    def __init__(self, tree: Tree, options: Inputs, job: Job, *, resumable: bool = False) -> None:
        from riskq.solvers import engine

        self.tree = tree
        self.outputs = [name for name in (*OUTPUTS, PRIME_IMPLICANTS) if name in options["outputs"]]
        self._engine = engine
        self._rare_event = options["approximation"] == RARE_EVENT
        self._limits = options["cut_sets"]
        self._job = job
        self._resumable = resumable
        #: Where events only initiate, a probability of 0 is no surprise.
        self._has_initiators = False

    @property
    def solved(self) -> bool:
        """False if the tree is too large for `probability` and `birnbaum`."""
        return not isinstance(self._top, AnalysisError)

    def probability(self, p: Floats, q: Floats | None = None) -> Any:
        """The top's probability: a float, or an array of m. A rare-event sum stops at 1."""
        top = _or_raise(self._top)
        return _capped(top.cut_sets().rare_event(p)) if self._rare_event else top.probability(p, q)

    def gate_probabilities(self, p: Floats, q: Floats | None = None) -> dict[str, Any]:
        """`probability` for each of the user's gates, in their order."""
        compiled = _or_raise(self._gates)
        if self._rare_event:
            values = {gate: _capped(total) for gate, total in compiled.gate_rare_events(p).items()}
        else:
            values = compiled.gate_probabilities(p, q)
        # The two diagrams may differ in the last digit.
        values[self.tree.top] = self.probability(p, q)
        return {gate: values[gate] for gate in self.tree.named_gates}

    def birnbaum(self, p: Floats, q: Floats | None = None) -> Floats:
        """The derivative of the top's probability by each event's, in the shape of `p`."""
        top = _or_raise(self._top)
        return top.cut_sets().rare_event_gradient(p) if self._rare_event else top.birnbaum(p, q)

    def result(self, p: Floats, q: Floats | None = None, *, events: Sequence[str] = ()) -> Result:
        """The `QuantifyResult` for one vector. `events` is the user's order of the events."""
        p = np.asarray(p, np.float64)
        order = self.tree.events_in_order_of(events)
        if not self.solved:
            return self._bounded(p, q)
        result: Result = {"method": RARE_EVENT if self._rare_event else "exact"}
        exact = _or_raise(self._top).probability(p, q)
        self._warn_of_range(p, q, exact)
        if "probability" in self.outputs:
            result["probability"] = self.probability(p, q) if self._rare_event else exact
        if "importance" in self.outputs:
            result["events"] = self._importances(p, q, order)
        if "cut_sets" in self.outputs:
            with self._if_it_fits("cut_sets", result):
                result |= self._cut_sets(p, order)
                if "events" in result:
                    self._add_cut_set_importance(result, p, q)
        self._add_implicants(result, p, q)
        if "gates" in self.outputs:
            with self._if_it_fits("gates", result):
                result["gates"] = self._gate_results(p, q)
        return result

    def structure(self) -> Result:
        """The `QuantifyResult` of a tree with no probabilities. Raises TooLarge."""
        compiled, half = _or_raise(self._top), np.full(len(self.tree.events), 0.5)
        result: Result = {"method": "structural"}
        if "importance" in self.outputs:
            slopes = zip(self.tree.events, compiled.birnbaum(half).tolist(), strict=True)
            result["events"] = {event: {"structural": slope} for event, slope in slopes}
        if "cut_sets" in self.outputs:
            self._limits = {**self._limits, "min_probability": None}
            with self._if_it_fits("cut_sets", result):
                found = result["cut_sets"] = self._cut_sets(half, list(self.tree.events))[
                    "cut_sets"
                ]
                found["listed"] = [
                    cut | {"probability": None, "share": None} for cut in found["listed"]
                ]
        self._add_implicants(result, half, half)
        for implicant in result.get(PRIME_IMPLICANTS, {}).get("listed", ()):
            implicant["probability"] = None
        return result

    def _add_implicants(self, result: Result, p: Floats, q: Floats | None) -> None:
        if PRIME_IMPLICANTS in self.outputs:
            with self._if_it_fits(PRIME_IMPLICANTS, result):
                self._job.progress(None, "Finding the prime implicants")
                every = _or_raise(self._top).prime_implicants()
                result[PRIME_IMPLICANTS] = listed_implicants(
                    every, self.tree.events, p, q, self._limits
                )

    def _slopes(self, p: Floats, q: Floats) -> Floats:
        """`birnbaum` for many rows: quickly, and again with care where that lost digits."""
        if self._rare_event or len(p) < 32:
            return self.birnbaum(p, q)
        compiled = _or_raise(self._top)
        slopes = compiled.gradient(p)
        least = _QUICK_SLOPE * compiled.probability(p, q)[:, None]
        unsure = (np.abs(slopes) < least)[:, self._relevant].any(axis=1)
        unsure |= (q < _QUICK_SLOPE).any(axis=1) | (not self.tree.coherent)
        if unsure.any():
            slopes[unsure] = compiled.birnbaum(p[unsure], q[unsure])
        return slopes

    @cached_property
    def _relevant(self) -> Flags:
        """The events that the top depends on at all."""
        return np.asarray(self.birnbaum(np.full(len(self.tree.events), 0.5)) != 0)

    def _heaviest_cut_set(self, weights: Floats) -> tuple[tuple[int, ...], float]:
        """The cut set with the greatest product of `weights`; none if they are too many to find."""
        try:
            return next(iter(_or_raise(self._top).cut_sets().most_probable(weights, 1)), ((), 0.0))
        except self._engine.TooLarge:
            return (), 0.0

    @contextmanager
    def _if_it_fits(self, output: str, result: Result) -> Iterator[None]:
        try:
            yield
        except AnalysisError as error:
            result.setdefault("omitted", {})[output] = str(error)
            self._job.warn(f"The output {output} was left out. {error}")

    @cached_property
    def _top(self) -> CompiledTree | TooLarge:
        saved = self._job.checkpoint if self._resumable else None
        state = {"format": _CHECKPOINT_FORMAT, "limit": limits.DIAGRAM_NODES.value}
        # A later attempt, or a worker that helps, need not fill its memory to learn the same.
        if isinstance(saved, dict) and state.items() <= saved.items() and "too_large" in saved:
            return self._engine.TooLarge(saved["too_large"])
        compiled = self._compile(())
        if self._resumable and isinstance(compiled, self._engine.TooLarge):
            self._job.save_checkpoint(state | {"too_large": compiled.what})
        return compiled

    @cached_property
    def _gates(self) -> CompiledTree | TooLarge:
        # Keeping every gate hinders simplification, so the top has a diagram of its own.
        if not self.solved or set(self.tree.named_gates) <= {self.tree.top}:
            return self._top
        return self._compile(self.tree.named_gates)

    def _compile(self, gates: Sequence[str]) -> CompiledTree | TooLarge:
        if (kept := shelf("compiled")) is None:
            return self._compile_anew(gates)
        return kept.get(
            (self.tree.top, tuple(self.tree.gates.items()), tuple(gates), self._rare_event),
            lambda: self._compile_anew(gates),
            lambda made: 10 * len(self.tree.gates) + getattr(made, "size", 0),
        )

    def _compile_anew(self, gates: Sequence[str]) -> CompiledTree | TooLarge:
        try:
            compiled = self._engine.compile_tree(
                self.tree, gates=gates, progress=self._job.progress
            )
            if self._rare_event:
                compiled.cut_sets()
        except self._engine.TooLarge as error:
            # The traceback would keep the abandoned tables in memory.
            return error.with_traceback(None)
        return compiled

    def _bounded(self, p: Floats, q: Floats | None) -> Result:
        """The result for a tree with no diagram: each probability is exact, or bounded."""
        from riskq.solvers.engine.bounds import enclose_tree
        from riskq.solvers.engine.elimination import one_by_one

        reason, spread = str(self._top), self._job.map if self._resumable else one_by_one
        found = enclose_tree(self.tree, p, q, (), self._job.progress, spread)
        top = _enclosed(found[self.tree.top])
        result: Result = {"method": "bounds" if "bounds" in top else "exact", **top}
        if "bounds" in top:
            self._job.warn(f"{reason} The result has proven bounds in place of a probability.")
        if found[self.tree.top].upper < sys.float_info.min:
            self._job.warn(f"The top event's probability is 0, or {_UNDERFLOW}.")
        if "gates" in self.outputs:
            result["gates"] = self._bounded_gates(p, q, top)
        if omitted := [
            output
            for output in ("importance", "cut_sets", PRIME_IMPLICANTS)
            if output in self.outputs
        ]:
            result["omitted"] = dict.fromkeys(omitted, reason)
            self._job.warn(f"The tree is too large for these outputs: {', '.join(omitted)}.")
        return result

    def _bounded_gates(self, p: Floats, q: Floats | None, top: Result) -> Result:
        names = self.tree.named_gates
        found = self._engine.bound_tree(self.tree, p, q, gates=names, progress=self._job.progress)
        gates = {
            name: dict(top) if name == self.tree.top else _enclosed(found[name]) for name in names
        }
        if count := sum("bounds" in gate for gate in gates.values()):
            self._job.warn(
                f"Too large to solve exactly, and given as proven bounds: {count:,} of the "
                f"{len(gates):,} gates."
            )
        return gates

    def _gate_results(self, p: Floats, q: Floats | None) -> Result:
        if not isinstance(self._gates, AnalysisError):
            values = self.gate_probabilities(p, q)
            return {gate: {"probability": value} for gate, value in values.items()}
        if self._rare_event:
            raise self._gates
        return self._bounded_gates(p, q, {"probability": self.probability(p, q)})

    def _importances(self, p: Floats, q: Floats | None, order: list[str]) -> dict[str, Any]:
        self._job.progress(None, "Ranking the events")
        compiled, slopes = _or_raise(self._top), self.birnbaum(p, q)
        if compiled.size > _LARGE_DIAGRAM:
            self._job.progress(None, "Ranking the events")
        if self._rare_event:
            top = compiled.cut_sets().rare_event(p)
            conditionals = rare_event_conditionals(compiled.cut_sets(), p, slopes)
        else:
            top, conditionals = compiled.probability(p, q), compiled.conditionals(p, q)
        if top == 0 and not self._has_initiators:
            self._job.warn(
                "The top event's probability is 0, so ratios to it are undefined (null)."
            )
        columns = measures(p, top, slopes, *conditionals)
        rows = dict(zip(self.tree.events, zip(*columns.values(), strict=True), strict=True))
        return {event: dict(zip(columns, rows[event], strict=True)) for event in order}

    def _cut_sets(self, p: Floats, order: list[str]) -> Result:
        kept = every = _or_raise(self._top).cut_sets()
        self._job.progress(None, "Counting the minimal cut sets")
        if every.count > _LARGEST_COUNT:
            raise AnalysisError("There are more than 1e4000 minimal cut sets.")
        max_order, least = self._limits["max_order"], self._limits["min_probability"]
        if max_order or least:
            kept = every.within(p, max_order=max_order, min_probability=least or 0.0)
        if excluded := every.count - kept.count:
            self._job.warn(f"The limits in cut_sets leave out {excluded:,} minimal cut sets.")
        self._warn_of_negation()
        total, names = every.rare_event(p), self.tree.events
        rank = {event: position for position, event in enumerate(order)}
        listed = [
            {
                "events": sorted((names[column] for column in columns), key=rank.__getitem__),
                "probability": chance,
                "share": chance / total if total else None,
            }
            for columns, chance in kept.most_probable(p, self._limits["listed"])
        ]
        singles = (
            every.within(p, max_order=1).most_probable(p, every.by_order[1])
            if 1 in every.by_order
            else []
        )
        return {
            "approximations": {"rare_event": total, "mcub": every.mcub(p)},
            "cut_sets": {
                "count": kept.count,
                "by_order": {str(size): count for size, count in kept.by_order.items()},
                "listed": listed,
                "single_points": [names[columns[0]] for columns, _ in singles],
                "unlisted": kept.count - len(listed),
                "excluded": excluded,
                "max_order": max_order,
                "min_probability": least,
            },
        }

    def _add_cut_set_importance(self, result: Result, p: Floats, q: Floats | None) -> None:
        """Fussell-Vesely importance as its authors define it: P(a cut set with the event) / P."""
        compiled = _or_raise(self._top)
        cut_sets = compiled.cut_sets()
        top = cut_sets.rare_event(p) if self._rare_event else compiled.probability(p, q)
        if not (self.tree.coherent and 0 < top < math.inf):
            return
        unions = None if self._rare_event else cut_sets.unions(p)
        result["cut_sets"]["fussell_vesely"] = "rare-event" if unions is None else "exact"
        if unions is None:
            unions = p * np.minimum(
                cut_sets.rare_event_gradient(p), np.inf if self._rare_event else 1
            )
        for event, share in zip(
            self.tree.events, np.minimum(unions / top, 1).tolist(), strict=True
        ):
            result["events"][event]["fussell_vesely_cut_sets"] = share

    def _warn_of_negation(self) -> None:
        if not self.tree.coherent:
            self._job.warn(
                "The tree has negation. Its cut sets name failed events only, so the rare-event "
                "sum and the min-cut upper bound ignore what must work, and may be far too high. "
                "The output prime_implicants names the working events too."
            )

    def _warn_of_range(self, p: Floats, q: Floats | None, exact: float) -> None:
        compiled = _or_raise(self._top)
        if self._rare_event:
            self._warn_of_negation()
            total = compiled.cut_sets().rare_event(p)
            if not math.isfinite(total):
                raise AnalysisError("The rare-event sum overflows. Leave out `approximation`.")
            if total > 1.1 * exact:
                cap = " It is given as 1; importances use the whole sum." if total > 1 else ""
                self._job.warn(
                    f"The rare-event sum, {total:.6g}, is well above the exact {exact:.6g}.{cap}"
                )
            elif total > 1:
                self._job.warn(f"The rare-event sum, {total:.6g}, is given as 1.")
        if exact < sys.float_info.min:
            chances = np.array([1 - p if q is None else q, p])
            if_false, if_true = np.where(chances > 0, 0.0, np.inf)
            if compiled.cheapest(if_false, if_true, True)[0] == 0:
                self._job.warn(f"The top event is possible, but its probability is {_UNDERFLOW}.")


def _or_raise(compiled: CompiledTree | TooLarge) -> CompiledTree:
    if isinstance(compiled, AnalysisError):
        raise compiled
    return compiled


def _enclosed(found: Enclosure) -> Result:
    if found.lower == found.upper:
        return {"probability": found.lower}
    return {"probability": None, "bounds": found._asdict()}


def _capped(sums: Any) -> Any:
    return np.minimum(sums, 1.0) if np.ndim(sums) else min(sums, 1.0)
