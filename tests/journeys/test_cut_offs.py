"""Nobody is cut off wrongly (§ 41f(2), (3), § 41g(1) EnWG)."""

from datetime import date

import pytest
from sqlmodel import select

from app.payments.models import Entry
from app.platform.rendering.formatting import eur
from tests.journeys.test_arrears import behind, step, step_by_post
from tests.journeys.test_price_changes import announce
from tests.support import bank
from tests.support.changes import announce_terms, inbox
from tests.support.lives import BY_TRANSFER, billed, correct, from_new_year, standing
from tests.support.paper import came_back, on_paper
from tests.support.visitor import squeezed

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
    "welfare": lambda customer: step(customer, "Sozialhilfeträger"),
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
    assert not announce_terms(site, day="1.3.27", extra_bill="15").errors
    site.go_to(date(2027, 1, 2))
    form = customer.again().page("/anliegen")
    assert "5,95 € mehr im Monat: Preise ab 01.03.2027" in form.text
    form.submit("Anliegen senden", kind="price_objection", text="Unbillig.")
    site.go_to(date(2027, 2, 26))
    assert "Davon bestritten" not in customer.office("/mahnstand").text
    site.go_to(date(2027, 4, 26))
    assert "Davon bestritten oder gestundet −11,90 €" in customer.office("/mahnstand").text


def test_an_order_that_is_sent_while_it_is_withdrawn_is_called_off(site):
    customer = ordered(site)
    sending = site.staff().get("/verwaltung").click(ORDER)
    REASONS["hardship"](customer)
    assert "inzwischen zurückgenommen" in sending.submit("Als erledigt abhaken").text
    assert URGENT in inbox(site)

    REASONS["hardship"](customer)
    customer.office("/anliegen/A-00002").submit("Senden", outcome="refused", text="Das liegt uns schon vor.")
    assert "kein Härtefall" in step(customer, "Sperre ankündigen").errors
    customer.office("/anliegen/A-00001").submit("Senden", outcome="refused", text="Nicht belegt.")
    assert not step(customer, "Sperre ankündigen").errors


def test_a_new_announcement_replaces_the_one_that_came_back(site):
    customer = ordered(site)
    came_back(site, "Ankündigung")
    assert not step(customer, "Sperre ankündigen").errors
    assert "Brief kam zurück" not in inbox(site)


def test_an_order_falls_with_a_reminder_that_never_arrived(site):
    customer = behind(site, day=date(2027, 1, 2))
    with on_paper(customer):
        site.go_to(date(2027, 3, 1))
    reminder = site.staff().get("/verwaltung/briefe").href("Ein Brief kam zurück")
    for name in ("Sperre androhen", "Sperre ankündigen"):
        step_by_post(customer, name)
    site.go_to(date(2027, 4, 15))
    assert not step(customer, "Sperre beauftragen").errors
    page = site.staff().get(reminder)
    page.submit("Als zurückgekommen eintragen", letter=page.options("letter")[0])
    assert ORDER not in inbox(site)
    assert "„Mahnung“ ist versandt" in step(customer, "Sperre ankündigen").errors


def test_an_objection_follows_its_bill_through_a_correction(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    bill = billed(customer, date(2027, 12, 31), 13000)
    objection = {"kind": "bill_objection", "text": "Der Stand ist falsch."}
    customer.again().page("/anliegen").submit("Anliegen senden", **objection)
    correct(customer, bill, has_reading=True, reading_total="12000")
    site.go_to(date(2028, 2, 28))
    aside = f"Davon bestritten oder gestundet −{eur(standing(customer)[-1].statement.result)}"
    assert squeezed(aside) in customer.office("/mahnstand").text
    customer.again().page("/anliegen").submit("Anliegen senden", **objection)
    assert squeezed(aside) in customer.office("/mahnstand").text
