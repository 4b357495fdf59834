"""The `import` commands."""

import json
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import amid_long_jobs, portal_or_fail, settings_or_fail, trial_portal
from app.platform import progress

if TYPE_CHECKING:
    from app.exchange.models import ImportKind
    from app.exchange.report import Report
    from app.formats.headings import Assignment
    from app.platform.context import Portal
    from app.supplier.schema import Supplier

import_ = typer.Typer(help="Read a file into the portal.", no_args_is_help=True)

_CURVE_KEYS = ("market_location", "values", "kwh", "preliminary")

DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Only read and report. Needs no data folder.")]
ColumnsOption = Annotated[
    Path | None,
    typer.Option("--columns", metavar="FILE", help="A table with Heading and Column, as the preview offers it."),
]
MarkOption = Annotated[
    str, typer.Option("--decimal-mark", metavar=".|,", help="For numbers such as 612.250 that nothing else settles.")
]
ErrorsOption = Annotated[
    Path | None, typer.Option("--errors", metavar="FILE", help="Write all errors and warnings there, as CSV.")
]


@dataclass(frozen=True)
class _TableOptions:
    columns: Path | None
    decimal_mark: str
    errors: Path | None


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
    from app.collection import statement_jobs, statements
    from app.formats.statements.reading import STATEMENT_BYTES, read_files
    from app.i18n import speaking
    from app.platform.errors import Refused
    from app.rules.money import euros
    from app.rules.typed import Unreadable

    with speaking("en"), progress.stage(f"Importing {file.name}"):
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
            outcome = None
            if not dry_run:
                with amid_long_jobs(portal := portal_or_fail(data, supplier)):
                    outcome = statement_jobs.run(portal, file.name[:100], read, confirmed=confirm)
            else:
                refusal = statements.refusal(own, figures, confirmed=confirm)
                result["refusal"] = refusal.message if refusal else ""
                if own and not statements.refusal(own, figures, confirmed=True):
                    with trial_portal(data, own) as (portal, has_data):
                        outcome = statements.rehearse(portal, read) if has_data else None
            if outcome is not None:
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


@import_.command()
def contracts(
    file: Path,
    dry_run: DryRunOption = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
    columns: ColumnsOption = None,
    decimal_mark: MarkOption = "",
    errors: ErrorsOption = None,
) -> None:
    """Customers and their contracts, from CSV or XLSX. All or nothing; running it again updates."""
    _import_table("contracts", file, dry_run, data, supplier, as_json, _TableOptions(columns, decimal_mark, errors))


@import_.command()
def readings(
    file: Path,
    dry_run: DryRunOption = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
    columns: ColumnsOption = None,
    decimal_mark: MarkOption = "",
    errors: ErrorsOption = None,
) -> None:
    """Meter readings, from CSV, XLSX or MSCONS, and load curves (MSCONS 13025). Unknown meters go to staff."""
    _import_table("readings", file, dry_run, data, supplier, as_json, _TableOptions(columns, decimal_mark, errors))


def _import_table(
    kind: "ImportKind",
    file: Path,
    dry_run: bool,
    data: Path | None,
    supplier: str | None,
    as_json: bool,
    options: _TableOptions,
) -> None:
    """A dry run judges the rows as the import does, in a transaction that does not write."""
    from app.exchange.imports import reading_file, store_in_steps
    from app.exchange.report import Report
    from app.formats.tables import Unassigned
    from app.i18n import speaking
    from app.platform.clock import local_date
    from app.platform.context import SYSTEM
    from app.platform.errors import Refused
    from app.rules.typed import Unreadable

    if options.errors and options.errors.resolve() in (file.resolve(), (options.columns or file).resolve()):
        fail("--errors would overwrite a file that is to be read.", 2)
    with speaking("en"), ExitStack() as stack:
        if dry_run:
            terms = _supplier_if_any(data, supplier)
            portal, has_data = stack.enter_context(trial_portal(data, terms))
        else:
            portal, has_data = portal_or_fail(data, supplier), True
            terms = portal.supplier
        report = Report(most_rows=5, assignments=_assignments(portal, kind, options), knows_contracts=has_data)
        # A town's rows would not fit into memory.
        rows = stack.enter_context(TemporaryFile("w+", encoding="utf-8")) if dry_run and as_json else None
        if rows:
            report.each_row = lambda row: print(json.dumps(row, ensure_ascii=False, default=str), file=rows)
        today = local_date(portal.clock())
        try:
            with (
                file.open("rb") as opened,
                progress.stage(f"Reading {file.name}") as stage,
                reading_file(kind, opened, report, supplier=terms, today=today, progress=stage.reach) as store,
                suppress(Refused),
            ):
                if dry_run:
                    stage.label, stage.share = "Checking the rows", 0
                    with portal.reading() as ctx:
                        store(ctx, stage.reach)
                else:
                    stage.label, stage.share = file.name, None
                    with amid_long_jobs(portal):
                        store_in_steps(portal, SYSTEM, store.steps, report, title=file.name, listed_as=kind)
        except Unassigned as error:
            unknown = ", ".join(each.heading for each in error.layout if not each.name) or "none"
            fail(f"{file}: {error} Unknown headings: {unknown}. Assign them with --columns FILE.")
        except Unreadable as error:
            fail(f"{file}: {error}")
        except OSError as error:
            fail(f"Cannot read {file}: {error.strerror}.")
        _print_how_it_was_read(report)
        if as_json:
            plain = report.as_json()
            shown = {name: plain[name] for name in ("row_count", "errors", "error_count", "warnings", "not_taken")}
            if kind == "readings":
                shown["curves"] = [{name: each[name] for name in _CURVE_KEYS} for each in report.curves]
            _print_json_with_rows((plain["outcome"] if has_data else {}) | shown, kind, rows)
        else:
            _print_report(report, dry_run=dry_run, has_data=has_data)
        if options.errors:
            try:
                options.errors.write_bytes(report.problem_table())
            except OSError as error:
                fail(f"Cannot write {options.errors}: {error.strerror}.")
    raise typer.Exit(1 if report.error_count else 0)


def _assignments(portal: "Portal", kind: "ImportKind", options: _TableOptions) -> list["Assignment"]:
    """The file that was named, or else what the portal remembers."""
    from app.exchange import assignments
    from app.formats.headings import Assignment
    from app.rules.typed import Unreadable

    if options.decimal_mark not in assignments.DECIMAL_MARKS:
        fail("--decimal-mark is a point or a comma.", 2)
    if options.columns:
        try:
            with options.columns.open("rb") as opened:
                offered = [assignments.from_file(kind, opened)]
        except Unreadable as error:
            fail(f"{options.columns}: {error}")
        except OSError as error:
            fail(f"Cannot read {options.columns}: {error.strerror}.")
    else:
        with portal.reading() as ctx:
            offered = [*assignments.remembered(ctx, kind), Assignment()]
    return [replace(each, decimal_mark=options.decimal_mark or each.decimal_mark) for each in offered]


def _print_how_it_was_read(report: "Report") -> None:
    """Apart from the result, which is the same however the file was saved."""
    source = (report.encoding != "UTF-8" and report.encoding) or (
        report.sheets and f"the sheet(s) {', '.join(report.sheets)}"
    )
    for line in ([f"Read as {source}."] if source else []) + report.skipped:
        typer.echo(line, err=True)
    if kept := next((each for each in report.assignments if each.whole_header), None):
        mark = f", with the decimal mark {kept.decimal_mark!r} where a column shows none" if kept.decimal_mark else ""
        typer.echo(f"The columns were read as staff assigned them for these headings{mark}.", err=True)


def _print_json_with_rows(result: dict[str, Any], name: str, rows: IO[str] | None) -> None:
    """`rows` has one JSON value in each line."""
    if rows is None:
        return print_json(result)
    rows.seek(0)
    typer.echo(f'{{\n  "{name}": [', nl=False)
    for index, line in enumerate(rows):
        typer.echo(f"{',' if index else ''}\n    {line.rstrip()}", nl=False)
    return typer.echo("\n  ]," + json.dumps(result, indent=2, ensure_ascii=False).removeprefix("{"))


def _print_report(report: "Report", *, dry_run: bool, has_data: bool) -> None:
    for row in report.rows if dry_run else ():
        typer.echo(", ".join(f"{name} {value}" for name, value in row.items() if value is not None))
    for curve in report.curves[: report.most_rows] if dry_run else ():
        typer.echo(
            "{market_location}, {first} to {last}: {values} values, {kwh} kWh, {preliminary} preliminary".format(
                **curve
            )
        )
    if report.not_taken:
        typer.echo(f"Not read: {', '.join(report.not_taken)}")
    for kind, problems in (("warning", report.all_warnings), ("error", report.all_errors)):
        for group in problems.groups():
            rows = ", ".join(group.places) + (", …" if group.count > len(group.places) else "")
            place = f"row {rows}" if group.count == 1 else f"{group.count} rows ({rows})"
            typer.echo(f"{kind}: {', '.join(filter(None, (place, group.column)))}: {group.message}", err=True)
    outcome = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in (+report.outcome).items())
    if report.error_count:
        typer.echo(f"{report.error_count} error(s). Nothing was stored. --errors FILE lists them all.", err=True)
    elif dry_run:
        curves = f" and the load curves of {len(report.curves)} market location(s)" if report.curves else ""
        typer.echo(f"Understood {report.row_count} row(s){curves}. Nothing was stored.")
        typer.echo(f"The import would give: {outcome}." if has_data else "No database was there to compare them with.")
    else:
        typer.echo(outcome)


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
