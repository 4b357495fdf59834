"""The `import prices` command."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, fail, print_json
from app.cli.importing import DryRunOption
from app.cli.opening import portal_or_fail, settings_or_fail, trial_portal

if TYPE_CHECKING:
    from app.billing.spot.storing import Outcome
    from app.formats.prices.whole_days import PriceDay, PriceFile

HOURLY = "Until September 2025 the auction set a price for each hour. It is taken for each of the hour's quarter-hours."
NO_ZONE = "This format does not name its bidding zone. The prices are taken as those of DE-LU."


def prices(
    file: Path,
    dry_run: DryRunOption = False,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite stored prices; bills get corrected.")] = False,
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
) -> None:
    """Day-ahead exchange prices from SMARD, Energy-Charts or ENTSO-E. Only whole days are taken."""
    from app.billing.spot import storing
    from app.formats.prices.reading import PRICE_BYTES, read_prices
    from app.i18n import speaking
    from app.platform.errors import Refused
    from app.rules.typed import Unreadable

    try:
        with file.open("rb") as opened:
            content = opened.read(PRICE_BYTES + 1)
    except OSError as error:
        fail(f"Cannot read {file}: {error.strerror}.")
    with speaking("en"):
        try:
            read = read_prices(content, file.name)
            storing.require_days(read)
            if dry_run:
                outcome = _trial(read, data, supplier, replace=replace)
            else:
                with portal_or_fail(data, supplier).transaction() as ctx:
                    outcome = storing.store(ctx, read, replace=replace)
        except Unreadable as error:
            fail(f"{file}: {error}")
        except Refused as refusal:
            fail(f"{file}: {refusal.message}" + (" If so, add --replace." if refusal.field == "replace" else ""))
    result = _result(read, outcome)
    if as_json:
        print_json(result)
    else:
        _print(result, dry_run=dry_run)


def _trial(read: "PriceFile", data: Path | None, supplier: str | None, *, replace: bool) -> "Outcome | None":
    """None where there is no database to compare with."""
    from app.billing.spot import storing
    from app.supplier.loading import SupplierFileError, load, locate

    source = settings_or_fail(data, supplier).supplier_source
    if not supplier and not locate(source).exists():
        return None
    try:
        terms = load(source)
    except SupplierFileError as error:
        fail(str(error))
    with trial_portal(data, terms) as (portal, has_data), portal.reading() as ctx:
        return storing.plan(ctx, read, replace=replace) if has_data else None


def _figures(cents: Iterable[int]) -> dict[str, Any]:
    from app.rules.money import euros

    each = list(cents)
    return {"quarter_hours": len(each), "sum": euros(sum(each)), "negative": sum(price < 0 for price in each)}


def _day(priced: "PriceDay") -> dict[str, Any]:
    of_hours = {"sum_of_hours": _figures(priced.prices[::4])["sum"]} if priced.hourly else {}
    return {"day": priced.day} | _figures(priced.prices) | of_hours


def _result(read: "PriceFile", outcome: "Outcome | None") -> dict[str, Any]:
    notes = {HOURLY: any(each.hourly for each in read.days), NO_ZONE: read.source != "entsoe"}
    return {
        "source": read.source,
        **_figures(price for each in read.days for price in each.prices),
        "days": [_day(each) for each in read.days],
        "left_out": [{"day": day, "reason": reason} for day, reason in read.left_out.items()],
        "notes": [note for note, applies in notes.items() if applies],
        **({name: len(days) for name, days in vars(outcome).items()} if outcome else {}),
    }


def _print(result: dict[str, Any], *, dry_run: bool) -> None:
    line = "{quarter_hours} quarter-hours, {negative} negative, sum {sum} EUR/MWh".format_map
    for day in result["days"]:
        hourly = f" (its hours sum to {day['sum_of_hours']})" if "sum_of_hours" in day else ""
        typer.echo(f"{day['day']}  {line(day)}{hourly}")
    for day in result["left_out"]:
        typer.echo(f"{day['day']}  left out: {day['reason']}")
    typer.echo("\n".join((f"{len(result['days'])} day(s) from {result['source']}: {line(result)}.", *result["notes"])))
    if "new" in result:
        counts = "{new} new, {known} known, {replaced} replaced.".format_map(result)
        typer.echo(f"The import would give: {counts}" if dry_run else f"Days: {counts}")
    if dry_run:
        typer.echo("Nothing was stored.")
