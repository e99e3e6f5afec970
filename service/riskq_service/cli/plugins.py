"""`riskq plugin new`: a working plugin project to start from."""

import re
import sys
from pathlib import Path
from string import Template

import click

from riskq.errors import RiskqError
from riskq.jobs import registry
from riskq_service.cli.output import show

_TEMPLATE = Path(__file__).parents[1] / "plugin_template"
_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")


@click.group()
def plugin() -> None:
    """Write your own analysis."""


@plugin.command()
@click.argument("name")
def new(name: str) -> None:
    """Write an installable plugin project to ./NAME, with an example and a test.

    \b
    Example:
      riskq plugin new spare-parts && pip install -e './spare-parts[test]' && pytest spare-parts
    """
    if not _NAME.fullmatch(name):
        raise RiskqError("A name has lower-case letters, digits and hyphens, as in spare-parts.")
    if name in registry.names():
        raise RiskqError(f"An analysis called {name} is already installed.")
    words = re.split("[-_]", name)
    names = {
        "name": name,
        "package": "_".join(["riskq", *words, "plugin"]),
        "class_name": "".join(word.title() for word in words) + "Analysis",
    }
    try:
        Path(name).mkdir()
        for source in _TEMPLATE.rglob("*.template"):
            relative = str(source.relative_to(_TEMPLATE).with_suffix(""))
            target = Path(name, relative.replace("package", names["package"]))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(Template(source.read_text()).substitute(names))
    except OSError as error:
        raise RiskqError(f"Cannot write ./{name}: {error.strerror}.") from None
    show(
        f"Wrote ./{name}. Next:\n"
        f"  {sys.executable} -m pip install -e './{name}[test]'\n"
        f"  {sys.executable} -m pytest {name}\n"
        f"  {sys.argv[0]} run {name}/example.yaml"
    )
