"""What a bookkeeper's program makes of set-offs, corrections and lost mail."""

from datetime import date

from sqlmodel import select

from app.platform.models import Task
from app.platform.post import documents
from tests.journeys.test_e_invoices import LEITWEG_ID
from tests.support.e_invoices import Read, assert_agrees, faults, inside
from tests.support.files import take_over
from tests.support.lives import correct, pay, standing
from tests.support.ordering import Ordered
from tests.support.visitor import pdf_text

HEADER = (
    "Vertragskonto;Firma;Nachname;Straße;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;Zählernummer;Zählerstand;"
    "Ablesedatum;Abgerechnet bis;Jahresverbrauch;Abschlag;Gezahlte Abschläge;Käuferreferenz;Leitweg-ID\n"
)


def billed_businesses(open_site, *emails):
    """Each owes 297.50 EUR for 3,000 kWh, by transfer."""
    site = open_site("bad-lauterberg", today=date(2026, 12, 31))
    rows = [
        f"{n};Amt {n};Groß;Markt {n};37431;Bad Lauterberg;{email};natur;1.3.2019;1.4.2019;8800{n};10000;31.12.2025;"
        f"31.12.2025;3000;75,00;600,00;Bauhof;{LEITWEG_ID}\n"
        for n, email in enumerate(emails, 71)
    ]
    take_over(site, HEADER + "".join(rows))
    customers = [Ordered(site, None, email, str(n)) for n, email in enumerate(emails, 71)]
    readings = "".join(f"8800{each.number};31.12.2026;13000\n" for each in customers)
    take_over(site, f"Zähler;Datum;Stand\n{readings}", "readings")
    site.go_to(date(2027, 1, 1))
    return site, customers


def files_of(site, bill):
    with site.portal.reading() as ctx:
        return [documents.content_of(ctx, each) for each in documents.by_tokens(ctx, bill.document_tokens)]


def corrected(customer, kwh):
    """The amounts due of the credit note and of the new invoice, and the latter's text."""
    correct(customer, standing(customer)[0], has_reading=True, reading_total=kwh)
    dues = []
    for bill in customer.bills[-2:]:
        hybrid = files_of(customer.site, bill)[0]
        assert faults(inside(hybrid)) == []
        assert_agrees(inside(hybrid), bill.statement, reverses=bool(bill.reverses_id))
        dues.append(Read(inside(hybrid))["DuePayableAmount"])
    return dues, pdf_text(hybrid).replace("\xa0", " ")


def test_a_correction_asks_in_its_xml_what_its_pdf_asks(open_site):
    _site, (customer,) = billed_businesses(open_site, "amt@example.org")
    # A credit note takes back what is still open, so paying each document and netting them come to the same.
    pay(customer, "100,00")
    dues, text = corrected(customer, 12900)
    assert dues == ["197.50", "171.39"] and "Zu zahlen: 171,39 €" in text
    pay(customer, "171,39")
    dues, text = corrected(customer, 12000)
    assert dues == ["0.00", "-234.98"] and "Guthaben: 234,98 €" in text
    dues, text = corrected(customer, 12100)
    assert dues == ["-234.98", "-208.87"] and "Guthaben: 208,87 €" in text


def test_a_reversal_goes_where_its_bill_went_and_a_lost_mail_becomes_a_task(open_site):
    site, (moved, lost) = billed_businesses(open_site, "amt@example.org", "amt@unknown.example.org")
    moved.again().page("/e-rechnung").submit("Speichern", buyer_reference="Freibad", leitweg_id="")
    correct(moved, moved.bills[0], has_reading=True, reading_total=12900)
    (_hybrid, reversal), (anew,) = (files_of(site, each) for each in moved.bills[1:])
    assert (Read(reversal)["BuyerReference"], Read(inside(anew))["BuyerReference"]) == (LEITWEG_ID, "Freibad")
    assert Read(reversal)["BuyerOrderReferencedDocument/IssuerAssignedID"] == "Bauhof"

    site.mails()
    tasks = site.rows(select(Task).where(Task.title.startswith("E-Rechnung zustellen")))
    assert [(each.contract_id, each.detail) for each in tasks] == [(lost.contract.id, lost.bills[0].number)]
