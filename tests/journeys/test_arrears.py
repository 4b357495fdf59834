"""From reminder to reconnection (§§ 41f, 41g EnWG), and the rare cases."""

from datetime import date

import pytest
from sqlmodel import select

from app.payments.models import Entry
from tests.support import bank
from tests.support.ordering import supplied
from tests.support.shortcuts import walked_once


@walked_once
def behind(site, *, instalment=80, day=date(2027, 3, 1), tariff="grundversorgung"):
    """Two instalments are overdue, and the customer has been reminded."""
    paying = {"method": "transfer", "iban": "", "mandate_agreed": False}
    site.now = site.now.replace(day=1)
    customer = supplied(site, paying=paying, choice={"tariff": tariff})
    assert not customer.office("/abschlag").submit("Abschlag ändern", amount=instalment).errors
    site.go_to(day)
    return customer.again()


def pay(customer, amount):
    assert not customer.office("/buchen").submit("Zahlung buchen", amount=amount).errors


def step(customer, name, **fields):
    return customer.office("/mahnstand").submit(name, **fields)


def step_by_post(customer, name):
    assert not step(customer, name).errors
    return customer.site.post_letters()


@pytest.mark.parametrize(("instalment", "least"), [(80, 160), (40, 100)])
def test_arrears_must_reach_two_instalments_and_100_euros(site, instalment, least):
    customer = behind(site, instalment=instalment, day=date(2027, 4, 1))
    pay(customer, f"{3 * instalment - least},01")
    assert f"{least - 1},99 € erreicht {least},00 €" in step(customer, "Sperre androhen").errors
    customer.office("/buchen").submit("Stornieren")
    pay(customer, 3 * instalment - least)
    assert not step(customer, "Sperre androhen").errors


def test_each_step_has_its_letter_its_day_and_its_fee(site):
    customer = behind(site)
    site.go_to(date(2027, 3, 12))
    assert not [mail for mail in site.mails() if "Androhung" in mail.subject]
    assert not site.staff().get("/verwaltung").click("Rückstand").submit("Sperre androhen").errors
    threat = site.mail("Androhung der Stromsperre")
    # Posted on Friday the 12th, it counts as there on Wednesday the 17th.
    for required in ("frühestens am 15. April 2027", "160,00 € im Rückstand", "45,00 €", "53,55 €", "Leib oder Leben"):
        assert required in threat.pdf("Androhung")
    assert "Sozialhilfeträger" in threat.pdf("Antwortformular")

    site.post_letters()
    step(customer, "Sperre ankündigen")
    assert "ab dem 15. April 2027" in site.mail("Ankündigung").text
    assert "möglich sind 6 bis 18" in site.mail("Raten statt Sperre").text
    assert "Ankündigung: Stromsperre" in site.staff().get("/verwaltung/briefe").text
    site.post_letters()

    site.go_to(date(2027, 4, 14))
    assert "Fristen" in step(customer, "Sperre beauftragen").errors
    site.go_to(date(2027, 4, 15))
    assert not step(customer, "Sperre beauftragen").errors
    site.staff().get("/verwaltung").click("Sperre beim Netzbetreiber beauftragen").submit("Als erledigt abhaken")

    pay(customer, "365")
    assert not step(customer, "Versorgung wiederherstellen").errors
    assert "53,55 €" in site.mail("wieder Strom").text
    assert site.rows(select(Entry.cents).where(Entry.kind == "fee").order_by(Entry.id)) == [4500, 5355]


def test_the_letter_leaves_eight_working_days(site):
    customer = behind(site)
    step_by_post(customer, "Sperre androhen")
    site.go_to(date(2027, 4, 26))
    step(customer, "Sperre ankündigen")
    # There on Friday 30 April; Ascension Day on 6 May does not count.
    assert "ab dem 14. Mai 2027" in site.mail("Ankündigung").text


def test_a_dispute_or_hardship_blocks_the_threat(site):
    customer = behind(site)
    help_page = customer.page("/kontoauszug").click("Hilfe beim Zahlen")
    assert "nicht offen" in help_page.submit("Betrag bestreiten", amount="999", text="Zu hoch").errors
    help_page.submit("Betrag bestreiten", amount="10", text="Zu hoch")
    assert "Einwand gegen eine Rechnung" in site.staff().get("/verwaltung").text
    assert "150,00 € erreicht" in step(customer, "Sperre androhen").errors
    step(customer, "Streit ist geklärt")

    help_page.click("Härtefall melden").submit("Anliegen senden", text="Beatmungsgerät")
    assert "Härtefall" in step(customer, "Sperre androhen").errors
    step(customer, "Härtefall besteht nicht mehr")
    assert not step(customer, "Sperre androhen").errors


def test_an_accepted_plan_blocks_the_disconnection_until_it_fails(site):
    customer = behind(site, instalment=160)
    step_by_post(customer, "Sperre androhen")
    offer = customer.page("/zahlungshilfe").submit("Angebot anfordern")
    assert offer.options("months") == [str(months) for months in range(12, 25)]
    step(customer, "Sperre ankündigen")
    agreed = offer.submit("Raten verbindlich vereinbaren", months=12)
    assert "01.04.2027 26,74 € 01.05.2027 26,66 €" in agreed.text
    assert customer.contract.balance_cents == 32000

    site.go_to(date(2027, 5, 3))
    assert "Ratenzahlung" in step(customer, "Sperre ankündigen").errors
    step(customer, "Ratenzahlung ist gescheitert")
    assert not step(customer, "Sperre ankündigen").errors


def test_fees_follow_the_suppliers_terms(open_site):
    site = open_site("bad-lauterberg")
    customer = behind(site, tariff="natur", day=date(2027, 4, 1))
    assert "Mahnkosten" not in site.mail("Zahlungserinnerung").text
    assert not site.rows(select(Entry).where(Entry.kind == "fee"))
    assert "Bitte geben Sie einen Betrag" in step(customer, "Sperre androhen").errors
    step(customer, "Sperre androhen", disconnection="61,50", reconnection="70")
    assert "voraussichtlich 61,50 €, die Wiederherstellung 70,00 €" in site.mail("Androhung").text


def test_prepayment_ends_after_six_clean_months(site):
    customer = behind(site)
    customer.office("/sonderfaelle").submit("Vorauszahlung verlangen", prepayment_reason="Zweimal nicht gezahlt")
    letter = site.mail("verlangen Vorauszahlung").pdf()
    for required in ("Ab 1. April 2027", "80,00 €", "Zweimal nicht gezahlt", "6 Monate in Folge"):
        assert required in letter
    customer.pay_what_is_due()
    for month in range(4, 10):
        site.go_to(date(2027, month, 1))
        customer.pay_what_is_due()
    site.go_to(date(2027, 9, 30))
    assert customer.contract.prepays
    site.go_to(date(2027, 10, 1))
    assert "gewöhnlichen Abschlag" in site.mail("Vorauszahlung endet").text
    assert (customer.contract.prepays, customer.contract.due_day) == (False, 15)


def test_a_deposit_comes_back_with_interest(site):
    customer = behind(site)
    customer.office("/sonderfaelle").submit("Sicherheit verlangen", deposit_reason="Keine Vorauszahlung möglich")
    assert "160,00 € bis 15. März 2027" in site.mail("verlangen eine Sicherheit").text
    pay(customer, "320")
    site.go_to(date(2027, 12, 31))
    customer.office("/sonderfaelle").submit("Sicherheit zurückgeben", percent_0="2", percent_1="-0,5")
    # 160 EUR at 2 % for the 121 days from 2 March to 30 June
    assert "1,06 € Zinsen" in site.mail("Sicherheit zurück").text
    assert sum(site.rows(select(Entry.cents).where(Entry.kind == "deposit"))) == -106


def test_a_meter_test_and_a_penalty_are_booked_with_their_letters(site):
    customer = behind(site, day=date(2027, 9, 1))
    page = customer.office("/sonderfaelle")
    assert "Kosten" in page.submit("Entgelt berechnen", fee="meter_test", fee_reason="Misst richtig").errors
    page.submit("Entgelt berechnen", fee="meter_test", cost="119", fee_reason="Misst richtig")
    assert "Netto: 100,00 € Umsatzsteuer 19 %: 19,00 €" in site.mail("Forderung").text

    facts = {"first": "1.1.27", "kilowatts": "2", "penalty_reason": "Zähler überbrückt"}
    assert "sechs Monate" in page.submit("Vertragsstrafe verlangen", last="1.7.27", hours="10", **facts).errors
    assert "zehn Stunden" in page.submit("Vertragsstrafe verlangen", last="30.6.27", hours="11", **facts).errors
    page.submit("Vertragsstrafe verlangen", last="30.6.27", hours="10", **facts)
    assert "2 kW × 10 Stunden × 181 Tage" in site.mail("Forderung").text
    page.submit("Vertragsstrafe verlangen", last="30.6.27", penalty="silence", evaded="40", **facts)
    assert "überweisen Sie 80,00 €" in site.mail("Forderung").text


def test_termination_without_notice_needs_repeated_arrears_and_a_warning(site):
    customer = behind(site)
    step_by_post(customer, "Sperre androhen")
    assert "wiederholt" in customer.office("/sonderfaelle").submit("Fristlose Kündigung androhen").errors
    customer.pay_what_is_due()
    for day in (date(2027, 3, 2), date(2027, 5, 3)):
        site.go_to(day)
    step_by_post(customer, "Sperre androhen")
    assert not customer.office("/sonderfaelle").submit("Fristlose Kündigung androhen").errors
    page = customer.office("/sonderfaelle")
    assert "noch nicht versandt" in page.submit("Fristlos kündigen", termination_reason="Rückstand").errors
    site.post_letters()

    site.go_to(date(2027, 5, 22))
    page = customer.office("/sonderfaelle")
    assert "zwei Wochen" in page.submit("Fristlos kündigen", termination_reason="Rückstand").errors
    site.go_to(date(2027, 5, 23))
    customer.office("/sonderfaelle").submit("Fristlos kündigen", termination_reason="Rückstand")
    assert customer.contract.end_date == date(2027, 5, 23)


def test_a_warning_of_termination_is_not_printed_for_arrears_paid_that_day(site):
    customer = behind(site)
    step_by_post(customer, "Sperre androhen")
    customer.pay_what_is_due()
    for day in (date(2027, 3, 2), date(2027, 5, 3)):
        site.go_to(day)
    step_by_post(customer, "Sperre androhen")
    customer.office("/sonderfaelle").submit("Fristlose Kündigung androhen")
    customer.pay_what_is_due()
    assert "haben sich erledigt" in site.staff().get("/verwaltung/briefe").submit("Stapel erstellen").text


def test_a_plan_outlives_the_yearly_bill(site):
    customer = behind(site, day=date(2027, 12, 1))
    customer.page("/zahlungshilfe").submit("Angebot anfordern").submit("Raten verbindlich vereinbaren")
    customer.page("/zahlung/mandat").submit("Mandat erteilen", iban=bank.PAYER, mandate_agreed=True)
    customer.read(date(2027, 12, 16), 3000)
    site.go_to(date(2028, 1, 1))
    assert "880,00 € sind weiter gestundet" in site.mail("läuft weiter").text
    site.go_to(date(2028, 1, 12))
    assert sum(debit.amount for debit in bank.collect(site)) * 100 == customer.contract.balance_cents - 88000


def test_an_unpaid_deposit_swallows_no_instalment_and_is_called_back_at_the_end(site):
    customer = behind(site)
    customer.pay_what_is_due()
    customer.office("/sonderfaelle").submit("Sicherheit verlangen", deposit_reason="Oft zu spät")
    for month in (4, 5):
        site.go_to(date(2027, month, 1))
        pay(customer, 80)
    assert "Sie sind mit nichts im Rückstand" in customer.again().page("/zahlungshilfe").text
    customer.office("/erklaerung").submit("Erfassen")
    customer.read(date(2027, 5, 15), 1000)
    site.go_to(date(2027, 5, 16))
    assert "Sicherheit zurückgeben" in site.staff().get("/verwaltung").text


def test_the_order_to_disconnect_ends_with_the_contract(site):
    customer = behind(site)
    step_by_post(customer, "Sperre androhen")
    step_by_post(customer, "Sperre ankündigen")
    site.go_to(date(2027, 4, 15))
    assert not step(customer, "Sperre beauftragen").errors
    customer.office("/erklaerung").submit("Erfassen")
    site.go_to(date(2027, 4, 30))
    assert "Sperre beim Netzbetreiber" not in site.staff().get("/verwaltung").text
