"""Puts the data of the files that a job names in their place."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from riskq.common.wording import listing
from riskq.errors import Fault, FieldPath, InvalidJob
from riskq.files import catalogue
from riskq.files.decoding import Warn
from riskq.files.excerpt import Excerpt, told_once
from riskq.files.json_text import FaultyJob
from riskq.files.mef.merging import DYNAMIC_SECTIONS, WHOLE_SECTIONS, merge_model
from riskq.files.model_excerpt import ModelExcerpt, has_bare_times, named_unit, tables_in
from riskq.files.models import read_model
from riskq.files.overrides import apply_overrides
from riskq.files.references import OPTIONS, VOTES_SETTINGS, Reference, Setting, references_in
from riskq.files.sources import Source
from riskq.files.spelling import node_ids, speller
from riskq.files.structured import read_structured
from riskq.files.tables.reading import Context, read_table
from riskq.jobs.merging import merge
from riskq.jobs.saved import names_a_saved_model
from riskq.jobs.validation import validate_job
from riskq.schema import suggest

_PARTS = ("input", "model")
_BESIDE_A_TREE = ("top", "labels", "house_events")
_OF_EVENTS = (("probabilities",), ("lifetimes",), ("beliefs",), ("elicitation", "opinions"))
_OF_MODEL_FILES = (
    "probabilities",
    "parameters",
    "common_causes",
    *WHOLE_SECTIONS,
    *DYNAMIC_SECTIONS,
)
_NOT_KEYED_BY_NODE = (
    "tree",
    "parameters",
    "common_causes",
    "scale",
    "experts",
    "outcomes",
    "inspections",
    *WHOLE_SECTIONS,
)


class Resolution:
    """Reads the files of one job, and remembers where each piece came from."""

    def __init__(self, analysis: object, warn: Warn) -> None:
        self._analysis, self._warn = analysis, warn
        self._plugin = catalogue.installed(analysis)
        self._places: dict[FieldPath, str] = {}
        self._mentions: dict[str, str] = {}
        #: The places that are in tables, where one cause can spoil many rows.
        self._in_tables: set[str] = set()
        self._borrowed_units: dict[str, str] = {}
        self._models: list[ModelExcerpt] = []

    def complete(
        self,
        part: str,
        sections: dict[str, Any],
        under: Mapping[str, Any],
        overrides: Mapping[str, Any],
        source: Source,
    ) -> None:
        """Read every file, and apply each override as soon as what it changes is there.

        `sections` are the job's `part`, "model" or "input", and are changed in place. `under` is
        the model that they will be merged over. An entry of an MEF model is there last: it is
        added only if the job has no other data.
        """
        self._part, self._inputs, self._under = part, sections, under
        self._model: ModelExcerpt | None = None
        self._tree_sheet: Excerpt | None = None
        self._read_from: dict[FieldPath, tuple[object, ...]] = {}
        overrides = dict(overrides)
        votes = [overrides.pop(key) for key in VOTES_SETTINGS if key in overrides]
        self._votes = str(votes[-1]) if votes else None
        tables = tuple(f"{table}." for table in _OF_MODEL_FILES)
        last = {key: value for key, value in overrides.items() if key.startswith(tables)}
        waiting = {key: value for key, value in overrides.items() if key not in last}
        while waiting or any(references_in(self._inputs)):
            waiting = self._override(waiting, source)
            self._read_files()
        if self._model:
            keys = self._plugin.sections if self._plugin and part == "input" else None
            self._places |= merge_model(self._inputs, self._model, keys, self._warn)
        self._add_failure_data()
        while last or any(references_in(self._inputs)):
            last = self._override(last, source)
            self._read_files()

    def _override(self, overrides: Mapping[str, Any], source: Source) -> dict[str, Any]:
        waiting = apply_overrides(self._inputs, overrides, source)
        if changed := tuple(f"{key}." for key in overrides if key not in waiting):
            self._places = {
                path: place
                for path, place in self._places.items()
                if not f"{'.'.join(map(str, path))}.".startswith(changed)
            }
        for key in overrides:
            if isinstance(key, Setting) and key not in waiting:
                self._places[getattr(key, "path", None) or tuple(key.split("."))] = key.place
        return waiting

    def _add_failure_data(self) -> None:
        """What the tree's own sheet says of the events that the job does not describe otherwise."""
        sheet, read_from = self._tree_sheet, self._read_from
        if not (sheet and sheet.failure_data) or read_from["tree",] == read_from.get(
            ("probabilities",)
        ):
            return
        tree, own = self._inputs.get("tree"), self._inputs.get("probabilities", {})
        taken = (
            not self._plugin or self._part == "model" or "probabilities" in self._plugin.sections
        )
        given = {
            *described_events(self._inputs),
            *described_events(self._under),
            *sheet.value["gates"],
        }
        events = set(node_ids(tree)) - given if taken and isinstance(own, dict) else set()
        try:
            table = sheet.failure_data(events - set(sheet.value.get("house_events", ())))
        except InvalidJob as error:
            path = (self._part, "probabilities")
            raise InvalidJob(Fault(path, fault.message) for fault in error.faults) from None
        entries = table.respelt(speller(node_ids(tree)))
        if added := {name: entry for name, entry in entries.items() if name not in given}:
            self._inputs["probabilities"] = added | own
            places = {path: at for path, at in table.places.items() if path[0] in added}
            self._places |= {("probabilities", *path): at for path, at in places.items()}
            self._in_tables |= set(places.values())
            self._add_labels(table.labels)
        self._add_beside(table)

    def _add_beside(self, table: Excerpt) -> None:
        """Add what a table's columns give to other sections. A section's own entry is kept."""
        for section, excerpt in table.beside.items():
            if not excerpt.value or not isinstance(own := self._inputs.get(section, {}), dict):
                continue
            entries = excerpt.respelt(self._speller())
            merged = self._inputs[section] = merge(entries, own, (section,))
            reverse = merge(own, entries, (section,))
            if others := [name for name in entries if merged.get(name) != reverse.get(name)]:
                self._warn(
                    f"{excerpt.places[others[0],]}: `{section}` has other values for these, which "
                    f"were used: {listing(others)}."
                )
            for path, place in excerpt.places.items():
                if path[0] not in others:
                    self._places.setdefault((section, *path), place)
            self._in_tables |= set(excerpt.places.values())

    def _read_files(self) -> None:
        faults: list[Fault] = []
        tables: dict[FieldPath, Excerpt] = {}
        # The opinions are matched to the experts, and the tree's inputs to the ids of all the rest.
        order = list(references_in(self._inputs))
        for path, reference in sorted(order, key=lambda r: (r[0] == ("tree",), "opinions" in r[0])):
            try:
                excerpt = self._read(path, reference)
            except InvalidJob as error:
                faults += [Fault((self._part, *path, *f.path), f.message) for f in error.faults]
                continue
            self._parent(path)[path[-1]] = excerpt.value
            self._mentions |= excerpt.mentions
            if excerpt.places:
                tables[path] = excerpt
        if faults:
            raise InvalidJob(sorted(faults, key=lambda fault: fault.path[1] != "tree"))
        self._match_ids(tables)
        for path, excerpt in tables.items():
            self._places |= {(*path, *inner): place for inner, place in excerpt.places.items()}
        for path in sorted(tables, key=lambda path: path != ("tree",)):
            self._add_labels(tables[path].labels)
            self._add_beside(tables[path])

    def check(self, job: dict[str, Any], validate: Callable[[], object] | None = None) -> None:
        """Refuse a job with an error in one of its files, while the place is still known."""
        for model in self._models:
            model.settle(job, self._warn)
        for name, unit in self._borrowed_units.items():
            if unit != named_unit(job):
                self._warn(
                    f"{name} gives its bare times and rates in {unit}, but they were taken in this "
                    f"job's unit. Set time_unit to {unit}, or name the file as the `model`."
                )
        if validate is None and (not (self._places and self._plugin) or names_a_saved_model(job)):
            return
        try:
            validate() if validate else validate_job(job)
        except InvalidJob as error:
            places = [self._place(fault, job) for fault in error.faults]
            if any(places):
                raise FaultyJob(self._placed(error.faults, places), job) from None
            if validate:
                raise

    def _placed(self, faults: list[Fault], places: list[str | None]) -> list[Fault]:
        """The faults with their places. The same one in many rows of a table is told once."""
        alike: dict[object, list[tuple[Fault, str]]] = {}
        for index, (fault, place) in enumerate(zip(faults, places, strict=True)):
            cause = (fault.path[:2], fault.message) if place in self._in_tables else index
            alike.setdefault(cause, []).append((fault, place or ""))
        placed = []
        for (fault, place), *others in alike.values():
            if fault.path and place == self._mentions.get(str(fault.path[-1])) and others:
                names = listing([str(other.path[-1]) for other, _ in others], 30)
                message = f"{place}: {fault.message} So too for {names}."
            else:
                message = told_once(fault.message, [place, *(at for _, at in others)])
            placed.append(Fault(fault.path, message) if place else fault)
        return placed

    def _place(self, fault: Fault, job: dict[str, Any]) -> str | None:
        path = fault.path[1:]
        starts = (path[:length] for length in range(len(path), 0, -1))
        place = next((self._places[start] for start in starts if start in self._places), None)
        if place is None and path and _value_at(job, fault.path) is None:
            place = self._mentions.get(str(path[-1]))  # an event that has no entry
        return place

    def _read(self, path: FieldPath, reference: Reference) -> Excerpt:
        files = [reference.source.open(name) for name in reference.files]
        kinds = {file.kind for file in files}
        if all(file.is_model for file in files) and path == ("tree",):
            taken = not self._plugin or "event_trees" in self._plugin.sections
            self._model = read_model(files, reference.source, self._warn, event_trees=taken)
            self._models.append(self._model)
            excerpt = Excerpt(self._model.value["tree"], mentions=self._model.mentions)
        elif files[0].is_model or len(files) > 1:
            raise InvalidJob(
                "MEF, FTAP and Galileo files go in `tree`, as a list if there are several, and "
                "alone."
            )
        elif kinds <= {"json", "yaml"}:
            document = read_structured(files[0], self._warn)
            excerpt = Excerpt(_part_of(document, path))
            if excerpt.value is not document and (unit := named_unit(document)):
                named = tables_in(document, "parameters")
                if has_bare_times(excerpt.value, dict(ChainMap(*named))):
                    self._borrowed_units[files[0].name] = unit
        else:
            kind = catalogue.kind_at(path, self._analysis)
            excerpt = read_table(reference, kind, self._warn, self._context(path))
            self._in_tables |= {*excerpt.places.values(), *excerpt.mentions.values()}
            self._read_from[path] = (reference.files, reference.sheet)
            if path == ("tree",):
                self._tree_sheet = excerpt
        for key, value in reference.further.items():
            known = _BESIDE_A_TREE if path == ("tree",) else ()
            if key not in known or not isinstance(excerpt.value, dict):
                raise InvalidJob(f"Unknown key {key!r}. {suggest(key, (*OPTIONS, *known))}")
            own = excerpt.value.get(key)
            both = isinstance(own, dict) and isinstance(value, dict)
            excerpt.value[key] = own | value if both else value
        return excerpt

    def _parent(self, path: FieldPath) -> Any:
        parent: Any = self._inputs
        for step in path[:-1]:
            parent = parent[step]
        return parent

    def _context(self, path: FieldPath) -> Context:
        def beside(key: str) -> Any:
            at = (*path[:-1], key)
            return _value_at(self._inputs, at) or _value_at(self._under, at)

        dynamic = not self._plugin or "repairs" in self._plugin.sections
        if path == ("tree",):
            ids = [*described_events(self._inputs), *described_events(self._under)]
            return Context(ids=ids, votes=self._votes, dynamic=dynamic)
        experts = beside("experts") if path[-1] == "opinions" else None
        entries = experts if isinstance(experts, list | dict) else ()
        names = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries]
        known = [] if None in names else list(map(str, names))
        return Context(known, beside("weighting"), dynamic=dynamic)

    def _speller(self) -> Callable[[str], str]:
        return speller([*node_ids(self._inputs.get("tree")), *node_ids(self._under.get("tree"))])

    def _match_ids(self, tables: dict[FieldPath, Excerpt]) -> None:
        tree: Any = self._inputs.get("tree")
        if sheet := tables.get(("tree",)):
            with_data = set(_keys(self._inputs))
            spell = speller([*tree["gates"], *sheet.labels], kept=with_data)
            for name in dict.fromkeys(path[1] for path in sheet.places):
                gate = tree["gates"][name]
                if isinstance(gate, dict) and isinstance(gate.get("inputs"), list):
                    gate["inputs"] = [spell(n) if isinstance(n, str) else n for n in gate["inputs"]]
        spell = self._speller()
        for entry in tables.get(("inspections",), Excerpt({})).value.values():
            if isinstance(events := _value_at(entry, ("events",)), list):
                entry["events"] = [spell(n) if isinstance(n, str) else n for n in events]
        for path, table in tables.items():
            if path[-1] not in _NOT_KEYED_BY_NODE and isinstance(table.value, dict):
                self._parent(path)[path[-1]] = table.respelt(spell)

    def _add_labels(self, labels: dict[str, str]) -> None:
        """Labels that the job has already are kept."""
        trees = [sections.get("tree") for sections in (self._inputs, self._under)]
        path: tuple[str, ...] = ("labels",)
        if any(isinstance(tree, dict) for tree in trees):
            nodes = {node for tree in trees for node in node_ids(tree)}
            path, labels = ("tree", "labels"), {n: text for n, text in labels.items() if n in nodes}
        elif not (self._plugin and "labels" in self._plugin.sections):
            return
        own, shared = (_value_at(sections, path) or {} for sections in (self._inputs, self._under))
        if not (isinstance(own, dict) and isinstance(shared, dict)):
            return
        if new := {n: text for n, text in labels.items() if n not in own and n not in shared}:
            owner = self._inputs.setdefault("tree", {}) if path[1:] else self._inputs
            owner["labels"] = own | new


def _value_at(value: Any, path: FieldPath) -> Any:
    for step in path:
        value = value.get(step) if isinstance(value, Mapping) else None
    return value


def _keys(inputs: dict[str, Any]) -> Iterator[str]:
    """The ids in all the tables beside the tree."""
    for key, table in inputs.items():
        if key != "tree" and isinstance(table, dict):
            yield from table
            yield from (
                name for inner in table.values() if isinstance(inner, dict) for name in inner
            )


def described_events(sections: Mapping[str, Any]) -> Iterator[str]:
    """The events of which the sections say how they fail."""
    for path in _OF_EVENTS:
        if isinstance(table := _value_at(sections, path), dict):
            yield from table
    groups = sections.get("common_causes")
    for group in groups.values() if isinstance(groups, dict) else ():
        if isinstance(members := _value_at(group, ("members",)), list):
            yield from map(str, members)


def _part_of(document: Any, path: FieldPath) -> Any:
    """A YAML or JSON file holds the data itself, or is another job that has it at `path`."""
    if not (isinstance(document, dict) and "analysis" in document and document.keys() & _PARTS):
        return document
    found = (_value_at(document, (part, *path)) for part in _PARTS)
    if (value := next((value for value in found if value is not None), None)) is None:
        raise InvalidJob(f"The job that is named here has no {'.'.join(map(str, path))}.")
    return value
