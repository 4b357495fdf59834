"""Duties to inform and to bill that no other journey holds. docs/law.md lists them all."""

import re
from datetime import date

from app.supplier.starter import write_starter
from tests.support.files import CONTRACTS, take_over
from tests.support.lives import BY_TRANSFER, billed, from_new_year
from tests.support.ordering import conclude, fill_in

OWN, SHARED = "Angaben für die Rechnung ergänzen", "Angaben für Rechnungen ergänzen"


def edited(folder, supplier, *changes):
    file = write_starter(folder, supplier)
    text = file.read_text()
    for old, new in changes:
        text, count = re.subn(old, new, text)
        assert count, old
    file.write_text(text)
    return file


def inbox(site):
    return site.staff().get("/verwaltung")


def test_what_is_said_before_the_order_and_what_the_law_adds_to_mean_terms(open_site, tmp_path):
    file = edited(
        tmp_path,
        "musterstadt",
        ("# codes_of_conduct", "codes_of_conduct"),
        ('"direct_debit", "transfer"', '"direct_debit"'),
        ('moving_notice = "2 weeks"', 'moving_notice = "3 months"'),
        ('price_change_notice = "6 weeks"', 'price_change_notice = "2 weeks"'),
    )
    site = open_site(file)
    visitor = site.visitor()
    disputes = visitor.get("/streitbeilegung")
    for named in (
        "Schlichtungsstelle Energie",
        "Friedrichstraße 133",
        "verpflichtet",
        "Bundesnetzagentur, Verbraucherservice",
    ):
        assert named in disputes.text
    page = fill_in(site, visitor, paying=BY_TRANSFER)
    for said in (
        "Sie wählen den Tarif",
        "Wir speichern den Vertragstext",
        "Fehler berichtigen",
        "Deutsch oder Englisch",
    ):
        assert said in page.text
    assert page.href("Verhaltenskodex Vertrieb") == "https://example.org/kodex"
    assert "Kosten im Jahr 1.153,11 €" in page.text  # 3,000 x 27.70 ct + 138.00, + 19 %: no fee for the transfer
    page.submit("zahlungspflichtig bestellen")
    assert {cookie.name for cookie in visitor.http.cookies.jar} == {"browser", "customer"}
    confirmation = site.mail("Vertragsbestätigung").pdf("Vertragsbestaetigung")
    assert "mindestens 1 Monat vor" in confirmation
    assert "auch während der Laufzeit: 6 Wochen." in confirmation

    site.go_to(date(2027, 2, 1))
    visitor = site.sign_in("erika@example.org")
    visitor.get("/kuendigen").submit("jetzt kündigen", notice_kind="extraordinary", reason="Todesfall")
    assert "bis 08.02.2027" in inbox(site).text
    visitor.get("/kuendigen").submit("jetzt kündigen", notice_kind="moving")
    assert site.mail("endet am 15. März 2027")


def test_bills_keep_their_deadlines_and_a_smart_meter_brings_monthly_information(open_site, tmp_path):
    site = open_site(
        edited(tmp_path, "eprimo", ('request = "4 weeks"', 'request = "3 months"')), today=date(2026, 11, 2)
    )
    start = {"occasion": {"wish_date": "1.1.27"}}
    yearly = conclude(site, paying=BY_TRANSFER, **start)
    monthly = conclude(
        site, yearly.visitor, paying=BY_TRANSFER | {"cycle": "monthly"}, point={"meter_number": "4711"}, **start
    )
    yearly.office("/zaehler").submit("Speichern", smart=True)
    for day in (date(2027, 1, 1), date(2027, 1, 29), date(2027, 2, 2), date(2027, 2, 21)):
        site.go_to(day)
    assert [bill.last_date for bill in monthly.bills] == [date(2027, 1, 31)]
    site.go_to(date(2027, 3, 3))
    assert len([mail for mail in site.mails() if "Abrechnungsinformation" in mail.subject]) == 2
    for day in (date(2027, 12, 24), date(2028, 2, 11)):
        site.go_to(day)
    assert [bill.last_date for bill in yearly.bills] == [date(2027, 12, 31)]


def test_staff_are_asked_in_time_for_what_a_bill_must_name(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER | {"cycle": "quarterly"})
    page = customer.office("/zaehler")
    assert "auch den Messstellenbetreiber" in page.submit("Speichern", operator_code="9900000000099").errors
    page.submit("Speichern", operator="Messwerk GmbH")
    site.go_to(date(2027, 3, 2))
    assert OWN not in inbox(site).text
    for _again in range(2):
        site.go_to(date(2027, 3, 3))
    assert inbox(site).text.count(OWN) == 1
    assert "Marktlokations-ID, Codenummer des Messstellenbetreibers bis 31.03.2027" in inbox(site).text
    assert billed(customer, date(2027, 3, 31), 10800)  # it does not wait

    page = inbox(site).click(OWN)
    assert "13 Ziffern" in page.submit("Speichern", operator_code="99").errors
    assert OWN in page.submit("Speichern", market_location_id="41373559241").text
    assert OWN not in customer.office("/zaehler").submit("Speichern", operator_code="99 0000 0000 099").text
    customer.office("/zaehler/wechsel").submit("Speichern", number="NEU1", closing_total="10810", opening_total="0")
    billed(customer, date(2027, 6, 30), 700)
    bill = site.mail("Stromrechnung").pdf()
    for named in (
        "Marktlokations-ID 41373559241",
        "Messwerk GmbH, Codenummer 9900000000099",
        "Herkunftsnachweise: Deutschland 30 %, Norwegen 70 %",
        "Anbieterliste",
        "www.verbraucherzentrale-energieberatung.de",
    ):
        assert named in bill
    assert "Messwerk" not in str(
        customer.office("/zaehler").submit("Speichern", operator="", operator_code="").click("Zählerdaten").soup
    )


def test_what_a_whole_import_lacks_is_one_task(open_site, tmp_path):
    site = open_site(edited(tmp_path, "bad-lauterberg", (r".*Stromsteuer.*\n", "")), folder=tmp_path)
    take_over(site)
    site.go_to(date(2027, 3, 3))  # the first bill is that to 31 March
    assert (inbox(site).text.count(SHARED), inbox(site).text.count(OWN)) == (1, 0)
    page = inbox(site).click(SHARED)
    for listed in ("Naturstrom", "Preise ab 1. März 2017", "00700101", "00700102"):
        assert listed in page.text

    header, *rows = CONTRACTS.splitlines()
    take_over(site, "\n".join([f"{header};Marktlokation", f"{rows[0]};41373559241", f"{rows[1]};51238696781"]))
    site.go_to(date(2027, 3, 4))
    assert "00700101" not in inbox(site).click(SHARED).text
    site = open_site("bad-lauterberg", folder=tmp_path)
    site.go_to(date(2027, 3, 24))
    assert SHARED not in inbox(site).text
    site.go_to(date(2027, 4, 22))
    assert "Stromsteuer" in site.mail("Stromrechnung").pdf()
