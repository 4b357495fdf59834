"""The `export` commands."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, day_or_fail, fail, print_json
from app.cli.opening import portal_or_fail

if TYPE_CHECKING:
    from app.platform.context import Context

export = typer.Typer(help="Write what the portal holds as files.", no_args_is_help=True)

ToOption = Annotated[Path, typer.Option("--to", metavar="DIR", help="The folder to write into.")]
SinceOption = Annotated[str | None, typer.Option(metavar="DATE", help="Leave out what is older.")]


@export.command()
def invoices(
    to: ToOption,
    since: SinceOption = None,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """The bills and reversals as PDFs, each XRechnung as XML, and journal.csv."""
    from app.billing import journal
    from app.formats import csv_out
    from app.platform import progress
    from app.platform.post import documents

    first_day = day_or_fail("--since", since) if since else date.min
    with portal_or_fail(data, supplier).reading() as ctx:
        written = [
            _write(ctx, to / f"{bill.number}{Path(document.filename).suffix}", [documents.content_of(ctx, document)])
            for bill, _contract in progress.counted(list(journal.bills(ctx, first_day)), "Writing bills")
            for document in documents.by_tokens(ctx, bill.document_tokens)
        ]
        written.append(_write(ctx, to / "journal.csv", csv_out.lines(journal.HEADER, journal.rows(ctx, first_day))))
    _report(written, to, as_json)


@export.command()
def debits(to: ToOption, data: DataOption = None, supplier: SupplierOption = None, as_json: JsonOption = False) -> None:
    """The debit files that were created and not voided."""
    from sqlmodel import col, select

    from app.payments.models import PaymentRun
    from app.platform.post import documents

    with portal_or_fail(data, supplier).reading() as ctx:
        tokens = ctx.db.exec(
            select(PaymentRun.document_token).where(
                PaymentRun.kind == "debit", col(PaymentRun.state).in_(("created", "sent"))
            )
        )
        files = documents.by_tokens(ctx, tuple(tokens))
        _report([_write(ctx, to / each.filename, [documents.content_of(ctx, each)]) for each in files], to, as_json)


def _table_command(kind: str) -> None:
    @export.command(kind, help=f"The {kind} as {kind}.csv.")
    def command(
        to: ToOption,
        since: SinceOption = None,
        data: DataOption = None,
        supplier: SupplierOption = None,
        as_json: JsonOption = False,
    ) -> None:
        from app.exchange import exports

        first_day = day_or_fail("--since", since) if since else None
        with portal_or_fail(data, supplier).reading() as ctx:
            _report([_write(ctx, to / f"{kind}.csv", exports.lines(ctx, kind, first_day))], to, as_json)


for table in ("readings", "orders", "mandates", "cancellations"):
    _table_command(table)


def _write(ctx: "Context", path: Path, chunks: Iterable[bytes]) -> str:
    from app.platform import progress
    from app.platform.rendering import stamping

    path = path.with_name(stamping.file_name(path.name, rehearsal=ctx.settings.rehearsal))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with progress.stage(path.name), path.open("wb") as file:
            file.writelines(chunks)
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}.")
    return path.name


def _report(names: list[str], folder: Path, as_json: bool) -> None:
    if as_json:
        print_json({"files": names})
    else:
        typer.echo(f"Wrote {len(names)} file(s) to {folder}")
