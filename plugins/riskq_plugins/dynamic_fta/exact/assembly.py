"""The top event's probability from the parts' outcomes, by the engine's decision diagram.

An outcome has a bit for each output of a part that is failed. Several outputs of one part are not
independent, so the diagram gets the chain rule: each output has a variable for each outcome of
those before it, with the conditional probability.
"""

from collections.abc import Sequence

import numpy as np

from riskq.common import activity
from riskq.common.arrays import Floats
from riskq.solvers.engine import compile_tree
from riskq.tree import Gate, Tree
from riskq_plugins.dynamic_fta.exact.decomposition import Decomposition


class Assembly:
    """`outcomes` has an array for each part, in the shape (times, outcomes)."""

    def __init__(self, decomposition: Decomposition) -> None:
        self._outputs = [part.outputs for part in decomposition.parts]
        # The user's names get a colon before them, so that none can clash with those made here.
        gates = {
            f":{name}": gate._replace(inputs=tuple(f":{child}" for child in gate.inputs))
            for name, gate in decomposition.gates.items()
        }
        variables: list[str] = []
        self._firsts: list[int] = []
        for outputs in self._outputs:
            self._firsts.append(len(variables))
            for at, output in enumerate(outputs):
                variables += _chain_rule(output, outputs[:at], gates)
        tree = Tree(f":{decomposition.top}", gates)
        column = {name: at for at, name in enumerate(variables)}
        self._columns = [column[name] for name in tree.events]
        self._compiled = compile_tree(tree, progress=_pass_on) if gates else None

    def tails(self, outcomes: Sequence[Floats], times: int) -> tuple[Floats, Floats]:
        """The probabilities that the top is failed, and that it is not."""
        return self._tails(*self._variables(outcomes, times))

    def _tails(self, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        if self._compiled is None:
            return p[:, 0], q[:, 0]
        return self._compiled.probability(p, q), self._compiled.complement(p, q)

    def slopes(self, outcomes: Sequence[Floats], times: int) -> Floats:
        """Birnbaum's importance in the shape (times, parts), for the parts that have one output."""
        p, q = self._variables(outcomes, times)
        found = np.zeros((times, sum((1 << len(outputs)) - 1 for outputs in self._outputs) + 1))
        found[:, self._columns] = self._compiled.birnbaum(p, q) if self._compiled else 1.0
        return found[:, self._firsts] * [len(outputs) == 1 for outputs in self._outputs]

    def given_outcomes(self, outcomes: Sequence[Floats]) -> list[tuple[float, Floats]]:
        """At one time, for each part: the top's probability with no output failed, and what each
        outcome adds to that.
        """
        slopes, if_working = self.slopes(outcomes, 1)[0], np.zeros(len(self._columns))
        if self._compiled:
            if_working = self._compiled.conditionals(*self._variables(outcomes, 1))[1][0]
        of_variable = dict(zip(self._columns, if_working.tolist(), strict=True))
        usual, columns = _conditionals(self._outputs, outcomes, 1), np.array(self._columns)
        found = []
        for at, outputs in enumerate(self._outputs):
            if len(outputs) == 1:
                found.append((of_variable[self._firsts[at]], np.array([0.0, slopes[at]])))
                continue
            activity.report("part", at + 1, len(self._outputs))
            count = 1 << len(outputs)
            fixed = np.repeat(usual, count, axis=1)
            own = slice(self._firsts[at], self._firsts[at] + count - 1)
            fixed[:, :, own] = _conditionals([outputs], [np.eye(count)], count)
            given = self._tails(*fixed[:, :, columns])[0]
            found.append((float(given[0]), given - given[0]))
        return found

    def _variables(self, outcomes: Sequence[Floats], times: int) -> tuple[Floats, Floats]:
        p, q = _conditionals(self._outputs, outcomes, times)[:, :, self._columns]
        return p, q


def _pass_on(fraction: float | None, message: str) -> None:
    activity.listener()(message[:1].lower() + message[1:])


def _conditionals(parts: Sequence[Sequence[str]], outcomes: Sequence[Floats], times: int) -> Floats:
    """The chances that the parts' variables are true, and false: (2, times, variables)."""
    failed, working = [np.zeros((times, 0))], [np.zeros((times, 0))]
    for outputs, joint in zip(parts, outcomes, strict=True):
        if len(outputs) == 1:
            failed.append(joint[:, 1:])
            working.append(joint[:, :1])
            continue
        for at in range(len(outputs)):
            pair = joint.reshape(times, -1, 2, 1 << at).sum(axis=1)
            total = pair.sum(axis=1)
            failed.append(np.divide(pair[:, 1], total, np.zeros_like(total), where=total > 0))
            working.append(np.divide(pair[:, 0], total, np.ones_like(total), where=total > 0))
    return np.clip([np.hstack(failed), np.hstack(working)], 0, 1)


def _chain_rule(output: str, earlier: Sequence[str], gates: dict[str, Gate]) -> list[str]:
    """Add the gates that make `output` of a variable for each outcome of the `earlier` outputs."""
    if not earlier:
        return [f":{output}"]
    variables = [f"given {outcome}:{output}" for outcome in range(1 << len(earlier))]
    gates |= {f"not:{name}": Gate("not", (f":{name}",)) for name in earlier}
    for outcome, variable in enumerate(variables):
        states = (f":{n}" if outcome >> at & 1 else f"not:{n}" for at, n in enumerate(earlier))
        gates[f"and {variable}"] = Gate("and", (*states, variable))
    gates[f":{output}"] = Gate("or", tuple(f"and {variable}" for variable in variables))
    return variables
