"""What a bill's stored figures give an e-invoice. Nothing here reads the database."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from app.billing.bill_figures import BillFigures
from app.billing.e_invoices import amounts_due
from app.billing.e_invoices.items import items
from app.formats import cii, csv_out
from app.platform.rendering.formatting import eur, kwh, number, short_day
from app.rules.money import euros

_PREPAID = "Abschläge und ihre Umsatzsteuer"
_SETTLED = "Mit dem Vertragskonto verrechnet"


@dataclass(frozen=True)
class Heading:
    """All that is not in the bill's figures, as it is on the day of issue."""

    number: str
    issued_date: date
    seller: cii.Party
    buyer: cii.Party
    supplied: cii.Party
    contract_number: str
    payment: cii.Payment
    notes: tuple[str, ...] = ()
    buyer_reference: str = ""
    preceding: tuple[str, date] | None = None
    reverses: bool = False


def invoice(statement: BillFigures, heading: Heading, due: int | None = None) -> cii.Invoice:
    """The standard leads from the total to what is `due` by the prepaid amount alone, so that holds set-offs too."""
    due = amounts_due.of_bill(statement) if due is None else due
    prepaid, settled = list(_prepaid(statement)), statement.result - due
    notes = (
        *heading.notes,
        *(
            f"{name}: {eur(net + vat)}, davon netto {eur(net)} und {percent} % Umsatzsteuer {eur(vat)}"
            for name, percent, net, vat in prepaid
        ),
        f"{_SETTLED}, im gezahlten Betrag enthalten: {eur(settled)}" if settled else "",
        *_explanations(statement),
    )
    return cii.Invoice(
        **vars(replace(heading, notes=notes)),
        period=statement.period,
        items=items(statement),
        taxes=[cii.Tax(each.percent, each.net, each.vat) for each in statement.vat],
        prepaid=statement.gross - due,
        tables=[_table(prepaid, settled)] if prepaid else [],
    )


def _prepaid(statement: BillFigures) -> Iterator[tuple[str, int, int, int]]:
    """A bonus that was paid ahead is money that went the other way."""
    for each in statement.paid:
        yield "Gezahlte Abschläge", each.percent, each.net, each.vat
    for advance in (note.advance for note in statement.bonuses if note.advance):
        yield "Sofortbonus, schon erhalten", advance.percent, -advance.net, -advance.vat


def _table(prepaid: list[tuple[str, int, int, int]], settled: int) -> cii.Table:
    """EN 16931 has a field only for their sum, but § 14(5) UStG wants their VAT deducted too."""
    rows: list[tuple[Any, ...]] = [
        (name, percent, euros(net), euros(vat), euros(net + vat)) for name, percent, net, vat in prepaid
    ]
    if settled:
        rows.append((_SETTLED, "", "", "", euros(settled)))
    header = ("Position", "Steuersatz", "Netto", "Umsatzsteuer", "Brutto")
    return cii.Table(_PREPAID, "abschlaege.csv", csv_out.content(header, rows))


def _explanations(statement: BillFigures) -> Iterator[str]:
    yield f"Tarif: {', '.join(statement.tariffs)}. Verbrauch: {' + '.join(map(kwh, statement.kwh))}."
    for meter in statement.meters:
        edges = ((meter.period.first, meter.start, meter.start_how), (meter.period.last, meter.end, meter.end_how))
        read = [f"{short_day(day)}: {' / '.join(map(number, shown))} ({how})" for day, shown, how in edges if shown]
        yield f"Zähler {meter.number}, {'; '.join(read) or 'ohne Zählerstand'}"
    if statement.estimate or statement.gaps:
        yield f"Der Verbrauch oder sein Preis ist ganz oder zum Teil geschätzt (§ 40a EnWG). {statement.estimate}"
    if statement.components:
        yield "Im Nettobetrag enthalten: " + "; ".join(f"{e.name} {eur(e.cents)}" for e in statement.components)
