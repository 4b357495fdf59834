"""What was settled stays settled, and what a bill announces is what happens."""

from datetime import date

import pytest

from app.payments import ledger
from tests.support import bank
from tests.support.billing_system import BillingSystem
from tests.support.commands import stromportal
from tests.support.files import CONTRACTS, take_over
from tests.support.lives import BY_TRANSFER, billed, correct, from_new_year, pay, refunded, standing
from tests.support.ordering import Ordered, conclude
from tests.support.paper import on_paper


def open_claims(customer):
    with customer.site.portal.reading() as ctx:
        return [(item.entry.text, item.cents) for item in ledger.account_of(ctx, customer.contract).open_items]


def reminders(site):
    return [mail for mail in site.mails() if "Zahlungserinnerung" in mail.subject]


def standing_order(customer, months, euros="75"):
    """Paid on the first of each month, counted from January 2027."""
    for month in months:
        customer.site.go_to(date(2027 + (month - 1) // 12, (month - 1) % 12 + 1, 1))
        pay(customer, euros)


def imported(open_site, billed_until, paid, balance=""):
    site = open_site("bad-lauterberg")
    header = CONTRACTS.splitlines()[0] + ";Abgerechnet bis;Gezahlte Abschläge"
    row = CONTRACTS.splitlines()[1].replace("30500;30.11.2026", f"28000;{billed_until}")
    row = row.replace("DE89 3704 0044 0532 0130 00;ALT-501;17.03.2019", ";;")
    take_over(site, f"{header}\n{row}{balance};{billed_until};{paid}\n")
    return site, Ordered(site, None, "kaethe@example.org", "00700101")


def test_an_opening_balance_that_a_credit_has_settled_stays_settled(open_site):
    site, customer = imported(open_site, "31.03.2026", 675, balance="120")
    standing_order(customer, range(1, 4))
    assert billed(customer, date(2027, 3, 31), 30300).statement.result < -12000
    for month in (4, 5, 6):
        site.go_to(date(2027, month, 9))
        assert [text for text, _cents in open_claims(customer) if "Abschlag" not in text] == []
        site.go_to(date(2027, month, 15))
        customer.pay_what_is_due()


@pytest.mark.parametrize(("end", "refund"), [(12200, ["211.37"]), (13200, [])])
def test_a_standing_order_that_pays_ahead_stays_with_its_month(open_site, end, refund):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    customer.again().page("/erstattung").submit("Speichern", iban=bank.PAYER)
    standing_order(customer, range(1, 13))
    site.go_to(date(2027, 12, 24))
    site.wait(days=8)
    pay(customer, "75")
    customer.again().page("/zaehlerstand").submit("senden", reading_total=end, read_date="31.12.2027")
    site.go_to(date(2028, 1, 2))
    statement = standing(customer)[0].statement
    assert statement.outcome.to_pay - statement.outcome.credit == statement.result
    assert (
        "75,00 €, die Sie schon gezahlt haben, bleiben für Ihren nächsten Abschlag" in site.mail("Stromrechnung").text
    )
    assert refunded(site) == refund
    site.go_to(date(2028, 1, 9))
    assert [cents for _text, cents in open_claims(customer)] == ([] if refund else [statement.result])


def test_a_fee_takes_nothing_of_an_instalment(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    with on_paper(customer):
        site.go_to(date(2027, 1, 25))
    pay(customer, "75")
    standing_order(customer, range(2, 13))
    assert billed(customer, date(2027, 12, 31), 13100).statement.paid_cents == 90000
    assert open_claims(customer)[0] == ("Mahnkosten", 400)
    pay(customer, "4")
    assert [text for text, _cents in open_claims(customer)] == ["Jahresrechnung R-2028-000001"]


def test_a_notice_that_is_entered_after_the_bill_leaves_no_instalment_behind(open_site):
    site = open_site("eprimo", today=date(2026, 12, 1))
    customer = conclude(site, occasion={"wish_date": "18.12.2026"}, paying=BY_TRANSFER)
    customer.read(date(2026, 12, 17), 10000)
    site.go_to(date(2027, 12, 16))
    customer.pay_what_is_due()
    first = billed(customer, date(2027, 12, 17), 13000)
    site.go_to(date(2027, 12, 21))
    customer.office("/erklaerung").submit("Erfassen", received="29.11.2027")
    correct(customer, first)
    (final,) = standing(customer)
    assert (final.last_date, final.statement.paid_cents) == (date(2027, 12, 13), first.statement.paid_cents)
    assert customer.contract.balance_cents == final.statement.result == -final.statement.outcome.credit


@pytest.mark.parametrize(
    ("billed_until", "last_day"), [("31.12.2025", date(2026, 12, 31)), ("31.10.2025", date(2026, 12, 17))]
)
def test_a_running_year_gets_one_bill_although_its_anniversary_has_passed(open_site, billed_until, last_day):
    _site, customer = imported(open_site, billed_until, 900)
    billed(customer, max(last_day, date(2026, 12, 18)), 31000)
    assert [(bill.last_date, bill.statement.paid_cents) for bill in customer.bills] == [(last_day, 90000)]


def test_a_correction_states_its_one_net_result(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER | {"cycle": "monthly"})
    for month, day in enumerate((date(2027, 1, 31), date(2027, 2, 28), date(2027, 3, 31), date(2027, 4, 30)), 1):
        pay(customer, str(billed(customer, day, 10000 + 250 * month).statement.result / 100))
    before = len(site.mails())
    correct(customer, standing(customer)[0])
    (mail,) = site.mails()[before:]
    assert ("nichts mehr zu zahlen" in mail.text, len(mail.files)) == (True, 8)
    assert [(bill.statement.outcome.credit, bill.statement.outcome.to_pay) for bill in standing(customer)] == [
        (0, 0)
    ] * 4
    assert (open_claims(customer), refunded(site)) == ([], [])


@pytest.mark.parametrize("refund_first", [True, False])
def test_a_promised_refund_is_paid_in_full_and_a_correction_counts_it(open_site, monkeypatch, refund_first):
    site, customer = from_new_year(open_site)
    site.go_to(date(2027, 12, 20))
    customer.pay_what_is_due()
    bill = billed(customer, date(2027, 12, 31), 12200)
    assert "Wir überweisen 211,37 €" in site.mail("Stromrechnung").text
    site.go_to(date(2028, 1, 11))
    assert [debit.euros for debit in bank.collect(site)] == ["57.00"]
    if refund_first:
        assert refunded(site) == ["211.37"]
    correct(customer, bill, has_reading=True, reading_total=12300)  # 100 kWh more cost 26.11
    site.go_to(date(2028, 1, 20))
    if refund_first:
        assert "Wir buchen 26,11 € am 25. Januar 2028" in site.mail("Stromrechnung").text
        assert [(debit.euros, debit.day) for debit in bank.collect(site)] == [("26.11", date(2028, 1, 25))]
    assert refunded(site) == ([] if refund_first else ["185.26"])

    site.as_environment(monkeypatch)
    api = BillingSystem(site.url, stromportal("token", "add", "billing").output.strip())
    settlement = list(api.every(f"/contracts/{customer.number}/bills"))[-1]["ausgleich"]
    assert (settlement["zuZahlen"], settlement["erstattung"]) == (
        ("26.11", "0.00") if refund_first else ("0.00", "185.26")
    )


def test_a_debit_at_the_bank_is_named_on_the_bill(open_site):
    site, customer = from_new_year(open_site)
    site.go_to(date(2027, 11, 20))
    customer.pay_what_is_due()
    site.go_to(date(2027, 12, 10))
    bank.collect(site)
    billed(customer, date(2027, 12, 31), 13100)
    assert "Lastschrift über 75,00 € vom 15. Dezember 2027 zählt als bezahlt" in site.mail("Stromrechnung").pdf()


# Three instalments of 75 are open.
@pytest.mark.parametrize("relief", ["plan", "dispute"])
def test_what_is_deferred_or_disputed_is_neither_demanded_nor_debited(open_site, relief):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    site.go_to(date(2027, 9, 20))
    customer.pay_what_is_due()
    site.go_to(date(2027, 12, 28))
    page = customer.again().page("/zahlungshilfe")
    if relief == "plan":
        page.submit("Angebot").submit("vereinbaren")
    else:
        page.submit("bestreiten", amount="225", text="Das habe ich bezahlt.")
    customer.page("/zahlung/mandat").submit("Mandat erteilen", iban=bank.PAYER, mandate_agreed=True)
    assert billed(customer, date(2027, 12, 31), 13400).statement.result == 32693
    text = site.mail("Stromrechnung").pdf()
    assert "Wir buchen 101,93 € am 15. Januar 2028" in text
    assert ("in Raten" if relief == "plan" else "bestritten") in text
    site.go_to(date(2028, 1, 11))
    to_pay = standing(customer)[0].statement.outcome.to_pay
    assert sorted(debit.amount * 100 for debit in bank.collect(site)) == [8300, to_pay]


def test_printed_lines_add_up_and_the_title_fits_the_period(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    customer.page("/rhythmus").submit("Beträge ansehen", cycle="quarterly", start="2027-02-01").submit("beauftragen")
    assert billed(customer, date(2027, 1, 31), 10300).statement.title == "Stromrechnung"
    statement = billed(customer, date(2027, 4, 30), 11000).statement
    assert (statement.title, {line.stated for line in statement.lines}) == ("Quartalsrechnung", {"net", "gross"})
    # 700 x 21.94 ct; 96.00 x 89/365; the fee of 11.14 gross
    for printed in ("153,58 € 182,76 €", "23,41 € 27,86 €", "9,36 € 11,14 €", "Summe 186,35 € 221,76 €"):
        assert printed in site.mail("Stromrechnung").pdf()


def test_a_late_withdrawal_takes_back_the_bills_for_power_that_is_not_owed(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER | {"cycle": "quarterly"})
    site.go_to(date(2027, 2, 20))
    customer.pay_what_is_due()
    billed(customer, date(2027, 3, 31), 10800)
    paid = standing(customer)[0].statement.paid_cents
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal").submit("ausführen")
    assert (standing(customer), customer.contract.balance_cents) == ([], -paid)
