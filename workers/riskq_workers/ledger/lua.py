"""Puts a script together: its flags, what all scripts share, and its body."""

import hashlib
from functools import cache
from pathlib import Path

from riskq_workers.ledger.records import SHOWN

_SCRIPTS = Path(__file__).with_name("scripts")
# Each uses only those before it.
_SHARED = ("records", "indexes", "queues", "batches", "turns", "rows", "states")


@cache
def script(name: str) -> tuple[str, str]:
    """The source of `scripts/NAME.lua`, and the digest that Redis knows it by."""
    flags, body = (_SCRIPTS / f"{name}.lua").read_text().split("\n", 1)
    columns = ", ".join(f"{field} = {number}" for number, field in enumerate(SHOWN, 1))
    names = f"local SHOWN, COLUMN = {{{', '.join(map(repr, SHOWN))}}}, {{{columns}}}"
    parts = ("records", "models") if name.endswith(("_model", "_models")) else _SHARED
    shared = [(_SCRIPTS / "shared" / f"{part}.lua").read_text() for part in parts]
    source = "\n".join([flags, names, *shared, body])
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
