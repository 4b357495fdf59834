"""A business's bills, from the import to the export."""

import io
import json
import re
import zipfile
from dataclasses import replace
from datetime import date

import pytest
from lxml import etree
from pypdf import PdfReader
from sqlmodel import select

from app.billing import draft_paper, drafting, schedule
from app.billing.e_invoices.papers import UNDELIVERED
from app.contracts.invoicing import Invoicing
from app.exchange import tokens
from app.platform.models import DocumentBody, Task
from app.platform.post import documents
from app.platform.rendering import pdf
from app.service import export
from tests.support.billing_system import BillingSystem
from tests.support.commands import stromportal
from tests.support.e_invoices import Read, assert_agrees, faults, inside
from tests.support.files import preview, take_over
from tests.support.lives import correct
from tests.support.ordering import Ordered
from tests.support.visitor import pdf_text

LEITWEG_ID, REFERENCE = "04011000-1234512345-06", 'Amt <7> & "Bau" #1'
HEADER = (
    "Vertragskonto;Firma;Nachname;Straße;Hausnummer;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;Zählernummer;"
    "Zählerstand;Ablesedatum;Abgerechnet bis;Jahresverbrauch;Abschlag;Gezahlte Abschläge;IBAN;Mandatsreferenz;"
    "Mandatsdatum;USt-IdNr.\n"
)


def row(number, company, email, vat_id=""):
    return (
        f"{number};{company};Groß;Markt;{number};37431;Bad Lauterberg;{email};natur;01.03.2019;01.04.2019;8800{number};"
        f"10000;31.12.2025;31.12.2025;3000;75,00;600,00;DE89370400440532013000;M-{number};01.03.2019;{vat_id}\n"
    )


def test_businesses_get_e_invoices_and_households_do_not(open_site, monkeypatch, tmp_path):
    site = open_site("bad-lauterberg", today=date(2026, 12, 20))
    assert "USt-IdNr. stimmt nicht" in preview(site, HEADER + row(71, "Amt", "", "DE123456787")).text
    rows = (
        row(71, "Stadt & Land", "amt@example.org", "de 123456788")
        + row(72, "Hof KG", "")
        + row(73, "", "h@example.org")
    )
    take_over(site, HEADER + rows)
    office, farm = Ordered(site, None, "amt@example.org", "71").again(), Ordered(site, None, "", "72")

    page = office.page("/rechnungen").click("E-Rechnung")
    assert page.value("vat_id") == "DE123456788"
    page = page.submit("Speichern", buyer_reference=f"{REFERENCE}\x07", leitweg_id=LEITWEG_ID[:-1] + "7")
    assert "Leitweg-ID stimmt nicht" in page.errors
    assert "als XRechnung" in page.submit("Speichern", leitweg_id=LEITWEG_ID).text
    for shown in (office.page("/vertrag"), office.office()):
        assert all(each in shown.text for each in ("DE123456788", REFERENCE, LEITWEG_ID))
    with site.portal.transaction() as ctx:
        api = BillingSystem(site.url, tokens.issue(ctx, "erp", ["contracts:read", "contracts:write", "documents:read"]))
        contract = ctx.db.merge(farm.contract)
        draft = draft_paper.render(ctx, contract, drafting.draft(ctx, contract, schedule.next_period(ctx, contract)))
    assert not PdfReader(io.BytesIO(draft)).attachments and "E-Rechnung" not in pdf_text(draft)

    site.go_to(date(2026, 12, 31))
    take_over(site, "Zähler;Datum;Stand\n" + "".join(f"8800{n};31.12.2026;13000\n" for n in (71, 72, 73)), "readings")
    site.go_to(date(2027, 1, 12))

    (plain,) = site.mail("Stromrechnung", "h@example.org").files.values()
    assert not PdfReader(io.BytesIO(plain)).attachments and b"<pdfaid:part>2<" in plain

    (bill,) = office.bills
    hybrid, xrechnung = site.mail("Stromrechnung", office.email).files.values()
    assert_is_zugferd(hybrid)
    for xml, standard in ((inside(hybrid), "zugferd"), (xrechnung, "xrechnung")):
        assert faults(xml, standard) == []
        assert_agrees(xml, bill.statement)
    read, printed = Read(xrechnung), pdf_text(hybrid)
    assert (read["GrandTotalAmount"], read["TotalPrepaidAmount"]) == ("897.50", "600.00")
    assert all(each in printed for each in ("897,50", "297,50", "DE123456788", REFERENCE, LEITWEG_ID))
    assert (read["BuyerTradeParty/Name"], read["BuyerReference"]) == ("Stadt & Land", LEITWEG_ID)
    assert read["BuyerOrderReferencedDocument/IssuerAssignedID"] == REFERENCE
    assert (read["DirectDebitMandateID"], read["IBANID"]) == ("M-71", "DE89370400440532013000")
    assert b"DE89370400440532013000" not in inside(hybrid)
    download = office.again().page(f"/rechnungen/{bill.number}").click("XRechnung speichern").response
    assert download.content == xrechnung and download.headers["content-disposition"].startswith("attachment")

    # Without an address to send it to, staff must get the file there.
    (task,) = site.rows(select(Task).where(Task.title == UNDELIVERED))
    on_paper = farm.office(f"/rechnungen/{task.detail}").click("Als PDF").response.content
    assert "nennen Sie uns eine E-Mail-Adresse" in pdf_text(on_paper) and faults(inside(on_paper)) == []

    known = {"vertragsnummer": "71", "tarif": "natur", "vertragsschluss": "2019-03-01", "vertragsbeginn": "2019-04-01"}
    known |= {"organisationsname": "Stadt & Land", "zaehlernummer": "880071", "jahresverbrauch": 3000, "abschlag": "75"}
    known["lokationsadresse"] = api.call("GET", "/contracts/71")["lokationsadresse"]
    api.call("POST", "/contracts", [known | {"umsatzsteuerId": "ATU12345675"}])
    assert office.contract.invoicing == Invoicing(
        vat_id="ATU12345675", buyer_reference=REFERENCE, leitweg_id=LEITWEG_ID
    )
    assert api.call("GET", "/contracts/71")["leitwegId"] == LEITWEG_ID

    correct(office, bill, has_reading=True, reading_total=12900)
    files = site.mail("Stromrechnung", office.email).files
    for issued, code in zip(office.bills[1:], ("381", "380"), strict=True):
        own = [content for name, content in files.items() if issued.number in name]
        for xml, standard in ((inside(own[0]), "zugferd"), (own[1], "xrechnung")):
            assert faults(xml, standard) == [] and b"ATU12345675" in xml
            assert_agrees(xml, issued.statement, reverses=code == "381")
            assert Read(xml)["ExchangedDocument/TypeCode"] == code
            assert Read(xml)["InvoiceReferencedDocument/IssuerAssignedID"] == bill.number
    assert "Storno der bisherigen Rechnungen: " in Read(xml)["SpecifiedTradePaymentTerms/Description"]

    # What was issued leaves as it was, whatever has changed since.
    listed = next(api.every("/contracts/71/bills"))
    assert [api.http.get(f"/documents/{each}/content").content for each in listed["dokumente"]] == [hybrid, xrechnung]
    assert listed["eRechnung"] and len(listed["stornodokumente"]) == 2
    site.as_environment(monkeypatch)
    stromportal("export", "invoices", "--to", tmp_path / "out")
    assert [(tmp_path / "out" / f"{bill.number}.{kind}").read_bytes() for kind in ("pdf", "xml")] == [hybrid, xrechnung]
    assert len(list((tmp_path / "out").glob("*.xml"))) == 3
    with site.portal.reading() as ctx:
        archive = zipfile.ZipFile(io.BytesIO(export.everything(ctx, ctx.db.merge(office.contract.customer))))
        assert json.loads(archive.read("Daten.json"))["contract"][0]["invoicing"]["leitweg_id"] == LEITWEG_ID

        # Two workers may both set it.
        paper, xml_file = documents.by_tokens(ctx, bill.document_tokens)
        letter = ctx.db.get(DocumentBody, paper.id).letter | {"unread": "past the tests' cache"}
        assert pdf.render(letter, logo=documents.logo(ctx.supplier), issued_at=paper.issued_at) == hybrid

        rehearsal = replace(ctx, settings=ctx.settings.model_copy(update={"rehearsal": True}))
        assert_is_no_invoice(documents.content_of(rehearsal, paper), documents.content_of(rehearsal, xml_file))


def assert_is_zugferd(content):
    root = PdfReader(io.BytesIO(content), strict=True).root_object
    # PDF/A wants an ID, and each object's head on a line of its own.
    assert content.startswith(b"%PDF-1.7") and b"/ID" in content[-400:]
    assert len(re.findall(rb"[0-9]+ 0 obj", content)) == len(re.findall(rb"(?m)^[0-9]+ 0 obj$", content))
    xmp = Read(root["/Metadata"].get_data())
    assert (xmp["DocumentFileName"], xmp["ConformanceLevel"]) == ("factur-x.xml", "EN 16931")
    # PDF/A-3a and PDF/UA-1
    assert (sorted(xmp.texts("part")), xmp["conformance"]) == (["1", "3"], "A")
    assert "fx" in xmp.texts("schemas/Bag/li/prefix")
    assert root["/AF"][0].get_object()["/AFRelationship"] == "/Alternative"
    assert root["/MarkInfo"]["/Marked"].value and root["/StructTreeRoot"]["/K"]


def assert_is_no_invoice(stamped, voided):
    reader = PdfReader(io.BytesIO(stamped))
    assert "Jahresrechnung" in pdf_text(stamped) and not reader.attachments and b"factur-x:pdfa" not in stamped
    streams = [each for number in reader.xref[0] if hasattr(each := reader.get_object(number), "get_data")]
    assert streams and not any(b"CrossIndustry" in each.get_data() for each in streams)
    with pytest.raises(etree.XMLSyntaxError):
        etree.fromstring(voided)
