"""Nobody is cut off wrongly (§ 41f(2), (3), § 41g(1) EnWG)."""

from datetime import date

import pytest
from sqlmodel import select

from app.payments.models import Entry
from tests.journeys.test_arrears import behind, step
from tests.journeys.test_price_changes import announce
from tests.support import bank
from tests.support.lives import BY_TRANSFER, billed, from_new_year

ORDER, URGENT = "Sperre beim Netzbetreiber beauftragen", "Dringend: Sperre"


def ordered(site):
    customer = behind(site)
    for name in ("Sperre androhen", "Sperre ankündigen"):
        step(customer, name)
        site.post_letters()
    site.go_to(date(2027, 4, 15))
    assert not step(customer, "Sperre beauftragen").errors
    return customer.again()


def transfer(customer, euros):
    bank.upload(customer.site, bank.Line(euros, customer.site.today, f"Vertragskonto {customer.number}"))


REASONS = {
    "plan": lambda customer: customer.page("/zahlungshilfe").submit("Raten verbindlich vereinbaren"),
    "hardship": lambda customer: customer.page("/anliegen").submit("Anliegen senden", kind="hardship", text="Dialyse"),
    "dispute": lambda customer: customer.page("/zahlungshilfe").submit("Betrag bestreiten", amount="90", text="Falsch"),
    "cash": lambda customer: customer.office("/buchen").submit("Zahlung buchen", amount="90"),
    "payment": lambda customer: transfer(customer, "90"),
}


@pytest.mark.parametrize("reason", REASONS)
def test_an_order_is_withdrawn_at_once_with_its_fee(site, reason):
    customer = ordered(site)
    REASONS[reason](customer)
    assert ORDER not in site.staff().get("/verwaltung").text
    assert "45,00 € für die Sperre müssen Sie nicht zahlen" in site.mail("sperren Ihren Strom nicht").text
    assert site.rows(select(Entry.cents).where(Entry.kind == "reversal")) == [-4500]
    assert "Nächster Schritt: Sperre ankündigen" in customer.office("/mahnstand").text


def test_an_order_that_has_left_is_called_off_by_an_urgent_task(site):
    customer, staff = ordered(site), site.staff()
    staff.get("/verwaltung").click(ORDER).submit("Als erledigt abhaken")
    transfer(customer, "1")
    assert URGENT not in staff.get("/verwaltung").text
    transfer(customer, "90")
    staff.get("/verwaltung").click(URGENT).submit("Sperre war schon vollzogen und bleibt")
    site.go_to(date(2027, 4, 16))
    assert URGENT not in site.staff().get("/verwaltung").text

    REASONS["hardship"](customer.again())
    site.staff().get("/verwaltung").click(URGENT).submit("Sperre wurde nicht ausgeführt")
    assert URGENT not in site.staff().get("/verwaltung").text
    assert site.rows(select(Entry.cents).where(Entry.kind == "reversal")) == [-4500]


def test_an_objection_to_a_bill_counts_out_until_staff_end_the_dispute(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    bill = billed(customer, date(2027, 12, 31), 13000)
    site.go_to(date(2028, 1, 31))
    whole, form = bill.statement.result, customer.again().page("/anliegen")

    def counted():
        return customer.office("/mahnstand").text.partition("Der Rückstand von ")[2].partition(" €")[0]

    before = counted()
    objection = {"kind": "bill_objection", "text": "Der Stand ist falsch."}
    assert "fordert nur" in form.submit("Anliegen senden", amount=whole // 100 + 1, **objection).errors
    thread = form.submit("Anliegen senden", **objection)
    # January's instalment is left.
    assert bill.number in thread.text and counted() == "75,00" != before

    answer = customer.office("/anliegen/A-00001")
    assert answer.submit("Senden", outcome="refused", text="Er stimmt.").errors
    answer.submit("Senden", outcome="refused", dispute="stays", text="Er stimmt.")
    assert counted() == "75,00" and "zählen nicht zu Ihrem Rückstand" in site.mail("Antwort auf").text
    customer.office("/anliegen/A-00001").submit("Senden", outcome="resolved", dispute="ends", text="Geklärt.")
    assert counted() == before


def test_a_disputed_price_rise_counts_out_month_by_month(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    announce(site, day="1.3.27", rates1_ct_per_kwh="23,94", components7_ct_per_kwh="8,45")
    site.go_to(date(2027, 1, 2))
    form = customer.again().page("/anliegen")
    assert "5,95 € mehr im Monat: Preise ab 01.03.2027" in form.text
    form.submit("Anliegen senden", kind="price_objection", text="Unbillig.")
    site.go_to(date(2027, 2, 26))
    assert "Davon bestritten" not in customer.office("/mahnstand").text
    site.go_to(date(2027, 4, 26))
    assert "Davon bestritten oder gestundet −11,90 €" in customer.office("/mahnstand").text
