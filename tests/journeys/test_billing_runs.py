"""Billing as a run that staff can see, and bills that wait for their release."""

import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from types import SimpleNamespace

import pytest
from sqlmodel import select, update

from app import auditing, daily
from app.billing import holding, releasing, ripeness
from app.billing.models import Bill, BillingRun, RunItem
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.contracts.terms import terms_in_file
from app.leaving.ending import end_on
from app.metering import readings
from app.payments import ledger
from app.payments.models import Entry
from app.platform import tasks
from app.platform.models import AuditEntry, Counter, Document, Job, Task
from app.service import export
from app.supplier.loading import load
from tests.support.files import HEADER, take_over
from tests.support.limits import release_above
from tests.support.lives import BY_TRANSFER, billed, from_new_year, standing
from tests.support.ordering import supplied

HELD = "/verwaltung/abrechnung/freigabe"
NAMES = ("Adler", "Brandt", "Claasen", "Dorn", "Ebert")


def open_tasks(site):
    return [task.title for task in site.rows(tasks.open_tasks()) if task.kind in ("bill", "bills")]


def stats(page):
    return {each.contents[0].strip(): each.strong.get_text() for each in page.soup.select("a.stat")}


def names(page):
    return sorted(name for name in NAMES if name in " ".join(row.get_text() for row in page.soup.select("tbody tr")))


def tick(page, *wanted):
    rows = (row for row in page.soup.select("tbody tr") if any(name in row.get_text() for name in wanted))
    return {row.select_one("input[type=checkbox]")["name"]: True for row in rows}


def contract_of(ctx, name):
    return locked_contract(
        ctx, ctx.db.exec(select(Contract.id).where(Contract.number == f"70{NAMES.index(name)}")).one()
    )


def pay(site, name, cents):
    with site.portal.transaction() as ctx:
        ledger.record_payment(ctx, contract_of(ctx, name), cents, paid=ctx.today, text="Überweisung")


def town(open_site, limit, used):
    """Five households whose year ends on 31 December 2026. Each owes December's instalment; `used` are read."""
    site = open_site("bad-lauterberg", today=date(2026, 11, 20))
    release_above(site.portal, limit)
    rows = (
        f"70{at};50{at};Kim;{name};Talblick;{at + 1};37431;Bad Lauterberg;{name}@example.org;natur;"
        f"01.12.2024;01.01.2025;88001{at};10000;31.12.2025;3000;75,00;;;;;31.12.2025;0"
        for at, name in enumerate(NAMES)
    )
    take_over(site, "\n".join([f"{HEADER};Abgerechnet bis;Gezahlte Abschläge", *rows]))
    site.go_to(date(2026, 12, 31))
    with site.portal.transaction() as ctx:
        for name, kwh in used.items():
            readings.submit(ctx, contract_of(ctx, name), readings.Entered(ctx.today, (10000 + kwh,), "operator"))
    return site


@pytest.mark.parametrize(
    ("euros", "held"), [(None, []), (0, [-10001, -10000, 0, 10000, 10001]), ("100.00", [-10001, 10001])]
)
def test_the_limit_counts_a_credit_like_a_claim_and_is_no_term_of_a_contract(euros, held):
    portal = SimpleNamespace(supplier=load("musterstadt"))
    digest = terms_in_file(portal.supplier, "natur").digest
    release_above(portal, euros)
    assert [cents for cents in (-10001, -10000, 0, 10000, 10001) if holding.is_above_limit(portal, cents)] == held
    assert terms_in_file(portal.supplier, "natur").digest == digest


def test_a_run_adds_up_after_a_crash_and_a_second_pass_and_each_figure_opens_its_list(open_site, monkeypatch):
    site = town(open_site, 600, {"Adler": 1000, "Brandt": 3000, "Claasen": 3100, "Dorn": 1100})
    site.wait(days=1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        draft = ripeness.draft

        def killed_at_the_third(ctx, contract, due):
            if contract.number == "702":
                raise KeyboardInterrupt
            return draft(ctx, contract, due)

        patch.setattr(ripeness, "draft", killed_at_the_third)
        daily.run(site.portal)
    page = site.staff().get("/verwaltung/abrechnung/laeufe/2027-01-01")
    assert "unterbrochen" in page.text and "Noch nicht erreichte Verträge: 3" in page.text

    site.go_to(date(2027, 1, 1))
    site.go_to(date(2027, 1, 1))
    page = site.staff().get("/verwaltung/abrechnung")
    first_day = {"Erstellt": "2", "Zurückgehalten": "2", "Wartend": "1", "Geschätzt": "0", "Auffällig": "4"}
    assert stats(page) == first_day | {"Nächste Frist": "11.02.2027"}
    assert names(page.click("Erstellt")) == ["Adler", "Dorn"]
    assert names(page.click("Zurückgehalten")) == ["Brandt", "Claasen"]
    assert names(page.click("Wartet auf Zählerstand")) == ["Ebert"]
    gross = sum(bill.statement.gross for bill in site.rows(select(Bill)))
    assert f"{gross // 100},{gross % 100:02d} € brutto" in page.text.replace(".", "")
    assert open_tasks(site) == ["Rechnungen freigeben"]

    # The silent household is estimated. A week before the six weeks end, each held bill has a task.
    site.go_to(date(2027, 2, 3))
    assert open_tasks(site) == ["Rechnungen freigeben"] and "Dringend" not in site.staff().get(HELD).soup.tbody.text
    site.go_to(date(2027, 2, 4))
    assert open_tasks(site).count(holding.URGENT.title) == 3
    assert site.staff().get(HELD).soup.tbody.text.count("Dringend") == 3
    assert names(site.staff().get("/verwaltung/abrechnung").click("Geschätzt")) == ["Ebert"]

    # A raised limit frees what is below it, and the first day's run still says what it said.
    release_above(site.portal, site.rows(select(RunItem.result_cents).filter_by(kwh=3000))[0] / 100)
    site.go_to(date(2027, 2, 5))
    assert names(site.staff().get(HELD)) == ["Claasen"]
    release_above(site.portal, None)
    site.go_to(date(2027, 2, 6))
    assert len(site.rows(select(Bill))) == 5 and not open_tasks(site)
    assert stats(site.staff().get("/verwaltung/abrechnung/laeufe/2027-01-01")).items() >= first_day.items()
    assert site.rows(select(BillingRun.passes).filter_by(run_date=date(2027, 1, 1))) == [3]
    assert site.staff().get("/verwaltung/abrechnung/laeufe/gestern").status == 404

    for damage, found in (
        ({"limit_cents": 0}, "ohne die nötige Freigabe"),
        ({"result_cents": 1}, "nicht genau einmal"),
    ):
        with site.portal.transaction() as ctx:
            ctx.db.exec(update(RunItem).filter_by(state="issued", kwh=1000).values(damage))
        assert [found in each.message for each in auditing.findings(site.portal)] == [True]


def test_nothing_of_a_held_bill_leaves_and_only_what_was_seen_is_released(open_site):
    site = town(open_site, 0, {"Adler": 3000, "Brandt": 3000, "Claasen": 3000, "Dorn": 3000, "Ebert": 3000})

    def traces():
        queries = (
            *map(select, (Bill.id, Document.id, Job.id, Counter.name)),
            select(AuditEntry.id).where(AuditEntry.customer_id.is_not(None)),
            select(Entry.id).where(Entry.kind != "instalment"),
        )
        return [sorted(site.rows(each)) for each in queries]

    site.mails()
    before = traces()
    site.go_to(date(2027, 1, 1))
    paper = site.staff().get(HELD).click("Adler").click("Entwurf als PDF").pdf
    assert "ENTWURF" in paper and "keine Rechnung" in paper and "3.000 kWh" in paper and "R-2027" not in paper
    assert traces() == before
    with site.portal.reading() as ctx:
        packed = export.everything(ctx, ctx.db.exec(select(Contract)).first().customer)
    assert b"runitem" not in zipfile.ZipFile(io.BytesIO(packed)).read("Daten.json")

    # One: a payment comes between looking and releasing.
    site.wait(days=10)
    clerk, other = site.staff(), site.staff("admin")
    draft = clerk.get(HELD).click("Adler")
    pay(site, "Adler", 7500)
    draft = draft.submit("Rechnung freigeben")
    assert "inzwischen geändert" in draft.errors and not site.rows(select(Bill))
    assert "R-2027-000001 ist erstellt" in draft.submit("Rechnung freigeben").soup.get_text()
    (bill,) = site.rows(select(Bill))
    # Four days in the post, and two weeks.
    assert (bill.issued_date, bill.statement.outcome.due_date) == (date(2027, 1, 11), date(2027, 1, 29))
    assert bill.statement.paid_cents == 7500

    # Several, by two clerks at once.
    pages = [each.get(HELD) for each in (clerk, other)]
    pay(site, "Claasen", 7500)
    with ThreadPoolExecutor() as pool:
        reports = list(pool.map(lambda page: page.submit("Freigeben", **tick(page, "Brandt", "Claasen")).text, pages))
    assert sorted("R-2027-000002 ist erstellt" in each for each in reports) == [False, True]
    assert sum("R-2027-000002 war schon erstellt" in each for each in reports) == 1
    assert all("inzwischen geändert" in each for each in reports) and len(site.rows(select(Bill))) == 2
    assert site.rows(select(RunItem.gross_cents - RunItem.result_cents).where(releasing.releasable())).count(7500) == 1

    # All: the request only marks them.
    asked = [each.get(HELD).click("Alle freigeben") for each in (clerk, other)]
    assert "nur auffällige" in asked[0].submit("Rechnungen freigeben").errors
    progress = asked[0].submit("Rechnungen freigeben", with_outliers=True)
    assert stats(progress)["Wird erstellt"] == "3" and len(site.rows(select(Bill))) == 2
    assert "Keine dieser Rechnungen" in asked[1].submit("Rechnungen freigeben", with_outliers=True).errors
    pay(site, "Dorn", 7500)
    site.worker.empty_outbox()
    progress = clerk.get(progress.path)
    assert names(progress.click("Erstellt")) == ["Claasen", "Ebert"]
    assert names(progress.click("Inzwischen geändert")) == names(clerk.get(HELD)) == ["Dorn"]
    assert set(site.rows(select(AuditEntry.actor_name).filter_by(action="bill.issued"))) <= {
        "clerk@example.org",
        "admin@example.org",
    }
    site.go_to(date(2027, 1, 12))
    assert open_tasks(site) == ["Rechnungen freigeben"] and len(site.rows(select(Bill))) == 4


def test_monthly_bills_queue_behind_a_held_one_and_a_correction_is_seen_first(open_site):
    site, customer = from_new_year(open_site, paying=BY_TRANSFER | {"cycle": "monthly"})
    first = billed(customer, date(2027, 1, 31), 10300)
    release_above(site.portal, 0)
    customer.read(date(2027, 2, 28), 10560)
    site.go_to(date(2027, 3, 13))
    assert open_tasks(site) == ["Rechnungen freigeben"]
    site.go_to(date(2027, 3, 14))
    assert holding.URGENT.title in open_tasks(site)
    site.go_to(date(2027, 4, 1))
    assert "Wartet auf die Rechnung davor 1" in site.staff().get("/verwaltung/abrechnung").text
    seen = site.staff().get(HELD)

    page = customer.office(f"/rechnungen/{first.number}/berichtigen")
    page = page.submit("Stornieren", reason="Abgelesen.", has_reading=True, reading_total=10280)
    assert "braucht eine Freigabe" in page.text and "280 kWh" in page.text and len(customer.bills) == 1
    page = page.submit("Berichtigung freigeben", reading_total=10290)
    assert "290 kWh" in page.text and len(customer.bills) == 1
    page.submit("Berichtigung freigeben")
    assert [bill.statement.kwh for bill in standing(customer)] == [(290,)]

    assert "inzwischen geändert" in seen.submit("Freigeben", **tick(seen, "Müller")).text
    site.staff().get(HELD).click("Müller").submit("Rechnung freigeben")
    assert [bill.statement.kwh for bill in standing(customer)] == [(290,), (270,)]
    assert "Wartet auf Zählerstand 1" in site.staff().get("/verwaltung/abrechnung").text and not open_tasks(site)

    # A correction that the portal would make by itself becomes a task.
    closing = {"day": "20.2.2027", "closing_total": 10480, "opening_total": 0, "number": "4711"}
    assert not customer.office("/zaehler/wechsel").submit("Speichern", **closing).errors
    assert len(customer.bills) == 4 and "Rechnung berichtigen" in customer.office().text
    site.go_to(date(2027, 4, 2))


def test_the_shared_task_follows_the_nearest_deadline_and_comes_back_for_it(open_site):
    site = town(open_site, 0, {"Adler": 3000, "Brandt": 3000})
    site.go_to(date(2027, 1, 1))

    def call():
        (task,) = site.rows(tasks.open_tasks().where(Task.kind == releasing.CALL.name))
        return task.due_date, task.put_off_until

    assert call() == (date(2027, 2, 4), None)
    with site.portal.transaction() as ctx:
        ctx.db.exec(update(Task).filter_by(kind=releasing.CALL.name).values(put_off_until=date(2027, 2, 4)))
        end_on(ctx, contract_of(ctx, "Brandt"), date(2026, 12, 15), ground="agreed")
        readings.submit(ctx, contract_of(ctx, "Brandt"), readings.Entered(date(2026, 12, 15), (12900,), "operator"))
    site.go_to(date(2027, 1, 2))
    assert call() == (date(2027, 1, 19), None)
    site.staff().get(HELD).click("Brandt").submit("Rechnung freigeben")
    assert call() == (date(2027, 2, 4), None)


def test_the_final_bill_after_a_withdrawal_is_held_too_and_urgent_for_the_refund(open_site):
    site = open_site("bad-lauterberg", today=date(2026, 11, 2))
    release_above(site.portal, 0)
    customer = supplied(site, occasion={"wish_date": "5.11.26"}, consents={"early_start": True})
    site.go_to(date(2026, 11, 14))
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal")
    site.go_to(date(2026, 11, 22))
    assert not customer.bills and holding.URGENT.title in open_tasks(site)
    page = site.staff().get(HELD).click("Müller")
    assert "28. November 2026 Dringend" in page.text
    page.submit("Rechnung freigeben")
    assert [bill.statement.title for bill in customer.bills] == ["Schlussrechnung"] and not open_tasks(site)
    assert site.staff().get(page.path).path.endswith("/rechnungen")
    site.go_to(date(2026, 11, 23))
