"""The bills as files, for the accountant."""

from collections.abc import Iterator
from datetime import date

from sqlmodel import col, select

from app.billing.models import Bill
from app.contracts.models import Contract
from app.platform.context import Context
from app.rules.money import euros

HEADER = (
    "Rechnungsnummer",
    "Datum",
    "Vertragskonto",
    "Name",
    "Von",
    "Bis",
    "Steuersatz",
    "Netto",
    "Umsatzsteuer",
    "Brutto",
    "Abschläge netto",
    "Abschläge Umsatzsteuer",
    "Storno",
    "Bonus brutto",
    "Vorab gezahlter Bonus netto",
    "Vorab gezahlter Bonus Umsatzsteuer",
)


def bills(ctx: Context, since: date) -> Iterator[tuple[Bill, Contract]]:
    """In the order of their numbers, a few at a time."""
    last_id = 0
    query = (
        select(Bill, Contract).where(Bill.contract_id == Contract.id, Bill.issued_date >= since).order_by(col(Bill.id))
    )
    while rows := ctx.db.exec(query.where(Bill.id > last_id).limit(200)).all():
        yield from ((bill, contract) for bill, contract in rows)
        last_id = rows[-1][0].id


def rows(ctx: Context, since: date) -> Iterator[list[object]]:
    """One row for each bill and VAT rate. A reversal has the opposite sign."""
    for bill, contract in bills(ctx, since):
        sign = -1 if bill.reverses_id else 1
        billed, paid = (
            {each.percent: (each.net, each.vat) for each in sums} for sums in (bill.statement.vat, bill.statement.paid)
        )
        advances = [each.advance for each in bill.statement.bonuses if each.advance]
        ahead = {each.percent: (each.net, each.vat) for each in advances}
        for percent in billed | paid | ahead:
            bonus = sum(e.cents for e in bill.statement.lines if (e.kind, e.vat_percent) == ("bonus", percent))
            net, vat = billed.get(percent, (0, 0))
            amounts = (euros(sign * cents) for cents in (net, vat, net + vat, *paid.get(percent, (0, 0))))
            yield [
                bill.number,
                bill.issued_date,
                contract.number,
                contract.party.name,
                bill.first_date,
                bill.last_date,
                percent,
                *amounts,
                bool(bill.reverses_id),
                *(euros(sign * cents) for cents in (bonus, *ahead.get(percent, (0, 0)))),
            ]
