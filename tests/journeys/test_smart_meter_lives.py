"""Quarter-hours that turn out to be another's or are taken back, and what a smart meter's customer is sent."""

from datetime import date

import pytest

from app.rules.periods import Period
from tests.journeys.test_dynamic_bills import end, line, table
from tests.support.curves import curve, location
from tests.support.files import dry_run, take_over
from tests.support.lives import correct, from_operator, standing
from tests.support.operator import cancellation, interchange
from tests.support.ordering import conclude
from tests.support.smart import LOCATION, METER, send, send_day, taken_over

DAY = date(2027, 3, 31)
REVOKED = "Abgerechnete Viertelstundenwerte gelten nicht mehr"


def inbox(site):
    return site.staff().get("/verwaltung").text


def test_staff_hear_of_billed_values_that_were_cancelled_or_are_of_another_location(open_site):
    site = open_site(today=date(2027, 4, 1))
    customer = taken_over(site, DAY)
    take_over(site, interchange(curve("A", LOCATION, DAY, (100,) * 96)), "readings")
    send_day(site, DAY, prices=(10000,) * 96)
    site.go_to(date(2027, 4, 9))
    assert line(standing(customer)[0], "spot").cents == 96

    take_over(site, interchange(cancellation("A")), "readings")
    assert REVOKED in inbox(site)
    take_over(site, interchange(curve("B", LOCATION, DAY, (200,) * 96)), "readings")
    site.go_to(date(2027, 4, 10))
    assert REVOKED not in inbox(site)

    customer.office("/zaehler").submit("Speichern", market_location_id=location(7))
    site.go_to(date(2027, 4, 11))
    assert REVOKED in inbox(site)
    correct(customer, standing(customer)[0])
    site.go_to(date(2027, 4, 12))
    assert REVOKED not in inbox(site)
    assert {row["Messwert"] for row in table(customer, standing(customer)[0])} == {"geschätzt"}


@pytest.mark.parametrize("email", ["nora@example.org", "erika@example.org"])
def test_days_that_two_contracts_claim_wait_and_the_successor_withdraws(open_site, email):
    site = open_site(today=date(2027, 3, 26))
    leaving = taken_over(site, site.today)
    point = {"market_location_id": LOCATION, "meter_number": "1ABC0099"}
    coming = conclude(
        site,
        choice={"tariff": "dynamisch"},
        point=point,
        applicant={"email": email},
        consents={"early_start": True},
    )
    coming.office("/zaehler").submit("Speichern", smart=True)
    first = coming.contract.supply_from
    site.go_to(date(2027, 4, 2))
    coming.again().visitor.get("/widerruf").submit("Widerruf bestätigen", contract=coming.number)
    end(leaving, site.today)
    send(site, date(2027, 3, 26), site.today)

    for day in (9, 10, 16):
        site.go_to(date(2027, 4, day))
    assert [bill.last_date for bill in leaving.bills] == [DAY]
    assert "Auch bei anderem Vertrag" in site.staff().get("/verwaltung").click("Der Rechnung fehlen Werte").text
    assert standing(coming)[0].statement.gaps.unmetered == [Period(first, date(2027, 4, 2))]

    leaving.office("/zaehler").submit("Speichern", market_location_id=location(7))
    site.go_to(date(2027, 4, 17))
    assert {row["Messwert"] for row in table(coming, standing(coming)[0])} == {"gemessen"}
    for subject in ("ist widerrufen", "endet am"):
        assert "melden Sie uns" not in site.mail(subject).text


def test_a_smart_meter_makes_the_billing_information_monthly(open_site):
    site = open_site(today=date(2027, 4, 1))
    customer = taken_over(site, date(2027, 4, 1))
    site.go_to(site.today)
    for day in Period(date(2027, 4, 1), date(2027, 4, 30)):
        send_day(site, day, (100,) * 96, (10000,) * 96)
    site.go_to(date(2027, 5, 1))
    # 52.99 for energy, 28.80 at the exchange, 11.34 and 2.07 for the 30 days, and 19 % VAT
    text = site.mail("Abrechnungsinformation", customer.email).text
    assert "288 kWh" in text
    assert "113,29 €" in text


def test_a_dry_run_without_a_database_misses_no_contract(tmp_path):
    result = dry_run(tmp_path, "readings", interchange(curve("A", LOCATION, date(2026, 11, 2), (100,) * 96)))
    assert '"warnings": []' in result.stdout


def test_the_next_tenants_later_reading_does_not_refute_a_measured_end(open_site):
    site = open_site(today=date(2027, 4, 1))
    customer = taken_over(site, DAY)
    end(customer, DAY)
    send_day(site, DAY, (100,) * 96, (10000,) * 96)
    home = {"street": "Weg", "house_number": "1", "postcode": "12345", "city": "Musterstadt"}
    point = {"meter_number": METER, "market_location_id": LOCATION, "start": "1.4.2027"}
    page = site.staff().get("/verwaltung/einzug")
    assert not page.submit("Erfassen", first_name="Nora", last_name="Neu", **home, **point).errors
    site.go_to(date(2027, 4, 9))
    assert standing(customer)[0].statement.meters[0].end == (10010,)
    from_operator(site, site.today, 10080)
    assert "widerlegt" not in inbox(site)
    from_operator(site, date(2027, 4, 1), 10005)
    assert "widerlegt" in inbox(site)
