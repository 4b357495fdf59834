"""Debit files out, statements in, returns and refunds."""

import json
from dataclasses import replace
from datetime import date, timedelta

import pytest
from lxml import etree
from sqlmodel import select

from app.collection.models import BankLine
from app.payments.models import Entry, Mandate
from tests.support import bank
from tests.support.bank import Line, collect, create_run, upload
from tests.support.commands import stromportal
from tests.support.ordering import conclude, supplied
from tests.support.shortcuts import walked_once

BY_TRANSFER = {"paying": {"method": "transfer", "iban": "", "mandate_agreed": False}}


@walked_once
def first_instalment_booked(site, **changes):
    customer = supplied(site, **changes)
    site.go_to(date(2027, 1, 11))
    return customer.again()


def test_from_order_through_debit_return_and_reminder_to_a_settled_account(site):
    customer = first_instalment_booked(site)
    cents = customer.contract.instalment_cents
    assert "wird abgebucht" in customer.page("/kontoauszug").text
    assert "Lastschriften einziehen" in site.staff().get("/verwaltung").text

    (debit,) = collect(site)
    assert (debit.amount * 100, debit.day, debit.name) == (cents, date(2027, 1, 15), "Erika Mueller")
    assert debit.mandate == f"M-{customer.number}-1"
    assert "nichts fällig" in create_run(site).errors

    site.go_to(date(2027, 1, 18))
    assert "Zugeordnet: 1" in upload(site, debit).text
    assert customer.contract.balance_cents == 0

    site.go_to(date(2027, 1, 20))
    back = replace(debit, euros=str(-debit.amount - 3), day=site.today, reason="MS03", original=debit.euros)
    upload(site, back)
    assert customer.contract.balance_cents == cents + 300
    mail = site.mail("kam zurück")
    assert "nicht gedeckt" in mail.text
    assert f"überweisen Sie {cents // 100 + 3},00 € bis 3. Februar 2027" in mail.text
    assert "nichts fällig" in create_run(site).errors

    site.go_to(date(2027, 2, 3))
    assert not [each for each in site.mails() if "Zahlungserinnerung" in each.subject]
    site.go_to(date(2027, 2, 4))
    assert f"{cents // 100 + 3},00 € bis 14. Februar 2027" in site.mail("Zahlungserinnerung").pdf()
    assert customer.again().page("/kontoauszug").soup.select("svg.qr")

    sloppy = f"Strom vk.{customer.number[:4]} {customer.number[4:]}/Jan 15.01.27"
    assert "Zugeordnet: 1" in upload(site, Line(str(debit.amount + 3), site.today, sloppy)).text
    site.go_to(date(2027, 2, 5))
    assert customer.contract.balance_cents == sum(site.rows(select(Entry.cents))) == 0
    assert customer.number not in site.staff().get("/verwaltung/rueckstaende").text


def test_nobody_is_reminded_of_what_we_have_not_collected(site):
    supplied(site)
    site.go_to(date(2027, 3, 1))
    assert not [each for each in site.mails() if "Zahlungserinnerung" in each.subject]
    assert {debit.day for debit in collect(site)} == {date(2027, 3, 2)}


@pytest.mark.parametrize(
    ("today", "hour", "day"),
    [
        (date(2027, 3, 24), 10, date(2027, 3, 25)),
        (date(2027, 3, 24), 11, date(2027, 3, 30)),  # past the cut-off, and then Easter
        (date(2027, 3, 27), 10, date(2027, 3, 31)),
    ],
)
def test_a_debit_falls_on_a_target_day_with_enough_lead(site, today, hour, day):
    supplied(site)
    site.go_to(today, hour)
    assert {debit.day for debit in collect(site)} == {day}


def test_a_new_mandate_is_not_used_within_its_fourteen_days(site):
    customer = first_instalment_booked(site, **BY_TRANSFER)
    customer.page("/zahlung/mandat").submit("Mandat erteilen", iban=bank.PAYER, mandate_agreed=True)
    assert "nichts fällig" in create_run(site).errors
    site.go_to(date(2027, 1, 18))
    assert [debit.day for debit in collect(site)] == [date(2027, 1, 25)]


def test_a_run_can_be_voided_until_it_is_sent(site, tmp_path, monkeypatch):
    customer = first_instalment_booked(site)
    first = create_run(site)
    customer.page("/zahlung/mandat").submit("Mandat erteilen", iban=bank.PAYER, mandate_agreed=True)
    assert "überholt" in first.visitor.get(first.path).text
    assert "Verworfen" in first.submit("Verwerfen").text

    site.go_to(date(2027, 1, 18))
    second = create_run(site)
    second.submit("Ist bei der Bank eingereicht")
    assert "schon entschieden" in second.submit("Verwerfen").errors

    site.as_environment(monkeypatch)
    (name,) = json.loads(stromportal("export", "debits", "--to", tmp_path, "--json").stdout)["files"]
    assert [debit.mandate for debit in bank.debits((tmp_path / name).read_bytes())] == [f"M-{customer.number}-2"]


def test_one_bad_record_never_spoils_the_file(site):
    people = [
        ({"first_name": "A" * 35, "last_name": "b" * 36}, {}),
        ({"first_name": "Ольга", "last_name": "Петрова"}, {}),
        ({"first_name": "Zoé", "last_name": "<&>"}, {}),
        ({"last_name": "Rüegg"}, {"iban": "CH56 0483 5012 3456 7800 9"}),
        ({"last_name": "Zürcher"}, {"iban": "CH56 0483 5012 3456 7800 9"}),
    ]
    customers = [
        conclude(site, applicant=names | {"email": f"{n}@example.org"}, paying=paying, point={"meter_number": f"77{n}"})
        for n, (names, paying) in enumerate(people)
    ]
    with site.portal.transaction() as ctx:  # as release 0.1.0 may have stored it
        ctx.db.exec(select(Mandate).where(Mandate.holder == "Erika Rüegg")).one().bic = ""
    site.go_to(date(2027, 1, 11))
    page = create_run(site)
    assert f"Zurückgestellt {customers[3].number} Für ein Konto außerhalb des EWR" in page.text
    content = page.click("Datei herunterladen").response.content
    names = [debit.name for debit in bank.debits(content)]
    assert names == ["A" * 35 + " " + "b" * 34, "Ol'ga Petrova", "Zoe +", "Erika Zuercher"]
    assert [each.text for each in etree.fromstring(content).iter("{*}TwnNm")] == ["Musterstadt"]


def test_a_closed_account_stops_the_mandate(site):
    customer = first_instalment_booked(site)
    (debit,) = collect(site)
    site.go_to(date(2027, 1, 18))
    # Known by its mandate alone, with the bank's charge inside the amount.
    upload(site, debit, replace(debit, euros=str(-debit.amount - 3), end_to_end_id="", reason="AC04"))
    assert "Mandat haben wir beendet" in site.mail("kam zurück").text
    assert "Nach Rücklastschrift beendet" in customer.again().page("/zahlung").text
    assert customer.contract.balance_cents == debit.amount * 100 + 300


@pytest.mark.parametrize(("supplier", "reason"), [("musterstadt", "MD06"), ("eprimo", "MS03")])
def test_the_charge_is_passed_on_only_for_fault_and_by_the_terms(open_site, supplier, reason):
    site = open_site(supplier)
    customer = first_instalment_booked(site)
    (debit,) = collect(site)
    site.go_to(date(2027, 1, 18))
    upload(site, replace(debit, euros=str(-debit.amount - 3), reason=reason, original=debit.euros))
    assert customer.contract.balance_cents == debit.amount * 100


def test_a_batch_and_its_details_pay_once(site):
    customer = first_instalment_booked(site)
    (debit,) = collect(site)
    site.go_to(date(2027, 1, 18))
    assert "Zugeordnet: 1" in upload(site, Line(debit.euros, debit.day, "SEPA Sammler", name="")).text
    upload(site, content=bank.camt(site.supplier.company.iban, [debit], version="054.001.02"))
    assert customer.contract.balance_cents == 0


def test_a_mandate_lapses_after_36_months_unused(site):
    supplied(site)
    site.go_to(date(2029, 12, 18))
    assert site.rows(select(Mandate.end_reason)) == [""]
    site.go_to(date(2029, 12, 19))
    assert site.rows(select(Mandate.end_reason)) == ["lapsed"]
    assert "36 Monate" in site.mail("erloschen").text


def test_overlapping_files_book_nothing_twice_and_equal_payments_both_count(site):
    customer, account = supplied(site, **BY_TRANSFER), site.supplier.company.iban
    twin = Line("20.00", site.today - timedelta(days=1), f"Vertragskonto {customer.number} für Strom")
    later = replace(twin, euros="5.00", day=site.today)
    assert "Zugeordnet: 2" in upload(site, twin, twin).text
    assert "Zugeordnet: 0. Zu prüfen: 0. Schon bekannt: 2" in upload(site, twin, twin).text
    assert "Zugeordnet: 1" in upload(site, content=bank.mt940(account, [twin, twin, later])).text
    assert "Schon bekannt: 3" in upload(site, content=bank.bank_csv(account, [later, twin, twin])).text
    assert customer.contract.balance_cents == -4500


def test_a_payment_without_a_number_waits_with_suggestions(site):
    customer = supplied(site, **BY_TRANSFER)
    assert "Zu prüfen: 1. Schon bekannt: 0. Andere Umsätze: 1" in (
        upload(site, Line("80.00", site.today, "Strom", "E. Mueller"), Line("-9.90", site.today, "Gebühr", "")).text
    )
    page = site.staff().get("/verwaltung").click("Zahlung zuordnen")
    assert "gibt es nicht" in page.submit("Auf dieses Konto buchen", number="1").errors
    page.submit(f"Buchen : {customer.number}")
    assert "schon entschieden" in page.submit("Gehört zu keinem Vertrag").errors
    assert customer.contract.balance_cents == -8000


def test_a_foreign_account_wants_confirming_and_a_bad_file_says_why(site, tmp_path, monkeypatch):
    foreign = bank.camt("DE75512108001245126199", [Line("1.00", site.today)])
    page = upload(site, content=foreign)
    assert "anderen Konto" in page.errors
    assert "keine gebuchten Umsätze" in upload(site).errors
    assert "kein Kontoauszug" in upload(site, content=b"Guten Tag").errors
    assert "wählen Sie eine Datei" in page.submit("Einlesen").errors

    site.as_environment(monkeypatch)
    (tmp_path / "auszug.xml").write_bytes(foreign)
    assert "--confirm" in stromportal("import", "statement", tmp_path / "auszug.xml").output
    dry = json.loads(stromportal("import", "statement", tmp_path / "auszug.xml", "--dry-run", "--json").stdout)
    assert (dry["entries"], dry["credits"], dry["debits"], len(dry["warnings"])) == (1, "1.00", "0.00", 1)
    assert site.rows(select(BankLine)) == []
    assert "Zu prüfen: 1" in page.submit("Einlesen", files={"file": ("a", foreign)}, confirmed=True).text


def test_a_withdrawal_is_refunded_within_two_weeks(site):
    customer = conclude(site, **BY_TRANSFER)
    customer.office("/buchen").submit("Zahlung buchen", amount="60")
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal")
    site.go_to(date(2026, 12, 21))
    assert "60,00 € von uns zurück" in site.mail("Wohin dürfen wir").text
    assert "Guthaben auszahlen bis 01.01.2027" in site.staff().get("/verwaltung").text
    assert "kein Konto" in create_run(site, "Erstattungsdatei").errors

    customer.again().page("/erstattung").submit("Speichern", iban=bank.PAYER)
    create_run(site, "Erstattungsdatei").submit("Verwerfen")
    assert customer.contract.balance_cents == -6000
    root = etree.fromstring(create_run(site, "Erstattungsdatei").click("herunterladen").response.content)
    transfer = next(root.iter("{*}CdtTrfTxInf"))
    assert "pain.001.001.09" in root.tag
    assert (bank.found(transfer, "Amt/InstdAmt"), bank.found(transfer, "CdtrAcct/Id/IBAN")) == ("60.00", bank.PAYER)
    assert customer.contract.balance_cents == 0
    assert "nichts fällig" in create_run(site, "Erstattungsdatei").errors


def moved_out_with_a_debit_at_the_bank(site):
    customer = first_instalment_booked(site, choice={"tariff": "grundversorgung"})
    customer.read(date(2027, 1, 11), 1000)
    (debit,) = collect(site)
    customer.office("/erklaerung").submit("Erfassen", received="4.1.27")
    customer.read(date(2027, 1, 18), 1200)
    return customer, debit


def test_a_bill_waits_for_the_statement_and_then_counts_the_debit_as_paid(site):
    customer, debit = moved_out_with_a_debit_at_the_bank(site)
    site.go_to(date(2027, 1, 25))
    assert customer.bills == []
    site.go_to(date(2027, 1, 26))
    assert customer.bills[0].statement.paid_cents == debit.amount * 100
    upload(site, debit)
    assert customer.contract.balance_cents == customer.bills[0].statement.result


def test_a_corrected_bill_is_not_debited_beside_the_old_one(site):
    customer, debit = moved_out_with_a_debit_at_the_bank(site)
    upload(site, replace(debit, euros=str(-debit.amount), reason="MS03"))
    site.go_to(date(2027, 1, 19))
    site.go_to(date(2027, 1, 28))
    (for_the_bill,) = collect(site)
    customer.office(f"/rechnungen/{customer.bills[0].number}/berichtigen").submit(
        "Stornieren und neu", reason="Anschrift"
    )
    site.go_to(date(2027, 2, 10))
    assert "nichts fällig" in create_run(site).errors
    upload(site, for_the_bill)
    assert customer.contract.balance_cents == 0


def test_a_transfer_that_quotes_a_returned_debit_is_booked(site):
    customer = first_instalment_booked(site)
    (debit,) = collect(site)
    site.go_to(date(2027, 1, 28))
    upload(site, replace(debit, euros=str(-debit.amount), reason="MS03"))
    upload(site, replace(debit, day=site.today, mandate=""))
    assert customer.contract.balance_cents == 0


def test_an_unsent_file_warns_once_its_claim_is_paid(site):
    customer = first_instalment_booked(site)
    run = create_run(site)
    assert "überholt" not in run.text
    customer.office("/buchen").submit("Zahlung buchen", amount="10")
    assert "überholt" in run.visitor.get(run.path).text


def test_a_refund_that_came_back_is_not_sent_to_the_same_account(site):
    customer = conclude(site)
    customer.office("/buchen").submit("Zahlung buchen", amount="60")
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal")
    root = etree.fromstring(create_run(site, "Erstattungsdatei").click("herunterladen").response.content)
    upload(site, Line("60.00", site.today, end_to_end_id=next(root.iter("{*}EndToEndId")).text, reason="AC04"))
    assert "60,00 €" in site.mail("Wohin dürfen wir").text
    assert "kein Konto" in create_run(site, "Erstattungsdatei").errors
