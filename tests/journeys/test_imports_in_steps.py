"""An import is stored in steps, between which life goes on."""

import io
from datetime import timedelta
from itertools import count

import pytest
from sqlmodel import SQLModel, select

from app import auditing
from app.contracts.models import Contract
from app.customers.models import Customer
from app.customers.register import register
from app.exchange import contract_import, curve_import, import_steps, imports, invitations, tokens
from app.exchange.models import ImportRun
from app.exchange.report import Report
from app.platform import long_jobs, outbox
from app.platform.context import NOBODY, SYSTEM
from app.platform.models import LongJob, Task
from app.platform.post import documents
from tests.journeys.test_api import CONTRACT
from tests.support.billing_system import BillingSystem
from tests.support.curves import curve, location
from tests.support.files import meter_value, preview, rows_of, take_over
from tests.support.operator import cancellation, interchange, message

HEADER = (
    "Vertragskonto;Kundennummer;Nachname;E-Mail;Zählernummer;Lieferende;Abschlag;PLZ;"
    "Vorname;Straße;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zählerstand;Ablesedatum;Jahresverbrauch;Saldo"
)


def table(*rows):
    return "\n".join(
        [HEADER, *(f"{row};Kim;Weg 1;Musterstadt;natur;1.3.2020;1.4.2020;1000;1.11.2026;3000;12,50" for row in rows)]
    )


FIRST = table(
    "1;;Adler;a@example.org;880001;;80;12345",
    "2;502;Berg;b@example.org;880002;;80;2345",
    "3;;Celik;;880003;;80;12345",
    "4;;Adler;a@example.org;880004;;80;12345",
    "5;502;Berg;other@example.org;880002;;80;12345",
    "6;;Dorn;b@example.org;880006;;80;12345",
)
SECOND = table(
    "1;;Adler;b@example.org;880001;;85;12345",
    "7;;Eck;;880006;;80;12345",
    "3;;Celik;;880003;15.12.2026;80;12345",
    "8;;Falk;;880003;;80;12345",
    "2;502;Berg;c@example.org;880002;;80;2345",
    "9;;Berg;c@example.org;880009;;80;12345",
    "4;;Gans;;880004;;80;12345",
    "6;;Dorn;b@example.org;880006;;80;12345",
)
READINGS = (
    "Zähler;Datum;Stand\n880001;5.12.26;1100\n880001;20.11.26;1150\n"
    "880009;1.12.26;1250\n777777;1.12.26;5\n880009;1.11.26;1000\n880002;1.12.26;1200"
)


@pytest.fixture
def tiny_steps(monkeypatch):
    monkeypatch.setattr(contract_import, "STEP_COST", 1)
    monkeypatch.setattr(curve_import, "DAYS_IN_A_STEP", 1)
    for name in ("READINGS", "CANCELLATIONS", "WARNINGS"):
        monkeypatch.setattr(import_steps, f"{name}_IN_A_STEP", 1)


def messages(day):
    first = (
        message("A", meter_value("880004", 1300)),
        message("B", meter_value("880009", 1320)),
        curve("K", location(1), day, [1] * 96),
        curve("L", location(2), day, [2] * 96),
    )
    second = (
        cancellation("A"),
        message("C", meter_value("880009", 1330), written="202612170700"),
        cancellation("K"),
        cancellation("never"),
        message("D", meter_value("880004", 1310, "202612102300")),
        cancellation("D"),
        message("E", meter_value("880004", 9, "203012102300")),
    )
    return interchange(*first), interchange(*second), interchange(*second)


def imported(site, kind, content, *, at_once):
    report, options = Report(), {"supplier": site.supplier, "today": site.today, "progress": lambda share: None}
    with imports.reading_file(kind, io.BytesIO(content.encode()), report, **options) as store:
        if at_once:
            with site.portal.transaction() as ctx:
                store(ctx, lambda share: None)
        else:
            imports.store_in_steps(site.portal, SYSTEM, store.steps, report, title="a.csv", listed_as=kind)
    return report


def stored(site):
    """Without what numbers or describes the work itself. Of new rows and changed ones, either may come first."""
    apart = ("longjob", "import", "counter", "document", "operatorvalue")
    unordered = ("auditentry", "instalmentplan")
    with site.portal.reading() as ctx:
        return {
            name: sorted(str(row[name in unordered :]) for row in ctx.db.exec(select(*table.columns)))
            for name, table in SQLModel.metadata.tables.items()
            if name == "importedrow" or not name.startswith(apart)
        }


def test_tiny_steps_give_the_rows_and_the_report_of_one_transaction(open_site, tiny_steps):
    whole, stepped, outcomes = open_site(), open_site(), []
    files = [("contracts", FIRST), ("contracts", SECOND), ("readings", READINGS)]
    for kind, content in [*files, *(("readings", each) for each in messages(whole.today - timedelta(days=9)))]:
        expected, report = imported(whole, kind, content, at_once=True), imported(stepped, kind, content, at_once=False)
        assert report.as_json() == expected.as_json()
        run = stepped.rows(select(ImportRun).order_by(ImportRun.id))[-1]
        assert (run.state, run.report) == ("done", expected.as_json() | {"failure": ""})
        with stepped.portal.reading() as ctx:
            assert imports.problem_table(ctx, run.id) == expected.problem_table()
        outcomes.append((dict(+report.outcome), [each.row for each in report.warnings]))
    assert stored(stepped) == stored(whole)
    assert outcomes[:3] == [
        ({"created": 6}, [3, 6, 6, 7, 7]),
        ({"created": 3, "updated": 3, "unchanged": 1, "for_staff": 1}, [6, 3, 8]),
        ({"known": 1, "taken": 2, "queried": 1, "for_staff": 2}, []),
    ]
    assert (outcomes[4][0]["withdrawn"], outcomes[4][0]["days_cancelled"], outcomes[4][0]["left_out"]) == (2, 1, 1)


def step_by_step(site):
    """Stops once the job is accepted, and after each step."""
    for steps in count():

        def has_come_so_far(steps=steps):
            return any(job.parts_stored >= steps for job in site.rows(select(LongJob).filter_by(state="storing")))

        long_jobs.carry_on(site.portal, has_come_so_far, take_over=True)
        if not has_come_so_far():
            return
        yield steps


def test_what_happens_between_two_steps_stands(site, tiny_steps):
    take_over(
        site, table(*(f"{n};;{name};;88000{n};;80;12345" for n, name in enumerate(("Adler", "Berg", "Celik"), 1)))
    )
    rows = (
        "4;;Dorn;;880004;;80;12345",
        "1;;Adler;new@example.org;880001;;85;12345",
        "2;;Berg;;880002;;86;12345",
        "3;;Celik;;880003;;87;12345",
        "5;100004;Eck;;880005;;80;2345",
    )
    page = preview(site, table(*rows)).submit("Jetzt übernehmen")
    assert "Schritt 1 von 2" in page.text
    for steps in step_by_step(site):
        assert not list(auditing.findings(site.portal))
        if steps == 1:
            assert page.visitor.get(page.path).soup.progress["value"] == "16"
            with site.portal.transaction() as ctx:
                berg, celik = (ctx.db.get_one(Contract, number) for number in (2, 3))
                register(ctx, email="new@example.org", party=berg.party, address=berg.supply_address)
                berg.customer.phone, berg.yearly_kwh, celik.state = "030 1234", (1234,), "withdrawn"
            site.wait(days=1)
    page = site.staff().get(page.path)
    assert "Neu 2 Geändert 2 Ausgelassen 1" in page.text
    assert [each["Zeile"] for each in rows_of(page.click("Als Tabelle herunterladen").response.content)] == [
        "6",
        "3",
        "5",
    ]
    adler, berg, celik, dorn, eck = site.rows(select(Contract).order_by(Contract.id))
    assert (adler.instalment_cents, adler.customer.email, celik.instalment_cents) == (8500, None, 8000)
    assert (berg.instalment_cents, berg.yearly_kwh, berg.customer.phone) == (8600, (1234,), "030 1234")
    assert (eck.customer.number, eck.billed_until) == ("100004", dorn.billed_until)
    assert site.rows(select(Task.contract_id).filter_by(title=contract_import.LEFT_OUT).order_by(Task.id)) == [1, 3]


def test_a_file_that_has_become_wrong_since_its_preview_stores_nothing(site, tiny_steps, monkeypatch):
    page = preview(site, table("1;;Adler;;880001;;80;12345", "2;502;Berg;;880002;;80;12345"))
    take_over(site, table("3;502;Celik;;880003;;80;12345"))
    page = page.submit("Jetzt übernehmen")
    site.worker.empty_outbox()
    assert "Diese Kundennummer gehört schon Celik" in page.visitor.get(page.path).text

    page = preview(site, table("1;;Adler;;880001;;80;12345")).submit("Jetzt übernehmen")
    monkeypatch.delattr(contract_import, "Plan")
    with pytest.raises(AttributeError):
        site.worker.empty_outbox()
    assert "Ein technischer Fehler" in page.visitor.get(page.path).text
    assert site.rows(select(Contract.number)) == ["3"]


def test_uploads_that_an_earlier_release_left_unfinished_are_carried_out(site):
    with site.portal.transaction() as ctx:
        for state in ("checking", "storing"):
            file = {"content": FIRST.encode(), "media_type": "application/octet-stream", "suffix": "bin"}
            document = documents.store(ctx, NOBODY, documents.UPLOAD, title="Import", **file)
            run = ImportRun(
                kind="contracts", filename="a", state=state, document_id=document.id, report={}, created_at=ctx.now
            )
            outbox.enqueue(ctx, NOBODY, "import", {"run_id": ctx.add(run).id, "staff": "Kim", "language": "de"})
    site.worker.empty_outbox()
    site.worker.empty_outbox()
    runs = site.rows(select(ImportRun).order_by(ImportRun.id))
    assert [(run.state, run.report["outcome"]["created"]) for run in runs] == [("checked", 6), ("done", 6)]


def test_a_large_batch_of_the_api_and_its_access_letters_take_steps_too(site, tiny_steps, monkeypatch):
    monkeypatch.setattr(contract_import, "ROWS_AT_ONCE", 1)
    monkeypatch.setattr(invitations, "LETTERS_IN_A_STEP", 2)
    with site.portal.transaction() as ctx:
        system = BillingSystem(site.url, tokens.issue(ctx, "ERP", ["contracts:write"]))
    batch = [CONTRACT | {"vertragsnummer": str(n), "kundennummer": str(n), "email": None} for n in (1, 2, 3)]
    with system.http:
        refused = system.http.post("/contracts", json=[*batch[:2], batch[2] | {"kundennummer": "1", "nachname": "Eck"}])
        assert (refused.status_code, "body/2/kundennummer" in refused.text) == (422, True)
        assert site.rows(select(Customer)) == []
        answer = system.call("POST", "/contracts", batch, key="a")
        assert (answer["created"], len(answer["warnings"])) == (3, 2)
        assert system.call("POST", "/contracts", batch, key="a") == answer

    page = site.staff().get("/verwaltung/austausch").submit("Bis zu 200 Briefe erstellen")
    site.worker.empty_outbox()
    assert "Zugangsbriefe erstellt: 3." in page.visitor.get(page.path).text
    assert site.rows(select(LongJob.parts_stored).order_by(LongJob.id)) == [0, 3, 2]
