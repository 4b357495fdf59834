"""The checklist, the staff, the service, and the nightly backup."""

import json
import re
import shlex
import sqlite3
import zipfile
from configparser import ConfigParser
from contextlib import closing
from datetime import date

from sqlmodel import select

from app import backup
from app.access.staff import staff_by_email
from app.operating import backup_record, backup_schedule, readiness
from app.platform import tasks
from app.platform.context import NOBODY
from app.platform.models import AuditEntry, Task
from app.supplier import placeholders
from app.supplier.grid_areas import plain_id
from app.supplier.loading import example_names
from tests.support.changes import inbox
from tests.support.commands import stromportal
from tests.support.ordering import conclude
from tests.support.site import load_example

IDENTIFIERS = {"company.iban", "company.creditor_id", "company.vat_id", "company.phone", "company.email"}


def checked(data):
    result = stromportal("check", "--data", data, "--json")
    assert result.exit_code == 0, result.output
    outcome = json.loads(result.stdout)
    left = {each["key"] for each in outcome["placeholders"]}
    assert (outcome["ok"], outcome["ready"]) == (True, not left)
    return left


def edit(file, changes):
    text = file.read_text()
    for pattern, replacement in changes.items():
        text, count = re.subn(pattern, replacement, text)
        assert count, pattern
    file.write_text(text)


def test_every_example_is_named_as_one():
    for name in example_names():
        left = {each.key for each in placeholders.in_file(load_example(name))}
        assert left >= IDENTIFIERS | {"company.name", "company.street", "pages.privacy", "fuel_mix"}, name
        assert left >= {f"tariffs.{plain_id(tariff)}.prices" for tariff in load_example(name).tariffs}, name
        assert ("company.city" in left) == (name == "musterstadt")


def test_check_names_each_placeholder_until_none_is_left(tmp_path):
    stromportal("init", "--data", tmp_path)
    file, at_first = tmp_path / "supplier.toml", checked(tmp_path)
    assert at_first >= IDENTIFIERS | {"branding.logo", "documents.agb", "company.postcode", "STROMPORTAL_BASE_URL"}
    assert at_first >= {"grid_fees", "tariffs.waermepumpe.prices.metering", "tariffs.dynamisch.prices.spot"}
    printed = stromportal("check", "--data", tmp_path).stdout
    assert "[ ] company.iban" in printed
    assert "ready" not in printed

    disguises = {
        "DE02 1005 0000 0054 5404 02": "de02100500000054540402",
        "DE98ZZZ09999999999": "de98 abc 09999999999",
        "DE123456789": "de 123 456 789",
        "030 23125 100": "+49 (0)30 / 23125-199",
        "example.org": "Example.ORG",
        "Am Kraftwerk 1": "AM  KRAFTWERK 1",
        "27.70": "27.7",
    }
    edit(file, disguises)
    edit(tmp_path / "documents/agb.md", {r"\*Mustertext.*": ""})
    assert checked(tmp_path) == at_first

    own = {
        "de02100500000054540402": "DE75512108001245126199",
        "de98 abc 09999999999": "DE79ZZZ01234567890",
        "de 123 456 789": "DE136695976",
        r"\+49 [^\"]*": "05524 8500",
        "Example.ORG": "werke-talheim.de",
        "Muster(stadt|dorf|mann)": "Talheim",
        r"\b12345\b": "37431",
        "Am Kraftwerk 3|Am Umspannwerk 2": "Wehr 3",
        "HRB 2468": "HRB 880",
        r"HRB 123(\d)": r"HRB 77\1",
        "990000000000": "990123400000",
        "logo = .*": "",
        r"(eur_per_month = \d+)\.\d0": r"\1.25",
        "conventional = 12.00": "conventional = 11.00",
        "interim_ct_per_kwh = 11.00": "interim_ct_per_kwh = 12.00",
        r"eur_per_year = (60|72)\.00": "eur_per_year = 58.00",
        "co2_g_per_kwh = 176": "co2_g_per_kwh = 170",
        r'(?s)""".*?"""': '"Unser eigener Text."',
        'file = "documents.*': 'text = "Unser eigener Text."',
    }
    edit(file, own)
    edit(tmp_path / "settings.env", {"http://localhost:8000": "https://portal.werke-talheim.de"})
    assert checked(tmp_path) == {"company.street", "fees"}
    edit(file, {"format = 1": 'confirmed = ["company.street", "fees", "company.vat_id"]'})
    assert "ready to use" in stromportal("check", "--data", tmp_path).stdout
    edit(file, {"DE136695976": "DE123456789"})
    assert checked(tmp_path) == {"company.vat_id"}


def test_the_unit_serves_the_folder_and_may_write_its_backups(tmp_path, monkeypatch):
    data = tmp_path / "100% Strom"
    assert stromportal("systemd", "--data", data, "--user", "portal").exit_code == 1
    stromportal("init", "--data", data)
    assert stromportal("systemd", "--data", data, "--user", "root").exit_code == 2
    monkeypatch.setenv("STROMPORTAL_BACKUP_DIR", "/mnt/safe")
    unit = ConfigParser()
    unit.read_string(stromportal("systemd", "--data", data, "--user", "portal", "--port", 8100).stdout)
    assert shlex.split(unit["Service"]["ExecStart"])[1:] == ["serve", "--data", str(data), "--port", "8100"]
    assert shlex.split(unit["Service"]["ReadWritePaths"]) == [str(data), "-/mnt/safe"]
    assert re.fullmatch(r"stromportal \d+\.\d+\.\d+\n", stromportal("--version").stdout)


def test_removing_staff_signs_them_out_and_keeps_an_admin(site, monkeypatch):
    site.as_environment(monkeypatch)
    admin, clerk = site.staff("admin"), site.staff()
    with site.portal.transaction() as ctx:
        tasks.add_chore(ctx, NOBODY, "Anrufen", due=ctx.today)
        ctx.db.exec(select(Task)).one().owner_id = staff_by_email(ctx, "clerk@example.org").id
    assert "last admin" in stromportal("staff", "remove", "admin@example.org").stderr
    assert "last admin" in stromportal("staff", "add", "admin@example.org", "--role", "clerk").stderr
    assert stromportal("staff", "remove", "nobody@example.org").exit_code == 1
    assert stromportal("staff", "remove", "Clerk@example.org").exit_code == 0
    assert clerk.get("/verwaltung").path == "/verwaltung/anmelden"
    assert admin.get("/verwaltung").path == "/verwaltung"
    assert site.rows(select(Task.owner_id)) == [None]
    listed = json.loads(stromportal("staff", "list", "--json").stdout)["staff"]
    assert [(each["role"], each["active"]) for each in listed] == [("admin", True), ("clerk", False)]
    theirs = select(AuditEntry.action).where(AuditEntry.detail.startswith("clerk@")).order_by(AuditEntry.id)
    assert (site.rows(theirs)[0], site.rows(theirs)[-1]) == ("staff.added", "staff.removed")
    # Their old browser stays signed out when they come back.
    stromportal("staff", "add", "clerk@example.org")
    assert clerk.get("/verwaltung").path == "/verwaltung/anmelden"


def test_the_last_backup_of_each_recent_day_and_month_is_kept():
    stamps = ("20260830-02", "20260915-02", "20260930-02", "20261217-02", "20261218-02", "20261218-09")
    names = [f"stromportal-daily-{stamp}0000.zip" for stamp in stamps]
    by_hand = ["stromportal-20200101-000000.zip", "notes.txt"]
    assert backup_schedule.surplus(names + by_hand, days=2, months=2) == [names[0], names[1], names[4]]
    assert backup_schedule.surplus(names, days=1, months=0) == names[:-1]


def test_a_nightly_backup_is_tested_and_a_bad_or_missing_one_becomes_a_task(open_site, monkeypatch):
    site = open_site(backup_dir="backups", backup_keep_days=1, backup_keep_months=0)
    folder = site.settings.data / "backups"
    conclude(site)

    def night(**passing):
        site.wait(**passing)
        backup_record.report_if_overdue(site.portal)
        backup_schedule.run_if_due(site.portal)
        return [each.name[18:26] for each in folder.iterdir()]

    def unmet():
        with site.portal.reading() as ctx:
            return [need.name for need in readiness.needs(ctx) if not need.met]

    assert unmet() == ["admin", "backup", "datev"]
    page = site.staff("admin").get("/verwaltung/einrichtung")
    assert "„DE98ZZZ09999999999“ stammt aus dem Beispiel." in page.text
    assert "keine geprüfte Sicherung" in page.text
    page.submit("E-Mail zur Probe")
    assert site.mail("zur Probe").to == "admin@example.org"
    assert night() == night(hours=17) == ["20261218"]
    assert unmet() == ["datev"]

    take_snapshot = backup._take_snapshot

    def with_a_cent_too_many(live, path, look):
        counts = take_snapshot(live, path, look)
        with closing(sqlite3.connect(path)) as copy, copy:
            copy.execute("UPDATE contract SET instalment_cents = instalment_cents + 1")
        return counts

    with monkeypatch.context() as patch:
        patch.setattr(backup, "_take_snapshot", with_a_cent_too_many)
        assert night(hours=2) == ["20261218"]
    assert "the content of contract differs" in inbox(site)
    assert night(minutes=30) == ["20261218"]

    site.wait(days=2)
    backup_record.report_if_overdue(site.portal)
    backup_record.report_if_overdue(site.portal)
    assert inbox(site).count("Seit zwei Tagen fehlt") == 1
    assert unmet() == ["backup", "datev"]
    assert (night(), site.today) == (["20261221"], date(2026, 12, 21))
    assert "Datensicherung" not in inbox(site)

    (file,) = folder.iterdir()
    assert "can be restored" in stromportal("restore", file, "--dry-run").stdout
    middle = zipfile.ZipFile(file).getinfo("portal.db").compress_size // 2
    file.write_bytes(file.read_bytes()[:middle] + bytes(50) + file.read_bytes()[middle + 50 :])
    assert "is damaged" in stromportal("restore", file, "--dry-run").stderr
