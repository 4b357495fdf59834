"""The `rehearsal` commands."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, day_or_fail, fail, print_json
from app.cli.opening import database_errors, portal_or_fail, settings_or_fail

if TYPE_CHECKING:
    from app.exchange.comparison import Difference
    from app.platform.context import Portal

rehearsal = typer.Typer(help="Try the portal on real data, and reach nobody.", no_args_is_help=True)

NewFolder = Annotated[Path, typer.Option("--data", metavar="DIR", help="A new or empty folder.")]
DIFFERENCES_PRINTED = 20


@rehearsal.command()
def copy(backup: Path, data: NewFolder) -> None:
    """Make a rehearsal from a backup. It gets none of the live settings."""
    from app import rehearsal_folder

    with _folder_failures(data, backup):
        rows = rehearsal_folder.copy(backup, data)
    typer.echo(
        f"Copied {rows} rows into the rehearsal {data}. Next:\n"
        f"  1. stromportal serve --data {data} --port {rehearsal_folder.PORT}\n"
        f"  2. Sign in at http://localhost:{rehearsal_folder.PORT}/verwaltung; "
        f"`stromportal rehearsal mail you@example.org --data {data}` prints the code."
    )


@rehearsal.command()
def init(data: NewFolder, supplier: SupplierOption = None) -> None:
    """Start an empty rehearsal, to import into."""
    from app import rehearsal_folder

    with _folder_failures(data):
        rehearsal_folder.start_empty(data, supplier or "musterstadt")
    typer.echo(
        f"Set up the rehearsal {data}. Next:\n"
        f"  1. Describe your company and tariffs in {data / 'supplier.toml'}\n"
        f"  2. stromportal import contracts FILE --data {data}\n"
        f"  3. stromportal staff add you@example.org --data {data}\n"
        f"  4. stromportal serve --data {data} --port {rehearsal_folder.PORT}\n"
        f"  5. Sign in; `stromportal rehearsal mail you@example.org --data {data}` prints the code."
    )


@rehearsal.command()
def mail(
    search: Annotated[str, typer.Argument(help="Words from the address or subject.")] = "",
    data: DataOption = None,
    supplier: SupplierOption = None,
) -> None:
    """Print the newest mail in the mailbox, such as your sign-in code."""
    from app.platform.post import caught_mail

    portal = _rehearsal_or_fail(data, supplier)
    caught_mail.catch_waiting(portal)
    with portal.reading() as ctx:
        newest = ctx.db.exec(caught_mail.newest_first(search).limit(1)).first()
        if newest is None:
            fail("The mailbox has no such mail." if search else "The mailbox is empty.")
        typer.echo(f"To: {newest.recipient}\nSubject: {newest.subject}\n\n{newest.text(ctx.supplier)}")


@rehearsal.command()
def run(
    to: Annotated[
        str | None, typer.Option(metavar="DATE", help="Default: until each running period is billed.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The old system's bills, whose kWh stand in for readings.")
    ] = None,
    stand_ins: Annotated[bool, typer.Option(help="Customers pay on time, and letters count as posted.")] = True,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """Move the clock, and do on the way whatever falls due. Run it again to finish a move that was stopped."""
    from app.i18n import speaking
    from app.platform.errors import Refused
    from app.platform.logs import log_to_stderr
    from app.platform.progress import stage
    from app.rehearsal import moving

    day = day_or_fail("--to", to) if to else None
    portal = _rehearsal_or_fail(data, supplier)
    log_to_stderr("warning")
    if table:
        with speaking("en"), database_errors():
            _read_table(portal, table)
    try:
        with speaking("en"), portal.transaction() as ctx:
            under_way = moving.progress(ctx).target
            if not under_way or day not in (None, under_way):
                moving.set_out(ctx, day or moving.year_billed_by(ctx), with_stand_ins=stand_ins)
    except Refused as refusal:
        fail(refusal.message)
    with database_errors(), stage("Moving the clock") as shown:

        def tell(reached: moving.Progress) -> None:
            shown.label, shown.share = f"{reached.today}, {reached.bills:,} bills,", reached.percent / 100

        while True:
            moving.carry_on(portal, tell=tell)
            with portal.reading() as ctx:
                tell(reached := moving.progress(ctx))
            if reached.target is None:
                break
            # A worker is at it.
            time.sleep(1)
    if as_json:
        print_json({"today": reached.today, "bills": reached.bills, "failures": reached.failures})
    else:
        typer.echo(f"It is {reached.today}. Bills since the rehearsal began: {reached.bills}")
    if reached.failures:
        fail(f"{reached.failures} steps failed on the way; the log names them.")


@rehearsal.command()
def compare(
    table: Annotated[Path | None, typer.Argument(help="The old system's bills. Default: the last table.")] = None,
    to: Annotated[Path | None, typer.Option(metavar="FILE", help="Write all differences there, as CSV.")] = None,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """Hold the bills against a table from the old system. Exit code 3 where they differ."""
    from app.exchange import comparison
    from app.i18n import speaking

    if table and to and table.resolve() == to.resolve():
        fail("--to would overwrite the old system's table. Choose another name.", 2)
    portal = _rehearsal_or_fail(data, supplier)
    with speaking("en"), database_errors():
        if table:
            _read_table(portal, table)
        with portal.reading() as ctx:
            result = comparison.compare(ctx)
        if result is None:
            fail("Name the old system's table: `stromportal rehearsal compare FILE`.", 2)
        if to:
            try:
                to.write_bytes(comparison.as_table(result.differences))
            except OSError as error:
                fail(f"Cannot write {to}: {error.strerror}.")
        if as_json:
            differences = [asdict(each) | {"cents": each.cents} for each in result.differences]
            print_json(asdict(result) | {"differences": differences})
        else:
            typer.echo(f"{result.equal:7} equal to the cent")
            for kind, count in result.counts.items():
                typer.echo(f"{count:7} {comparison.KINDS[kind].lower()}")
            for each in result.differences[:DIFFERENCES_PRINTED]:
                typer.echo(_in_words(each))
            if len(result.differences) > DIFFERENCES_PRINTED and not to:
                typer.echo("… and more; --to FILE writes them all.")
    raise typer.Exit(3 if result.differences else 0)


def _in_words(difference: "Difference") -> str:
    from app.rules.money import euros

    old, own = (
        f"{euros(each.cents)} EUR for {each.period.first} to {each.period.last}" if each else "nothing"
        for each in (difference.old, difference.own)
    )
    return f"{difference.number}: {old} there, {own} here. {difference.note}".strip()


def _read_table(portal: "Portal", table: Path) -> None:
    from app.exchange import old_bills
    from app.exchange.report import Report
    from app.platform.errors import Refused
    from app.rules.typed import Unreadable

    report, bills, refusal = Report(), [], ""
    try:
        with table.open("rb") as file:
            bills = old_bills.read(file, report)
    except OSError as error:
        fail(f"Cannot read {table}: {error.strerror}.")
    except (Unreadable, Refused) as error:
        refusal = str(error)
    for group in report.all_errors.groups(20) or report.all_warnings.groups(20):
        rows = ", ".join(group.places) + (" …" if group.count > len(group.places) else "")
        typer.echo(f"Row {rows}{', ' + group.column if group.column else ''}: {group.message}", err=True)
    if report.not_taken:
        typer.echo(f"Not read: {', '.join(report.not_taken)}", err=True)
    if refusal:
        fail(refusal)
    with portal.transaction() as ctx:
        old_bills.replace_all(ctx, bills)


def _rehearsal_or_fail(data: Path | None, supplier: str | None) -> "Portal":
    settings = settings_or_fail(data, supplier)
    if not settings.rehearsal:
        fail(f"{settings.data} is no rehearsal. Make one with `stromportal rehearsal copy BACKUP --data NEW_FOLDER`.")
    return portal_or_fail(data, supplier)


@contextmanager
def _folder_failures(folder: Path, backup: Path | None = None) -> Iterator[None]:
    from app.backup import NotABackup
    from app.platform.storage.census import Incomplete
    from app.rehearsal_folder import FolderInUse
    from app.supplier.loading import SupplierFileError

    try:
        with database_errors():
            yield
    except FolderInUse:
        fail(f"{folder} is not empty. A rehearsal needs a new folder.")
    except NotABackup:
        fail(f"{backup} is damaged, or is not a backup of Stromportal.")
    except Incomplete as error:
        fail(f"The copy would not be whole, so nothing was kept: {error}.")
    except SupplierFileError as error:
        fail(str(error))
    except OSError as error:
        fail(f"Cannot use {error.filename}: {error.strerror}.")
