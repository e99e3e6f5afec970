"""The job, or the model, that MEF files, workbooks and tables make with no job file."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from marshmallow import fields

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files import catalogue
from riskq.files.catalogue import TableKind
from riskq.files.decoding import Warn
from riskq.files.mef.merging import DYNAMIC_SECTIONS
from riskq.files.mef.reader import holds_event_trees
from riskq.files.overrides import apply_overrides
from riskq.files.references import VOTES_SETTINGS, Reference, Setting
from riskq.files.sources import File, Source
from riskq.files.tables import remainder
from riskq.files.tables.reading import holds_dynamics, read_table, tables_on
from riskq.files.tables.sheet import heading
from riskq.files.tables.vocabulary import meaning
from riskq.jobs import registry
from riskq.plugin import InputTable

_SCALE = "elicitation.scale"
_USUAL_SCALE = "cheliyan"


class Sheets:
    """The tables in some files, by name, and the dotted `settings` that one of them holds."""

    def __init__(self, files: Sequence[File], source: Source, warn: Warn) -> None:
        self._source, self._warn = source, warn
        self._tables: dict[str, Reference] = {}
        for file in files:
            file.refuse_if_foreign()
        if models := tuple(file.name for file in files if file.is_model):
            self._tables["tree"] = Reference(source, models)
        self._mef = [file for file in files if file.kind == "mef"]
        self._has_model = bool(models)
        self._is_galileo = any(file.kind == "galileo" for file in files)
        #: Whether these are a workbook that riskq wrote: a whole model, for any analysis.
        self.is_model = False
        rest: dict[str, Any] = {}
        for file in files:
            if file.kind == "workbook" and remainder.TITLE in file.workbook.titles:
                self.is_model = True
                rest |= remainder.read_remainder(file.workbook.sheet(remainder.TITLE))
        self._find_tables([file for file in files if not file.is_model], alone=len(files) == 1)
        self.settings: dict[str, Any] = {}
        if settings := self._tables.pop("settings", None):
            table = read_table(settings, TableKind(InputTable("settings"), None), warn)
            for key, value in table.value.items():
                setting = Setting(_setting(key))
                setting.place = table.places[key,]
                value = _as_taken(setting, value)
                if self.settings.setdefault(setting, value) is not value:
                    raise InvalidJob(f"{setting.place}: {setting} is set twice.")
        for key, value in rest.items():
            if self.settings.setdefault(key, value) is not value:
                raise InvalidJob(f"{getattr(key, 'place', '')}: {key} is also among the settings.")
        if not (self._tables or self.is_model):
            raise InvalidJob(
                f"{listing([file.name for file in files])}: No sheet or file is named for a table "
                f"({listing(catalogue.sheet_paths(), 30)}). Rename them, or name them in a job "
                "file."
            )
        self.analysis: str | None = self.settings.pop("analysis", None)
        self.name: str = self.settings.pop("name", None) or files[0].stem[:200]

    def _find_tables(self, files: Sequence[File], *, alone: bool) -> None:
        """A table's own name counts first, then a synonym, and then a sheet's header."""
        left: list[tuple[Reference, str]] = []
        for file in files:
            sheets = file.workbook.visible if file.kind == "workbook" else []
            if remainder.TITLE in sheets or (
                sheets and (any(map(_loose_name, sheets)) or not _name_in(file.stem))
            ):
                sheets = [title for title in sheets if title != remainder.TITLE]
                left += [(Reference(self._source, (file.name,), title), title) for title in sheets]
            else:
                left.append(
                    (Reference(self._source, (file.name,)), _name_in(file.stem) or file.stem)
                )
        for names in (self._by_name, self._by_synonym, self._by_header, self._by_need):
            found = [(names(reference, title), reference) for reference, title in left]
            for name, reference in found:
                if name and self._tables.setdefault(name, reference) is not reference:
                    both = [_shown(self._tables[name]), _shown(reference)]
                    raise InvalidJob(f"The {name} table is there twice, in {listing(both)}.")
            left = [entry for entry, (name, _) in zip(left, found, strict=True) if not name]
        for file in files:
            unused = [title for reference, title in left if reference.files == (file.name,)]
            if not any(file.name in reference.files for reference in self._tables.values()):
                if not alone:
                    known = listing(catalogue.sheet_paths(), 30)
                    raise InvalidJob(f"{file.name} is not named for a table: {known}.")
            elif unused := [title for title in unused if _loose_name(title) != "notes"]:
                self._warn(
                    f"{file.name}: These sheets name no table, and were left out: "
                    f"{listing(unused)}."
                )

    def _by_name(self, reference: Reference, title: str) -> str:
        name = heading(title)
        known = (table for table in catalogue.sheet_paths() if heading(table) == name)
        return "settings" if name in ("settings", "job") else next(known, "")

    def _by_synonym(self, reference: Reference, title: str) -> str:
        name = _loose_name(title)
        if name in self._tables or name == "notes":
            return ""
        # A sheet called Events may hold no more than labels, and one called Logic may be a drawing.
        is_doubtful = name in ("tree", "probabilities") and name not in tables_on(reference)
        return "" if is_doubtful else name

    def _by_header(self, reference: Reference, title: str) -> str:
        if _loose_name(title) == "notes" or not self._is_bare:
            return ""
        return next((n for n in sorted(tables_on(reference))[::-1] if n not in self._tables), "")

    def _by_need(self, reference: Reference, title: str) -> str:
        """Where nothing else gives the table, reading the sheet shows what its header lacks."""
        name = _loose_name(title)
        is_needed = name in ("tree", "probabilities") and name not in self._tables
        return name if is_needed and self._is_bare else ""

    @property
    def _is_bare(self) -> bool:
        """True while no table describes the events in another way than by probabilities."""
        return self._tables.keys() <= {
            "tree",
            "probabilities",
            "settings",
            "common_causes",
            "costs",
            *DYNAMIC_SECTIONS,
        }

    def _analysis_called_for(self, held: list[str]) -> str:
        """`held` are the tables that model files hold."""
        read = [*DYNAMIC_SECTIONS, "probabilities", "lifetimes"]
        read += [] if self._has_model else ["tree"]
        is_dynamic = self._is_galileo or any(
            holds_dynamics(self._tables[name], name) for name in read if name in self._tables
        )
        names = [name for name in self._tables if is_dynamic or name not in DYNAMIC_SECTIONS]
        return catalogue.analysis_for([*(names or self._tables), *held], dynamic=is_dynamic)

    def job(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """The job of the analysis that the tables call for, with a Reference for each of them."""
        held = []
        if not (self.analysis or "tree.top" in (*overrides, *self.settings)):
            held = ["event_trees"] if holds_event_trees(self._mef, self._source) else []
        analysis = self.analysis or self._analysis_called_for(held)
        if plugin := catalogue.installed(analysis):
            taken = {table.name for table in catalogue.tables_of(plugin).values()}
            if others := [name for name in self._tables if name not in taken]:
                self._warn(
                    f"The {analysis} analysis does not take these tables, so they were left out: "
                    f"{listing(others)}."
                )
                self._tables = {name: at for name, at in self._tables.items() if name in taken}
        return {"analysis": analysis, "name": self.name, "input": self.sections(analysis)}

    def sections(self, analysis: object) -> dict[str, Any]:
        """A Reference for each table, in its place."""
        tables = {catalogue.sheet_path(name, analysis): at for name, at in self._tables.items()}
        sections: dict[str, Any] = {}
        apply_overrides(sections, tables, self._source)
        return sections

    def settings_with(self, overrides: dict[str, Any]) -> dict[str, Any]:
        """`overrides` on top of the files' own settings, and of the scale that opinions need."""
        settings = {k: v for k, v in self.settings.items() if k not in overrides} | overrides
        # It says how to read the tree, so the caller must not apply it to the job afterwards.
        for key in VOTES_SETTINGS:
            overrides.pop(key, None)
        names_scale = "scale" in self._tables or any(key.startswith(_SCALE) for key in settings)
        if "opinions" in self._tables and not names_scale:
            self._warn(
                f"No scale is named, so the opinions are read on `{_USUAL_SCALE}`, the five terms "
                f"from very low to very high. The setting {_SCALE} chooses another."
            )
            return {_SCALE: _USUAL_SCALE} | settings
        return settings


def _setting(key: str) -> str:
    plain = heading(key)
    if any(plain in plugin.sections for plugin in registry.working().values()):
        return plain
    return meaning("setting", plain) or key


def _as_taken(setting: str, value: Any) -> Any:
    """A list, where the setting takes one and its cell has `A, B` or a single item."""
    field = catalogue.kind_at(setting.split("."), None).field
    if not isinstance(field, fields.List) or not isinstance(value, str | int | float):
        return value
    # A comma with no space after it may be a decimal mark.
    return re.split(r"\s*;\s*|,\s+", value) if isinstance(value, str) else [value]


def _loose_name(title: str) -> str:
    """The table that a title such as `2. Basic events` names; "notes" for a sheet for people."""
    name = heading(re.sub(r"^\d+[\W_]+", "", title))
    known = {heading(table): table for table in catalogue.sheet_paths()}
    word = meaning("sheet", name)
    return known.get(name) or (word if word in (*known, "settings", "notes") else "")


def _name_in(stem: str) -> str:
    """The words that name a table in an exported file's name, such as `study-Tree`."""
    words = re.findall(r"[^\W_]+", stem[-200:])
    ends = range(len(words), 0, -1)
    runs = ("_".join(words[start:end]) for end in ends for start in range(max(end - 3, 0), end))
    named = [run for run in runs if _loose_name(run) not in ("", "notes")]
    exact = [run for run in named if heading(run) == _loose_name(run)]
    return next(iter(exact or named), "")


def _shown(reference: Reference) -> str:
    return f"{reference.files[0]}#{reference.sheet}" if reference.sheet else reference.files[0]
