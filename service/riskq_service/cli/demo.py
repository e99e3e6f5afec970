"""`riskq demo`: the example of every analysis, through a real service."""

import sys

import click

from riskq.errors import RiskqError
from riskq.jobs import registry
from riskq.schema import suggest
from riskq_service.cli.following import follow
from riskq_service.cli.output import show, tell


@click.command()
@click.argument("featured", required=False)
def demo(featured: str | None) -> None:
    """Run each analysis's example over HTTP, on a service that lives as long as this command.

    The example of the FEATURED analysis is summarised in full, and the others in brief.
    """
    from riskq_service.stack.whole import private_service

    plugins = registry.working()
    if featured is not None and featured not in plugins:
        raise RiskqError(f"There is no analysis {featured!r}. {suggest(featured, plugins)}")
    tell("Starting Redis, the front and two workers. A first run also compiles the tree engine.\n")
    with private_service({"short": 1, "long": 1}) as (client, supervisor):
        for name in sorted(plugins, key=lambda name: name != featured):
            status = client.submit(plugins[name].analysis.example)
            follow(client, status, supervisor.revive_or_give_up)
            summary = client.report(status, "txt").decode()
            if featured not in (None, name):
                summary = "\n".join(summary.split("\n\n")[:2])
            show(summary.rstrip() + "\n\n")
    command = sys.argv[0]
    show(
        "The demo's service has stopped. Next:\n"
        f"  {command} serve       starts it for good, with a dashboard at http://127.0.0.1:8000\n"
        f"  {command} examples    copies these jobs, to edit\n"
        f"  {command} run JOB --report report.html"
    )
