import io
import re
from datetime import date, timedelta
from pathlib import Path
from runpy import run_path

import pytest
import sqlalchemy
from PIL import Image
from sqlmodel import select

from app.auditing.examining import findings
from app.contracts.models import Agreement, Contract
from app.leaving.models import Declaration
from tests.support import bank
from tests.support.lives import correct, pay, refunded, standing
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


def started_early(site):
    """Has read the meter at the start and paid 96 EUR. Today is 30 December, so day 14 is 13 January."""
    customer = conclude(site, consents={"early_start": True})
    customer.read(customer.contract.supply_from, 1000)
    site.go_to(date(2026, 12, 30))
    pay(customer, "96")
    return customer.again()


@pytest.mark.parametrize("trouble", ["no reading", "missed runs", "entered late", "queried"])
def test_the_refund_is_promised_by_the_fourteenth_day(site, trouble):
    customer = started_early(site)
    if trouble == "entered late":
        site.go_to(date(2027, 1, 13))
        customer.office("/erklaerung").submit("Erfassen", declared="withdrawal", received="30.12.26")
    else:
        if trouble == "queried":
            customer.read(site.today, 9000)
        customer.visitor.get("/widerruf").submit("Widerruf bestätigen")
        for day in [date(2027, 1, 13)] if trouble == "missed runs" else [date(2026, 12, 31), date(2027, 1, 7)]:
            site.go_to(day)
    (bill,) = customer.bills
    assert bill.statement.estimate
    assert (bill.statement.outcome.credit, bill.statement.outcome.due_date) == (
        9600 - bill.statement.gross,
        date(2027, 1, 13),
    )
    assert "Guthaben auszahlen" in site.staff().get("/verwaltung").text
    assert refunded(site) == [f"{bill.statement.outcome.credit / 100:.2f}"]
    assert list(findings(site.portal)) == []
    if trouble == "no reading":
        customer.again().page("/zaehlerstand").submit("Zählerstand senden", reading_total=1050, read_date="30.12.26")
        assert "Rechnung berichtigen" in site.staff().get("/verwaltung").text
        correct(customer, bill)
        assert not standing(customer)[0].statement.estimate
        assert standing(customer)[0].statement.outcome.due_date == date(2027, 1, 13)


def test_a_debit_at_the_bank_does_not_delay_the_refund(open_site):
    site = open_site(today=date(2026, 12, 24))
    customer = conclude(site, consents={"early_start": True})
    site.go_to(customer.contract.next_instalment_date - timedelta(days=4))
    bank.collect(site)
    site.go_to(received := site.today + timedelta(days=4))
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal", sent="7.1.27")
    site.go_to(received + timedelta(days=8))
    outcome = customer.bills[0].statement.outcome
    assert outcome.at_bank
    assert outcome.credit
    assert outcome.due_date == received + timedelta(days=14)


def test_a_letter_is_in_time_by_the_day_it_was_posted(site, customer):
    site.go_to(date(2027, 1, 8))
    pay(customer, "60")
    form = customer.office("/erklaerung")
    assert "bevor er eingeht" in form.submit("Erfassen", declared="withdrawal", received="7.1.27", sent="8.1.27").errors
    form.submit("Erfassen", declared="withdrawal", received="7.1.27", sent="4.1.27")
    assert (state(site), customer.contract.refund_due_date) == ("withdrawn", date(2027, 1, 21))
    assert "zahlen Sie nichts" in site.mail("ist widerrufen").text


@pytest.mark.parametrize("way", ["signed in", "link", "staff"])
def test_between_contract_and_change_of_tariff_nobody_guesses(site, way):
    customer = conclude(site, choice={"tariff": "grundversorgung"}, consents={"early_start": True})
    site.go_to(customer.contract.supply_from)
    customer.again().page("/tarifwechsel").click("Tarif wählen").submit("zahlungspflichtig bestellen")
    if way == "signed in":
        form = customer.visitor.get("/widerruf")
        assert (form.options("part"), form.value("part")) == (["contract", "tariff_change"], None)
        page, button = form.submit("Widerruf bestätigen"), "Antwort senden"
    elif way == "link":
        assert "Tarif" not in declare(site, customer.number).text
        page, button = site.visitor().get(site.mail("Eine Frage", EMAIL).link("bestaetigen")), "Ja"
    else:
        page, button = customer.office("/erklaerung").submit("Erfassen", declared="withdrawal"), "ausführen"
    assert "Bitte wählen Sie, ob" in page.submit(button).errors
    assert "Offen ist, ob" in site.staff().get("/verwaltung").click("Widerruf prüfen").text
    page.submit(button, part="contract" if way == "link" else "tariff_change")
    assert state(site) == ("withdrawn" if way == "link" else "concluded")
    assert "Widerruf prüfen" not in site.staff().get("/verwaltung").text
    if way == "signed in":
        # The change is gone, and naming it once more must not end the contract.
        again = {"name": "Erika", "contract": customer.number, "email": EMAIL, "part": "tariff_change"}
        _method, url, data = customer.visitor.get("/widerruf").filled("Widerruf bestätigen")
        customer.visitor.post(url, data | again)
        assert state(site) == "concluded"
        assert "doch es gibt keinen" in site.staff().get("/verwaltung").click("Widerruf prüfen").text


def move_in(site, number, **fields):
    person = {"first_name": "Otto", "last_name": "Neu", "email": f"{number}@example.org", "email_proved": True}
    place = {"street": "Weg", "house_number": "1", "postcode": next(iter(site.supplier.area.places)), "city": "Ort"}
    form = site.staff().get("/verwaltung/einzug")
    return form.submit("Erfassen", **person, **place, meter_number=f"471{number}", start="1.12.26", **fields)


def test_a_move_in_owes_its_power_only_after_an_express_request(site):
    for number, asked in enumerate((False, True)):
        page = move_in(site, number, early_start=asked)
        page.click("Widerruf erfassen").submit("Erfassen", declared="withdrawal")
        assert ("verlangt haben" in site.mail("ist widerrufen", f"{number}@example.org").text) == asked
    site.go_to(date(2026, 12, 28))
    assert [bool(each.balance_cents) for each in site.rows(select(Contract).order_by(Contract.id))] == [False, True]


def test_a_stored_move_in_loses_the_early_start_that_was_assumed(site):
    conclude(site, consents={"early_start": True})
    move_in(site, 1, early_start=True)
    migration = next(Path(__file__).parents[2].glob("migrations/versions/*_keep_a_withdrawals_part_*.py"))
    with site.portal.engine.begin() as connection:
        connection.execute(sqlalchemy.text(run_path(migration)["NO_ASSUMED_EARLY_START"]))
    assert site.rows(select(Agreement.early_start).order_by(Agreement.id)) == [True, False]


def test_the_form_is_printed_filled_in_and_comes_back_as_a_photo(site, customer):
    stranger = site.visitor()
    printed = stranger.get("/widerruf").submit("drucken", name="Erika Müller", contract=customer.number).pdf
    assert "Name des/der Verbraucher(s) Erika Müller" in printed
    assert customer.number in printed
    assert "Müller" not in stranger.get("/widerruf/pdf").pdf
    assert "Lindenweg" in customer.visitor.get("/widerruf/pdf").pdf
    assert site.rows(select(Declaration)) == []

    form, photo = stranger.get("/widerruf").click("als Foto"), io.BytesIO()
    page = form.submit(
        "Widerruf bestätigen", files={"photo": ("a.jpg", b"<html>")}, name="E. M.", email="e@example.org"
    )
    assert page.title == "Ihr Widerruf ist eingegangen"
    large = {"photo": ("a.pdf", b"%PDF-" + bytes(10_000_000))}
    assert "größer als 10 MB" in page.submit("nachreichen", files=large).text
    Image.new("RGB", (40, 60)).save(photo, "PNG")
    assert "Anlage" in page.submit("nachreichen", files={"photo": ("a.png", photo.getvalue())}).text
    task = site.staff().get("/verwaltung").click("Widerruf prüfen")
    assert task.click("Widerrufsformular").response.headers["content-type"] == "image/jpeg"
    assert customer.visitor.get(task.href("Widerrufsformular").replace("verwaltung", "konto")).status == 404


def test_a_debit_that_arrives_after_the_withdrawal_is_refunded_by_the_same_day(site, customer):
    site.go_to(customer.contract.next_instalment_date - timedelta(days=4))
    bank.collect(site)
    site.go_to(received := site.today + timedelta(days=4))
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal", sent="4.1.27")
    site.go_to(received + timedelta(days=3))
    pay(customer, "96")
    site.go_to(received + timedelta(days=4))
    assert customer.contract.refund_due_date == received + timedelta(days=14)
