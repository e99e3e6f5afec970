"""The names and versions of installed packages."""

import re
from functools import cache
from importlib.metadata import Distribution


@cache
def name_and_version(package: Distribution) -> tuple[str, str]:
    """`package.name` and `package.version` would each parse its whole description anew."""
    headers = (package.read_text("METADATA") or "").partition("\n\n")[0]
    name, version = (re.search(rf"(?m)^{key}: (.+)$", headers) for key in ("Name", "Version"))
    return (name[1], version[1]) if name and version else (package.name, package.version)
