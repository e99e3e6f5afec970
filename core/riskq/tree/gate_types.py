"""The one table of gate types."""

import re
from typing import NamedTuple

from riskq.common.wording import shown


class GateKind(NamedTuple):
    """A `static` gate follows its inputs' present states, whatever their order of failure.

    A `monotone` gate is never made false by a further failure. A gate with no `output` acts on
    its inputs alone, and is no input of any other.
    """

    static: bool
    monotone: bool
    output: bool = True


PRIORITIES = ("pand", "pand-exclusive", "por", "por-exclusive")
SPARES = ("spare", "csp", "wsp", "hsp")
DEPENDENCIES = ("fdep", "pdep")
#: `seq` is one too, unless it is the top or has a parent.
WITHOUT_OUTPUT = (*DEPENDENCIES, "mutex")
DYNAMIC = (*PRIORITIES, *SPARES, *DEPENDENCIES, "seq", "mutex")
#: The gates whose inputs cannot change places.
ORDERED = (*PRIORITIES, *SPARES, *DEPENDENCIES, "seq")
GATE_TYPES = {
    **dict.fromkeys(("and", "or", "atleast"), GateKind(static=True, monotone=True)),
    **dict.fromkeys(("not", "xor"), GateKind(static=True, monotone=False)),
    **{name: GateKind(False, False, output=name not in WITHOUT_OUTPUT) for name in DYNAMIC},
}
# What other tools call them, in lower case and with nothing between the words.
_DYNAMIC_ELSEWHERE = re.compile(
    r"(priority|prior|ordered|sequential)(and|or)|priority|(pand|por)(in|ex)(cl(usive)?)?|sand"
    r"|(cold|warm|hot)(spare|standby)|standby|sequence(enforc(ing|er))?"
    r"|(functional|probabilistic)dependency"
)


def is_dynamic(gate_type: object) -> bool:
    """True for any usual name of a gate in which the order of failures counts."""
    name = re.sub(r"[\s_-]+|gate$", "", str(gate_type).strip().casefold())
    return name in DYNAMIC or bool(_DYNAMIC_ELSEWHERE.fullmatch(name))


def dynamic_refusal(gate_type: object) -> str:
    return (
        f"{shown(gate_type)} is a dynamic gate: the order of failures counts in it. This analysis "
        "takes only static gates, and none of those means the same. Dynamic gates are for the "
        "analysis dynamic-fta."
    )


def static_kind(gate_type: str) -> GateKind:
    """The kind of a static gate type. Raises ValueError for a dynamic or an unknown one."""
    kind = GATE_TYPES.get(gate_type)
    if kind is None or not kind.static:
        known = ", ".join(name for name, each in GATE_TYPES.items() if each.static)
        raise ValueError(f"{gate_type!r} is not a static gate type. Those are: {known}.")
    return kind
