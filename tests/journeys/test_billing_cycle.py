from datetime import date

import pytest

from tests.support.ordering import conclude


@pytest.fixture
def site(open_site):
    return open_site("bad-lauterberg")


@pytest.fixture
def customer(site):
    return conclude(site)


def preview(customer, **fields):
    return customer.page("/rhythmus").submit("Beträge ansehen", **fields)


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
    rows = [[cell.get_text() for cell in row("td")] for row in page.soup.select("tbody tr")]
    quantities = [int(row[0]) for row in rows]
    assert [row[1].split()[0] for row in rows] == ["11,14", "11,14", "11,14", "–"]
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
