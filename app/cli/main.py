"""The `stromportal` command."""

import typer

from app.cli import auditing, demo, exporting, importing, keeping, running, setup, supplier, tokens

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
    running.serve,
    running.worker,
    running.daily,
    auditing.audit,
    keeping.backup,
    keeping.restore,
    keeping.move_database,
    supplier.quote,
    supplier.deadlines,
):
    cli.command()(command)
cli.add_typer(setup.staff, name="staff")
cli.add_typer(tokens.token, name="token")
cli.add_typer(exporting.export, name="export")
cli.add_typer(importing.import_, name="import")


def main() -> None:
    cli()
