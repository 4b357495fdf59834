"""Backups, moving to another database, and data that an earlier release stored."""

import json
import sqlite3
import threading
import zipfile
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import text
from sqlmodel import select

from app.contracts.models import Contract
from app.payments import ledger
from app.platform.models import Document
from app.platform.post import documents
from app.platform.storage.connections import connect
from tests.journeys.test_e_invoice_corrections import billed_businesses
from tests.support.commands import stromportal
from tests.support.databases import content_of
from tests.support.lives import correct
from tests.support.ordering import conclude
from tests.support.site import Site

RELEASED = sorted((Path(__file__).parents[1] / "files" / "released").glob("*.zip"))


def restored(backup, folder, url, monkeypatch):
    monkeypatch.setenv("STROMPORTAL_DATABASE_URL", url)
    result = stromportal("restore", backup, "--data", folder)
    assert result.exit_code == 0, result.output
    return connect(url)


def test_a_backup_under_load_restores_to_the_same_content(site, databases, tmp_path, monkeypatch):
    customer, done = conclude(site), threading.Event()
    site.mails()
    site.as_environment(monkeypatch)
    page = customer.office("/buchen")

    def keep_paying():
        while not done.is_set():
            page.visitor.get(page.path).submit("Zahlung buchen", amount="1")

    page.submit("Zahlung buchen", amount="1")
    (load := threading.Thread(target=keep_paying)).start()
    try:
        assert stromportal("backup", tmp_path / "busy.zip").exit_code == 0
    finally:
        done.set()
        load.join()
    assert stromportal("backup", tmp_path / "quiet.zip").exit_code == 0
    live = content_of(site.portal.engine)

    engine = restored(tmp_path / "quiet.zip", tmp_path / "quiet", databases.new_url(), monkeypatch)
    assert content_of(engine) == live
    assert stromportal("check", "--supplier", tmp_path / "quiet" / "supplier.toml").exit_code == 0
    assert "holds data already" in stromportal("restore", tmp_path / "busy.zip", "--data", tmp_path / "quiet").output
    engine.dispose()

    engine = restored(tmp_path / "busy.zip", tmp_path / "busy", databases.new_url(), monkeypatch)
    busy = content_of(engine)
    engine.dispose()
    assert busy["entry"] == live["entry"][: len(busy["entry"])]
    payments = [row for row in busy["auditentry"] if row.action == "payment.received"]
    assert busy["contract"][0].balance_cents == -100 * len(busy["entry"]) == -100 * len(payments) < 0


def test_a_corrected_bill_comes_back_with_its_reversal(open_site, databases, tmp_path, monkeypatch):
    site, (customer,) = billed_businesses(open_site, "amt@example.org")
    correct(customer, customer.bills[0], has_reading=True, reading_total=12900)
    site.as_environment(monkeypatch)
    assert stromportal("backup", tmp_path / "b.zip").exit_code == 0
    engine = restored(tmp_path / "b.zip", tmp_path / "again", databases.new_url(), monkeypatch)
    content = content_of(engine)
    engine.dispose()
    assert len(content["bill"]) == 3 and content == content_of(site.portal.engine)


def test_a_damaged_backup_is_named(tmp_path):
    (tmp_path / "cut.zip").write_bytes(RELEASED[0].read_bytes()[:-1000])
    assert "is damaged" in stromportal("restore", tmp_path / "cut.zip", "--data", tmp_path / "data").output


def test_moving_to_the_other_kind_of_database(site, sqlite, postgresql, tmp_path, monkeypatch):
    conclude(site)
    site.as_environment(monkeypatch)
    url = (postgresql if site.portal.engine.dialect.name == "sqlite" else sqlite).new_url()
    assert stromportal("move-database", "--to", url).exit_code == 0
    engine = connect(url)
    before, after = content_of(site.portal.engine), content_of(engine)
    assert {name: sorted(map(repr, rows)) for name, rows in after.items()} == {
        name: sorted(map(repr, rows)) for name, rows in before.items()
    }
    with Site(tmp_path, engine) as moved:
        assert conclude(moved, applicant={"email": "next@example.org"}, point={"meter_number": "4711"}).contract.id == 2
    engine.dispose()


@pytest.mark.parametrize("backup", RELEASED, ids=lambda path: path.stem)
def test_what_a_release_stored_opens_whole(backup, databases, tmp_path, monkeypatch):
    engine = restored(backup, tmp_path, databases.new_url(), monkeypatch)
    content = content_of(engine)
    with closing(sqlite3.connect(zipfile.ZipFile(backup).extract("portal.db", tmp_path / "then"))) as then:
        for (name,) in then.execute(
            "SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'alembic_version'"
        ).fetchall():
            assert len(content[name]) >= then.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0], name
        balances = dict(then.execute("SELECT number, balance_cents FROM contract"))
        results = [json.loads(each)["title"] for (each,) in then.execute("SELECT statement FROM bill ORDER BY id")]
    assert [bill.statement.title for bill in content["bill"]] == results != []

    with Site(tmp_path, engine, tmp_path / "supplier.toml") as site:
        staff = site.staff()
        with site.portal.reading() as ctx:
            assert {
                each.number: ledger.account_of(ctx, each).balance for each in ctx.db.exec(select(Contract))
            } == balances
            bill = ctx.db.exec(select(Document).where(Document.kind == documents.INVOICE)).first()
            assert documents.content_of(ctx, bill).startswith(b"%PDF")
        for number in balances:
            assert staff.get(f"/verwaltung/vertraege/{number}/vertrag").status == 200
        site.go_to(date(2027, 2, 1))
    engine.dispose()


def test_a_database_of_a_newer_release_is_left_alone(tmp_path):
    assert stromportal("init", "--data", tmp_path).exit_code == stromportal("daily", "--data", tmp_path).exit_code == 0
    engine = connect(f"sqlite:///{tmp_path / 'portal.db'}")
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    engine.dispose()
    assert "newer release" in stromportal("daily", "--data", tmp_path).output
