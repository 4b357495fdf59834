"""A slip in the year does not act as if it were true."""

from datetime import date

from sqlmodel import select

from app.metering.models import Meter, Reading
from app.payments.models import Entry
from app.service.models import Appointment, ServiceRequest
from tests.support.files import take_over
from tests.support.ordering import Ordered, supplied

HOME = {"street": "Am Ring", "house_number": "1", "postcode": "37431", "city": "Bad Lauterberg", "landlord": "eG"}


def test_a_day_before_the_contract_is_refused(site):
    customer = supplied(site)
    for path, button, fields in (
        ("/erklaerung", "Erfassen", {"received": "5.1.2026"}),
        ("/erklaerung", "Erfassen", {"received": "5.12.2026", "declared": "withdrawal"}),
        ("/buchen", "Zahlung buchen", {"paid": "5.1.2026", "amount": "75"}),
        ("/anliegen", "senden", {"received": "5.1.2026", "kind": "complaint", "text": "Zu teuer"}),
    ):
        assert "erst seit dem 18. Dezember 2026" in customer.office(path).submit(button, **fields).errors
    page = customer.office("/zaehlerstand").submit("senden", reading_total="1", received="4.1.2027")
    assert "vor der Ablesung" in page.errors
    assert (customer.contract.state, customer.contract.end_date) == ("concluded", None)


def test_a_day_that_is_far_off_is_asked_about(open_site):
    site = open_site("bad-lauterberg")
    take_over(site)
    customer = Ordered(site, None, None, "00700101")
    exchange = {"number": "4711", "closing_total": "30600", "opening_total": "0"}
    visit = {"purpose": "Ablesung", "hours": "8–12 Uhr", "second": "12.1.2028"}
    for path, button, fields in (
        ("/erklaerung", "Erfassen", {"received": "15.12.2025"}),
        ("/erklaerung", "Erfassen", {"end_date": "31.1.2028"}),
        ("/anliegen", "senden", {"received": "15.12.2025", "kind": "complaint", "text": "Zu teuer"}),
        ("/umzug", "verbindlich", {"move_date": "15.1.2026", "plan": "end", **HOME}),
        ("/umzug", "verbindlich", {"move_date": "15.12.2027", "plan": "end", **HOME}),
        ("/zaehlerstand", "senden", {"read_date": "15.12.2025", "reading_total": "27600"}),
        ("/zaehler/wechsel", "Speichern", {"day": "15.12.2025", **exchange}),
        ("/besuch", "senden", {"first": "11.1.2028", **visit}),
        ("/buchen", "Zahlung buchen", {"paid": "15.12.2025", "amount": "75"}),
    ):
        page = customer.office(path).submit(button, **fields)
        assert "Stimmt die Jahreszahl?" in page.errors, path
    assert customer.contract.end_date is None
    assert [len(site.rows(select(table))) for table in (ServiceRequest, Appointment, Reading, Meter)] == [0, 0, 2, 2]

    assert "Jahreszahl" in page.submit("Zahlung buchen", paid="14.12.2025", paid_sure="2025-12-15").errors
    assert not page.submit("Zahlung buchen", paid_sure="2025-12-15").errors
    assert site.rows(select(Entry.due_date).where(Entry.kind == "payment")) == [date(2025, 12, 15)]
