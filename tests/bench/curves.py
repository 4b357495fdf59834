"""A month of quarter-hours for every meter of a town, as one MSCONS file with a message for each meter and day."""

import os
import time
from datetime import timedelta

from sqlmodel import func, select, update

from app.contracts.models import Contract
from app.metering.load_days import LoadDay
from app.metering.models import Meter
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
            _pid, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        with portal.reading() as ctx:
            assert (status, ctx.db.exec(select(func.count()).select_from(LoadDay)).one()) == (0, count * month.days)
        print(
            f"a month of {count} smart meters ({path.stat().st_size / 10**6:.0f} MB), {name}: {seconds:.1f} s, "
            f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, peak {usage.ru_maxrss / 1024:.0f} MB"
        )
    path.unlink()
