"""What a file gives to a job, and where in the file each piece stands."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskq.common.wording import listing
from riskq.errors import FieldPath, InvalidJob

#: A reader names up to this many errors in one file.
MOST_FAULTS = 100


@dataclass
class Excerpt:
    """`places` are keyed by the path from `value`, and `mentions` by the id of a tree's node.

    A tree's sheet may hold failure data too. `failure_data` reads it for the given events, and
    warns of the rest. `beside` has the other sections that a table's columns fill.
    """

    value: Any
    labels: dict[str, str] = field(default_factory=dict)
    places: dict[FieldPath, str] = field(default_factory=dict)
    mentions: dict[str, str] = field(default_factory=dict)
    failure_data: Callable[[Collection[str]], "Excerpt"] | None = None
    beside: dict[str, "Excerpt"] = field(default_factory=dict)

    def respelt(self, spell: Callable[[str], str]) -> dict[str, Any]:
        """Change the ids of a keyed table, and return the table."""
        table = {spell(name): entry for name, entry in self.value.items()}
        if len(table) < len(self.value):
            first: dict[str, str] = {}
            name = next(name for name in self.value if first.setdefault(spell(name), name) != name)
            earlier = self.places[first[spell(name)],]
            raise InvalidJob(f"{self.places[name,]}: {name!r} is also in {earlier}.")
        self.value = table
        self.labels = {spell(name): label for name, label in self.labels.items()}
        self.places = {(spell(str(path[0])), *path[1:]): at for path, at in self.places.items()}
        return table


def told_once(message: str, places: Sequence[str]) -> str:
    """`message` at the first of `places`, followed by the others without the sheet's name."""
    sheet = places[0].rpartition(", row ")[0]
    others = [f"({place.removeprefix(f'{sheet}, ')})" for place in places[1:]]
    return f"{places[0]}: {message}" + (f" So too in {listing(others, 30)}." if others else "")
