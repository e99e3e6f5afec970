"""Tells a file's format from its content, so that one that riskq does not read can be named."""

import re

_SAVE_TABLES = "Put its tables in a workbook or in CSV files."
_EXPORT = "Export the model as Open-PSA MEF, as FTAP or as tables."
_NAME_THE_MODEL = "Give the MEF files of the model instead."
_UNPACK = "Unpack it, and give the files in it."

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: How a file starts, and what else it holds, for containers that several programs use.
_BINARY: dict[tuple[bytes, bytes], tuple[str, str]] = {
    (b"%PDF-", b""): ("a PDF document", _SAVE_TABLES),
    (b"{\\rtf", b""): ("an RTF document", _SAVE_TABLES),
    (_ZIP, b"word/document.xml"): ("a Word document", _SAVE_TABLES),
    (_ZIP, b"ppt/presentation.xml"): ("a PowerPoint presentation", _SAVE_TABLES),
    (_ZIP, b"visio/document.xml"): ("a Visio drawing", _SAVE_TABLES),
    (_ZIP, b"mimetypeapplication/vnd.oasis.opendocument.text"): ("an ODT document", _SAVE_TABLES),
    (b"\x00\x01\x00\x00Standard ", b""): ("an Access database, as CAFTA keeps its data", _EXPORT),
    (b"SQLite format 3\x00", b""): ("an SQLite database", _EXPORT),
    **dict.fromkeys(
        ((b"\x89PNG", b""), (b"\xff\xd8\xff", b""), (b"GIF87a", b""), (b"GIF89a", b"")),
        ("an image", "Write the tree as a table or as a job file."),
    ),
    **dict.fromkeys(
        ((b"\x1f\x8b", b""), (b"7z\xbc\xaf", b""), (b"Rar!\x1a", b""), (b"\xfd7zXZ", b"")),
        ("a compressed archive", _UNPACK),
    ),
}
_XML_ROOTS = {
    "report": ("a report of results, as SCRAM writes it", _NAME_THE_MODEL),
    "scram": ("a SCRAM project file", "Give the MEF files that it lists instead."),
    "xfta": ("an XFTA script", "Give the MEF files that it loads instead."),
    "html": ("a web page", "If it shows a model, download the raw file."),
    "workbook": ("an Excel 2003 XML workbook", "Save it as .xlsx."),
    **dict.fromkeys(("svg", "mxfile", "graphml"), ("a drawing", _SAVE_TABLES)),
}
_S2ML = ("an S2ML or AltaRica model", "XFTA can save an S2ML model as Open-PSA MEF.")
_SAPHIRE = ("a SAPHIRE file", _EXPORT)
_TEXTS = {
    r'\A\{(?=.*"nodes"\s*:\s*\[).*"toplevel"\s*:': (
        "a dynamic fault tree in Storm's JSON format",
        "Give it in Galileo's format (.dft).",
    ),
    r'\A\{.*"saphiresolveinput"\s*:': _SAPHIRE,
    r"^(gate|basic-event)\s+[\w.]+\s*=[^;\n]*;": _S2ML,
}
_SUFFIXES = {
    suffix: described
    for suffixes, described in {
        "sbe s2ml alt": _S2ML,
        "sra mard ftl bei bed etl jsinp jscut": _SAPHIRE,
        "rsa rpp rsd": ("a RiskSpectrum file", _EXPORT),
        "fta ped": ("a fault tree program's own file, such as OpenFTA's", _EXPORT),
        "caf rr eta qnt cut": ("one of CAFTA's own files", "Export the tree as FTAP (.ftp)."),
        "rwb rwbx awb": ("an Isograph project", _EXPORT),
        "doc": ("a Word document", _SAVE_TABLES),
        "zip tar": ("an archive", _UNPACK),
    }.items()
    for suffix in suffixes.split()
}
# A job file may have any suffix.
_JOB = re.compile(r"""(^|[{,])\s*["']?(analysis|input|model|tree)["']?\s*:""", re.MULTILINE)
_XML_ROOT = re.compile(r"\s*(?:<[?!](?:--.*?--|[^>]*)>\s*)*+<(?:\w+:)?([\w-]+)", re.DOTALL)
_END_OF_FTAP_GATES = re.compile(rb"(?:^|\r)[ \t]*ENDTREE[ \t]*(?:\r|$)", re.MULTILINE)
_GALILEO_TOP = re.compile(
    rb'(?:^|[;/\r\xbf\xfe\xff])[ \t]*+toplevel(?:\s*+"[^"\n]{1,999}"|\s++[^\s;":]++)\s*;',
    re.MULTILINE | re.IGNORECASE,
)


def foreign_format(suffix: str, data: bytes) -> str | None:
    """What follows the file's name in its refusal, or None if riskq may be able to read it."""
    if described := _by_signature(data) or _by_text(suffix, data):
        what, advice = described
        return f"is {what}, which riskq does not read. {advice}"
    return None


def is_ftap(data: bytes) -> bool:
    return not _start(data).startswith("<") and bool(
        _END_OF_FTAP_GATES.search(data.replace(b"\0", b""))
    )


def is_galileo(data: bytes) -> bool:
    return not (_start(data).startswith("<") or is_job_text(data)) and bool(
        _GALILEO_TOP.search(data.replace(b"\0", b""))
    )


def is_job_text(data: bytes) -> bool:
    """True for a job or a model in YAML or JSON. A Galileo comment may hold the same words."""
    text = _start(data)
    return bool(_JOB.search(text)) and not text.startswith(("/", '"', "toplevel"))


def _by_signature(data: bytes) -> tuple[str, str] | None:
    matches = (d for (start, part), d in _BINARY.items() if data.startswith(start) and part in data)
    return next(matches, None)


def _by_text(suffix: str, data: bytes) -> tuple[str, str] | None:
    if data.startswith((_ZIP, _OLD_OFFICE)):
        is_workbook = b"xl/workbook." in data or b"opendocument.spreadsheet" in data[:200]
        return None if is_workbook else _SUFFIXES.get(suffix)
    text = _start(data)
    if root := _XML_ROOT.match(text):
        return _XML_ROOTS.get(root[1].casefold())
    if _JOB.search(text) or is_ftap(data) or is_galileo(data):
        return None
    flags = re.MULTILINE | re.DOTALL
    matches = (d for pattern, d in _TEXTS.items() if re.search(pattern, text, flags))
    return next(matches, None) or _SUFFIXES.get(suffix)


def _start(data: bytes) -> str:
    """The ASCII text of the file's first lines, in any encoding, with no margins or blank lines."""
    lines = data[:8000].replace(b"\0", b"").decode("ascii", "ignore").splitlines()
    return "\n".join(filter(None, map(str.strip, lines)))
