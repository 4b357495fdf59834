"""The table to the market service, and what its answers do."""

import io
from datetime import date

import openpyxl
from sqlmodel import select

from app.billing import instalments
from app.contracts.grid_models import GridMessage
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.demo.stage import Household
from app.leaving.ending import end_on
from app.metering.models import ReadingRequest
from app.ordering import moved_start
from app.payments import ledger
from app.platform import tasks
from app.platform.models import Document
from tests.support import bank, market
from tests.support.changes import announce
from tests.support.files import rows_of
from tests.support.lives import billed, figures, from_new_year, from_operator, pay, refunded, standing
from tests.support.ordering import conclude

LOCATION, OTHER_LOCATION = "41373559241", "51238696781"


def open_tasks(site):
    return " | ".join(task.title for task in site.rows(tasks.open_tasks()))


def instalment_days(customer):
    with customer.site.portal.reading() as ctx:
        entries = ledger.account_of(ctx, ctx.db.get(Contract, customer.contract.id)).standing
        return [entry.due_date for entry in entries if entry.kind == "instalment"]


def said(rows):
    return [(row["Art"], row["Termin"]) for row in rows]


def neighbour(site, name, meter, **changes):
    point = {"meter_number": meter, "house_number": meter[-1]}
    return conclude(site, applicant={"email": f"{name}@example.org"}, point=point, **changes)


def end(customer, day):
    with customer.site.portal.transaction() as ctx:
        end_on(ctx, locked_contract(ctx, customer.contract.id), day, ground="agreed")


def test_the_table_holds_what_the_market_needs_and_only_staffs_word_sends_it(site):
    occasion = {"previous_customer_number": "=1+1", "wish_date": "1.2.2027"}
    customer = conclude(site, occasion=occasion | {"cancel_previous": True})
    page, (start, notice) = market.new_table(site)
    expected = {
        "Art": "Anmeldung zum Lieferbeginn",
        "Termin": "01.02.2027",
        "Grund": "Anbieterwechsel",
        "Vertragskonto": customer.number,
        "Kunde": "Erika Müller",
        "Straße": "Lindenweg",
        "Zählernummer": "1EBZ0100000024",
        "Jahresverbrauch (kWh)": "3000",
        "Bisheriger Lieferant": "Altstrom AG",
        "Kundennummer dort": "'=1+1",
        "Vollmacht vom": "18.12.2026",
    }
    assert {name: start[name] for name in expected} == expected
    assert said([notice]) == [("Kündigung beim bisherigen Lieferanten", "31.01.2027")]
    assert "beim Netzbetreiber anmelden" in open_tasks(site) and "Marktdienstleister übergeben" in open_tasks(site)

    # The table may have left, so a change brings a cancellation. Discarding the table makes that needless.
    customer.office("/lieferbeginn").submit("Speichern", start="1.3.27")
    assert "Storno der Anmeldung" in site.staff().get(market.PAGE).text
    assert "inzwischen überholt" in site.staff().get(page.path).text
    assert rows_of(page.click("Meldungen herunterladen").response.content) == [start, notice]
    page.submit("verwerfen")
    rows = market.hand_over(site)
    assert said(rows) == [(notice["Art"], "28.02.2027"), (start["Art"], "01.03.2027")]
    assert open_tasks(site) == ""

    customer.office("/lieferbeginn").submit("Speichern", start="1.4.27")
    cancellation, anew = market.hand_over(site)
    assert said([cancellation, anew]) == [("Storno der Anmeldung", "01.03.2027"), (start["Art"], "01.04.2027")]
    assert cancellation["Storniert"] == rows[1]["Referenz"]
    late = market.answer(site, (rows[1]["Referenz"], "bestätigt", "5.3.2027", LOCATION))
    assert "überholt" in late.text
    assert (customer.contract.supply_from, customer.contract.market_location_id) == (date(2027, 4, 1), LOCATION)

    fitting = market.answers((rows[0]["Referenz"], "ja", "30.4.2027"), (anew["Referenz"], "ja", "1.5.2027"))
    assert "Bestätigt zum 30. April 2027" in market.preview(site, fitting).text

    # The old contract ends on a day that leaves a gap.
    market.answer(site, (rows[0]["Referenz"], "ja", "28.02.2027"))
    assert "Alter Vertrag endet an anderem Tag" in open_tasks(site)
    market.message_page(site, rows[0]["Referenz"]).submit("Neu anmelden")
    assert customer.contract.supply_from == date(2027, 3, 1)

    # A chore that is ticked off has left by another way.
    site.staff().get("/verwaltung").click("Lieferbeginn beim Netzbetreiber anmelden").submit("Als erledigt abhaken")
    end(customer, date(2027, 1, 31))
    assert said(market.hand_over(site)) == [("Storno der Anmeldung", day) for day in ("01.04.2027", "01.03.2027")]


def test_each_row_of_answers_is_judged_by_itself_and_taken_once(site):
    first = conclude(site, occasion={"wish_date": "1.2.2027"})
    second = neighbour(site, "max", "700002", occasion={"wish_date": "1.2.2027"})
    page, rows = market.new_table(site)
    one, two = (row["Referenz"] for row in rows)
    template = page.click("Vorlage für die Antworten").response.content
    assert "noch keine Antwort" in market.preview(site, template).text
    assert "Kopfzeile" in market.preview(site, b"Hallo").errors
    faults = {
        "Prüfziffer": [(one, "bestätigt", "1.2.2027", "41373559240")],
        "Referenz gibt es nicht": [("NB-2222222222", "bestätigt", "1.2.2027")],
        "aus einem Probebetrieb": [(f"PROBE-{one}", "bestätigt", "1.2.2027")],
        "Tag fehlt": [(one, "bestätigt")],
        "Jahreszahl": [(one, "bestätigt", "1.2.2037")],
        "verstehen wir": [(one, "vielleicht", "1.2.2027")],
        "beantwortet diese Meldung anders": [(one, "bestätigt", "1.2.2027"), (one, "abgelehnt")],
    }
    for says, faulty in faults.items():
        text = market.preview(site, market.answers(*faulty)).text
        assert says in text and "nichts, was zu übernehmen wäre" in text
    both = [(two, "bestätigt", "1.2.2027", LOCATION), (one, "bestätigt", "1.2.2027", LOCATION)]
    held = f"gehört zur selben Zeit zum Vertrag {first.number}"
    shown = market.preview(site, market.answers(*both))
    assert held in shown.text and first.contract.market_location_id == ""
    assert held in shown.submit("Antworten übernehmen").text
    assert (first.contract.market_location_id, second.contract.market_location_id) == (LOCATION, "")
    assert "Vom Netzbetreiber bestätigt" in first.page().text
    assert "also übergeben" in page.submit("verwerfen").errors

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Antworten vom Dienstleister"])
    book.active.append(["MaLo-ID", "Status", "Referenz", "Termin"])
    book.active.append([int(OTHER_LOCATION), "Bestätigt", two.lower(), date(2027, 2, 15)])
    book.save(file)
    market.preview(site, file.getvalue()).submit("Antworten übernehmen")
    assert (second.contract.supply_from, second.contract.market_location_id) == (date(2027, 2, 15), OTHER_LOCATION)

    assert "braucht ihren Tag" in market.preview(site, market.answers((two, "ja", "1.3.2027"))).text
    assert "neuere Antwort" in market.preview(site, market.answers((two, "ja", "1.3.2027", "", "", "17.12.26"))).text
    market.answer(site, (two, "ja", "1.3.2027", "", "", "18.12.2026"))
    assert "schon übernommen" in market.preview(site, file.getvalue()).text
    assert second.contract.supply_from == date(2027, 3, 1)
    assert sum("Neuer Lieferbeginn" in mail.subject for mail in site.mails("max@example.org")) == 2


def test_a_later_start_takes_instalments_readings_and_the_bill_along(open_site):
    site, customer = from_new_year(open_site)
    (row,) = market.hand_over(site)
    site.go_to(date(2027, 2, 2))
    assert instalment_days(customer)
    market.answer(site, (row["Referenz"], "bestätigt", "1.3.2027", LOCATION))
    assert [customer.contract.supply_from] == site.rows(select(Agreement.start_date)) == [date(2027, 3, 1)]
    assert "ab 1. März 2027" in site.mail("Neuer Lieferbeginn").text
    assert instalment_days(customer) == [] and "nichts fällig" in bank.create_run(site).errors
    assert "nichts zu melden" in site.staff().get(market.PAGE).text
    site.go_to(date(2027, 3, 1))
    assert [each.target_date for each in site.rows(select(ReadingRequest))] == [date(2027, 2, 28)]
    from_operator(site, "28.02.2027", 10500)
    bill = billed(customer, date(2028, 2, 29), 13000)
    assert (bill.first_date, figures(customer)) == (date(2027, 3, 1), [((10500, 13000), 2500)])
    assert min(instalment_days(customer)) >= date(2027, 3, 1)


def test_a_billed_contract_moves_only_once_staff_reverse_its_bills(open_site):
    site, customer = from_new_year(open_site)
    (row,) = market.hand_over(site)
    customer.read(date(2027, 1, 31), 10300)
    billed(customer, date(2027, 12, 31), 13000)
    assert "schon abgerechnet" in market.answer(site, (row["Referenz"], "bestätigt", "1.2.2027")).text
    assert customer.contract.supply_from == date(2027, 1, 1) and "anderen Lieferbeginn" in open_tasks(site)
    page = market.message_page(site, row["Referenz"])
    assert "Haken" in page.submit("Antwort übernehmen").errors
    page.submit("Antwort übernehmen", agreed=True)
    billed(customer, date(2028, 1, 31), 13400)
    assert (standing(customer)[0].first_date, figures(customer)) == (date(2027, 2, 1), [((10300, 13400), 3100)])


def test_an_earlier_start_respects_the_withdrawal_period_and_the_predecessor(open_site):
    site, old = from_new_year(open_site)
    site.go_to(date(2027, 3, 1))
    end(old, date(2027, 3, 31))
    new = conclude(site, applicant={"email": "max@example.org"}, occasion={"wish_date": "1.4.2027"})
    _start, leaving, coming = (row["Referenz"] for row in market.hand_over(site))
    page = market.answer(site, (coming, "bestätigt", "10.3.2027"), (leaving, "bestätigt", "9.3.2027"))
    assert f"noch mit Vertrag {old.number}" in page.text
    assert (old.contract.end_date, new.contract.supply_from) == (date(2027, 3, 31), date(2027, 4, 1))

    market.message_page(site, leaving).submit("Antwort übernehmen")
    assert "ist der 9. März 2027" in site.mail("Neues Lieferende", old.email).text
    page = market.message_page(site, coming)
    assert "in der Widerrufsfrist" in page.text
    page.submit("Antwort übernehmen", agreed=True)
    assert (old.contract.end_date, new.contract.supply_from) == (date(2027, 3, 9), date(2027, 3, 10))
    assert "nichts zu melden" in site.staff().get(market.PAGE).text

    market.answer(site, (coming, "bestätigt", "20.3.2027", "", "", "1.3.2027"))
    assert "10.03.2027 – 19.03.2027" in new.office().text
    market.answer(site, (leaving, "bestätigt", "19.3.2027", "", "", "1.3.2027"))
    market.message_page(site, leaving).submit("Antwort übernehmen")
    assert old.contract.end_date == date(2027, 3, 19)
    site.go_to(date(2027, 3, 2))


def test_after_a_refusal_nothing_is_debited_until_a_new_start_and_giving_up_refunds(open_site):
    site, customer = from_new_year(open_site)
    (row,) = market.hand_over(site)
    site.go_to(date(2027, 2, 2))
    pay(customer, "50")
    market.answer(site, (row["Referenz"], "abgelehnt", "", "", "Zähler unbekannt"))
    assert "kein Abschlag fällig" in site.mail("verzögert sich").text
    site.go_to(date(2027, 4, 2))
    assert instalment_days(customer) == [] and "nichts fällig" in bank.create_run(site).errors
    assert "klären wir noch mit dem Netzbetreiber" in customer.again().page().text
    page = market.message_page(site, row["Referenz"])
    assert "Zähler unbekannt" in page.text and "frühestens" in page.submit("Neu anmelden", start="2.4.2027").errors
    page.submit("Neu anmelden", start="1.5.2027")
    (anew,) = market.hand_over(site)
    assert said([anew]) == [("Anmeldung zum Lieferbeginn", "01.05.2027")]
    site.go_to(date(2027, 6, 2))
    assert min(instalment_days(customer)) >= date(2027, 5, 1)

    market.answer(site, (anew["Referenz"], "abgelehnt"))
    market.message_page(site, anew["Referenz"]).submit("Vertrag aufheben", reason="Der Zähler ist ausgebaut.")
    assert "Der Zähler ist ausgebaut." in site.mail("nicht beliefern").text
    assert (customer.contract.state, refunded(site)) == ("refused", ["50.00"])
    site.go_to(date(2027, 6, 3))
    assert {each.state for each in site.rows(select(GridMessage))} == {"overtaken"}


def test_a_rehearsal_marks_the_file_and_each_row_and_takes_its_own_answers(open_site):
    site = open_site(rehearsal=True)
    with site.portal.transaction() as ctx:
        Household("Erika", "Müller", "Weg 1", 3000, "").conclude(ctx)
    page, (row,) = market.new_table(site)
    assert "PROBE-NICHT-SENDEN-" in page.click("Meldungen herunterladen").response.headers["content-disposition"]
    assert row["Referenz"].startswith("PROBE-NB-") and row["Art"].startswith("PROBE, NICHT SENDEN")
    assert "Bestätigt zum" in market.answer(site, (row["Referenz"], "bestätigt", row["Termin"])).text


def coming_instalments(customer):
    with customer.site.portal.reading() as ctx:
        coming = instalments.coming_year(ctx, ctx.db.get(Contract, customer.contract.id))
        return [(each.due_date.month, each.cents // 100) for each in coming[:4]]


def test_a_moved_start_keeps_a_price_change_to_its_day_and_each_month_to_one_instalment(open_site):
    site = open_site(today=date(2026, 11, 2))
    moved = conclude(site, occasion={"wish_date": "1.2.2027"})
    resting = neighbour(site, "max", "700002", occasion={"wish_date": "1.2.2027"})
    one, two = (row["Referenz"] for row in market.hand_over(site))
    market.answer(site, (two, "abgelehnt"))
    announce(site, day="01.04.2027", rates1_ct_per_kwh="45,00")
    site.go_to(site.today)
    market.answer(site, (one, "bestätigt", "1.1.2027"), (two, "bestätigt", "1.3.2027", "", "", "2.11.2026"))
    assert coming_instalments(moved) == [(1, 96), (2, 96), (3, 96), (4, 147)]
    assert coming_instalments(resting) == [(3, 96), (4, 147), (5, 147), (6, 147)]
    assert "ab 1. April 2027: 147,00 €" in site.mail("Neuer Lieferbeginn", moved.email).text

    # February's has fallen due on the 1st, and the customer, who has no e-mail, has since chosen the 28th.
    for today, due_day in ((date(2026, 11, 2), 1), (date(2027, 2, 2), 28)):
        site.go_to(today)
        with site.portal.transaction() as ctx:
            contract = locked_contract(ctx, moved.contract.id)
            instalments.set_plan(ctx, contract, 10000, due_day=due_day)
            contract.customer.email = None
    market.answer(site, (one, "bestätigt", "20.12.2026", "", "", "2.2.2027"))
    assert (instalment_days(moved)[-1], coming_instalments(moved)[0]) == (date(2027, 2, 1), (3, 100))
    token = site.rows(select(Document.token).order_by(Document.id))[-1]
    letter = site.staff().get(f"/verwaltung/dokumente/{token}").pdf
    assert "Ihr Lieferbeginn hat sich geändert" in letter and "das nächste Mal am 28. März 2027" in letter
    assert "widerrufen" not in letter and "voraussichtlich 20" not in letter


def test_a_gap_at_the_meter_is_a_task_whichever_side_moves_and_after_an_exchange(open_site):
    site, old = from_new_year(open_site, start=None)
    end(old, date(2027, 3, 31))
    new = conclude(site, applicant={"email": "max@example.org"}, occasion={"wish_date": "1.4.2027"})
    _start, leaving, coming = (row["Referenz"] for row in market.hand_over(site))

    def gaps():
        return [task.detail for task in site.rows(tasks.open_tasks()) if task.title == moved_start.GAP]

    for day, expected in (("15.3.2027", ["16.03.2027 – 31.03.2027"]), ("31.3.2027", [])):
        market.answer(site, (leaving, "bestätigt", day, "", "", "2.11.2026"))
        market.message_page(site, leaving).submit("Antwort übernehmen")
        assert gaps() == expected
    site.go_to(date(2027, 4, 25))
    exchange = {"day": "20.4.2027", "closing_total": 11100, "opening_total": 0, "number": "4711"}
    assert not new.office("/zaehler/wechsel").submit("Speichern", **exchange).errors
    market.answer(site, (coming, "bestätigt", "10.4.2027"))
    assert gaps() == ["01.04.2027 – 09.04.2027"]
