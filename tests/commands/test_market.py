"""The grid messages by command, their daily step and audit, and the chores of an older database."""

import json
from datetime import date

from alembic import command
from sqlalchemy import MetaData, Table, create_engine
from sqlmodel import Session, select

from app import auditing
from app.contracts.grid_models import GridMessage
from app.contracts.models import Contract
from app.demo.stage import Household
from app.platform import tasks
from app.platform.models import Task
from app.platform.storage.migrate import alembic_config
from tests.support import market
from tests.support.commands import stromportal
from tests.support.files import rows_of


def test_a_table_goes_out_is_asked_after_and_answered_by_command(site, tmp_path, monkeypatch):
    site.as_environment(monkeypatch)
    # Commands read the wall clock.
    monkeypatch.setattr("app.cli.market.portal_or_fail", lambda *_options: site.portal)
    with site.portal.transaction() as ctx:
        Household("Erika", "Müller", "Weg 1", 3000, "").conclude(ctx)
    export = ("export", "grid-messages", "--to", tmp_path / "out", "--json")
    written = json.loads(stromportal(*export).stdout)
    assert (written["batches"], written["messages"]) == ([1], 1) and json.loads(stromportal(*export).stdout) == written
    table = tmp_path / "out" / written["files"][0]
    content = table.read_bytes()
    assert stromportal("grid", "handed-over", 1).exit_code == 0
    assert stromportal("grid", "discard", 1).exit_code == stromportal(*export, "--batch", 2).exit_code == 1
    assert json.loads(stromportal(*export).stdout)["files"] == []
    table.unlink()
    stromportal(*export, "--batch", 1)
    assert table.read_bytes() == content

    site.go_to(date(2026, 12, 25))
    assert site.rows(tasks.open_tasks()) == []
    site.go_to(date(2026, 12, 26))
    assert ["unbeantwortet" in task.title for task in site.rows(tasks.open_tasks())] == [True]

    file, reference = tmp_path / "answers.csv", rows_of(content)[0]["Referenz"]
    file.write_bytes(market.answers((reference, "confirmed", "2027-03-01"), ("NB-2", "refused")))
    tried = stromportal("import", "grid-answers", file, "--dry-run", "--json")
    assert [row["effect"] for row in json.loads(tried.stdout)["rows"]] == ["change", "problem"]
    assert site.rows(select(Contract.supply_from)) != [date(2027, 3, 1)]
    for counts in ("change 1, taken 0, known 0", "change 0, taken 0, known 1"):
        taken = stromportal("import", "grid-answers", file)
        assert taken.exit_code == 1 and counts in taken.stdout
    assert (site.rows(select(Contract.supply_from)), site.rows(tasks.open_tasks())) == ([date(2027, 3, 1)], [])

    assert not list(auditing.findings(site.portal))
    with site.portal.transaction() as ctx:
        ctx.db.exec(select(Contract)).one().supply_from = date(2027, 3, 2)
    assert [each.check for each in auditing.findings(site.portal)] == ["grid"]


def test_open_chores_of_an_older_database_become_messages():
    chores = [
        ("Lieferbeginn beim Netzbetreiber anmelden", "01.02.2027", None),
        ("Alten Vertrag mit Vollmacht kündigen", "Altstrom AG", None),
        ("Lieferende beim Netzbetreiber abmelden", "Abmelden zum 12.05.2027; Vertragsende: 28.02.2027", None),
        ("Lieferende beim Netzbetreiber abmelden", "31.01.2027", None),
        ("Lieferende beim Netzbetreiber abmelden", "30.06.2027", "2026-12-18 10:00:00"),
        ("Kündigung ist nicht zugegangen: Abmeldung beim Netzbetreiber zurücknehmen", "", None),
        ("Zähler selbst ablesen", "01.02.2027", None),
    ]
    engine = create_engine("sqlite:///:memory:")
    with engine.begin() as db:
        command.upgrade(alembic_config(db), "0011")
        needed = [each.name for each in Table("contract", MetaData(), autoload_with=db).c if not each.nullable]
        values = dict.fromkeys(needed, 1) | {"supply_from": "2027-02-01"}
        db.exec_driver_sql(f"INSERT INTO contract ({', '.join(values)}) VALUES {tuple(values.values())}")
        db.exec_driver_sql(
            "INSERT INTO task (contract_id, kind, subject_id, opened_at, due_date, title, detail, done_at) "
            "VALUES (1, 'chore', 0, '2026-12-18 09:00:00', '2026-12-18', ?, ?, ?)",
            chores,
        )
        command.upgrade(alembic_config(db), "head")
    with Session(engine) as db:
        messages = db.exec(select(GridMessage).order_by(GridMessage.id)).all()
        assert [(each.kind, str(each.day), each.stage) for each in messages] == [
            ("start", "2027-02-01", "to_send"),
            ("previous", "2027-01-31", "to_send"),
            ("end", "2027-05-12", "to_send"),
            ("cancel_start", "2027-02-01", "to_send"),
            ("cancel_end", "2027-06-30", "to_send"),
        ]
        assert len(db.exec(select(Task)).all()) == len(chores)
    engine.dispose()
