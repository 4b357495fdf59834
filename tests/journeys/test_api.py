"""The portal in front of another billing system."""

import base64
import io
import threading
from datetime import date

import pytest
from pypdf import PdfWriter
from sqlmodel import select

from app.exchange import tokens
from app.payments.models import Entry
from app.platform import audit
from app.platform.context import About
from app.platform.models import Job
from app.supplier.loading import locate
from tests.support.billing_system import BillingSystem, Receiver
from tests.support.commands import stromportal
from tests.support.ordering import Ordered, conclude, order

SECRET = "whsec_" + base64.b64encode(b"k" * 32).decode()
CONTRACT = {
    "vertragsnummer": "00700101",
    "kundennummer": "501",
    "vorname": "Käthe",
    "nachname": "Großmann",
    "email": "kaethe@example.org",
    "lokationsadresse": {"strasse": "Tannenstieg", "hausnummer": "4b", "postleitzahl": "12345", "ort": "Musterstadt"},
    "tarif": "natur",
    "vertragsschluss": "2019-03-17",
    "vertragsbeginn": "2019-04-01",
    "zaehlernummer": "00880011",
    "zaehlerstand": 30500,
    "ablesedatum": "2026-11-30",
    "jahresverbrauch": 3000,
    "abschlag": "95.00",
}


def bill(**changes):
    writer = PdfWriter()
    writer.add_blank_page(595, 842)
    writer.write(output := io.BytesIO())
    period = {"startdatum": "2025-12-01", "enddatum": "2026-11-30"}
    return {
        "titel": "Jahresrechnung 2026",
        "inhalt": base64.b64encode(output.getvalue()).decode(),
        "rechnung": {"rechnungsnummer": "ALT-1", "rechnungsperiode": period, "zuZahlen": "41.17"},
    } | changes


@pytest.fixture
def external(tmp_path):
    assert stromportal("init", "--data", tmp_path / "own").exit_code == 0
    file = tmp_path / "own" / "supplier.toml"
    file.write_text(locate("musterstadt").read_text().replace('billing = "internal"', 'billing = "external"'))
    return file


@pytest.fixture
def connect():
    systems = []

    def connected(site, *scopes):
        with site.portal.transaction() as ctx:
            systems.append(BillingSystem(site.url, tokens.issue(ctx, f"erp{len(systems)}", scopes or tokens.SCOPES)))
        return systems[-1]

    yield connected
    for system in systems:
        system.http.close()


def test_from_import_to_a_bill_in_the_account(open_site, external, connect):
    receiver = Receiver(SECRET)
    site = open_site(external, webhook_urls=receiver.url, webhook_secret=SECRET)
    system = connect(site)
    assert system.call("POST", "/contracts", [CONTRACT])["created"] == 1
    assert system.call("POST", "/contracts", [CONTRACT | {"telefon": "030 123456"}])["updated"] == 1

    customer = Ordered(site, site.sign_in("kaethe@example.org"), "kaethe@example.org", "00700101")
    customer.page("/zaehlerstand").submit("Zählerstand senden", reading_total="30660")
    customer.page("/abschlag").submit("Abschlag ändern", amount="99")
    news = system.news()
    assert [(each["type"], each["vertragsnummer"]) for each in news] == [
        ("reading.received", "00700101"),
        ("instalment.changed", "00700101"),
    ]
    assert (news[0]["data"]["kwh"], news[0]["actor"]) == ([30660], "customer")
    assert [each["zaehlwerke"][0]["wert"] for each in system.every("/readings")] == ["30500", "30660"]
    assert system.call("GET", "/contracts/700101")["abschlag"] == "99.00"

    site.worker.empty_outbox()
    assert "ConnectError" in site.staff("admin").get("/verwaltung/schnittstelle").text
    receiver.start()
    site.wait(seconds=10)
    site.worker.empty_outbox()
    receiver.shutdown()
    receiver.server_close()
    assert list(receiver.events.values()) == news
    assert "HTTP 204" in site.staff("admin").get("/verwaltung/schnittstelle").text

    first = system.call("POST", "/contracts/00700101/documents", bill(), key="bill-1")
    assert system.call("POST", "/contracts/00700101/documents", bill(), key="bill-1") == first
    items = [{"text": "Rechnung ALT-1", "faelligkeitsdatum": "2027-01-04", "betrag": "41.17"}]
    system.call(
        "PUT", "/contracts/00700101/balance", {"saldo": "41.17", "stichtag": "2026-12-18", "offenePosten": items}
    )
    assert (
        system.http.put("/contracts/00700101/balance", json={"saldo": "1", "stichtag": "2062-12-18"}).status_code == 409
    )
    system.call("PUT", "/contracts/00700101/instalment", {"betrag": "101.00"})
    assert customer.page().click("Rechnungen").click("Zu zahlen 41,17 €").response.content.startswith(b"%PDF")
    statement = customer.page("/kontoauszug").text
    assert (
        "Rechnung ALT-1 fällig am 4. Januar 2027 41,17 € Nächster Abschlag fällig am 15. Januar 2027 101,00 €"
        in statement
    )
    assert len([mail for mail in site.mails() if mail.subject == "Jahresrechnung 2026"]) == 1


def test_the_portal_then_bills_and_collects_nothing(open_site, external, connect):
    site = open_site(external)
    customer, system = order(site, choice={"tariff": "tag-nacht"}), connect(site)
    (waiting,) = system.every("/orders", status="ordered")
    too_soon = system.http.post(f"/orders/{waiting['id']}/confirmation", json={"vertragsbeginn": "2026-12-19"})
    assert too_soon.status_code == 409
    assert system.call("POST", f"/orders/{waiting['id']}/confirmation")["status"] == "concluded"
    confirmation = list(system.every(f"/contracts/{customer.number}/documents"))[-1]
    assert system.http.get(f"/documents/{confirmation['id']}/content").content.startswith(b"%PDF")

    for day in (date(2027, 1, 20), date(2028, 1, 5), date(2028, 3, 1)):
        site.go_to(day)
    customer.again().page("/anliegen").submit("Anliegen senden", kind="question", text="Wo bleibt die Rechnung?")
    customer.office("/erklaerung").submit("Erfassen")
    assert (customer.bills, site.rows(select(Entry))) == ([], [])
    assert "15. März 2028" in customer.page("/kontoauszug").text
    assert customer.office("/buchen").status == site.staff().get("/verwaltung/zahllaeufe").status == 404
    news = {each["type"]: each for each in system.news()}
    assert {"order.placed", "mandate.given", "order.accepted", "cancellation.received", "contract.ended"} <= news.keys()
    assert news["request.opened"]["data"]["text"] == "Wo bleibt die Rechnung?"
    contract = system.call("GET", f"/contracts/{customer.number}")
    assert (contract["status"], contract["vertragsende"]) == ("GEKUENDIGT", "2028-04-01")
    assert contract["zahlungsinformation"]["iban"] == "DE89370400440532013000"


def test_errors_are_problem_details(site, connect):
    customer, http = conclude(site), connect(site).http
    readings = f"/contracts/{customer.number}/readings"
    reading = {"ablesedatum": "2026-12-18", "zaehlwerke": [{"obisKennzahl": "1.8.0", "wert": 5}]}
    assert http.post(readings, json=reading, headers={"Idempotency-Key": "a"}).status_code == 201
    for status, cause, response in (
        (404, "no such", http.get("/contracts/1")),
        (404, "Not Found", http.get("/nothing")),
        (403, "orders:read", connect(site, "readings:read").http.get("/orders")),
        (413, "14000000", http.post("/contracts", content=b" " * 14_000_001)),
        (422, "query/cursor", http.get("/events?cursor=x")),
        (
            422,
            "body/1/tarif",
            http.post("/contracts", json=[CONTRACT, CONTRACT | {"vertragsnummer": "2", "tarif": "x"}]),
        ),
        (
            422,
            "another request",
            http.post(readings, json=reading | {"ablesedatum": "2026-12-17"}, headers={"Idempotency-Key": "a"}),
        ),
        (409, "bills by itself", http.post(f"/contracts/{customer.number}/documents", json=bill())),
        (409, "PDF", http.post(f"/contracts/{customer.number}/documents", json=bill(inhalt="SGk="))),
    ):
        assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
        assert cause in response.text
    assert len(http.get("/contracts").json()["items"]) == 1
    assert len(http.get(f"/contracts/{customer.number}/documents").json()["items"]) == 3


def test_a_token_is_shown_once_and_can_be_revoked(site, monkeypatch):
    page = (
        site.staff("admin")
        .get("/verwaltung/schnittstelle")
        .submit("Token ausstellen", name="ERP", **{"events:read": True})
    )
    secret = page.soup.code.get_text()
    assert secret not in page.visitor.get(page.path).text + str(site.rows(select(tokens.ApiToken)))
    system = BillingSystem(site.url, secret)
    assert system.news() == []
    site.as_environment(monkeypatch)
    assert "ERP: events:read" in stromportal("token", "list").output
    assert stromportal("token", "revoke", "ERP").exit_code == 0
    assert system.http.get("/events").status_code == 401
    assert "events:read" in stromportal("token", "add", "x", "--scope", "all").output


def test_the_description_names_every_operation(site):
    described = site.visitor().http.get("/api/v1/openapi.json").json()
    operations = [operation for path in described["paths"].values() for operation in path.values()]
    assert len(operations) == len([route for route in site.app.routes if route.path.startswith("/api/")]) - 1
    assert all(operation["security"] for operation in operations)
    assert "vertragsnummer" in described["components"]["schemas"]["Contract"]["properties"]


def test_the_feed_misses_nothing_when_transactions_overlap(site, connect):
    """On PostgreSQL the slow writer takes the lower id and commits last. SQLite makes the other wait."""
    about, system = About(conclude(site).contract.customer_id), connect(site)
    system.news()
    seen = []

    def write_and_read():
        with site.portal.transaction() as ctx:
            audit.record(ctx, about, "test.quick", "Test")
        seen.extend(system.news())

    with site.portal.transaction() as ctx:
        audit.record(ctx, about, "test.slow", "Test")
        ctx.db.flush()
        (rival := threading.Thread(target=write_and_read)).start()
        rival.join(None if site.portal.engine.dialect.name == "postgresql" else 0.2)
    rival.join()
    seen += system.news()
    assert sorted(each["type"] for each in seen) == ["test.quick", "test.slow"]
    assert seen[1]["id"] == seen[0]["id"] + 1


def test_a_target_that_left_the_settings_gets_nothing(open_site):
    with Receiver(SECRET) as receiver:
        site = open_site(webhook_urls=receiver.url, webhook_secret=SECRET)
        order(site)
        site.worker.empty_outbox()
        site.settings.webhook_urls = ""
        site.wait(hours=1)
        site.worker.empty_outbox()
    assert set(site.rows(select(Job.state).where(Job.kind == "webhook"))) == {"failed"}
