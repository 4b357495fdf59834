"""Commands that need only a supplier file: `check`, `quote` and `deadlines`."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from app.cli.common import DataOption, JsonOption, SupplierOption, day_or_fail, fail, print_json
from app.cli.opening import say_if_rehearsal, settings_or_fail

if TYPE_CHECKING:
    from app.rules.connections import Connection
    from app.supplier.schema import Supplier
    from app.supplier.tariffs import Tariff

TariffOption = Annotated[str, typer.Option("--tariff", metavar="ID", help="The tariff's key in the supplier file.")]
PostcodeOption = Annotated[str, typer.Option(metavar="CODE", help="Picks the grid area, where there are several.")]
StreetOption = Annotated[str, typer.Option(metavar="TEXT", help="With the house number, where the postcode is split.")]

_UNPLACED = {
    "street": "This postcode is split between grid areas, so name the street.",
    "known_street": "The supplier file does not list this street for that postcode.",
    "number": "This street is split between grid areas, so add the house number.",
    "known_number": "The supplier file gives this house number to no one area.",
}
_UNITS = {"kwh": ("kWh", "ct/kWh"), "day": ("days", "EUR/year"), "piece": ("once", "EUR")}


def check(
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
    mail: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send a test mail there, and explain a failure.")
    ] = None,
) -> None:
    """Name each mistake in the supplier file, each term that the law overrides, and each placeholder that is left."""
    from app.cli import trial_mail
    from app.i18n import speaking
    from app.platform.clock import local_date, system_clock
    from app.supplier import offer_checks, placeholders
    from app.supplier.accounting_checks import accounting_notes
    from app.supplier.checks import findings
    from app.supplier.loading import SupplierFileError, load

    to = None if mail is None else trial_mail.address_or_fail(mail)
    settings = settings_or_fail(data, supplier)
    source, company, left, notes = settings.supplier_source, None, [], []
    try:
        loaded = load(source)
        found, company = findings(loaded, local_date(system_clock())), loaded.company
        left, notes = placeholders.in_file(loaded), list(offer_checks.notes(loaded, local_date(system_clock())))
        notes += accounting_notes(loaded.datev_numbers_to_ask_for)
        # A file that is named by itself may belong to no installation yet.
        left += placeholders.in_settings(settings) if data or not supplier else []
    except SupplierFileError as error:
        found = error.mistakes
    usable = all(finding.kind != "mistake" for finding in found)
    trial = trial_mail.send(settings, company, to) if to else None
    ok = usable and (trial is None or trial["sent"])
    with speaking("en"):
        checklist = [
            {"key": each.key, "message": each.message, "mend": each.mend, "may_be_right": each.may_be_right}
            for each in left
        ]
    if as_json:
        result = {"ok": ok, "findings": [asdict(finding) for finding in found]}
        result |= {"notes": [asdict(note) for note in notes]} if notes else {}
        print_json(result | {"ready": ok and not left, "placeholders": checklist} | ({"mail": trial} if trial else {}))
    else:
        for finding in (*found, *notes):
            typer.echo(f"{finding.kind:8} {finding}")
        if checklist:
            _print_checklist(source, checklist)
        else:
            typer.echo(f"{source} is ready to use." if usable else f"{source} cannot be used until that is mended.")
        if trial:
            typer.echo(trial_mail.in_words(trial))
    say_if_rehearsal(settings)
    raise typer.Exit(0 if ok else 1)


def _print_checklist(source: str, checklist: list[dict[str, Any]]) -> None:
    typer.echo("Replace before going live:")
    for each in checklist:
        typer.echo(f"[ ] {each['key']}{' *' * each['may_be_right']}: {each['message']}\n    {each['mend']}")
    if example := next((each["key"] for each in checklist if each["may_be_right"]), None):
        typer.echo(f'* If that is really yours, say so at the top of the file: confirmed = ["{example}"]')
    typer.echo(f"{source} can be tried out, but must not go live. Placeholders left: {len(checklist)}.")


def quote(
    tariff: TariffOption,
    kwh: Annotated[list[str], typer.Option(metavar="N", help="The quantity; twice for HT and NT.")],
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="The first day.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="The last day.")],
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
    meter: Annotated[str, typer.Option(metavar="KIND", help="conventional, modern or smart.")] = "modern",
    module: Annotated[
        int | None, typer.Option(min=1, max=3, help="Of § 14a EnWG. Module 3 is priced without its times of day.")
    ] = None,
    postcode: PostcodeOption = "",
    street: StreetOption = "",
) -> None:
    """Price a quantity in a period."""
    from app.rules import pricing
    from app.rules.charges import unit_of
    from app.rules.money import euros, to_places
    from app.rules.periods import Period

    loaded, chosen = _tariff(data, supplier, tariff, postcode, street)
    try:
        period = Period(day_or_fail("--from", first), day_or_fail("--to", last))
        connections = _connections(loaded, chosen, period.first, meter, module)
        priced = pricing.quote(chosen.sheets, [_kwh(each) for each in kwh], period, connections)
    except ValueError as error:
        fail(f"Cannot price this: {error}.", 2)
    totals = {name: euros(getattr(priced.total, name)) for name in ("net", "vat", "gross")}
    lines = [
        {
            "kind": line.kind,
            "register": line.register,
            "from": line.period.first,
            "to": line.period.last,
            "quantity": line.quantity,
            "unit": _UNITS[unit_of(line.kind)][0],
            "price": to_places(line.price if unit_of(line.kind) == "kwh" else line.price / 100, 4),
            "price_unit": _UNITS[unit_of(line.kind)][1],
            "amount": euros(line.amount.cents),
            "stated": line.amount.stated,
            "vat_percent": line.amount.vat_percent,
        }
        for line in priced.lines
    ]
    if as_json:
        return print_json(totals | {"lines": lines})
    width = max(6, *(len(line.kind) for line in priced.lines))
    for line in lines:
        name = line["register"] if line["register"] in ("ht", "nt") else line["kind"]
        row = "{from} to {to}  {name} {quantity:>8} {unit:4} at {price:>9} {price_unit:8} {amount:>10} EUR {stated}"
        typer.echo(row.format(name=f"{name:{width}}", **line))
    for name, amount in totals.items():
        typer.echo(f"{name:>{62 + width}} {amount:>10} EUR")
    return None


def deadlines(
    tariff: TariffOption,
    concluded: Annotated[str, typer.Option(metavar="DATE", help="The day the contract was concluded.")],
    supply_from: Annotated[str, typer.Option(metavar="DATE", help="The first day of supply.")],
    on: Annotated[str, typer.Option(metavar="DATE", help="The day a notice, request or reading arrives.")],
    data: DataOption = None,
    supplier: SupplierOption = None,
    as_json: JsonOption = False,
    postcode: PostcodeOption = "",
    street: StreetOption = "",
) -> None:
    """Work out a contract's deadlines."""
    from app.rules import deadlines as rules
    from app.rules import notice

    loaded, chosen = _tariff(data, supplier, tariff, postcode, street)
    duration = chosen.terms.duration(basic_supply=chosen.basic_supply)
    days = {
        "concluded": day_or_fail("--concluded", concluded),
        "supply_from": day_or_fail("--supply-from", supply_from),
        "received": day_or_fail("--on", on),
    }
    result = {
        "withdraw_until": rules.withdraw_until(days["concluded"], loaded.calendar),
        "earliest_end": notice.earliest_end(duration, **days),
        "earliest_end_on_moving": notice.earliest_end_on_moving(duration, **days),
        "billing_cycle_from": rules.billing_cycle_from(days["received"], loaded.bills.cycle_notice),
        "oldest_reading": rules.oldest_reading(days["received"], loaded.readings.window),
    }
    if chosen.terms.price_guarantee_months:
        result["price_guarantee_until"] = chosen.terms.guaranteed_until(days["supply_from"])
    if as_json:
        print_json(result)
    else:
        typer.echo("\n".join(f"{name.replace('_', ' '):24}{day or 'any day'}" for name, day in result.items()))


def _connections(supplier: "Supplier", tariff: "Tariff", first: date, meter: Any, module: Any) -> list["Connection"]:
    from app.rules.connections import Connection, MeterKind

    if meter not in get_args(MeterKind):
        fail(f"--meter: {meter!r} is none of {', '.join(get_args(MeterKind))}.", 2)
    if module is None:
        return [Connection(meter=meter)]
    fees = [fee.exact for fee in supplier.grid_fees_for(tariff)]
    if not fees or first < fees[0].valid_from:
        fail(f"--module: the supplier file has no [[grid_fees]] for {first}.", 2)
    if module == 2 and tariff.basic_supply:
        fail("--module: module 2 is not open to basic supply.", 2)
    if module == 3 and meter != "smart":
        fail("--module: module 3 needs --meter smart.", 2)
    return [Connection(fee.valid_from, meter, module=module, grid_fee=fee) for fee in fees]


def _kwh(text: str) -> int:
    from app.rules import typed

    try:
        return typed.kwh(text)
    except typed.Unreadable:
        fail(f"--kwh: {text!r} is not a whole number of kWh such as 3000.", 2)


def _tariff(
    data: Path | None, supplier: str | None, tariff_id: str, postcode: str, street: str
) -> tuple["Supplier", "Tariff"]:
    from app.supplier.loading import SupplierFileError, load

    try:
        loaded = load(settings_or_fail(data, supplier).supplier_source)
    except SupplierFileError as error:
        fail(str(error))
    if postcode or street:
        tariff_id = _at_address(loaded, tariff_id, postcode.strip(), street[:100])
    if tariff_id not in loaded.tariffs:
        fail(f"There is no tariff {tariff_id!r}. Known: {', '.join(loaded.tariffs)}.", 2)
    return loaded, loaded.tariffs[tariff_id]


def _at_address(supplier: "Supplier", tariff_id: str, postcode: str, street: str) -> str:
    from app.supplier.grid_areas import plain_id, variant_id

    if not postcode:
        fail("--street needs --postcode.", 2)
    if postcode not in supplier.area.places:
        fail(f"--postcode: {postcode!r} is not in `area.places`.", 2)
    area = supplier.locate(postcode, street)
    if not isinstance(area, str):
        fail(f"--street: {_UNPLACED[area.lack]}" + (f" Similar: {', '.join(area.like)}." if area.like else ""), 2)
    if (own := variant_id(tariff_id, area)) in supplier.tariffs:
        return own
    if plain_id(tariff_id) in map(plain_id, supplier.tariffs):
        fail(f"The tariff {plain_id(tariff_id)!r} has no prices in the grid area {supplier.areas[area].name}.", 2)
    return tariff_id
