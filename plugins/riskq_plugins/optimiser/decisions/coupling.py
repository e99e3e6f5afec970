"""Which decisions act on one another, through an event, a parameter or a price."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from riskq.errors import FieldPath
from riskq.jobs.paths import place_of
from riskq.jobs.validation import ValidJob
from riskq.model import Model
from riskq.model.expressions.syntax import names_in
from riskq_plugins.optimiser.decisions.catalogue import Parallel
from riskq_plugins.optimiser.decisions.event_trees import EVENT_TREE, inline_numbers
from riskq_plugins.optimiser.decisions.space import DecisionSpace, Range

#: A table's name and one of its ids. All the tables of events count as one.
Entry = tuple[str, str]

_EVENT, _INLINE = "event", "inline"
#: Stands for all that gives event trees their shape, such as a condition on parameters.
_SHAPE: Entry = ("shape", "")


class Group(NamedTuple):
    """The decisions in these `columns` can change these `entries`, which no others can.

    A `structural` group can change anything else too, such as a gate or the mission time.
    """

    columns: tuple[int, ...]
    entries: frozenset[Entry]
    structural: bool

    def events(self, model: Model) -> tuple[str, ...]:
        causes = any(table == "common_causes" for table, _ in self.entries)
        return tuple(
            name
            for name in model.tree.events
            if (_EVENT, name) in self.entries
            or (causes and model.path_of(name)[:2] in self.entries)
        )

    def changes_inline(self, path: FieldPath) -> bool:
        return _inline(path) in self.entries


def groups_of(space: DecisionSpace, job: ValidJob) -> list[Group]:
    """`job` is the one that the decisions change."""
    users: dict[str, set[Entry]] = defaultdict(set)
    written = job.merged_input
    inline = list(inline_numbers(job.inputs)) if job.plugin.name == EVENT_TREE else []
    for each in inline:
        for name in names_in(each.expression):
            users[name].add(_inline(each.path))
    for name in _texts_under("when", written.get("event_trees")):
        users[name].add(_SHAPE)
    # Barriers of one name are one event for as long as they have one value.
    barriers = Counter(each.path[3] for each in inline if each.event)
    apart = {each.path for each in inline if not each.event or barriers[each.path[3]] == 1}

    def note(path: FieldPath, value: Any) -> None:
        """Any text in an entry may be the name of a parameter."""
        if len(path) == 1 and isinstance(value, Mapping):
            for name, inner in value.items():
                note((*path, str(name)), inner)
        elif len(path) > 1 and (entry := _entry(path)):
            for text in _texts(value):
                users[text].add(entry)

    for table, entries in written.items():
        note((table,), entries)
    changed: list[set[Entry]] = []
    structural = set()
    for column, decision in enumerate(space.decisions):
        changed.append(set())
        for changes in decision.singles if isinstance(decision, Parallel) else decision.samples():
            for key, value in changes.items():
                path = place_of(dict(written), key)[1]
                note(path, value)
                if path[0] == "event_trees":
                    is_local = path[:4] in apart and _is_number(path, value)
                    changed[column].add(entry := _inline(path[:4]) if is_local else _SHAPE)
                    for text in _texts(value):
                        users[text].add(entry)
                    changed[column] |= {_inline(x.path) for x in inline if x.path == path[:4]}
                elif _is_local(path, value) and (own := _entry(path)):
                    changed[column].add(own)
                else:
                    structural.add(column)
    groups: list[Group] = []
    for column, decision in enumerate(space.decisions):
        entries = _with_users(changed[column], users) | {("decisions", decision.name)}
        if isinstance(decision, Range):
            entries |= {
                ("decisions", x) for price in decision.amounts.values() for x in price.reads
            }
        joined = [group for group in groups if not entries.isdisjoint(group.entries)]
        groups = [group for group in groups if entries.isdisjoint(group.entries)]
        columns = (*sorted(at for group in joined for at in group.columns), column)
        every = frozenset(entries.union(*(group.entries for group in joined)))
        groups.append(Group(columns, every, _SHAPE in every or not structural.isdisjoint(columns)))
    return groups


def _entry(path: FieldPath) -> Entry | None:
    if path[0] in ("probabilities", "lifetimes") or path[:2] == ("elicitation", "opinions"):
        at = 2 if path[0] == "elicitation" else 1
        return (_EVENT, str(path[at])) if len(path) > at else None
    is_named = path[0] in ("parameters", "common_causes") and len(path) > 1
    return (str(path[0]), str(path[1])) if is_named else None


def _inline(path: FieldPath) -> Entry:
    return _INLINE, repr(path)


def _is_number(path: FieldPath, value: Any) -> bool:
    """False where the change may make a barrier a gate or a condition, or take a number away."""
    if len(path) > 4 or path[2] != "barriers":
        return value is not None
    is_formula = isinstance(value, Mapping) and not {"gate", "when"} & value.keys()
    return is_formula or isinstance(value, int | float)


def _is_local(path: FieldPath, value: Any) -> bool:
    if path[0] == "common_causes":
        return path[2:3] in (("probability",), ("beta",))
    return path[0] != "elicitation" or (len(path) == 3 and value is None)


def _with_users(entries: set[Entry], users: Mapping[str, set[Entry]]) -> set[Entry]:
    found, pending = set(entries), list(entries)
    while pending:
        table, name = pending.pop()
        if table == "parameters":
            pending += (new := users.get(name, set()) - found)
            found |= new
    return found


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value


def _texts_under(key: str, value: Any) -> Iterator[str]:
    for name, item in value.items() if isinstance(value, Mapping) else ():
        yield from _texts(item) if name == key else _texts_under(key, item)
