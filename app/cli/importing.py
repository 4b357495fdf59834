"""The `import` commands."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.opening import portal_or_fail, settings_or_fail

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
    """A bank statement: camt.052, .053 or .054, MT940, a bank's CSV, or a ZIP of them."""
    from app.collection import statements
    from app.formats.statements.reading import STATEMENT_BYTES, read_files
    from app.i18n import speaking
    from app.platform.errors import Refused
    from app.rules.money import euros
    from app.rules.typed import Unreadable

    with speaking("en"):
        try:
            read = read_files(_content(file, STATEMENT_BYTES))
            figures = statements.figures(read, _own_iban(data, supplier))
            result = {
                "entries": figures.entries,
                "credits": euros(figures.credits),
                "debits": euros(figures.debits),
                "warnings": figures.warnings,
                "note": figures.note,
            }
            if not dry_run:
                with portal_or_fail(data, supplier).transaction() as ctx:
                    outcome = statements.book(ctx, read, confirmed=confirm)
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
        shown = {name: " ".join(value) if isinstance(value, list) else value for name, value in result.items()}
        typer.echo("\n".join(f"{name:9}{value}" for name, value in shown.items() if value != ""))


def _content(file: Path, limit: int) -> bytes:
    """At most one byte more than `limit`, so that the reader can refuse a large file without loading it."""
    try:
        with file.open("rb") as opened:
            return opened.read(limit + 1)
    except OSError as error:
        fail(f"Cannot read {file}: {error.strerror}.")


def _own_iban(data: Path | None, supplier: str | None) -> str | None:
    from app.supplier.loading import SupplierFileError, load, locate

    source = settings_or_fail(data, supplier).supplier_source
    try:
        return load(source).company.iban if supplier or locate(source).exists() else None
    except SupplierFileError as error:
        fail(str(error))
