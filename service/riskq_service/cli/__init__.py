"""The `riskq` command."""

import click

from riskq_service.cli.exits import Commands
from riskq_service.cli.lazy import LazyCommands
from riskq_workers.garbage import expect_loading

#: Each command's module in this package, and its function there.
_COMMANDS = {
    "analyses": "remote:analyses",
    "backup": "backups:backup",
    "cancel": "remote:cancel",
    "check": "documents:check",
    "convert": "documents:convert",
    "delete": "remote:delete",
    "demo": "demo:demo",
    "diff": "diff:diff",
    "examples": "documents:examples",
    "front": "serving:front",
    "jobs": "remote:jobs",
    "models": "models:models",
    "open": "documents:open_run",
    "plugin": "plugins:plugin",
    "restore": "backups:restore",
    "result": "remote:result",
    "run": "run:run",
    "serve": "serving:serve",
    "status": "remote:status",
    "submit": "remote:submit",
    "worker": "serving:worker",
}


@click.group(
    cls=Commands,
    commands=LazyCommands(__name__, _COMMANDS),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="riskq", prog_name="riskq")
def main() -> None:
    """Risk analysis for systems with little failure data.

    \b
    Examples:
      riskq examples                    copy the example jobs to ./riskq-examples
      riskq run job.yaml                run a job and print a summary
      riskq run job.yaml --report r.html
      riskq serve                       start the service and its dashboard

    \b
    Exit codes: 0 done, 1 the job failed or was cancelled, 2 bad input or settings,
    3 the service cannot be reached or refuses the token.
    """
    expect_loading()
