"""A rehearsal reaches nobody, bills a year on its own clock, and is compared with the old system."""

import re
from datetime import date, timedelta
from io import BytesIO

import pyotp
import pytest
from lxml import etree
from pypdf import PdfReader
from sqlmodel import select

from app import auditing
from app.access.staff import add_staff
from app.billing.models import Bill
from app.collection.models import Dunning
from app.contracts.models import Contract
from app.exchange import tokens
from app.platform.models import Job
from app.platform.post import letters, mail, smtp
from app.platform.rehearsal import Rehearsal
from app.rehearsal import moving
from app.settings import Settings
from tests.support import bank
from tests.support.files import rows_of, take_over

HOME = "/verwaltung/probe"
CONTRACTS = """\
Vertragskonto;Vorname;Nachname;Straße;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;Zählernummer;Zählerstand;\
Ablesedatum;Jahresverbrauch;Abschlag;IBAN;Mandatsreferenz;Mandatsdatum;Abgerechnet bis;Gezahlte Abschläge
701;Käthe;Groß;Tannenstieg 1;37431;Bad Lauterberg;kaethe@example.org;natur;17.11.2019;01.01.2020;880011;30500;\
31.12.2025;3000;90,00;DE89370400440532013000;ALT-1;17.03.2025;31.12.2025;990,00
702;René;Öztürk;Talblick 2;37431;Bad Lauterberg;;natur;17.11.2019;01.01.2020;880012;4100;\
31.12.2025;1400;41,00;;;;31.12.2025;451,00
703;Ida;Lenz;Talblick 3;37431;Bad Lauterberg;;natur;17.11.2019;01.01.2020;880013;900;\
31.12.2025;2000;60,00;;;;31.12.2025;660,00
"""


@pytest.fixture
def rehearsal(open_site):
    hooks = {"webhook_urls": "http://127.0.0.1:9/events", "webhook_secret": "whsec_" + "A" * 32}
    site = open_site("bad-lauterberg", rehearsal=True, **hooks)
    with site.portal.transaction() as ctx:
        ctx.add(Rehearsal(started_at=ctx.now))
    take_over(site, CONTRACTS)
    return site


def go_to_debit(site):
    site.go_to(site.rows(select(Contract.next_instalment_date))[0] - timedelta(days=5))


def upload(admin, table):
    return admin.get(HOME).submit("Tabelle einlesen", files={"file": ("alt.csv", table.encode("cp1252"))})


@pytest.mark.filterwarnings("error::sqlalchemy.exc.SAWarning")
def test_a_year_is_billed_across_a_restart_and_compared(rehearsal):
    site, admin, clerk = rehearsal, rehearsal.staff("admin"), rehearsal.staff()
    page = upload(admin, "Vertrag;Von;Bis;Betrag\n701;01.01.2026;31.12.2026;viel\n")
    assert "Nichts wurde übernommen" in page.errors and "Zeile 2: Betrag „viel“ ist keine Zahl." in page.text
    page = upload(admin, "Vertrag;Zeitraum;Betrag;kWh\n000701;01.01.2026 – 31.12.2026;1,00;3.100\n")
    assert "Der Zeitraum läuft noch." in page.text
    assert "nur vorstellen" in admin.get(HOME).submit("Uhr vorstellen", day="17.12.2026").errors
    assert clerk.post(f"{HOME}/jahr", {"_token": clerk.get(HOME).value("_token")}).status == 403

    page = admin.get(HOME).submit("Das Jahr abrechnen")
    assert "Ziel 11.02.2027" in page.text and "wartet auf den Worker" in page.text
    days = []
    moving.carry_on(site.portal, stop=lambda: len(days) == 2, tell=lambda reached: days.append(reached.today))
    assert days == [date(2026, 12, 18), date(2026, 12, 23)]
    # A process that was killed leaves its lease behind.
    with site.portal.transaction() as ctx:
        ctx.db.get_one(Rehearsal, 1).leased_until = ctx.real_now + moving.LEASE
    moving.carry_on(site.portal)
    assert "Heute 23.12.2026" in clerk.get(HOME).text
    site.wait(minutes=1)
    assert "Die Uhr hält am 23. Dezember" in admin.get(HOME).submit("Anhalten").text
    moving.carry_on(site.portal)
    assert "Heute 23.12.2026 Rechnungen" in admin.get(HOME).text
    assert not admin.get(HOME).submit("Uhr vorstellen", day="11.2.27").errors
    moving.carry_on(site.portal)
    assert "Heute 11.02.2027 Rechnungen seit Probebeginn 3" in admin.get(HOME).text
    assert not site.rows(select(Dunning)) and not list(auditing.findings(site.portal))

    read, estimated, _third = site.rows(select(Bill).order_by(Bill.contract_id))
    assert (read.statement.kwh, read.statement.estimate) == ((3100,), "")
    page = upload(
        admin,
        "Rechnungen 2026\nVertragskonto;Von;Bis;Brutto (€);Verbrauch\n"
        f"701;1.1.26;31.12.26;{read.statement.gross / 100:.2f};3100\n"
        f"702;1.1.26;31.12.26;{estimated.statement.gross / 100 - 12.34:.2f};\n"
        "999;1.1.26;31.12.26;500.00;\nSumme;;;1.00;\n",
    )
    assert "Zeile 6 Ausgelassen: eine Summenzeile." in page.text
    page = clerk.get(f"{HOME}/vergleich")
    assert "Auf den Cent gleich 1 Abweichungen 3" in page.text and "+12,34 €" in page.text
    assert "702" not in page.click("Fehlt im Portal").text
    assert page.click("702").status == 200
    export = page.click("Als Tabelle").response
    assert 'filename="PROBE-Abweichungen.csv"' in export.headers["content-disposition"]
    assert [(row["Abweichung"], row["Vertragskonto"], row["Hinweis"]) for row in rows_of(export.content)] == [
        ("Anderer Betrag", "702", "Der Verbrauch ist geschätzt."),
        ("Fehlt im Portal", "999", "Das Portal kennt diesen Vertrag nicht."),
        ("Fehlt im alten System", "703", "Der Verbrauch ist geschätzt."),
    ]

    sent = clerk.get(f"{HOME}/postfach", q="KAETHE stromrechnung").click("Ihre Stromrechnung")
    assert "3.100 kWh" in sent.text
    pdf = sent.click(".pdf")
    assert pdf.pdf.count("PROBEBETRIEB") == pdf.response.content.count(b"/StromportalRehearsal") > 1
    assert "BEGIN:VCALENDAR" in clerk.get(f"{HOME}/postfach").click("Bitte lesen").click(".ics").response.text

    # The admin's phone has the real time.
    with site.portal.transaction() as ctx:
        add_staff(ctx, "chefin@example.org", "admin")
    page = site.visitor().get("/verwaltung/anmelden").submit("Code schicken", email="chefin@example.org")
    assert site.mails() == []
    letter = admin.get(f"{HOME}/postfach").click("chefin@example.org")
    assert clerk.get(letter.path).status == 404 and "chefin" not in clerk.get(f"{HOME}/postfach").text
    page = page.submit("Anmelden", code=re.search(r"\b[0-9]{3} ?[0-9]{3}\b", letter.text)[0])
    assert page.submit("Bestätigen", code=pyotp.TOTP(page.soup.code.get_text()).at(site.now)).path == "/verwaltung"


def test_nothing_that_leaves_can_pass_for_real(rehearsal):
    site, visitor = rehearsal, rehearsal.visitor()
    go_to_debit(site)
    for page in (visitor.get("/"), visitor.get("/nirgends"), site.staff().get("/verwaltung")):
        assert f"Probebetrieb · {site.today:%d.%m.%Y}" in page.soup.get_text()
    with site.portal.transaction() as ctx:
        token = tokens.issue(ctx, "Abrechnung", ["events:read"])
    answer = visitor.http.get("/api/v1/events", headers={"Authorization": f"Bearer {token}"})
    assert (answer.status_code, answer.headers["Stromportal-Rehearsal"]) == (200, "true")
    assert "PROBEBETRIEB" in visitor.get(f"/bedingungen/{next(iter(site.supplier.documents))}/pdf").pdf

    with site.portal.transaction() as ctx:
        batch = letters.collect(ctx)
    sheets = PdfReader(BytesIO(site.staff().get(f"/verwaltung/briefe/{batch.id}").response.content)).pages
    assert {sheet.extract_text().count("PROBEBETRIEB") for sheet in sheets} == {1}

    file = bank.create_run(site).click("Datei herunterladen").response
    assert re.search(r'filename="PROBE-D1-\w+\.txt"', file.headers["content-disposition"])
    assert "DEXX370400440532013000" in file.text and not re.search("<IBAN>..[0-9]", file.text)
    with pytest.raises(etree.XMLSyntaxError):
        etree.fromstring(file.content)

    with pytest.raises(RuntimeError):
        smtp.send(site.settings, mail.trial(site.settings, site.supplier.company, "du@example.org"))
    assert site.mails() == [] and not site.rows(select(Job).where(Job.kind == "webhook"))


def test_a_live_portal_has_no_such_pages_and_refuses_the_test_creditor_id(open_site):
    site = open_site("bad-lauterberg")
    take_over(site, CONTRACTS)
    go_to_debit(site)
    page = site.staff("admin").get(HOME)
    assert page.status == 404 and "Probebetrieb" not in page.response.text
    assert "Stromportal-Rehearsal" not in page.response.headers
    site.portal.settings = Settings(**dict(site.settings))
    assert "DE98ZZZ09999999999 ist die Gläubiger-ID für Tests" in bank.create_run(site).errors
    company = site.supplier.company.model_copy(update={"creditor_id": "DE79ZZZ01234567890"})
    site.portal.supplier = site.supplier.model_copy(update={"company": company})
    assert b"DE79ZZZ01234567890" in bank.create_run(site).click("Datei herunterladen").response.content
