"""What a model needs and MEF has no element for, kept in the attributes of the file's root.

Other programs pass over them. With them, an exported model gives riskq the same numbers again.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from riskq.files.mef.elements import Element
from riskq.units import TimeUnit

_TIME_UNIT, _MISSION_TIME = "riskq-time-unit", "riskq-mission-time"
_ENABLER, _LABEL = "riskq-enabler-", "riskq-label-"


@dataclass
class Settings:
    """Events and parameters go by their names in the file."""

    time_unit: str | None = None
    #: The parameter that stands for the mission time.
    mission_time: str | None = None
    enablers: list[str] = field(default_factory=list)
    #: Of the members of common-cause groups, which have no definition to carry one.
    labels: Mapping[str, str] = field(default_factory=dict)

    def as_notes(self) -> dict[str, str]:
        notes = {_TIME_UNIT: self.time_unit, _MISSION_TIME: self.mission_time}
        notes |= {_ENABLER + name: "true" for name in self.enablers}
        notes |= {_LABEL + name: text.strip() for name, text in self.labels.items()}
        return {key: value for key, value in notes.items() if value}

    @classmethod
    def of(cls, roots: Iterable[Element]) -> "Settings":
        """Raises InvalidJob where the files disagree, or name no unit that riskq knows."""
        notes: dict[str, str] = {}
        for root in roots:
            for key, value in root.notes():
                if key.startswith("riskq-") and notes.setdefault(key, value) != value:
                    raise root.refusal(f"The attribute {key} is {notes[key][:40]!r} elsewhere.")
                if key == _TIME_UNIT and not TimeUnit.named(value).name:
                    raise root.refusal(f"{key} is a unit such as hours, not {value[:40]!r}.")

        def under(prefix: str) -> dict[str, str]:
            return {k.removeprefix(prefix): v for k, v in notes.items() if k.startswith(prefix)}

        enablers = [name for name, value in under(_ENABLER).items() if value == "true"]
        unit = TimeUnit.named(notes.get(_TIME_UNIT)).name
        return cls(unit, notes.get(_MISSION_TIME), enablers, under(_LABEL))
