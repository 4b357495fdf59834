"""The `stromportal` command."""

import gc
import sys
from typing import Annotated

import typer

from app.cli import (
    auditing,
    closing,
    datev,
    demo,
    exporting,
    importing,
    keeping,
    market,
    prices,
    rehearsing,
    running,
    setup,
    supplier,
    tokens,
)
from app.cli.progress import showing_progress

# These run until they are stopped, and write a log.
SERVICES = ("demo", "serve", "worker")

cli = typer.Typer(
    help="The customer portal of a German electricity supplier.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    setup.init,
    supplier.check,
    setup.systemd,
    running.serve,
    running.worker,
    running.daily,
    auditing.audit,
    closing.close,
    keeping.backup,
    keeping.restore,
    keeping.move_database,
    supplier.quote,
    supplier.deadlines,
):
    cli.command()(command)
cli.add_typer(setup.staff, name="staff")
cli.add_typer(tokens.token, name="token")
market.register(cli, export=exporting.export, import_=importing.import_)
importing.import_.command()(prices.prices)
exporting.export.command()(datev.datev)
cli.add_typer(exporting.export, name="export")
cli.add_typer(importing.import_, name="import")
cli.add_typer(rehearsing.rehearsal, name="rehearsal")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"stromportal {version('stromportal')}")
        raise typer.Exit


@cli.callback()
def before_each_command(
    context: typer.Context,
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the release and exit.")
    ] = False,
) -> None:
    if context.invoked_subcommand not in SERVICES:
        context.with_resource(showing_progress())


def main() -> None:
    if sys.argv[1:2] not in (["serve"], ["worker"]):
        # A command mostly loads what it keeps to its end. Only a process that stays must be sparing with memory.
        gc.set_threshold(50_000)
    cli()
