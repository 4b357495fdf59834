"""Each command in a process of its own, on a data folder that is in use. Nothing is imported there by accident."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pytest
from sqlalchemy import inspect, text

from app.cli.main import cli
from app.platform.clock import local_date, system_clock
from app.platform.storage.connections import connected
from app.platform.storage.migrate import migrate
from tests.support.commands import run, served, start, stromportal
from tests.support.files import CONTRACTS
from tests.support.ordering import IBAN
from tests.support.price_services import smard
from tests.support.smtp import MailServer
from tests.support.visitor import Visitor

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests" / "files" / "released" / "0.1.0.zip"


def row_counts(url):
    with connected(url) as engine, engine.connect() as db:
        return {name: db.scalar(text(f'SELECT count(*) FROM "{name}"')) for name in inspect(db).get_table_names()}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The built wheel, unpacked outside the checkout. A command that is started there runs its code."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "installed")
    # Marked, to tell the wheel's files from the checkout's.
    (folder / "installed/app/bundled/static/robots.txt").write_text("from the wheel")
    return folder / "installed"


def test_every_command_from_the_wheel_on_a_released_backup(installed, postgresql, tmp_path):
    data, used = tmp_path / "data", set()

    def command(*arguments):
        used.update({arguments[0], " ".join(map(str, arguments[:2]))})
        result = run(*arguments, cwd=installed, data=data, secret="0123456789abcdef" * 2)
        assert result.returncode == 0, f"{arguments}: {result.stdout}{result.stderr}"
        return result.stdout

    command("restore", RELEASED)
    assert not any(step["failed"] for step in json.loads(command("daily", "--json")).values())
    command("init")
    assert "[ ] company.creditor_id" in command("check")
    assert "ExecStart=" in command("systemd", "--user", "portal")
    assert "as clerk" in command("staff", "add", "neu@example.org")
    command("staff", "add", "alt@example.org")
    command("staff", "remove", "alt@example.org")
    assert "no access" in command("staff", "list")
    assert command("token", "add", "billing").startswith("sp_")
    assert "billing" in command("token", "list")
    assert "revoked" in command("token", "revoke", "billing")
    assert "gross" in command("quote", "--tariff", "natur", "--kwh", 3000, "--from", "1.1.26", "--to", "31.12.26")
    days = ("--concluded", "1.1.26", "--supply-from", "1.2.26", "--on", "1.3.26")
    assert "earliest end" in command("deadlines", "--tariff", "natur", *days)

    (file := tmp_path / "file.csv").write_text(CONTRACTS.replace("37431", "12345"))
    assert "2 created" in command("import", "contracts", file)
    file.write_text("Zähler;Datum;Stand\n880011;10.12.2026;30590\n")
    assert "1 taken" in command("import", "readings", file)
    file.write_text("Buchungstag;Betrag;Name;Verwendungszweck\n15.12.2026;41,50;Öztürk;Vertragskonto 00700102\n")
    assert json.loads(command("import", "statement", file, "--confirm", "--json"))["matched"] == 1
    file.write_text(smard([date(2026, 11, 24)]))
    assert json.loads(command("import", "prices", file, "--json"))["new"] == 1
    for table in ("invoices", "debits", "readings", "orders", "mandates", "cancellations"):
        assert json.loads(command("export", table, "--to", tmp_path / table, "--json"))["files"]
    assert "2026-11" in command("close", "--month", "2026-11")
    assert json.loads(command("export", "datev", "--to", tmp_path / "datev", "--json"))["files"]
    for number, fate in ((1, "discard"), (2, "handed-over")):
        handed = json.loads(command("export", "grid-messages", "--to", tmp_path, "--json"))
        assert handed["batches"] == [number]
        command("grid", fate, number)
    answers = json.loads(command("import", "grid-answers", tmp_path / handed["files"][1], "--json"))
    assert answers["known"] == handed["messages"]
    assert json.loads(command("audit", "--json"))["findings"] == []
    command("backup", tmp_path / "backup.zip")

    probe = ("--data", tmp_path / "probe")
    command("rehearsal", "init", "--data", tmp_path / "empty")
    command("rehearsal", "copy", tmp_path / "backup.zip", *probe)
    assert json.loads(command("rehearsal", "compare", tmp_path / "invoices/journal.csv", *probe, "--json"))["equal"]
    assert "It is" in command("rehearsal", "run", "--to", local_date(system_clock()) + timedelta(days=2), *probe)
    assert "Subject:" in command("rehearsal", "mail", *probe)

    # What an interrupted try leaves: the tables, without a row.
    with connected(target := postgresql.new_url()) as engine:
        migrate(engine)
    command("move-database", "--to", target)
    moved = row_counts(target)
    assert moved == row_counts(f"sqlite:///{data / 'portal.db'}")
    assert moved["declaration"] and moved["move"] and moved["request"]

    options = {"cwd": installed, "data": data, "database_url": target}
    with MailServer() as smtp, served("serve", "--no-worker", **options) as server:
        Visitor(server.url).get("/verwaltung").submit("Code schicken", email="neu@example.org")
        with start("worker", smtp=smtp, stderr=subprocess.PIPE, **options) as worker:
            finished = next(json.loads(line) for line in worker.stderr if "daily run finished" in line)
            assert smtp.wait_for(1)[0].to == "neu@example.org"
            worker.terminate()
    assert finished["failed"] == 0

    offered = {each.name or each.callback.__name__.replace("_", "-") for each in cli.registered_commands} | {
        f"{group.name} {each.name or each.callback.__name__}"
        for group in cli.registered_groups
        for each in group.typer_instance.registered_commands
    }
    assert offered - used == {"demo", "serve", "worker"}


def test_the_five_journeys_in_the_wheels_demo(installed):
    with served("demo", "--today", "2026-12-18", cwd=installed) as server:
        visitor = Visitor(server.url)
        assert visitor.http.get("/robots.txt").text == "from the wheel"
        page = visitor.get("/", postcode="12345", kwh="3.000").click("Tarif wählen")
        page = page.submit("Weiter", reason="switch", previous_supplier="Alt AG", street="Ring 1", meter_number="4711")
        page = page.submit("Weiter", first_name="Erika", last_name="Alt", email="erika@example.org", method="transfer")
        for _try in range(600):
            if "Code" in (mailbox := visitor.get("/demo/postfach")).text:
                break
        page = page.submit("Weiter", code=re.search(r": ([0-9]{6}) ", mailbox.click("Code").text)[1])
        contract = "/konto/vertraege/" + page.submit("zahlungspflichtig bestellen").path.rpartition("/")[2]
        assert "Muster-Widerrufsformular" in visitor.get(f"{contract}/dokumente").click("Vertragsbestätigung").pdf
        mandate = visitor.get(f"{contract}/zahlung/mandat").submit("Mandat erteilen", iban=IBAN, mandate_agreed=True)
        assert "gilt ab sofort" in mandate.text
        reading = visitor.get(f"{contract}/zaehlerstand").submit("Zählerstand senden", reading_total="12345")
        assert "zählt für Ihre Abrechnung" in reading.text
        cycle = visitor.get(f"{contract}/rhythmus").submit("Beträge ansehen", cycle="quarterly")
        assert "rechnen wir vierteljährlich ab" in cycle.submit("beauftragen").text
        withdrawal = visitor.get("/widerruf").submit("Widerruf bestätigen")
        assert "Ihr Widerruf ist wirksam" in withdrawal.text
        assert "Documents" in visitor.get("/konto").click("English").text


def test_an_engine_comes_with_every_table():
    code = "from app.platform.connections import connect; connect('sqlite://'); import sqlmodel as s"
    seen = subprocess.check_output([sys.executable, "-c", f"{code}; print(*s.SQLModel.metadata.tables)"], cwd=ROOT)
    with connected("sqlite:///:memory:") as engine:
        migrate(engine)
        assert set(seen.decode().split()) == set(inspect(engine).get_table_names()) - {"alembic_version"}


@pytest.fixture(scope="module")
def restored():
    """Where the first test left a copy of what it restored. Upgrading the released backup takes longest."""
    return []


@pytest.fixture
def data(restored, tmp_path, tmp_path_factory):
    if restored:
        return shutil.copytree(restored[0], tmp_path / "data")
    assert stromportal("restore", RELEASED, "--data", tmp_path / "data").exit_code == 0
    assert stromportal("init", "--data", tmp_path / "data").exit_code == 0
    restored.append(shutil.copytree(tmp_path / "data", tmp_path_factory.mktemp("restored") / "data"))
    return tmp_path / "data"


@pytest.mark.parametrize(
    "statements",
    ["CREATE TABLE notes (text); INSERT INTO notes VALUES ('kept by hand')", "ALTER TABLE move ADD COLUMN notes"],
)
def test_what_a_copy_would_leave_behind_stops_it(data, tmp_path, statements):
    with closing(sqlite3.connect(data / "portal.db")) as db:
        db.executescript(statements)
    target = f"sqlite:///{tmp_path / 'target.db'}"
    result = stromportal("move-database", "--to", target, "--data", data)
    assert (result.exit_code, "notes" in result.output) == (1, True)
    assert row_counts(target)["contract"] == 0


def test_a_backup_of_a_database_that_lacks_a_table_fails(data, tmp_path):
    with closing(sqlite3.connect(data / "portal.db")) as db:
        db.execute("DROP TABLE move")
    result = stromportal("backup", tmp_path / "backup.zip", "--data", data)
    assert (result.exit_code, "move" in result.output, (tmp_path / "backup.zip").exists()) == (1, True, False)


def test_a_backup_that_has_lost_rows_is_not_restored(data, tmp_path):
    stromportal("backup", tmp_path / "whole.zip", "--data", data)
    zipfile.ZipFile(tmp_path / "whole.zip").extractall(unpacked := tmp_path / "unpacked")
    with closing(sqlite3.connect(unpacked / "portal.db")) as db:
        db.executescript("DELETE FROM move")
    with zipfile.ZipFile(tmp_path / "short.zip", "w") as archive:
        for file in unpacked.rglob("*"):
            archive.write(file, file.relative_to(unpacked))
    result = stromportal("restore", tmp_path / "short.zip", "--data", tmp_path / "new")
    assert (result.exit_code, "move has 0 of 1 rows" in result.output) == (1, True)


def test_a_restored_folder_uses_the_restored_database(data, tmp_path):
    with (data / "settings.env").open("a") as settings:
        settings.write(f"STROMPORTAL_DATABASE_URL=sqlite:///{data / 'portal.db'}\n")
    stromportal("backup", tmp_path / "backup.zip", "--data", data)
    stromportal("restore", tmp_path / "backup.zip", "--data", tmp_path / "new")
    stromportal("token", "add", "trial", "--data", tmp_path / "new")
    assert "trial" not in stromportal("token", "list", "--data", data).output


def test_a_copy_of_nothing_is_not_taken_for_a_backup(data, tmp_path):
    for file in data.glob("portal.db*"):
        file.unlink()
    assert "holds no customer" in stromportal("backup", tmp_path / "backup.zip", "--data", data).stderr
    for members in ({"portal.db": ""}, {"portal.db": "x", "rows.json": '{"cut'}):
        with zipfile.ZipFile(tmp_path / "damaged.zip", "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        assert "is damaged" in stromportal("restore", tmp_path / "damaged.zip", "--data", tmp_path / "new").output
