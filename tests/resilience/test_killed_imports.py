"""The command that imports is killed amid a step."""

import os
import subprocess
import sys

from sqlmodel import func, select

from app import auditing
from app.contracts.models import Contract
from app.exchange.models import ImportRun
from app.metering.models import Reading
from app.platform.clock import local_date, system_clock
from tests.bench.town import table
from tests.support.commands import ROOT, stromportal


def test_the_next_import_or_the_daily_run_finishes_it_and_nothing_is_doubled(open_site, tmp_path, monkeypatch):
    site = open_site(today=local_date(system_clock()))
    site.as_environment(monkeypatch)
    contracts, readings = tmp_path / "contracts.csv", tmp_path / "readings.csv"
    contracts.write_text("".join(table(5, site.today)))
    readings.write_text("Zähler;Datum;Stand\n" + "".join(f"1EBZ{n:010d};{site.today};20240\n" for n in range(1, 6)))

    def counted():
        assert not list(auditing.findings(site.portal))
        return [site.rows(select(func.count()).select_from(each))[0] for each in (Contract, Reading)]

    command = [sys.executable, "-m", "tests.support.killed_imports", "contracts", contracts, "readings", readings]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"STROMPORTAL_PRICE_SOURCES": "none"}
    with subprocess.Popen(command, cwd=ROOT, env=environment, text=True, **pipes) as process:
        assert (process.stdout.readline(), counted()) == ("-9\n", [2, 2])
        printed, said = process.communicate("\n\n")
    assert "Finishing what was accepted earlier: Import contracts.csv." in said
    assert (printed, counted()) == ("-9\n", [5, 7])

    site.go_to(site.today)
    assert counted() == [5, 10]
    runs = site.rows(select(ImportRun).order_by(ImportRun.id))
    assert [(run.state, run.report["outcome"]) for run in runs] == [("done", {"created": 5}), ("done", {"taken": 5})]
    assert stromportal("import", "contracts", contracts).output == "5 unchanged\n"
    assert stromportal("import", "readings", readings).output == "5 known\n"
    assert counted() == [5, 10]
