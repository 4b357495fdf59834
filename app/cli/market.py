"""The commands for the tables to and from the market service."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import portal_or_fail, settings_or_fail, trial_portal

if TYPE_CHECKING:
    from app.exchange.models import AnswerRow

grid = typer.Typer(help="Say what became of a table of grid messages.", no_args_is_help=True)

BatchArgument = Annotated[int, typer.Argument(min=1, max=2**31 - 1, help="The table's number.")]


def register(cli: typer.Typer, *, export: typer.Typer, import_: typer.Typer) -> None:
    cli.add_typer(grid, name="grid")
    export.command("grid-messages")(grid_messages)
    import_.command("grid-answers")(grid_answers)


def grid_messages(
    to: Annotated[Path, typer.Option("--to", metavar="DIR", help="The folder to write into.")],
    batch: Annotated[int | None, typer.Option(min=1, max=2**31 - 1, help="Write this table again.")] = None,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """The messages to the grid operator that are not handed over yet, each table with a template for its answers."""
    from contextlib import suppress

    from sqlmodel import col, select

    from app.contracts.grid_models import GridBatch
    from app.exchange.market import batches, outgoing
    from app.platform.errors import Refused

    portal = portal_or_fail(data, supplier)
    with suppress(Refused):
        while batch is None:
            with portal.transaction() as ctx:
                batches.create(ctx)
    wanted = (GridBatch.id == batch, GridBatch.state != "void") if batch else (GridBatch.state == "created",)
    files, counts = dict[str, bytes](), dict[int, int]()
    with portal.reading() as ctx:
        for each in ctx.db.exec(select(GridBatch).where(*wanted).order_by(col(GridBatch.id))).all():
            messages, counts[each.id] = batches.messages_of(ctx, each), each.count
            files[outgoing.filename(ctx, each)] = outgoing.table(ctx, messages)
            files[outgoing.filename(ctx, each, "Antworten")] = outgoing.answer_template(ctx, messages)
    if batch and not files:
        fail(f"There is no table {batch}, or it was discarded.")
    try:
        for name, content in files.items():
            to.mkdir(parents=True, exist_ok=True)
            (to / name).write_bytes(content)
    except OSError as error:
        fail(f"Cannot write to {to}: {error.strerror}.")
    if as_json:
        print_json({"files": list(files), "batches": list(counts), "messages": sum(counts.values())})
        return
    typer.echo(f"Wrote {len(files)} file(s) with {sum(counts.values())} message(s) to {to}")
    for number in () if batch else counts:
        typer.echo(f"Once the market service has table {number}, run `stromportal grid handed-over {number}`.")


@grid.command("handed-over")
def handed_over(batch: BatchArgument, data: DataOption = None, supplier: SupplierOption = None) -> None:
    """The market service has this table, so its messages are sent."""
    _decide(batch, data, supplier, sent=True)
    typer.echo(f"The messages of table {batch} count as sent.")


@grid.command()
def discard(batch: BatchArgument, data: DataOption = None, supplier: SupplierOption = None) -> None:
    """This table has not left, so its messages wait for the next."""
    _decide(batch, data, supplier, sent=False)
    typer.echo(f"Table {batch} is discarded.")


def _decide(number: int, data: Path | None, supplier: str | None, *, sent: bool) -> None:
    from app.contracts.grid_models import GridBatch
    from app.exchange.market import batches
    from app.i18n import speaking
    from app.platform.errors import Refused

    try:
        with speaking("en"), portal_or_fail(data, supplier).transaction() as ctx:
            batch = ctx.db.get(GridBatch, number) or fail(f"There is no table {number}.")
            (batches.mark_sent if sent else batches.void)(ctx, batch)
    except Refused as refusal:
        fail(refusal.message)


def grid_answers(
    file: Path,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what each row would do.")] = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """The grid operator's answers, as CSV or XLSX. Exit code 1 if a row is not taken; the others are."""
    from app.exchange.market import incoming, uploads
    from app.i18n import speaking
    from app.platform.context import SYSTEM
    from app.rules.typed import Unreadable

    with speaking("en"):
        try:
            with file.open("rb") as opened:
                rows = incoming.read(opened)
        except OSError as error:
            fail(f"Cannot read {file}: {error.strerror}.")
        except Unreadable as error:
            fail(f"{file}: {error}")
        rows = _tried(rows, data, supplier) if dry_run else uploads.take(portal_or_fail(data, supplier), SYSTEM, rows)
    counts = uploads.counts(rows)
    if as_json:
        print_json(counts | {"rows": [row.model_dump(mode="json") for row in rows]})
    else:
        for row in rows:
            typer.echo(f"Row {row.place}  {row.reference}  {row.effect}: {row.says}")
        typer.echo(", ".join(f"{effect} {count}" for effect, count in counts.items()))
        if dry_run:
            typer.echo("Nothing was stored.")
    if counts["problem"]:
        raise typer.Exit(1)


def _tried(rows: list["AnswerRow"], data: Path | None, supplier: str | None) -> list["AnswerRow"]:
    """Without an installation only the file itself can be checked."""
    from app.exchange.market import uploads
    from app.supplier.loading import SupplierFileError, load, locate

    source = settings_or_fail(data, supplier).supplier_source
    try:
        own = load(source) if supplier or locate(source).exists() else None
    except SupplierFileError as error:
        fail(str(error))
    with trial_portal(data, own) as (portal, has_data), portal.reading() as ctx:
        if has_data:
            return uploads.preview(ctx, rows)
    unchecked = {"effect": "taken", "says": "Readable. There is no data folder to check it against."}
    return [row.model_copy(update=unchecked) if row.answer else row for row in rows]
