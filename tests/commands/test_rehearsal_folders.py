"""A rehearsal's folder is made by one command, and its data and the live data never stand in for each other."""

import json
import re
from datetime import timedelta

from app.main import open_portal
from app.platform import documents
from app.platform.clock import local_date, system_clock
from app.platform.connections import connected
from app.platform.rehearsal import is_marked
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
    assert "in the rehearsal's mailbox" in stromportal("check", "--mail", "du@example.org", "--data", probe).stdout
    assert "Subject: Stromportal: test mail" in succeeds("rehearsal", "mail", "du@", "--data", probe)

    portal = open_portal(settings)
    with portal.reading() as ctx:
        stored = ctx.db.exec(documents.listed(customer.contract.id)).first()
        assert "PROBEBETRIEB" in pdf_text(documents.content_of(ctx, stored))
    portal.engine.dispose()
    assert content_of(site.portal.engine) == live


def test_a_rehearsal_never_becomes_live(tmp_path, databases, monkeypatch):
    probe, live, file, url = tmp_path / "probe", tmp_path / "live", tmp_path / "probe.zip", databases.new_url()
    succeeds("rehearsal", "init", "--data", probe)
    day = local_date(system_clock()) + timedelta(days=3)
    assert json.loads(succeeds("rehearsal", "run", "--to", day, "--data", probe, "--json"))["today"] == str(day)
    assert stromportal("rehearsal", "run", "--to", day, "--data", probe).exit_code == 1
    (tmp_path / "old.csv").write_text("Vertrag,Jahr,Betrag\n7,2025,1.50\n")
    result = stromportal("rehearsal", "compare", tmp_path / "old.csv", "--to", tmp_path / "out.csv", "--data", probe)
    assert result.exit_code == 3 and "7: 1.50 EUR for 2025-01-01 to 2025-12-31 there, nothing here" in result.stdout
    assert ";7;01.01.2025;31.12.2025;1,50;" in (tmp_path / "out.csv").read_text()
    succeeds("backup", file, "--data", probe)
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
