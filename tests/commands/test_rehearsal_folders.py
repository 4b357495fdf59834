"""A rehearsal's folder is made by one command, and its data and the live data never stand in for each other."""

import json
import re
import resource
from datetime import timedelta

from app.main import open_portal
from app.operating import backup_record
from app.platform.clock import local_date, system_clock
from app.platform.post import documents
from app.platform.rehearsal import is_marked
from app.platform.storage.connections import connected
from app.settings import load_settings
from tests.support import bank
from tests.support.commands import stromportal
from tests.support.databases import content_of
from tests.support.ordering import supplied
from tests.support.visitor import pdf_text


def succeeds(*arguments):
    result = stromportal(*arguments)
    assert result.exit_code == 0, result.output
    return result.stdout


def refused(*arguments):
    result = stromportal(*arguments)
    assert result.exit_code == 1, result.output
    return result.stderr


def test_a_copy_inherits_nothing_and_leaves_the_live_data_alone(open_site, tmp_path, monkeypatch):
    hooks = {"webhook_urls": "http://127.0.0.1:9/events", "webhook_secret": "whsec_" + "A" * 32}
    site, probe, file = open_site(), tmp_path / "probe", tmp_path / "live.zip"
    customer = supplied(site)
    site.go_to(customer.contract.next_instalment_date - timedelta(days=3))
    bank.collect(site)
    site.mails()
    lines = {"database_url": site.settings.database, "smtp_host": "mail.example.org"} | hooks
    (site.settings.data / "settings.env").write_text(
        "".join(f"STROMPORTAL_{k.upper()}={v}\n" for k, v in lines.items())
    )
    site.as_environment(monkeypatch)
    succeeds("backup", file)
    live = content_of(site.portal.engine)

    assert "is no rehearsal" in refused("rehearsal", "run")
    monkeypatch.setenv("STROMPORTAL_REHEARSAL", "true")
    for command in (["daily"], ["rehearsal", "run"], ["check", "--mail", "du@example.org"]):
        assert "holds live data" in refused(*command)
    assert "is not empty" in refused("rehearsal", "copy", file, "--data", site.settings.data)
    assert "is damaged" in refused("rehearsal", "copy", site.settings.data / "settings.env", "--data", probe)

    # The live variables stay exported throughout.
    monkeypatch.setenv("STROMPORTAL_REHEARSAL", "false")
    succeeds("rehearsal", "copy", file, "--data", probe)
    settings = load_settings(probe)
    assert (settings.rehearsal, settings.database) == (True, f"sqlite:///{probe / 'portal.db'}")
    assert (settings.smtp_host, settings.webhook_urls) == ("localhost", "") and settings.secret != site.settings.secret
    (name,) = json.loads(succeeds("export", "debits", "--to", tmp_path, "--data", probe, "--json"))["files"]
    assert re.fullmatch(r"PROBE-D1-\w+\.txt", name) and (tmp_path / name).read_text().startswith("PROBEBETRIEB")
    # Another system may be watching the folder that the live portal exports to.
    for kind, table in (("readings", "readings"), ("mandates", "mandates"), ("invoices", "journal")):
        succeeds("export", kind, "--to", tmp_path / kind, "--data", probe)
        assert [each.name for each in (tmp_path / kind).iterdir()] == [f"PROBE-{table}.csv"]
    assert "in the rehearsal's mailbox" in stromportal("check", "--mail", "du@example.org", "--data", probe).stdout
    assert "Subject: Stromportal: test mail" in succeeds("rehearsal", "mail", "du@", "--data", probe)

    portal = open_portal(settings)
    with portal.reading() as ctx:
        stored = ctx.db.exec(documents.listed(customer.contract.id)).first()
        assert "PROBEBETRIEB" in pdf_text(documents.content_of(ctx, stored))
    portal.engine.dispose()
    assert content_of(site.portal.engine) == live


def test_a_rehearsal_never_becomes_live(tmp_path, databases, monkeypatch):
    probe, live, url = tmp_path / "probe", tmp_path / "live", databases.new_url()
    succeeds("rehearsal", "init", "--data", probe)
    day = local_date(system_clock()) + timedelta(days=3)
    assert json.loads(succeeds("rehearsal", "run", "--to", day, "--data", probe, "--json"))["today"] == str(day)
    assert stromportal("rehearsal", "run", "--to", day, "--data", probe).exit_code == 1
    (tmp_path / "old.csv").write_text("Vertrag,Jahr,Betrag\n7,2025,1.50\n")
    result = stromportal("rehearsal", "compare", tmp_path / "old.csv", "--to", tmp_path / "out.csv", "--data", probe)
    assert result.exit_code == 3 and "7: 1.50 EUR for 2025-01-01 to 2025-12-31 there, nothing here" in result.stdout
    assert ";7;01.01.2025;31.12.2025;1,50;" in (tmp_path / "out.csv").read_text()
    succeeds("backup", tmp_path, "--data", probe)
    (file,) = tmp_path.glob("PROBE-stromportal-*.zip")
    assert "of a rehearsal" in succeeds("restore", file, "--dry-run")
    assert "is a rehearsal" in stromportal("check", "--data", probe).stderr
    succeeds("move-database", "--to", url, "--data", probe)
    with connected(url) as engine, engine.connect() as connection:
        assert is_marked(connection)

    succeeds("init", "--data", live)
    assert "can never become the live data" in refused("restore", file, "--data", live)
    monkeypatch.setenv("STROMPORTAL_DATABASE_URL", url)
    for command in (["daily"], ["serve"], ["import", "contracts", tmp_path / "old.csv", "--dry-run"]):
        assert "can never become the live data" in refused(*command, "--data", live)
    monkeypatch.delenv("STROMPORTAL_DATABASE_URL")
    settings = probe / "settings.env"
    settings.write_text(settings.read_text().replace("STROMPORTAL_REHEARSAL=true", ""))
    assert "can never become the live data" in refused("daily", "--data", probe)


def test_a_variable_left_over_from_rehearsing_is_named_before_the_import(tmp_path, monkeypatch):
    monkeypatch.setenv("STROMPORTAL_REHEARSAL", "true")
    for command in ("init", "check"):
        assert "STROMPORTAL_REHEARSAL" in stromportal(command, "--data", tmp_path).stderr
    monkeypatch.delenv("STROMPORTAL_REHEARSAL")
    assert "rehearsal" not in stromportal("check", "--data", tmp_path).stderr


def test_a_backup_by_hand_does_not_vouch_for_a_nightly_folder_that_is_missing(open_site, tmp_path, monkeypatch):
    site, unmounted = open_site(), tmp_path / "disk" / "backups"
    site.as_environment(monkeypatch)
    assert f"Cannot use {unmounted}: No such" in refused("backup", unmounted / "now.zip")
    monkeypatch.setenv("STROMPORTAL_BACKUP_DIR", str(unmounted))
    assert f"nightly backups cannot be written to {unmounted}" in refused("backup", "--test", tmp_path / "first.zip")
    with site.portal.reading() as ctx:
        assert (tmp_path / "first.zip").exists() and backup_record.last_tested(ctx) is None
    unmounted.parent.mkdir()
    succeeds("backup", "--test", tmp_path / "second.zip")
    assert list(unmounted.iterdir()) == []


def test_a_backup_without_room_says_so_and_leaves_nothing(open_site, tmp_path, monkeypatch):
    open_site().as_environment(monkeypatch)
    (disk := tmp_path / "disk").mkdir()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
    try:
        result = stromportal("backup", disk)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.exit_code == 1 and f"Cannot use {disk}" in result.stderr and list(disk.iterdir()) == []
