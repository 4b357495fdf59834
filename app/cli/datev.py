"""The `export datev` command."""

import re
from datetime import date
from typing import Annotated

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.exporting import ToOption
from app.cli.opening import database_errors, portal_or_fail


def datev(
    to: ToOption,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Only this month. Default: all of them")] = None,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """The books as DATEV booking batches, month by month. Those of an open month are marked as preliminary."""
    from app.accounting import history, months, posting
    from app.accounting.datev import batches, saving
    from app.platform import progress

    chosen = None if month is None else _month_or_fail(month)
    portal, files, removed = portal_or_fail(data, supplier), list[str](), list[str]()
    with database_errors():
        posting.catch_up(portal)
        with history.snapshot(portal) as ctx:
            for each in progress.counted([chosen] if chosen else months.all_months(ctx), "Writing months"):
                try:
                    written, outdated = saving.into_folder(ctx, each, to)
                except OSError as error:
                    fail(f"Cannot write to {to}: {error.strerror}.")
                files, removed = files + written, removed + outdated
    preliminary, missing = [name for name in files if batches.PRELIMINARY in name], portal.supplier.accounting.missing
    if as_json:
        print_json({"files": files, "preliminary": preliminary, "removed": removed, "missing": missing})
        return
    typer.echo(
        f"Wrote {len(files)} file(s) to {to}" if files else f"There are no bookings{f' in {month}' * bool(month)}."
    )
    for name in removed:
        typer.echo(f"Removed {name}. If DATEV has it, delete that batch there before you import the final one.")
    if preliminary:
        typer.echo(f"{len(preliminary)} of them are marked VORLAEUFIG: their months are open. Do not book those yet.")
    if files and missing:
        typer.echo(f"The supplier file lacks {' and '.join(missing)}, so the files carry a stand-in.")


def _month_or_fail(text: str) -> date:
    match = re.fullmatch(r"(2[0-9]{3})-(0[1-9]|1[0-2])", text.strip())
    if not match:
        fail(f"--month: {text[:40]!r} is not a month such as 2027-02.", 2)
    return date(int(match[1]), int(match[2]), 1)
