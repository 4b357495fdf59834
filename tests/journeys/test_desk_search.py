"""The search that every page of the back office offers."""

from datetime import date

import pytest
from sqlmodel import select

from app.payments.models import Mandate
from app.service.models import ServiceRequest
from app.web.office.finding import spellings
from tests.support.files import take_over
from tests.support.lives import billed, correct, from_new_year
from tests.support.visitor import squeezed


def suggested(staff, text):
    options = staff.get("/verwaltung/suche/vorschlaege", q=text).soup.select("[role=option]:has(.matched)")
    return [(each.strong.get_text(), squeezed(each.select_one(".matched").get_text())[9:]) for each in options]


def test_search_finds_what_people_type_and_says_what_matched(open_site):
    site, customer = from_new_year(open_site, year=2026, point={"street": "Am Mühlgraben"})
    bill, number = billed(customer, date(2026, 12, 31), 13000), customer.number
    correct(customer, bill)
    (mandate,) = site.rows(select(Mandate))
    exchange = {"number": "1 LOG00 7700 1234", "closing_total": 13005, "opening_total": 0}
    assert not customer.office("/zaehler/wechsel").submit("Speichern", **exchange).errors
    assert not customer.office("/zahlung/widerrufen").submit("Mandat widerrufen").errors
    with site.portal.transaction() as ctx:
        days = {"received_date": ctx.today, "due_date": ctx.today}
        ctx.add(ServiceRequest(reference="A-00001", contract_id=mandate.contract_id, kind="complaint", **days))
    take_over(site)
    staff = site.staff()

    old_meter, ended = "Zähler 1EBZ0100000024 (ausgebaut am 01.01.2027)", "(beendet am 01.01.2027)"
    for matched, texts in {
        "Name": ("MUELLER", "müller, erika", "Frau Müller", "Herrn Dr. Müller"),
        "Name · Anschrift": ("Mühlgraben müll",),
        "Vertragskonto": (f"Vertragskonto: {number[:4]} {number[4:]}", f"Kd.-Nr. {number}"),
        "Vorgang A-00001": ("A-00001", "a 1"),
        f"IBAN DE•• •••• 3000 {ended}": ("Müller 3000", "Frau Müller, Konto endet auf 3000"),
        "E-Mail erika@example.org": ("Erika@Example.org",),
        "Zähler 1LOG0077001234": ("1 log00 77", "Zählernr. 7700 1234"),
        old_meter: ("1ebz 0100",),
        f"Mandat {mandate.reference} {ended}": (mandate.reference.lower(), f"Mandat M{number}1", f"m {number} 1"),
        f"Rechnung {bill.number} (storniert)": (bill.number, "Rechnung 2027-1", "r2027000001"),
        "Stornorechnung R-2027-000002": ("R\u20112027\u2011000002",),
    }.items():
        for text in texts:
            assert suggested(staff, text) == [("Erika Müller", matched)], text
    assert suggested(staff, "alt 501") == [("Käthe Großmann", "Mandat ALT-501")]
    assert suggested(staff, "60000002") == [("René Öztürk", "Zähler 1ESY1160000002")]
    shared = [("Käthe Großmann", "IBAN DE•• •••• 3000"), ("Erika Müller", f"IBAN DE•• •••• 3000 {ended}")]
    for text in ("IBAN: de89\xa03704 0044 0532 0130 00", "DE89 3704 0044 05", "3000", "IBAN …3000", "DE•• •••• 3000"):
        assert suggested(staff, text) == shared, text
    for text in ("", "%", "DE89 3704 0044 06", "R-2027-000009", "3001", "Öztürk 3000", "1" * 300, "9 x " * 15, "٣"):
        assert suggested(staff, text) == [], text

    # Without scripts, from any page: one result is opened, several are listed.
    def look_for(text):
        form = staff.get("/verwaltung/briefe").soup.select_one("header [role=search]")
        return staff.get(form["action"], **{form.input["name"]: text})

    page = look_for("1EBZ0100000024")
    assert page.path == f"/verwaltung/vertraege/{number}"
    assert f"Gefunden über: {old_meter}" in page.text
    assert look_for(bill.number).path == f"/verwaltung/vertraege/{number}/rechnungen/{bill.number}"
    assert look_for("Lauterberg").click("René Öztürk").path == "/verwaltung/vertraege/700102"
    page = look_for("<b>niemand")
    assert (page.title, page.value("q")) == ("Suche nach „<b>niemand“", "<b>niemand")
    assert "Kein Vertrag gefunden" in page.text


@pytest.mark.parametrize(
    ("typed", "stored"),
    [("re 2026/17", "RE-2026/17"), ("sw2026 0017", "SW2026-0017"), ("ab12cd34", "AB12CD34"), ("4711 08", "471108")],
)
def test_another_systems_number_is_found_with_other_separators(typed, stored):
    assert stored in spellings(typed)
