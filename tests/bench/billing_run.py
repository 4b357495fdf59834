"""Times the daily run's billing step, without PDFs: `python -m tests.bench.billing_run CONTRACTS`."""

import resource
import sys
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from app import daily
from app.demo.stage import Household
from app.main import open_portal
from app.platform.clock import local_instant
from app.settings import Settings


def measure(folder, count):
    today = date(2026, 12, 18)
    portal = open_portal(
        Settings(data=folder, supplier="musterstadt", secret="s" * 32), lambda: local_instant(today, 10)
    )
    for number in range(count):
        with portal.transaction() as ctx:
            Household(f"k{number}", "Kunde", f"Weg {number}", 2500, "", by_debit=False).conclude(ctx)
    today = date(2027, 12, 28)
    daily.run(portal)
    today = date(2028, 1, 26)
    daily.STEPS["missing readings estimated"](portal)
    started = time.perf_counter()
    bills = daily.OWN_BILLING["bills issued"](portal).done
    seconds, megabytes = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{bills} bills in {seconds:.1f} s, {1000 * seconds / bills:.1f} ms each, peak {megabytes:.0f} MB")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        measure(Path(folder), int(sys.argv[1]))
