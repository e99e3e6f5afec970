"""Writes the network for other tools: BIF for pyAgrum, or XDSL for GeNIe.

pyAgrum 3.3 opens XDSL too, but takes a table's parents in the reverse of GeNIe's order.
"""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from riskq.common.arrays import Floats
from riskq_plugins.bayes_fta.network import Network
from riskq_plugins.bayes_fta.tables import Key, Node, nodes_of

FORMATS = ("bif", "xdsl")
_MOST_ENTRIES = 2_000_000
_WIDEST = 8
_WHOLE = {0.0: "0", 1.0: "1"}
_BIF_WORDS = {
    "network",
    "variable",
    "probability",
    "property",
    "type",
    "discrete",
    "default",
    "table",
}
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def export(
    network: Network, file_format: str, warn: Callable[[str], None]
) -> dict[str, Any] | None:
    """The file's text, and the id of each node in it. None if its tables are too large."""
    nodes, entries = [], 0
    for node in nodes_of(network, _WIDEST):
        nodes.append(node)
        if (entries := entries + node.table.size) > _MOST_ENTRIES:
            warn(f"The network is not exported: its tables pass {_MOST_ENTRIES:,} entries.")
            return None
    if file_format == "xdsl" and not all(_reads_both_ways(node.table) for node in nodes):
        warn("This xdsl file is for GeNIe. pyAgrum would misread its tables: use `export: bif`.")
    ids = _ids([node.key for node in nodes])
    lines = _bif(nodes, ids) if file_format == "bif" else _xdsl(nodes, ids, network)
    named = (*network.priors, *network.tree.named_gates)
    return {
        "format": file_format,
        "text": "\n".join(lines) + "\n",
        "ids": {name: ids[name] for name in named},
    }


def _reads_both_ways(table: Floats) -> bool:
    return np.array_equal(table.T, np.moveaxis(table, -1, 0))


def _ids(keys: list[Key]) -> dict[Key, str]:
    """Names that both formats allow. An id that is already one stays, unless its case clashes."""
    ids: dict[Key, str] = {}
    taken = set(_BIF_WORDS)
    tries: Counter[str] = Counter()
    for key in sorted(keys, key=lambda key: not (isinstance(key, str) and _PLAIN.fullmatch(key))):
        wanted = key if isinstance(key, str) else f"{key[0]}_part{key[1]}"
        name = stem = re.sub(r"^(?![A-Za-z])", "n", re.sub(r"[^A-Za-z0-9_]", "_", wanted))
        while name.lower() in taken:
            tries[stem] += 1
            name = f"{stem}_{tries[stem]}"
        taken.add(name.lower())
        ids[key] = name
    return ids


def _states(count: int) -> list[str]:
    return ["false", "true"] if count == 2 else [f"count{index}" for index in range(count)]


def _numbers(values: Floats) -> list[str]:
    return [_WHOLE.get(value) or repr(value) for value in values.ravel().tolist()]


def _xdsl(nodes: list[Node], ids: Mapping[Key, str], network: Network) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<smile version="1.0" id="riskq" numsamples="10000">'
    yield "<nodes>"
    for key, parents, table in nodes:
        yield f'  <cpt id="{ids[key]}">'
        yield from (f'    <state id="{state}" />' for state in _states(table.shape[-1]))
        if parents:
            yield f"    <parents>{' '.join(ids[parent] for parent in parents)}</parents>"
        yield f"    <probabilities>{' '.join(_numbers(table))}</probabilities>"
        yield "  </cpt>"
    yield "</nodes>"
    yield '<extensions><genie version="1.0" app="riskq" name="riskq">'
    rows: dict[Key, int] = {}
    filled: Counter[int] = Counter()
    for key, parents, _ in nodes:
        rows[key] = row = max((rows[parent] + 1 for parent in parents), default=0)
        x, y = 20 + 140 * filled[row], 20 + 120 * row
        filled[row] += 1
        title = network.tree.describe(key) if isinstance(key, str) else f"{key[0]}, part {key[1]}"
        title = escape("".join(c if c.isprintable() else " " for c in title))
        # pyAgrum takes <name> as the variable's name, so the label goes in the comment.
        yield (
            f'  <node id="{ids[key]}"><name>{ids[key]}</name><interior color="e5f6f7" />'
            '<outline color="000080" /><font color="000000" name="Arial" size="8" />'
            f"<position>{x} {y} {x + 120} {y + 60}</position>"
            f"<comment>{title}</comment></node>"
        )
    yield "</genie></extensions>"
    yield "</smile>"


def _bif(nodes: list[Node], ids: Mapping[Key, str]) -> Iterator[str]:
    yield "network riskq {\n}"
    for key, _, table in nodes:
        states = _states(table.shape[-1])
        kind = f"type discrete [ {len(states)} ] {{ {', '.join(states)} }};"
        yield f"variable {ids[key]} {{\n  {kind}\n}}"
    written: dict[tuple[Any, ...], str] = {}  # most gates have one of a few tables
    for key, parents, table in nodes:
        given = f" | {', '.join(ids[parent] for parent in parents)}" if parents else ""
        if (alike := (table.shape, table.tobytes())) not in written:
            written[alike] = "\n".join(_bif_rows(table))
        yield f"probability ( {ids[key]}{given} ) {{\n{written[alike]}\n}}"


def _bif_rows(table: Floats) -> Iterator[str]:
    cases = map(", ".join, itertools.product(*map(_states, table.shape[:-1])))
    rows = map(", ".join, zip(*[iter(_numbers(table))] * table.shape[-1], strict=True))
    for case, row in zip(cases, rows, strict=True):
        yield f"  ({case}) {row};" if case else f"  table {row};"
