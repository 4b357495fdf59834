"""A month of quarter-hours for every meter of a town, as one MSCONS file with a message for each meter and day."""

import os
import re
import time
from datetime import timedelta
from pathlib import Path

from sqlmodel import func, select, update

from app.contracts.models import Contract
from app.metering.load_days import LoadDay
from app.metering.models import Meter
from app.platform.counters import next_number
from app.rules.invented_use import household_day
from app.rules.periods import Period
from tests.bench.town import Town
from tests.support.commands import start
from tests.support.curves import curve, location


def write_month(file, count, month):
    file.write("UNB+UNOC:3+9900000000010:500+9900000000027:500+261216:0700+7++TL'")
    messages = ((location(number), day) for day in month for number in range(1, count + 1))
    for place, (at, day) in enumerate(messages, 1):
        body = curve(f"M{place}", at, day, household_day(at, day))
        file.write("'".join([f"UNH+{place}+MSCONS:D:04B:UN:2.5", *body, f"UNT+{len(body) + 2}+{place}'"]))
    file.write(f"UNZ+{count * month.days}+7'")


def watch(process, portal):
    """Writes beside it until it ends. Its peak is read from /proc, since `wait4` counts in this process's memory."""
    peak = waited = 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            peak = int(found[1]) / 1024
        asked = time.perf_counter()
        with portal.transaction() as ctx:
            next_number(ctx, "bench")
        waited = max(waited, time.perf_counter() - asked)
        time.sleep(0.2)
    _pid, status, usage = ended
    return status, usage.ru_utime + usage.ru_stime, peak, waited


def measure(folder, url, count):
    town = Town(folder, url, count)
    town.import_contracts()
    portal, path = town.open(), folder / f"curves-{count}.edi"
    with portal.transaction() as ctx:
        ctx.db.exec(update(Meter).values(smart=True))
        for number in range(1, count + 1):
            ctx.db.exec(update(Contract).where(Contract.id == number).values(market_location_id=location(number)))
    month = Period(town.today - timedelta(days=31), town.today - timedelta(days=1))
    with path.open("w") as file:
        write_month(file, count, month)
    for name in ("import", "the same again"):
        started = time.perf_counter()
        with start("import", "readings", path, **town.environment) as process:
            status, cpu, peak, waited = watch(process, portal)
        seconds = time.perf_counter() - started
        with portal.reading() as ctx:
            assert (status, ctx.db.exec(select(func.count()).select_from(LoadDay)).one()) == (0, count * month.days)
        print(
            f"a month of {count} smart meters ({path.stat().st_size / 10**6:.0f} MB), {name}: {seconds:.1f} s, "
            f"{cpu:.1f} s of CPU, peak {peak:.0f} MB, another writer waited at most {waited:.2f} s"
        )
    path.unlink()
