"""The states that the evidence fixes by logic alone."""

from riskq_plugins.bayes_fta.findings import Evidence, Impossible
from riskq_plugins.bayes_fta.network import Network


class Known:
    """The observed `states`, and those that follow from them through gates of plain logic.

    A `settled` gate has its state whatever its other inputs do. Raises Impossible.
    """

    def __init__(self, network: Network, evidence: Evidence) -> None:
        self.states = dict(evidence)
        self.settled: set[str] = set()
        gates = network.tree.gates
        plain = [x for x in network.tree.bottom_up if x not in network.random and gates[x].monotone]
        for name in reversed(plain):
            gate, state = gates[name], self.states.get(name)
            if state is not None and gate.threshold == (len(gate.inputs) if state else 1):
                for child in gate.inputs:
                    self._learn(child, state)
        for name in plain:
            seen = [self.states.get(child) for child in gates[name].inputs]
            least, most = seen.count(True), len(seen) - seen.count(False)
            if gates[name].holds(least) == gates[name].holds(most):
                self._learn(name, gates[name].holds(least))
                self.settled.add(name)

    def _learn(self, name: str, state: bool) -> None:
        if self.states.setdefault(name, state) != state:
            raise Impossible
