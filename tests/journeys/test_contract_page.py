"""What staff see of a contract, and what they write down about it."""

import io
import json
import shutil
import zipfile
from datetime import date

from sqlmodel import select

from app.platform.models import AuditEntry, Document
from app.service.models import Note, Scan
from app.supplier.loading import locate
from tests.support.files import CONTRACTS, take_over
from tests.support.lives import BY_TRANSFER, billed
from tests.support.ordering import conclude, order
from tests.support.visitor import squeezed

SCAN = b"%PDF-1.4 a letter"


def answers(page):
    return {each["id"]: squeezed(each.get_text(" ")) for each in page.soup.select("main .stat")}


def matters(page):
    return squeezed(page.soup.select_one(".matters").get_text(" "))


def test_a_callers_questions_at_every_stage(open_site):
    site = open_site("bad-lauterberg", today=date(2026, 11, 2))
    customer = order(site, occasion={"wish_date": "1.1.27"})
    page = customer.office()
    assert answers(page) == {
        "status": "Status Bestellt Geplant für den 01.01.2027 Widerruf möglich.",
        "saldo": "Saldo 0,00 € Nichts überfällig",
        "abbuchung": "Nächste Abbuchung – Erst nach der Annahme Konto endet auf 3000",
        "stand": "Letzter Zählerstand – Noch keiner gemeldet",
        "rechnung": "Letzte Rechnung – Noch keine",
    }
    page.click("Bestellung annehmen").submit("Bestellung annehmen")
    assert "75,00 € am 15.01.2027" in answers(customer.office())["abbuchung"]

    customer.page("/zahlung/widerrufen").submit("widerrufen")
    customer.read(date(2026, 12, 31), 10000)
    site.go_to(date(2027, 1, 20))
    page = customer.office()
    assert answers(page)["status"] == "Status In Belieferung seit 01.01.2027"
    assert answers(page)["saldo"] == "Offen 75,00 € davon 75,00 € überfällig"
    assert "10.000 kWh vom 31.12.2026" in answers(page)["stand"]
    assert "Beim Kunden: 75,00 € überweisen Fällig seit 15.01.2027" in matters(page)

    customer.again().visitor.get("/kuendigen").submit("jetzt kündigen")
    end = customer.contract.end_date
    assert answers(customer.office())["status"] == f"Status Gekündigt Lieferende {end:%d.%m.%Y}"
    bill = billed(customer, end, 13000)
    said = answers(customer.office())
    assert said["status"].startswith("Status Beendet")
    assert f"{bill.statement.result / 100:.2f} €".replace(".", ",") in said["rechnung"]
    assert f"vom {site.today:%d.%m.%Y}" in said["rechnung"]


def test_a_balance_from_another_system_names_its_day(open_site, tmp_path):
    shutil.copytree(locate("bad-lauterberg").parent / "documents", tmp_path / "documents")
    (file := tmp_path / "external.toml").write_text('billing = "external"\n' + locate("bad-lauterberg").read_text())
    site = open_site(file)
    take_over(site, CONTRACTS)
    page = site.staff().get("/verwaltung/vertraege/700102")
    assert answers(page)["saldo"] == "Offen 1.234,56 € Stand vom 18.12.2026"
    assert "Zahlung buchen" not in page.text


def test_notes_calls_and_scans_are_for_staff_and_for_the_data_export(site):
    customer = conclude(site, paying=BY_TRANSFER)
    page = customer.office()
    assert "schreiben Sie etwas" in page.submit("Notiz speichern").errors
    assert "5000 Zeichen" in page.submit("Notiz speichern", text="x" * 5001).errors
    for name, content, error in (("a.pdf", b"MZ", "weder ein PDF"), ("b.pdf", SCAN * 600_000, "größer als 10 MB")):
        refused = page.submit("Notiz speichern", text="Bleibt stehen", files={"files": (name, content)})
        assert error in refused.errors
        assert refused.value("text") == "Bleibt stehen"

    page = page.submit("Anruf festhalten", text="Fragt nach <b>Raten</b>")
    page = page.submit("Notiz speichern", files={"files": ("Vollmacht.pdf", SCAN)})
    page = page.submit("Notiz speichern", text="Falscher Vertrag", files={"files": ("Fremd.pdf", SCAN)})
    page = page.click("Löschen").submit("Endgültig löschen")
    assert "Anruf Fragt nach <b>Raten</b>" in page.text
    assert "Notiz oder Scan gelöscht" in page.text
    assert "Vertrag geschlossen" not in page.click("Nur Notizen (2)").text
    assert page.click("Vollmacht.pdf").response.content == SCAN

    for path in ("", "/dokumente", "/anliegen"):
        assert not {"Fragt", "Vollmacht.pdf"} & set(customer.page(path).text.split())
    assert customer.visitor.get(page.href("Vollmacht.pdf").replace("/verwaltung", "/konto")).status == 404
    assert not site.rows(select(AuditEntry).where(AuditEntry.detail.contains("Raten"))), "events would carry it"

    archive = zipfile.ZipFile(io.BytesIO(customer.visitor.get("/konto/daten").click("herunterladen").response.content))
    notes = json.loads(archive.read("Daten.json"))["note"]
    assert [(each["kind"], each["text"]) for each in notes] == [("call", "Fragt nach <b>Raten</b>"), ("scan", "")]
    assert "clerk@" not in json.dumps(notes)
    assert [name.rpartition("-")[2] for name in archive.namelist() if archive.read(name) == SCAN] == ["Vollmacht.pdf"]

    # An entry of 2028 keeps the contract two years longer than its letters.
    customer.visitor.get("/widerruf").submit("Widerruf bestätigen")
    site.go_to(date(2028, 6, 1))
    customer.office("/rechnungsanschrift").submit("Speichern")
    site.go_to(date(2033, 1, 2))
    assert customer.office().click("Vollmacht.pdf").response.content == SCAN
    site.go_to(date(2035, 1, 2))
    for kept in (select(Note), select(Scan), select(Document).where(Document.title == "Vollmacht")):
        assert not site.rows(kept)
