"""Has a service read small model files, which takes less time than loading the readers here."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import urllib3

from riskq.client.client import Client
from riskq.common.version import __version__
from riskq.errors import RiskqError
from riskq.files.sources import File

_MOST_BYTES = 512 << 10
# A form's header carries these unchanged, so that warnings name the files as the user did.
_PLAIN_NAME = re.compile(r"[\w./+-][\w./+ -]*")


def converted(client: Client, paths: Sequence[Path]) -> dict[str, Any] | None:
    """What `load_job` would give. None where that is not certain, and for files with faults."""
    with suppress(RiskqError, OSError, ValueError):
        if not (files := _self_contained(paths)):
            return None
        form = [("files", (file.name, file.data, "application/octet-stream")) for file in files]
        body, kind = urllib3.encode_multipart_formdata(form)
        headers = {"Content-Type": kind}
        reply = json.loads(client._transport.request("POST", "/v1/convert", body, headers, 0))
        # Another version may read the files in another way.
        if reply.get("version") == __version__:
            return dict(reply["job"])
    return None


def _self_contained(paths: Sequence[Path]) -> list[File] | None:
    # A pipe can be read only once.
    if not all(path.is_file() and _PLAIN_NAME.fullmatch(str(path)) for path in paths):
        return None
    if len({path.resolve() for path in paths}) < len(paths):
        return None
    if sum(path.stat().st_size for path in paths) > _MOST_BYTES:
        return None
    files = [File(str(path), path.read_bytes()) for path in paths]
    # Among uploads, an include could find another file than it does on the disk.
    includes = any(b"include" in file.data.replace(b"\0", b"").lower() for file in files)
    return files if all(file.is_model for file in files) and not includes else None
