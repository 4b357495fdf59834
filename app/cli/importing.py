"""The `import` commands."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import portal_or_fail, settings_or_fail

if TYPE_CHECKING:
    from app.exchange.models import ImportKind
    from app.exchange.report import Progress, Report
    from app.supplier.schema import Supplier

import_ = typer.Typer(help="Read a file into the portal.", no_args_is_help=True)

DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Only read and report. Needs no data folder.")]


@import_.command()
def statement(
    file: Path,
    dry_run: DryRunOption = False,
    confirm: Annotated[bool, typer.Option("--confirm", help="Import in spite of warnings.")] = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """A bank statement: camt.052, .053 or .054, MT940, a bank's CSV, a pain.002 report, or a ZIP of them."""
    from app.collection import statements
    from app.formats.statements.reading import STATEMENT_BYTES, read_files
    from app.i18n import speaking
    from app.platform.errors import Refused
    from app.rules.money import euros
    from app.rules.typed import Unreadable

    with speaking("en"):
        try:
            read = read_files(_content(file, STATEMENT_BYTES))
            own = _supplier_if_any(data, supplier)
            figures = statements.figures(read, own.company.iban if own else None)
            result = {
                "entries": figures.entries,
                "credits": euros(figures.credits),
                "debits": euros(figures.debits),
                "rejections": figures.rejections,
                "warnings": figures.warnings,
                "note": figures.note,
                "pending": figures.pending,
                "not_taken": list(figures.not_taken),
            }
            if dry_run:
                result["refusal"] = getattr(statements.refusal(own, figures, confirmed=confirm), "message", "")
            if not dry_run or (not statements.refusal(own, figures, confirmed=True) and _is_installed(data, supplier)):
                with portal_or_fail(data, supplier).transaction() as ctx:
                    outcome = statements.book(ctx, read, confirmed=confirm or dry_run)
                    if dry_run:
                        ctx.db.rollback()
                result |= {name: outcome[name] for name in statements.OUTCOMES}
        except Unreadable as error:
            fail(f"{file}: {error}")
        except Refused as refusal:
            fail(
                f"{file}: {refusal.message}"
                + (" Add --confirm to import it anyway." if refusal.field == "confirmed" else "")
            )
    if as_json:
        print_json(result)
    else:
        shown = {name: f"\n{'':11}".join(value) if isinstance(value, list) else value for name, value in result.items()}
        typer.echo("\n".join(f"{name:11}{value}" for name, value in shown.items() if value != ""))


def _is_installed(data: Path | None, supplier: str | None) -> bool:
    """Whether a dry run can be tried on the database, without creating or migrating it."""
    from sqlalchemy.exc import SQLAlchemyError

    from app.platform.connections import connect
    from app.platform.migrate import NewerRelease, _is_current

    settings = settings_or_fail(data, supplier)
    if not settings.secret.get_secret_value() or not (settings.database_url or (settings.data / "portal.db").exists()):
        return False
    engine = connect(settings.database)
    try:
        return _is_current(engine)
    except (SQLAlchemyError, NewerRelease):
        return False
    finally:
        engine.dispose()


@import_.command()
def contracts(
    file: Path,
    dry_run: DryRunOption = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """Customers and their contracts, from CSV or XLSX. All or nothing; running it again updates."""
    _import_table("contracts", file, dry_run, data, supplier, as_json)


@import_.command()
def readings(
    file: Path,
    dry_run: DryRunOption = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """Meter readings, from CSV, XLSX or MSCONS. Unknown meters go to staff."""
    _import_table("readings", file, dry_run, data, supplier, as_json)


def _import_table(
    kind: "ImportKind", file: Path, dry_run: bool, data: Path | None, supplier: str | None, as_json: bool
) -> None:
    from app.exchange.imports import reading_file
    from app.exchange.report import Report
    from app.i18n import speaking
    from app.platform.clock import local_date, system_clock
    from app.platform.errors import Refused
    from app.rules.typed import Unreadable

    portal = None if dry_run else portal_or_fail(data, supplier)
    terms = portal.supplier if portal else _supplier_if_any(data, supplier)
    report, today = Report(most_rows=None if dry_run and as_json else 5), local_date(system_clock())
    try:
        with (
            speaking("en"),
            file.open("rb") as opened,
            _progress_bar(halves=1 if dry_run else 2) as (reading, storing),
            reading_file(kind, opened, report, supplier=terms, today=today, progress=reading) as store,
            suppress(Refused),
        ):
            if portal:
                with portal.transaction() as ctx:
                    store(ctx, storing)
    except Unreadable as error:
        fail(f"{file}: {error}")
    except OSError as error:
        fail(f"Cannot read {file}: {error.strerror}.")
    if as_json:
        plain = report.as_json()
        shown = {name: plain[name] for name in ("row_count", "errors", "error_count", "warnings", "not_taken")}
        print_json(({kind: plain["rows"]} if dry_run else plain["outcome"]) | shown)
    else:
        _print_report(report, dry_run=dry_run)
    raise typer.Exit(1 if report.error_count else 0)


@contextmanager
def _progress_bar(*, halves: int) -> Iterator[tuple["Progress", "Progress"]]:
    """One bar on a terminal: first reading the file, then storing it."""
    with typer.progressbar(
        length=100 * halves, label="Importing", file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        yield (
            lambda share: bar.update(max(int(100 * share) - bar.pos, 0)),
            lambda share: bar.update(max(100 + int(100 * share) - bar.pos, 0)),
        )


def _print_report(report: "Report", *, dry_run: bool) -> None:
    for row in report.rows if dry_run else ():
        typer.echo(", ".join(f"{name} {value}" for name, value in row.items() if value is not None))
    if report.not_taken:
        typer.echo(f"Not read: {', '.join(report.not_taken)}")
    for kind, problems in (("warning", report.warnings), ("error", report.errors)):
        for each in problems:
            typer.echo(f"{kind}: row {each.row}, {each.column}: {each.message}", err=True)
    if report.error_count:
        typer.echo(f"{report.error_count} error(s). Nothing was stored.", err=True)
    elif dry_run:
        typer.echo(f"Understood {report.row_count} row(s). Nothing was stored.")
    else:
        typer.echo(", ".join(f"{count} {name.replace('_', ' ')}" for name, count in (+report.outcome).items()))


def _content(file: Path, limit: int) -> bytes:
    """At most one byte more than `limit`, so that the reader can refuse a large file without loading it."""
    try:
        with file.open("rb") as opened:
            return opened.read(limit + 1)
    except OSError as error:
        fail(f"Cannot read {file}: {error.strerror}.")


def _supplier_if_any(data: Path | None, supplier: str | None) -> "Supplier | None":
    from app.supplier.loading import SupplierFileError, load, locate

    source = settings_or_fail(data, supplier).supplier_source
    try:
        return load(source) if supplier or locate(source).exists() else None
    except SupplierFileError as error:
        fail(str(error))
