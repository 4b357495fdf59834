import re
from datetime import date, timedelta

import pytest

from app.platform.rendering.formatting import eur, short_day
from app.rules import typed
from tests.support.lives import BY_TRANSFER, from_new_year
from tests.support.ordering import conclude
from tests.support.visitor import squeezed


@pytest.fixture
def site(open_site):
    return open_site("bad-lauterberg")


@pytest.fixture
def customer(site):
    return conclude(site)


def preview(customer, **fields):
    return customer.page("/rhythmus").submit("Beträge ansehen", **fields)


def shown(page, plan="neu"):
    return [squeezed(row.get_text(" ")) for row in page.soup.select(f"#{plan} tbody tr")]


def issued_in(row):
    return typed.day(re.search(r"kommt (\S+)", row)[1])


def kwh_in(row):
    return int(re.search(r"([\d.]+) kWh", row)[1].replace(".", ""))


@pytest.mark.parametrize(("today", "first"), [(date(2027, 1, 1), "2027-02-01"), (date(2027, 1, 2), "2027-03-01")])
def test_only_allowed_starts_are_offered_or_taken(site, customer, today, first):
    site.go_to(today)
    starts = customer.again().page("/rhythmus").options("start")
    assert starts[0] == first
    assert all(start.endswith("-01") for start in starts)
    assert "kein Wechsel möglich" in preview(customer, cycle="monthly", start="2027-01-01").errors


def test_fees_and_seasonal_amounts_come_before_agreeing(site, customer):
    page = preview(customer, cycle="quarterly")
    assert "11,14 € je zusätzlicher Rechnung, 33,42 € im Jahr" in page.text
    _closing, *rows = shown(page)
    quantities = [kwh_in(row) for row in rows]
    assert ["Entgelt: 11,14 €" in row for row in rows] == [True, True, True, False]
    assert abs(sum(quantities) - 3000) <= 2
    assert quantities[3] > quantities[0] > quantities[1]  # winter, spring, summer
    assert not [mail for mail in site.mails() if "Abrechnungsrhythmus" in mail.subject]


def test_it_can_be_changed_and_ended(site, customer):
    preview(customer, cycle="quarterly").submit("beauftragen")
    preview(customer, cycle="monthly").submit("beauftragen")
    assert "Ab 1. Februar 2027 rechnen wir monatlich ab." in customer.page("/rhythmus").text
    assert "vierteljährlich ab" not in customer.page("/rhythmus").text

    site.go_to(date(2027, 2, 10))
    assert "Abschlag" not in customer.again().page().text
    assert "ohnehin monatlich" in preview(customer, cycle="monthly").errors
    preview(customer, cycle="yearly").submit("umstellen")
    assert "ab 1. April 2027 jährlich" in site.mail("Abrechnungsrhythmus").text


def test_a_request_may_name_its_end_and_meter_operator(site, customer):
    preview(customer, cycle="half_yearly").submit("beauftragen", end="2028-01-31", operator="Messwerk GmbH")
    confirmation = site.mail("Abrechnungsrhythmus").pdf()
    assert "31. Januar 2028, danach jährlich" in confirmation
    assert "Messwerk GmbH" in confirmation
    assert "Ab 1. Februar 2028 rechnen wir jährlich ab." in customer.page("/rhythmus").text


def test_monthly_billing_chosen_in_the_order_has_no_instalment(site):
    conclude(site, paying={"cycle": "monthly"})
    confirmation = site.mail("Vertragsbestätigung").pdf("Vertragsbestaetigung")
    assert "keiner, weil wir monatlich abrechnen" in confirmation
    assert "122,54 € im Jahr" in confirmation


@pytest.mark.parametrize(("supplier", "cycle"), [("karlstein", "quarterly"), ("duelmen", "half_yearly")])
def test_what_is_shown_is_what_is_billed(open_site, supplier, cycle):
    site, customer = from_new_year(open_site, supplier, paying=BY_TRANSFER)
    page = preview(customer, cycle=cycle, start="2027-03-01")
    rows, count = shown(page), 10000
    page.submit("beauftragen" if "je zusätzlicher" in page.soup.select_one(".accent").text else "umstellen")
    assert f"kommt {short_day(issued_in(rows[-1]))}" in site.mail("Abrechnungsrhythmus").pdf()
    for row in rows:
        issued, count = issued_in(row), count + kwh_in(row)
        customer.read(issued - timedelta(days=1), count)
        customer.pay_what_is_due()
        site.go_to(issued)
        bill = customer.bills[-1].statement
        fate = "Guthaben" if bill.result < 0 else f"fällig {short_day(bill.outcome.due_date)}"
        assert squeezed(f"{eur(-bill.paid_cents)} {eur(bill.result)} kommt {short_day(issued)} {fate}") in row
    assert len(customer.bills) == len(rows) > 2


def test_a_request_can_be_taken_back_until_it_starts(site, customer):
    page = customer.page("/rhythmus/pruefen?cycle=monthly&start=2027-02-01")
    assert re.search(r"meisten [a-zS ]*im (Januar|Februar) 2028", page.text)
    assert "Abschläge" not in shown(page)[-1]
    assert "Abschläge" in shown(page, "bisher")[-1]
    page.submit("beauftragen")
    site.go_to(date(2027, 1, 31))
    page = customer.again().page("/rhythmus").submit("Auftrag zurücknehmen")
    assert "Schon beauftragt" not in page.text
    assert "weiter jährlich" in site.mail("zurückgenommen").text
    site.go_to(date(2027, 3, 1))
    assert customer.bills == []
    assert not [mail for mail in site.mails() if "geschätzt" in mail.subject]

    preview(customer.again(), cycle="quarterly", start="2027-04-01").submit("beauftragen", end="2028-03-31")
    site.go_to(date(2027, 4, 1))
    assert "Auftrag zurücknehmen" not in [each.text for each in customer.again().page("/rhythmus").soup("button")]
    page = preview(customer, cycle="monthly").submit("beauftragen").visitor.get(page.path)
    _method, url, data = page.filled("Auftrag zurücknehmen")
    assert "schon begonnen" in page.visitor.post(url, data | {"begins": "2027-04-01"}).errors
    page = page.submit("Auftrag zurücknehmen")
    assert "Ab 1. April 2028 rechnen wir jährlich ab." in page.text
    assert "monatlich ab." not in page.text
