"""The back office's lists: sorting, filtering, paging, exporting, and doing one thing to many rows."""

import csv
import io
from datetime import timedelta

import pytest
from sqlalchemy import event
from sqlmodel import select

from app.contracts.models import Agreement
from app.platform import tasks
from app.platform.context import NOBODY, SYSTEM, Actor
from app.platform.errors import Refused
from app.platform.models import Task
from app.platform.storage.paging import rows_after
from app.web.lists import Action, Ticked, bulk
from tests.support.lists import LISTS, names, report, states
from tests.support.ordering import order


def ordered_by(site, name, number):
    return order(
        site,
        choice={"tariff": "tag-nacht"},
        applicant={"last_name": name, "email": f"kunde{number}@example.org"},
        point={"meter_number": f"1EBZ01000001{number:02d}"},
    )


def test_orders_are_accepted_together_and_each_row_is_answered(site):
    first, second, _third = (ordered_by(site, name, number) for number, name in enumerate(("Abel", "Brandt", "Celik")))
    page = site.staff().get("/verwaltung/bestellungen")
    assert "mindestens eine Zeile" in page.submit("Bestellungen annehmen").errors
    first.office(role="admin").click("Bestellung annehmen").submit("Bestellung ablehnen", reason="Kein Netzgebiet")

    _method, url, data = page.filled("Bestellungen annehmen", all=True)
    answer = page.visitor.post(url, data)
    assert [outcome for outcome, _why in report(answer)] == ["Nicht ausgeführt", "Ausgeführt", "Ausgeführt"]
    assert "2 von 3" in answer.text and "Erika Abel" in answer.text
    assert "admin@example.org hat diese Aufgabe schon erledigt" in report(answer)[0][1]
    assert report(page.visitor.post(url, data)) == report(answer)
    assert site.rows(select(Agreement.state).order_by(Agreement.id)) == ["refused", "concluded", "concluded"]
    assert len([mail for mail in site.mails(second.email) if "Vertragsbestätigung" in mail.subject]) == 1

    too_many = data | {f"row-{number}": "on" for number in range(101)}
    assert "höchstens 100 Zeilen" in page.visitor.post(url, too_many).errors
    accepted = answer.click("Zurück zur Liste").click("Angenommen").click("Antwort bis")
    lines = accepted.submit("Als CSV herunterladen").response.text.splitlines()
    assert [line.partition(";")[0] for line in lines] == ["\ufeffKunde", "Erika Brandt", "Erika Celik"]


def test_a_list_is_sorted_filtered_paged_and_exported_by_its_address(site, monkeypatch):
    titles = [f"Aufgabe {number}" for number in range(60)]
    titles[7] = "=1+1;<b>"
    with site.portal.transaction() as ctx:
        for number, title in enumerate(titles):
            tasks.add_chore(ctx, NOBODY, title, due=ctx.today + timedelta(number % 2))
        tasks.TaskKind("payment", "Zahlung zuordnen").open(ctx, NOBODY, 1, due=ctx.today)
    by_due_day, clerk = titles[::2] + titles[1::2], site.staff()

    pages = [clerk.get("/verwaltung").submit("Filtern", art="chore")]
    while pages[-1].soup.select("[rel=next]"):
        pages.append(pages[-1].click("Weiter"))
    assert [names(page) for page in pages] == [by_due_day[:25], by_due_day[25:50], by_due_day[50:]]
    assert names(clerk.get(pages[2].soup.select_one("[rel=prev]")["href"])) == by_due_day[25:50]
    assert names(clerk.get(pages[1].soup.select_one("[rel=prev]")["href"])) == by_due_day[:25]
    reversed_list = pages[1].click("Fällig")
    assert names(reversed_list.click("100 je Seite")) == by_due_day[::-1]

    monkeypatch.setattr("app.web.lists.export.ROWS_AT_ONCE", 20)
    download = reversed_list.submit("Als CSV herunterladen").response
    assert "content-length" not in download.headers
    _head, *rows = csv.reader(io.StringIO(download.text), delimiter=";")
    assert [row[0] for row in rows] == [title.replace("=", "'=") for title in by_due_day[::-1]]

    usual = names(clerk.get("/verwaltung"))
    for bad in ("x", "\0", "-", "9" * 40, "2026-12-18," + "9" * 12, "2026-13-01,1", "9999-12-31,1", "1,2,3", "wieder"):
        for name in ("sortierung", "nach", "zeilen", "art", "ansicht"):
            assert names(clerk.get("/verwaltung", **{name: bad})) == usual, (name, bad)
    assert "„Buchungstag“ war nicht lesbar" in clerk.get("/verwaltung/bank", von="31.2.27").text
    assert clerk.get("/verwaltung", ansicht="erledigt", vor="0001-01-01 00:00+05:00,2026-12-18,1").status == 200


def test_a_row_that_fails_takes_no_other_with_it(site):
    def run(ctx, row):
        tasks.add_chore(ctx, NOBODY, f"Zeile {row.key}", due=ctx.today)
        if row.key in (1, 2):
            raise Refused("Nein.", keep=row.key == 2)
        return str(1 // (row.key - 3))

    rows = [Ticked(key, "") for key in (1, 2, 3, 4)]
    outcomes = bulk.carry_out(site.portal, SYSTEM, Action("try", "", run), rows, token="form")
    assert [outcome.done for outcome in outcomes.values()] == [False, False, False, True]
    assert site.rows(select(Task.title).order_by(Task.id)) == ["Zeile 2", "Zeile 4"]


@pytest.mark.parametrize("databases", ["sqlite"], indirect=True)
def test_every_order_under_every_filter_is_read_from_an_index(site):
    site.staff()
    plans = []

    def explain(_connection, cursor, statement, values, *_more):
        plans.append(str(cursor.connection.execute(f"EXPLAIN QUERY PLAN {statement}", values).fetchall()))

    with site.portal.reading(Actor("staff", "clerk@example.org")) as ctx:
        event.listen(ctx.db.connection(), "before_cursor_execute", explain)
        for table in LISTS.values():
            for state in states(table, site.today):
                plans.clear()
                rows_after(ctx.db, state.query(ctx), state.ordering, (), 1)
                assert "TEMP B-TREE" not in plans[-1], (state.asked, plans)
