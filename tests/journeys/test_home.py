"""The first page says what to do, what is paid next, and where the bill is heading."""

from dataclasses import replace
from datetime import date

from sqlalchemy import event

from app.platform.rendering.formatting import day
from tests.support import bank
from tests.support.lives import BY_TRANSFER, billed, from_new_year, pay
from tests.support.ordering import conclude, order, supplied
from tests.support.visitor import squeezed


def shown(customer, part):
    return squeezed(" ".join(each.get_text(" ") for each in customer.again().page().soup.select(part)))


def announcement(debit):
    return squeezed(f"Nächste Abbuchung {debit.euros.replace('.', ',')} € am {day(debit.day)}")


def test_a_new_order_shows_only_the_steps_that_are_done(site):
    customer = order(site, choice={"tariff": "tag-nacht"}, occasion={"cancel_previous": True})
    assert shown(customer, ".reached strong") == "Bestellt"
    assert "Wir prüfen Ihre Bestellung" in shown(customer, "[aria-current=step]")
    customer.office().click("Bestellung annehmen").submit("Bestellung annehmen")
    assert "Wir kündigen für Sie bei Altstrom AG" in shown(customer, "[aria-current=step]")
    customer.office().click("Alten Vertrag mit Vollmacht").submit("Als erledigt abhaken")
    assert shown(customer, ".reached strong") == "Bestellt Bestätigt Alter Vertrag gekündigt"

    # With a second contract, the list says where something waits, and the navigation asks which is meant.
    site.go_to(customer.contract.supply_from)
    conclude(site, customer.again().visitor, point={"house_number": "14", "meter_number": "1EBZ0100000099"})
    assert customer.visitor.get("/konto").text.count("Zu tun: Zählerstand melden") == 1
    chosen = customer.visitor.get("/konto/daten").click("Zahlungen").click("Lindenweg 12a")
    assert chosen.path == f"/konto/vertraege/{customer.number}/kontoauszug"


def test_the_next_debit_is_the_one_that_the_run_makes(site):
    customer = supplied(site)
    assert "Zählerstand melden Bis" in shown(customer, ".to-do")
    customer.read(site.today, 10000)
    assert "Nichts zu tun" in shown(customer, ".to-do")
    pay(customer, 30)
    before_booking = shown(customer, ".next")
    site.go_to(date(2027, 1, 11))
    (debit,) = bank.collect(site)
    assert before_booking == f"{announcement(debit)} Vom Konto DE•• •••• 3000"
    assert debit.amount * 100 == customer.contract.instalment_cents - 3000

    customer.again().page("/zahlung/mandat").submit("Mandat erteilen", iban=bank.PAYER, mandate_agreed=True)
    assert shown(customer, ".next") == f"{before_booking} · schon beauftragt"

    site.go_to(date(2027, 1, 18))
    bank.upload(site, debit, replace(debit, euros=str(-debit.amount - 3), reason="AM04", original=debit.euros))
    owed = f"{debit.amount + 3} € überweisen".replace(".", ",")
    assert shown(customer, ".to-do") == f"Zu tun {owed} Bis 1. Februar 2027. Eine Lastschrift kam zurück."
    assert customer.page().click("überweisen").title == owed
    coming = shown(customer, ".next")
    site.go_to(date(2027, 2, 9))
    assert [f"{announcement(each)} Vom Konto DE•• •••• 2051" for each in bank.collect(site)] == [coming]


def test_what_to_transfer_leaves_out_what_is_disputed_or_deferred(site):
    site.now = site.now.replace(day=1)
    customer = supplied(site, paying=BY_TRANSFER, choice={"tariff": "grundversorgung"})
    customer.office("/abschlag").submit("Abschlag ändern", amount=80)
    site.go_to(date(2027, 3, 1))
    assert shown(customer, ".to-do") == "Zu tun 160,00 € überweisen Fällig seit 15. Januar 2027"
    assert "Nächste Zahlung 80,00 € bis zum 15. März 2027" in shown(customer, ".next")
    help_page = customer.page("/zahlungshilfe").submit("Betrag bestreiten", amount=40, text="Zu viel")
    assert "120,00 € überweisen" in shown(customer, ".to-do")
    help_page.submit("Angebot anfordern")
    assert "Ratenangebot ansehen" in shown(customer, ".to-do")
    customer.page().click("Ratenangebot").submit("Raten verbindlich", months=6)
    assert "Nichts zu tun" in shown(customer, ".to-do")

    customer.office("/anliegen/A-00001").submit("Senden", text="Warum?", outcome="asked")
    assert customer.page().click("Rückfrage beantworten").path.endswith("/anliegen/A-00001")
    site.go_to(date(2027, 3, 9))
    assert shown(customer, ".to-do") == "Zu tun 80,00 € überweisen Bis 15. März 2027"
    pay(customer, 80)
    site.go_to(date(2027, 3, 25))
    assert shown(customer, ".to-do") == "Zu tun 20,00 € überweisen Bis 1. April 2027"


def test_one_tap_evens_the_forecast_out_and_a_refund_asks_for_its_account(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER)
    customer.read(date(2027, 7, 1), 12000)
    customer.pay_what_is_due()
    statements = []

    def note(_connection, _cursor, statement, *_rest):
        statements.append(statement)

    event.listen(site.portal.engine, "before_cursor_execute", note)
    page = customer.visitor.get("/konto")
    event.remove(site.portal.engine, "before_cursor_execute", note)
    queries = [each for each in statements if each.startswith("SELECT")]
    assert len(set(queries)) == len(queries) <= 17
    assert "Nachzahlung" in page.text
    page = page.submit("Abschlag auf")
    assert (page.path, "Ihr Abschlag passt" in page.text) == (f"/konto/vertraege/{customer.number}", True)

    form = customer.page("/abschlag")
    preview = form.submit("Wirkung ansehen", amount="170", due_day="3").soup.select_one("#effect")
    assert "Mit 170,00 € ab 3. August 2027" in squeezed(preview.get_text())
    assert customer.contract.due_day == 15
    changed = form.submit("Abschlag ändern", amount="170", due_day="3")
    assert changed.soup.select_one(".balance") == preview.select_one(".balance")

    site.go_to(date(2027, 12, 20))
    customer.pay_what_is_due()
    refund = -billed(customer, date(2027, 12, 31), 12900).statement.result
    assert "Danach Bankkonto nennen" in shown(customer, ".answers + .card")
    pay(customer, 170)
    assert "Bankkonto nennen" in shown(customer, ".to-do")
    assert f"{refund // 100},{refund % 100:02} € bis zum 15. Januar 2028" in shown(customer, ".refund")
