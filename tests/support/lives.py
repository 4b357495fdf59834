"""Households whose bills can be worked out by hand."""

from datetime import date

from lxml import etree

from tests.support import bank
from tests.support.files import take_over
from tests.support.ordering import conclude
from tests.support.shortcuts import walked_once

BY_TRANSFER = {"method": "transfer", "iban": "", "mandate_agreed": False}


def from_new_year(open_site, supplier="bad-lauterberg", year=2027, start=(10000,), **changes):
    """Supplied from 1 January, with a start reading."""
    site = open_site(supplier, today=date(year - 1, 11, 2))
    return site, _until_new_year(site, year, start, changes)


@walked_once
def _until_new_year(site, year, start, changes):
    customer = conclude(site, **{"occasion": {"wish_date": f"1.1.{year}"}} | changes)
    if start:
        customer.read(date(year - 1, 12, 31), *start)
    return customer


def billed(customer, day, *kwh):
    """Read on the period's last day, and bill on the next."""
    customer.read(day, *kwh)
    customer.site.go_to(date.fromordinal(day.toordinal() + 1))
    return standing(customer)[-1]


def estimated(customer, year):
    """Nobody answers the request for the year's end."""
    for day in (date(year, 12, 24), date(year + 1, 1, 22)):
        customer.site.go_to(day)
    return standing(customer)[-1]


def standing(customer):
    return [bill for bill in customer.bills if not (bill.reversed or bill.reverses_id)]


def figures(customer):
    """Start, end and kWh of each meter on each bill that stands."""
    return [
        (*[(each.start[0], each.end[0]) for each in bill.statement.meters], sum(bill.statement.kwh))
        for bill in standing(customer)
    ]


def from_operator(site, day, kwh, meter="1EBZ0100000024"):
    take_over(site, f"Zähler;Datum;Stand\n{meter};{day};{kwh}\n", "readings")


def correct(customer, bill, **fields):
    page = customer.office(f"/rechnungen/{bill.number}/berichtigen").submit(
        "Stornieren", reason="Berichtigt.", **fields
    )
    assert not page.errors, page.errors


def pay(customer, euros):
    assert not customer.office("/buchen").submit("Zahlung buchen", amount=euros).errors


def refunded(site):
    """Create a refund file, and return its amounts."""
    page = bank.create_run(site, "Erstattungsdatei")
    if page.errors:
        return []
    root = etree.fromstring(page.click("herunterladen").response.content)
    return [bank.found(each, "Amt/InstdAmt") for each in root.iter("{*}CdtTrfTxInf")]
