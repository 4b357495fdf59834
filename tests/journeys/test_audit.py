"""The audit passes books that are right, and names the contract whose books are not."""

import json
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from sqlalchemy import text

from app import auditing
from app.auditing import examining, reporting
from app.platform.storage.connections import connected
from app.platform.tasks import open_tasks
from tests.journeys.test_meter_count import handed_over
from tests.support import bank
from tests.support.commands import stromportal
from tests.support.lives import billed, correct, from_new_year
from tests.support.site import Site

RELEASED = Path(__file__).parents[1] / "files" / "released" / "0.1.0.zip"
TOKEN = "operator-" * 5
# Changed by a cent or a kWh: the check that must notice, and the place in a bill's JSON.
ON_A_BILL = [
    ("bill", "lines", 0, "cents"),
    ("bill", "lines", 1, "cents"),
    ("bill", "vat", 0, "net"),
    ("bill", "vat", 0, "vat"),
    ("bill", "paid", 0, "net"),
    ("meter", "lines", 0, "quantity"),
    ("meter", "kwh", 0),
    ("meter", "meters", 0, "start", 0),
    ("meter", "meters", 0, "end", 0),
    ("settlement", "outcome", "to_pay"),
]


def found(site):
    return {(each.contract, each.check) for each in auditing.findings(site.portal)}


def sql(site, statement, **values):
    with site.portal.engine.begin() as db:
        result = db.execute(text(statement), values)
        return result.all() if result.returns_rows else result.rowcount


@contextmanager
def changed(site, table, column, row_id, value):
    ((before,),) = sql(site, f"SELECT CAST({column} AS TEXT) FROM {table} WHERE id = {row_id}")
    change = f"UPDATE {table} SET {column} = :value WHERE id = {row_id}"
    sql(site, change, value=value(before) if callable(value) else value)
    yield
    sql(site, change, value=before)


def nudged(by, *path):
    def change(stored):
        holder = whole = [json.loads(stored)]
        *steps, last = 0, *path
        for step in steps:
            holder = holder[step]
        holder[last] += by
        return json.dumps(whole[0])

    return change


def audit_tasks(site):
    return [task.subject_id for task in site.rows(open_tasks()) if task.kind == "audit"]


def test_any_cent_or_kwh_that_changes_names_its_contract(open_site):
    site, customer = from_new_year(open_site)
    site.go_to(date(2027, 1, 12))
    debits = bank.collect(site)
    site.go_to(debits[0].day)
    bank.upload(site, *debits, bank.Line("1000.00", site.today, f"Vertragskonto {customer.number}"))
    correct(customer, billed(customer, date(2027, 12, 31), 13000), reading_total=12900)
    assert found(site) == set()

    (bill_id, entry_id), (reversal_id, _), _ = sql(site, "SELECT id, entry_id FROM bill ORDER BY id DESC")
    ((reading_id,),) = sql(site, "SELECT max(id) FROM reading WHERE state = 'counts'")
    ((payout_id,),) = sql(site, "SELECT id FROM payout WHERE state = 'open'")
    for by in (1, -1):
        for check, table, column, row_id, change in [
            *((check, "bill", "statement", bill_id, nudged(by, *path)) for check, *path in ON_A_BILL),
            *(("clearing", "clearing", "cents", key, nudged(by)) for (key,) in sql(site, "SELECT id FROM clearing")),
            ("balance", "entry", "cents", 1, nudged(by)),
            ("bill", "entry", "cents", entry_id, nudged(by)),
            ("balance", "contract", "balance_cents", 1, nudged(by)),
            ("reversal", "bill", "statement", reversal_id, nudged(by, "vat", 0, "net")),
            ("instalments", "bill", "instalment_ids", bill_id, nudged(by, 3)),
            ("count", "reading", "wh", reading_id, nudged(1000 * by, 0)),
            ("settlement", "payout", "cents", payout_id, nudged(by)),
            ("bank", "instruction", "cents", 1, nudged(by)),
            ("bank", "bankline", "payment", 2, nudged(by, "cents")),
        ]:
            with changed(site, table, column, row_id, change):
                assert (customer.number, check) in found(site), (table, column, row_id, by)
    for check, *damage in [
        ("periods", "contract", "billed_until", 1, "2027-12-30"),
        ("periods", "contract", "end_date", 1, "2027-11-30"),
        ("bank", "bankline", "state", 2, "duplicate"),
        ("bill", "bill", "statement", bill_id, "{}"),
        ("numbers", "bill", "number", bill_id, "R-2028-000004"),
    ]:
        with changed(site, *damage):
            assert (customer.number, check) in found(site), damage

    # The refund and the debits are late, and only their tasks make that bearable.
    for day in (date(2028, 3, 1), date(2028, 3, 2)):
        site.go_to(day)
    ((task_id,),) = sql(site, "SELECT id FROM task WHERE kind = 'refunds' AND done_at IS NULL")
    with changed(site, "task", "kind", task_id, "other"):
        assert found(site) == {(customer.number, "promise")}


def test_the_released_backup_and_what_a_finding_sets_off(databases, tmp_path, monkeypatch):
    monkeypatch.setenv("STROMPORTAL_DATABASE_URL", url := databases.new_url())
    monkeypatch.setattr(examining, "CONTRACTS_AT_ONCE", 3)
    monkeypatch.setattr(reporting, "MOST_TASKS", 1)
    assert stromportal("restore", RELEASED, "--data", tmp_path).exit_code == 0
    with connected(url) as engine, Site(tmp_path, engine, tmp_path / "supplier.toml", operator_token=TOKEN) as site:
        site.as_environment(monkeypatch)
        assert stromportal("audit").exit_code == 0
        for kind, contract in (("request", "20000022"), ("declaration", ""), ("payment", "")):
            ((task_id,),) = sql(site, f"SELECT id FROM task WHERE kind = '{kind}' AND done_at IS NULL")
            with changed(site, "task", "kind", task_id, "other"):
                assert [number for number, _check in found(site)] == [contract]
        with changed(site, "bill", "statement", 1, nudged(-1, "outcome", "to_pay")):
            assert found(site) == {("20000014", "settlement")}

        # No daily run has seen these days, so nothing is late yet.
        site.wait(days=500)
        assert found(site) == set()
        site.go_to(site.today)
        site.wait(days=1)
        site.go_to(site.today)
        with changed(site, "contract", "period_end", 8, "2027-12-01"):
            sql(site, "UPDATE auditentry SET at = '2027-01-01 10:00:00' WHERE contract_id = 8")
            assert found(site) == {("20000089", "promise")}

        site.audited = False
        with changed(site, "entry", "cents", 1, nudged(1)), changed(site, "contract", "balance_cents", 6, nudged(1)):
            result = stromportal("audit", "--json")
            named = {each["contract"] for each in json.loads(result.stdout)["findings"]}
            assert (result.exit_code, named) == (1, {"20000014", "20000063"})
            assert "20000063  balance: " in stromportal("audit").output
            count = site.go_to(site.today)["audit findings"].done
            assert sorted(audit_tasks(site)) == [reporting.THE_REST, 1]
            metrics = site.visitor().http.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
            assert f"stromportal_audit_findings {count}\n" in metrics
            assert f"stromportal_last_audit_timestamp_seconds {site.now.timestamp():.0f}\n" in metrics
            page = site.staff().get("/verwaltung/aufgaben/audit/1")
            assert "die Buchungen ergeben" in page.text
            assert page.click("20000014").path == "/verwaltung/vertraege/20000014"
            assert f"letzten Prüfung: {count}." in site.staff().get("/verwaltung/aufgaben/audit/0").text
        site.go_to(site.today)
        assert audit_tasks(site) == []

        # A number may be missing only where its bill may have been erased.
        sql(site, "UPDATE counter SET value = value + 1 WHERE name = 'bill 2024'")
        site.wait(days=(date(2034, 12, 31) - site.today).days)
        assert [each.message for each in auditing.findings(site.portal)] == [
            "In den Rechnungsnummern fehlt R-2024-000002."
        ]
        site.wait(days=1)
        assert found(site) == set()


def test_the_count_is_held_against_the_last_tenants_bill(open_site):
    tenant, successor = handed_over(open_site, closing=10800)
    billed(successor, date(2028, 3, 31), 12000)
    for column, value, check in (
        ("statement", nudged(1, "meters", 0, "end", 0), "count"),
        ("last_date", "2027-04-01", "periods"),
    ):
        with changed(tenant.site, "bill", column, tenant.bills[0].id, value):
            assert (successor.number, check) in found(tenant.site)
