"""A stack of reading cards, without JavaScript. Today is 18 December 2026, and the window is 14 days."""

from datetime import date

import pytest
from sqlmodel import select

from app.metering.models import Reading
from tests.support.changes import inbox
from tests.support.files import CONTRACTS, take_over
from tests.support.paper import printed

KAETHE, RENE = "700101", "1ESY1160000002"


@pytest.fixture
def site(open_site):
    site = open_site("bad-lauterberg")
    take_over(site, CONTRACTS)
    site.post_letters()
    return site


def focus(page):
    (field,) = page.soup.select("[autofocus]")
    return field.get("id") or field.get_text()


def card(page, number, kwh, day):
    return page.submit("Weiter", nummer=number).submit("Speichern", reading_total=kwh, read_date=day)


def states(site):
    return [(each.kwh[0], each.state) for each in site.rows(select(Reading).order_by(Reading.id))][2:]


def test_odd_cards_lose_neither_their_figures_nor_the_focus(site):
    start = site.staff().get("/verwaltung/ablesekarten")
    assert focus(start.submit("Weiter", eingang="19.12.", nummer=KAETHE)) == "stack"
    page = start.submit("Weiter", eingang="1412", nummer=RENE)
    assert focus(page) == "reading_total"
    assert "René Öztürk" in page.text
    assert "Stand vom 30.06.2026 4.100 kWh" in page.text
    page = page.submit("Speichern", reading_total="4.650", read_date="1512")
    assert (page.status, focus(page), page.value("reading_total")) == (422, "read_date", "4.650")

    # 18 days before today, but 14 before the postmark.
    page = page.submit("Speichern", read_date="30.11.")
    assert (focus(page), page.value("eingang"), page.value("nummer")) == ("number", "14.12.2026", "")
    assert "Schon erfasst: René Öztürk" in card(page, RENE, 4650, "3011").text
    assert "schon einen anderen Stand: 4.650 kWh" in card(page, RENE, 4660, "3011").text
    assert states(site) == [(4650, "counts")]

    odd = card(page, KAETHE, 306005, "1012")
    assert (focus(odd), odd.value("read_date")) == ("reading_total", "10.12.2026")
    assert "Passen würde 30.600 kWh" in odd.text
    assert "ungewöhnlich viel" in odd.submit("Speichern", reading_total=39000).text
    assert "Zur Prüfung gespeichert" in odd.submit("Speichern").text
    assert "Zählerstand prüfen" in inbox(site)

    by_name = page.submit("Weiter", nummer="Großmann")
    assert "Stand vom 10.12.2026" in by_name.click("Käthe Großmann").text
    unknown = page.submit("Weiter", nummer="555123")
    assert (focus(unknown), unknown.value("nummer")) == ("number", "555123")
    assert focus(unknown.submit("zurücklegen")) == "says"
    assert focus(unknown.submit("zurücklegen", says="Meier, 812 am 9.12.")) == "number"
    assert "555123: Meier, 812 am 9.12. (Eingang: 14.12.2026)" in inbox(site)


def test_a_typing_error_is_put_right(site):
    page = site.staff().get("/verwaltung/ablesekarten")
    late = card(page, RENE, 4650, "1211")
    assert "36 Tage nach der Ablesung" in late.text
    assert focus(late) == "read_date"
    page = late.submit("Speichern")
    assert states(site) == [(4650, "late")]

    last = page.submit("Weiter", nummer="-")
    assert last.value("reading_total") == "4650"
    page = last.submit("Speichern", read_date="1212")
    assert states(site) == [(4650, "replaced"), (4650, "counts")]
    assert "Briefe drucken" not in inbox(site), "nobody is asked to read again"
    assert "inzwischen berichtigt" in last.submit("Speichern", read_date="1312").text

    # The wrong household's card displaces a reading, which counts again once the card is taken back.
    page = card(page, RENE, 4700, "1212").submit("Speichern")
    assert [state for _kwh, state in states(site)] == ["replaced", "replaced", "counts"]
    page = page.click("Berichtigen").submit("Karte zurücknehmen")
    assert states(site) == [(4650, "replaced"), (4650, "counts"), (4700, "replaced")]
    assert len(page.soup.select("main tbody tr")) == 1

    site.go_to(date(2027, 1, 4))
    assert "30.12.2026: 4720 kWh" in card(site.staff().get("/verwaltung/ablesekarten"), RENE, 4720, "3012").text


def test_a_late_card_is_answered_with_the_days_to_its_postmark(site):
    page = site.staff().get("/verwaltung/ablesekarten", eingang="10.12.2026")
    card(page, RENE, 4650, "2011").submit("Speichern")
    letter = printed(site)
    assert "Die Ablesung lag 20 Tage zurück" in letter
    assert "10. Dezember 2026" in letter
