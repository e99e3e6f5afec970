"""Where named files come from: a folder, or a set of uploads."""

import os
import posixpath
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Literal

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files.formats import foreign_format, is_ftap, is_galileo, is_job_text

if TYPE_CHECKING:
    from riskq.files.tables.workbook import Workbook

Kind = Literal["json", "yaml", "mef", "ftap", "galileo", "delimited", "workbook", "foreign"]
KINDS: dict[str, Kind] = {
    **dict.fromkeys((".yaml", ".yml"), "yaml"),
    **dict.fromkeys((".xml", ".opsa", ".mef"), "mef"),
    **dict.fromkeys((".ftp", ".ftap"), "ftap"),
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt"), "delimited"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"), "workbook"),
    ".json": "json",
    ".dft": "galileo",
}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_OPEN_DOCUMENT = b"opendocument.spreadsheet"


@dataclass
class File:
    name: str
    data: bytes

    @property
    def stem(self) -> str:
        return _portable(self.name).stem

    @cached_property
    def kind(self) -> Kind:
        if self._foreign:
            return "foreign"
        if self.data.startswith((b"PK\x03\x04", _OLD_OFFICE)):
            return "workbook"
        kind = KINDS.get(_portable(self.name).suffix.lower())
        if kind in (None, "delimited") and is_ftap(self.data):
            return "ftap"
        if kind in (None, "delimited") and is_galileo(self.data):
            return "galileo"
        if kind == "galileo" and is_job_text(self.data):
            return "yaml"
        if kind:
            return kind
        is_xml = self.data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
        return "mef" if is_xml else "yaml"

    @cached_property
    def _foreign(self) -> str | None:
        return foreign_format(_portable(self.name).suffix.lower()[1:], self.data)

    def refuse_if_foreign(self) -> None:
        if self._foreign:
            raise InvalidJob(f"{self.name} {self._foreign}")

    @property
    def is_model(self) -> bool:
        """True for a format that holds a tree together with its data."""
        return self.kind in ("mef", "ftap", "galileo")

    @property
    def is_structured(self) -> bool:
        return self.kind in ("json", "yaml")

    @cached_property
    def workbook(self) -> "Workbook":
        """The content decides the format. Each reader is imported when needed, as that is slow."""
        if self.data.startswith(_OLD_OFFICE):
            from riskq.files.tables.xls import Xls

            return Xls(self.data, self.name)
        if _OPEN_DOCUMENT in self.data[:200] or self.name.lower().endswith(".ods"):
            from riskq.files.tables.ods import Ods

            return Ods(self.data, self.name)
        from riskq.files.tables.xlsx import Xlsx

        return Xlsx(self.data, self.name)


class Source(ABC):
    """Each file is read once, however many tables are in it."""

    def __init__(self) -> None:
        self._files: dict[str, File] = {}

    def open(self, name: str) -> File:
        if name not in self._files:
            self._files[name] = File(name, self._read(name))
        self._files[name].refuse_if_foreign()
        return self._files[name]

    def beside(self, name: str) -> "Source":
        """Where the files are that the file `name` names."""
        return self

    @abstractmethod
    def identity(self, name: str) -> str:
        """What is equal for all the names of one file."""

    @abstractmethod
    def included(self, name: str, including: File, given: Collection[File]) -> File:
        """The file that `including` calls `name`. A model may come from anyone, so this is
        never a file that its user did not mean to hand over."""

    @abstractmethod
    def _read(self, name: str) -> bytes: ...


class Folder(Source):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path

    def beside(self, name: str) -> Source:
        return Folder(self._path / _portable(name).parent)

    def identity(self, name: str) -> str:
        return os.path.realpath(self._locate(name))

    def included(self, name: str, including: File, given: Collection[File]) -> File:
        wanted = _next_to(including, name.replace("\0", "?"))
        target = Path(self.identity(wanted))
        folder = os.path.realpath(self._locate(including.name).parent)
        # Unlike Path's, these tests take any text for a name, and raise nothing.
        if target.is_relative_to(folder) and os.path.isfile(target):  # noqa: PTH113
            return self.open(wanted)
        same = [file for file in given if self.identity(file.name) == str(target)]
        others = [file for file in given if file.name != including.name]
        if len(alike := same or [f for f in others if _base(f.name) == _base(name)]) == 1:
            return alike[0]
        raise InvalidJob(
            f"{name} is neither in or below the folder of {including.name}, nor among the files "
            "given. Put it there, or name it together with the model."
        )

    def _locate(self, name: str) -> Path:
        path = self._path / name
        return path if os.path.exists(path) else self._path / _portable(name)  # noqa: PTH110

    def _read(self, name: str) -> bytes:
        path = self._path / name
        try:
            return self._locate(name).read_bytes()
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else "not a file's name"
            raise InvalidJob(f"Cannot read {path}: {reason}.") from None


class Uploads(Source):
    """A browser sends no folders, so `data/Panel.xlsx` also finds `panel.xlsx`."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        super().__init__()
        self._uploads = files
        self.used: set[str] = set()

    def included(self, name: str, including: File, given: Collection[File]) -> File:
        return self.open(self.identity(_next_to(including, name)))

    def _read(self, name: str) -> bytes:
        self.used.add(found := self.identity(name))
        return self._uploads[found]

    def identity(self, name: str) -> str:
        if name in self._uploads:
            return name
        alike = [other for other in self._uploads if _base(other) == _base(name)]
        if len(alike) == 1:
            return alike[0]
        if alike:
            raise InvalidJob(f"{name} could be any of these uploads: {listing(alike)}.")
        raise InvalidJob(f"Upload {name} too. The uploads are: {listing(self._uploads)}.")


def _next_to(file: File, name: str) -> str:
    return posixpath.normpath(_portable(file.name).parent / _portable(name))


def _base(name: str) -> str:
    return _portable(name).name.casefold()


def _portable(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))
