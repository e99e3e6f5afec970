"""Dynamic programming over modules: the blocks of a module become one block for the module.

The rest of the tree sees only a module's probability. So of all the ways to take the decisions
inside it, only those count that no other beats in that probability and in every amount.
"""

import math
from collections import Counter

import numpy as np

from riskq.common.arrays import Floats
from riskq.common.rounding import at_most
from riskq.solvers.engine import compile_tree
from riskq.tree import Gate, Tree
from riskq.tree.modules import modules
from riskq.tree.senses import senses
from riskq_plugins.optimiser.proof.branching import Work
from riskq_plugins.optimiser.proof.functions import TopProbability
from riskq_plugins.optimiser.proof.tables import HIGHEST, Block, Tables, unbeaten

#: Pairs of candidates, times the number of times, in one merge.
_MOST_PAIRS = 300_000
#: With several resources or times, finding the unbeaten takes the square of their number.
_MOST_KEPT = 4000
_MOST_VALUES = 4_000_000
#: In the units of `Work`.
_PAIR_WORK, _GATE_WORK, _COMPILING_WORK = 10, 100, 30_000


def merged(tables: Tables, caps: Floats, work: Work) -> Tables:
    """Smaller tables with the same front within `caps`. It takes at most half of the `work`."""
    function = tables.function
    is_plain = all(len(b.plans) and len(b.states) <= HIGHEST for b in tables.blocks)
    if not (isinstance(function, TopProbability) and is_plain):
        return tables
    tree = function.diagram.tree
    merger = _Merger(tables, tree, caps, work)
    independent = modules(tree)
    for name in tree.bottom_up:
        merger.merge_inputs(name)
        if name in independent:
            merger.merge_module(name)
    return merger.tables()


class _Merger:
    def __init__(self, tables: Tables, tree: Tree, caps: Floats, work: Work) -> None:
        self._tables, self._caps, self._work, self._reserve = tables, caps, work, work.left / 2
        self._top, self._gates = tree.top, dict(tree.gates)
        self._parents = Counter(name for gate in self._gates.values() for name in gate.inputs)
        self._senses = dict(tables.senses)
        #: Each block is filed under all its events.
        self._owners = {name: block for block in tables.blocks for name in block.events}
        self._idle = [block for block in tables.blocks if not block.events]
        self._least = np.sum([block.amounts.min(axis=0) for block in tables.blocks], axis=0)
        self._is_flat = len(tables.weights) == 1 and not np.isfinite(caps[1:]).any()

    def tables(self) -> Tables:
        tree = Tree(self._top, self._gates).under(self._top)
        blocks = {id(block): block for block in (*self._owners.values(), *self._idle)}
        function = TopProbability(compile_tree(tree))
        return Tables(function, self._tables.weights, self._states(tree), list(blocks.values()))

    def merge_inputs(self, name: str) -> None:
        """Under an AND or an OR, two inputs that nothing else uses act as one."""
        gate = self._gates[name]
        if gate.type not in ("and", "or"):
            return
        first, gone = None, set()
        for child in gate.inputs:
            block = self._owners.get(child)
            if block is None or len(block.events) > 1 or self._parents[child] > 1:
                continue
            if first is None or not self._fits([self._owners[first], block], _MOST_PAIRS):
                first = child
                continue
            pair = [self._owners[first], block]
            both = self._product(pair)
            # An OR is an AND of the complements.
            flip = slice(None, None, -1 if gate.type == "or" else 1)
            (p, q), (other_p, other_q) = np.moveaxis(both.states[flip], -1, 0)
            self._file(first, pair, both, np.array([p * other_p, q + p * other_q])[flip])
            gone.add(child)
        self._gates[name] = Gate(gate.type, tuple(x for x in gate.inputs if x not in gone))

    def merge_module(self, name: str) -> None:
        if self._work.left < self._reserve:
            return
        tree = Tree(name, self._gates).under(name)
        self._work.spend(_GATE_WORK * len(tree.gates))
        owners = {id(b): b for event in tree.events if (b := self._owners.get(event))}
        blocks, events = list(owners.values()), set(tree.events)
        is_closed = all(events.issuperset(block.events) for block in blocks)
        most = min(_MOST_PAIRS, _MOST_VALUES // max(len(events), 1))
        if not (blocks and is_closed and self._fits(blocks, most)):
            return
        every = self._product(blocks)
        shape = (2, len(every.plans), len(self._tables.weights))
        states = np.repeat(self._states(tree)[:, None], shape[1], axis=1)
        columns = [tree.events.index(event) for event in every.events]
        states[..., columns] = every.states
        p, q = states.reshape(2, -1, len(events))
        diagram = compile_tree(tree)
        self._work.spend(_COMPILING_WORK + len(p) * diagram.size / 4)
        found = np.array([diagram.probability(p, q), diagram.complement(p, q)]).reshape(shape)
        self._senses[name] = self._senses[every.events[0]] * senses(tree)[columns[0]]
        self._file(name, blocks, every, found)
        for gate in tree.gates:
            del self._gates[gate]

    def _states(self, tree: Tree) -> Floats:
        """A merged module's own column is never read, so any will do."""
        return self._tables.states[..., [self._tables.column.get(x, 0) for x in tree.events]]

    def _fits(self, blocks: list[Block], most: int) -> bool:
        counts = [len(block.plans) for block in blocks]
        is_small = self._is_flat or len(blocks) == 1 or max(counts) <= _MOST_KEPT
        pairs = math.prod(counts) * len(self._tables.weights)
        is_affordable = self._work.left - _PAIR_WORK * pairs > self._reserve
        return is_small and is_affordable and 0 < pairs <= (most if self._is_flat else most // 4)

    def _product(self, blocks: list[Block]) -> Block:
        """Every combination of their candidates that leaves room for the other blocks.

        Most will be beaten, so in place of its plan each has only the candidates' numbers.
        """
        picks = np.indices([len(block.plans) for block in blocks]).reshape(len(blocks), -1)
        amounts = np.sum([b.amounts[rows] for b, rows in zip(blocks, picks, strict=True)], axis=0)
        least = amounts.min(axis=0)
        # The slack covers the rounding of the subtraction.
        fits = at_most(amounts - least + self._least, self._caps * (1 + 1e-9)).all(axis=1)
        fits[0] |= not fits.any()
        states = [block.states[:, rows[fits]] for block, rows in zip(blocks, picks, strict=True)]
        self._work.spend(_PAIR_WORK * len(fits) * len(self._tables.weights))
        return Block(
            tuple(column for block in blocks for column in block.columns),
            picks.T[fits].astype(float),
            amounts[fits],
            tuple(event for block in blocks for event in block.events),
            np.concatenate(states, axis=-1),
        )

    def _file(self, name: str, parts: list[Block], block: Block, states: Floats) -> None:
        """The event `name` takes the place of those of `block`, which is the product of `parts`."""
        for event in block.events:
            del self._owners[event]
        block = block._replace(events=(name,), states=states[..., None])
        block = unbeaten(block, [self._senses[name]], self._caps)
        picks = zip(parts, block.plans.T.astype(int), strict=True)
        plans = np.hstack([part.plans[rows] for part, rows in picks])
        self._work.spend(plans.size / 4)
        self._owners[name] = block._replace(plans=plans)
