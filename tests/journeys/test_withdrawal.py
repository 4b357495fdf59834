import re
from datetime import date

import pytest
from sqlmodel import select

from app.contracts.models import Contract
from app.leaving.models import Declaration
from tests.support.ordering import EMAIL, conclude, order


@pytest.fixture
def customer(site):
    return conclude(site)


def declare(site, contract, email=EMAIL):
    form = site.visitor().get("/").click("Vertrag widerrufen")
    return form.submit("Widerruf bestätigen", name="Erika Müller", contract=contract, email=email)


def state(site):
    return site.rows(select(Contract))[0].state


def test_the_form_is_prefilled_and_ends_contract_and_mandate(site, customer):
    form = customer.page().click("Vertrag widerrufen")
    assert [form.value(name) for name in ("name", "contract", "email")] == ["Erika Müller", customer.number, EMAIL]
    receipt = form.submit("Widerruf bestätigen")
    mail = site.mail("Eingangsbestätigung", EMAIL)
    for text in (receipt.text, receipt.click("als PDF").pdf, mail.text, mail.pdf()):
        assert "18. Dezember 2026, 10:00:00 Uhr" in text
        assert "Hiermit widerrufe(n) ich/wir" in text
        assert customer.number in text
    assert state(site) == "withdrawn"
    assert "Mit dem Vertrag beendet" in customer.page("/zahlung").text
    assert "Alles erledigt" in site.staff().get("/verwaltung").text


@pytest.mark.parametrize(
    ("day", "hour", "outcome"), [(date(2027, 1, 4), 23, "withdrawn"), (date(2027, 1, 5), 0, "concluded")]
)
def test_the_last_day_counts_until_midnight(site, customer, day, hour, outcome):
    site.go_to(day, hour, 30)
    customer.again().visitor.get("/widerruf").submit("Widerruf bestätigen")
    assert state(site) == outcome
    assert ("Widerruf prüfen" in site.staff().get("/verwaltung").text) == (outcome == "concluded")


def test_it_is_possible_before_conclusion(open_site):
    site = open_site("karlstein")
    order(site).visitor.get("/widerruf").submit("Widerruf bestätigen")
    site.go_to(date(2027, 2, 1))
    assert state(site) == "withdrawn"
    assert "Alles erledigt" in site.staff().get("/verwaltung").text


def test_without_sign_in_the_address_on_file_confirms_and_the_day_of_receipt_counts(site, customer):
    declare(site, f"Vertragskonto {customer.number[:4]} {customer.number[4:]}")
    site.go_to(date(2027, 1, 9))
    page = site.visitor().get(site.mail("von Ihnen?", EMAIL).link("bestaetigen"))
    assert state(site) == "concluded"  # a mail scanner may follow the link
    assert page.submit("Ja").title == "Ihre Erklärung ist wirksam"
    assert state(site) == "withdrawn"
    assert "Widerruf prüfen" not in site.staff().get("/verwaltung").text


def test_a_stranger_learns_nothing_and_ends_nothing(site, customer):
    def anonymous(text, number):
        return re.sub(r"W-\w+", "", text).replace(number, "")

    stranger = "stranger@example.org"
    hit, miss = declare(site, customer.number, stranger), declare(site, "99999999", stranger)
    assert anonymous(hit.text, customer.number) == anonymous(miss.text, "99999999")
    first, second = site.mails(stranger)
    assert anonymous(first.text, customer.number) == anonymous(second.text, "99999999")
    assert anonymous(declare(site, customer.number).text, customer.number) == anonymous(miss.text, "99999999").replace(
        stranger, EMAIL
    )
    assert state(site) == "concluded"


def test_a_signed_in_customer_cannot_withdraw_anothers_contract(site, customer):
    other = conclude(site, applicant={"email": "other@example.org"}, point={"meter_number": "4711"})
    other.visitor.get("/widerruf").submit("Widerruf bestätigen", contract=customer.number)
    assert {contract.state for contract in site.rows(select(Contract))} == {"concluded"}


def test_staff_match_and_carry_out_what_the_portal_could_not(site, customer):
    declare(site, "Strom im Lindenweg", "erika.privat@example.org")
    page = site.staff().get("/verwaltung").click("Widerruf prüfen")
    assert "gibt es nicht" in page.submit("Vertrag zuordnen", number="1").errors
    page = page.submit("Vertrag zuordnen", number=customer.number)
    assert "kam rechtzeitig" in page.text
    assert state(site) == "concluded"
    page.submit("Erklärung ausführen")
    assert state(site) == "withdrawn"
    assert site.mail("ist widerrufen").to == EMAIL


def test_staff_dismiss_a_late_one_with_a_reason(site, customer):
    site.go_to(date(2027, 3, 1))
    declare(site, customer.number)
    page = site.staff().get("/verwaltung").click("Widerruf prüfen")
    assert "Die Frist endete am 4. Januar 2027" in page.text
    page.submit("Zurückweisen", reason="Die Frist ist vorbei.")
    assert "Die Frist ist vorbei." in site.mail("Zu Ihrer Erklärung").text
    assert state(site) == "concluded"


def test_it_is_taken_without_cookies_but_never_in_the_customers_name(site, customer):
    forged = customer.visitor.post("/widerruf", {"name": "Erika", "contract": customer.number, "email": EMAIL})
    assert forged.title == "Ihr Widerruf ist eingegangen"
    assert [each.state for each in site.rows(select(Declaration))] == ["open"]


def test_power_used_after_an_early_start_is_owed(site):
    customer = conclude(site, consents={"early_start": True})
    site.go_to(date(2026, 12, 30))
    customer.again().visitor.get("/widerruf").submit("Widerruf bestätigen")
    text = site.mail("ist widerrufen").text
    assert "Die Lieferung endet am 30. Dezember 2026" in text
    assert "rechnen wir ab" in text
    assert "erstatten wir bis 13. Januar 2027" in text
