"""When supply must not be cut off, and when money must not move."""

from dataclasses import replace
from datetime import date

from tests.support import bank
from tests.support.bank import Line, collect, create_run, upload
from tests.support.ordering import conclude, supplied
from tests.support.shortcuts import walked_once

BY_TRANSFER = {"method": "transfer", "iban": "", "mandate_agreed": False}


@walked_once
def two_instalments_behind(site):
    """In basic supply, and reminded of 160 EUR on 1 March 2027."""
    site.now = site.now.replace(day=1)
    customer = supplied(site, paying=BY_TRANSFER, choice={"tariff": "grundversorgung"})
    customer.office("/abschlag").submit("Abschlag ändern", amount=80)
    site.go_to(date(2027, 3, 1))
    return customer.again()


def step(customer, name):
    page = customer.office("/mahnstand").submit(name)
    customer.site.post_letters()
    return page


def pay(customer, amount):
    assert not customer.office("/buchen").submit("Zahlung buchen", amount=amount).errors


def test_the_welfare_office_gets_eight_working_days_and_staff_may_always_restore_supply(site):
    customer = two_instalments_behind(site)
    colleagues_page = customer.office("/mahnstand")
    step(customer, "Sperre androhen")
    assert "schon entschieden" in colleagues_page.submit("Sperre androhen").errors
    step(customer, "Sperre ankündigen")
    site.go_to(date(2027, 4, 12))
    step(customer, "Sozialhilfeträger informiert")
    site.go_to(date(2027, 4, 22))
    assert "23. April 2027" in step(customer, "Sperre beauftragen").errors  # § 41g(4) EnWG
    site.go_to(date(2027, 4, 23))
    assert not step(customer, "Sperre beauftragen").errors
    assert not step(customer, "Versorgung wiederherstellen").errors


def test_a_plan_covers_what_is_still_open_and_fails_only_while_a_rate_is(site):
    customer = two_instalments_behind(site)
    offer = customer.page("/zahlungshilfe").submit("Angebot anfordern")
    pay(customer, 40)
    assert offer.submit("Raten verbindlich vereinbaren", months=19).errors
    assert "01.04.2027 20,00 €" in offer.submit("Raten verbindlich vereinbaren", months=6).text
    site.go_to(date(2027, 4, 2))
    page = customer.office("/mahnstand")
    pay(customer, 100)
    assert "pünktlich bezahlt" in page.submit("Ratenzahlung ist gescheitert").errors


def test_neither_hardship_nor_small_arrears_end_a_contract_and_an_ended_one_is_not_cut_off(site):
    customer = two_instalments_behind(site)
    step(customer, "Sperre androhen")
    customer.pay_what_is_due()
    for day in (date(2027, 3, 2), date(2027, 5, 3)):
        site.go_to(day)
    step(customer, "Sperre androhen")

    def warn():
        return customer.office("/sonderfaelle").submit("Fristlose Kündigung androhen").errors

    customer.again().page("/zahlungshilfe").click("Härtefall melden").submit("Anliegen senden", text="Beatmungsgerät")
    assert "§ 21 StromGVV" in warn()
    step(customer, "Härtefall besteht nicht mehr")
    pay(customer, "0,01")
    assert "§ 21 StromGVV" in warn()

    customer.office("/erklaerung").submit("Erfassen")
    site.go_to(date(2027, 5, 18))
    assert "Der Vertrag läuft" in step(customer, "Sperre ankündigen").errors


def test_a_deposit_is_demanded_once_and_a_late_month_prolongs_prepayment(site):
    customer = two_instalments_behind(site)
    pages = [customer.office("/sonderfaelle") for _ in range(2)]
    answers = [page.submit("Sicherheit verlangen", deposit_reason="Oft zu spät").errors for page in pages]
    assert ["schon entschieden" in errors for errors in answers] == [False, True]
    customer.office("/sonderfaelle").submit("Vorauszahlung verlangen", prepayment_reason="Oft zu spät")
    site.go_to(date(2027, 10, 1))
    assert customer.contract.prepays


def test_a_disputed_amount_is_not_debited_and_a_file_that_the_bank_ran_is_not_voided(site):
    customer = supplied(site)
    site.go_to(date(2027, 1, 11))
    customer.again().page("/zahlungshilfe").submit("Betrag bestreiten", amount="10", text="Zu hoch")
    assert "nichts fällig" in create_run(site).errors
    step(customer, "Streit ist geklärt")
    run = create_run(site)
    upload(site, *bank.debits(run.click("Datei herunterladen").response.content))
    assert "schon ausgeführt" in run.submit("Verwerfen").errors


def test_a_debit_renews_its_mandates_36_months(site):
    customer = supplied(site)
    site.go_to(date(2027, 1, 11))
    collect(site)
    site.go_to(date(2030, 1, 15))
    assert "Lastschrift von DE•• •••• 3000" in customer.again().page().text
    assert "nichts fällig" in create_run(site).errors  # it would reach the bank a day too late


def test_a_return_is_charged_once_and_leaves_a_newer_mandate_alone(site):
    customer = supplied(site)
    site.go_to(date(2027, 1, 11))
    (debit,) = collect(site)
    site.go_to(date(2027, 1, 18))
    customer.again().page("/zahlung/mandat").submit("Mandat erteilen", iban=bank.PAYER, mandate_agreed=True)
    back = replace(debit, euros=str(-debit.amount - 3), reason="AC04", original=debit.euros)
    upload(site, debit, back, replace(back, text="Dieselbe Rückgabe in anderen Worten"))
    assert customer.contract.balance_cents == debit.amount * 100 + 300
    assert "Lastschrift von DE•• •••• 2051" in customer.page().text


def test_nothing_is_refunded_to_an_account_that_is_closed(site):
    customer = conclude(site, consents={"early_start": True})
    site.go_to(date(2027, 1, 11))
    (debit,) = collect(site)
    site.go_to(date(2027, 1, 18))
    upload(site, replace(debit, euros=str(-debit.amount), reason="AC04"))
    pay(customer, 500)
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal", received="18.12.26")
    assert customer.contract.state == "withdrawn"
    assert "kein Konto" in create_run(site, "Erstattungsdatei").errors


def test_a_payment_that_names_two_contracts_waits_for_staff(site):
    first = conclude(site)
    second = conclude(site, first.visitor, point={"meter_number": "4711"})
    assert "Zu prüfen: 1" in upload(site, Line("80.00", site.today, f"{first.number} und {second.number}")).text


def test_there_is_no_contract_penalty_outside_basic_supply(site):
    page = supplied(site).office("/sonderfaelle")
    _method, _url, data = page.filled("Entgelt berechnen")
    facts = {"penalty": "silence", "first": "5.1.27", "last": "5.1.27", "evaded": "40", "penalty_reason": "Gewerbe"}
    assert "nur in der Grundversorgung" in page.visitor.post(f"{page.path}/strafe", data | facts).errors
