"""The audit and an idle daily run, on copies of one contract that has lived through a year of debits and its bill."""

import multiprocessing
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from heapq import nlargest
from pathlib import Path
from select import select as select_io

from sqlalchemy import Integer, String, cast, column, func, insert, select, text, true, update
from sqlmodel import SQLModel

from app import daily
from app.accounting import closing, posting
from app.main import open_portal
from app.platform import progress
from app.platform.storage.connections import connected
from app.platform.storage.database import refresh_statistics
from app.platform.storage.migrate import migrate
from app.settings import InventedSettings
from tests.support import bank
from tests.support.commands import start
from tests.support.lives import billed
from tests.support.ordering import conclude
from tests.support.site import Site

# Parents first.
COPIED = (
    "contract", "agreement", "meter", "reading", "mandate", "entry", "clearing", "payout", "bill", "bankline",
    "bankbooking", "instruction",
)  # fmt: skip
UNIQUE_TEXTS = ("number", "number_key", "end_to_end_id", "fingerprint")


def _live_a_year(site):
    customer = conclude(site, occasion={"wish_date": "1.1.2025"})
    customer.read(date(2024, 12, 31), 10000)
    for month in range(1, 13):
        site.go_to(date(2025, month, 12))
        debits = bank.collect(site)
        site.go_to(debits[-1].day)
        bank.upload(site, *debits)
    return billed(customer, date(2025, 12, 31), 13300)


def _copy(db, count):
    """Copy n has the ids of the original, moved by n times the largest."""
    tables = SQLModel.metadata.tables
    db.execute(text("CREATE TEMPORARY TABLE copies (n INTEGER)"))
    db.execute(text("INSERT INTO copies VALUES (:n)"), [{"n": n} for n in range(1, count)])
    copies = text("SELECT n FROM copies").columns(column("n", Integer)).subquery()
    n = copies.c.n
    step = {name: db.scalar(select(func.max(tables[name].c.id))) or 0 for name in COPIED if "id" in tables[name].c}

    def value(each):
        target = next((key.column.table.name for key in each.foreign_keys), each.name == "id" and each.table.name)
        if target in step:
            return each + n * step[target]
        if each is tables["bill"].c.number:
            return "R-2026-" + func.substr(cast(n + 1_000_001, String), 2, type_=String)
        if each is tables["bill"].c.instalment_ids:
            first, *others = (cast(key + n * step["entry"], String) for key in db.scalar(select(each)))
            listed = "[" + first
            for other in others:
                listed += "," + other
            return cast(listed + "]", each.type) if db.dialect.name == "postgresql" else listed + "]"
        return each + "-" + cast(n, String) if each.name in UNIQUE_TEXTS else each

    for table in (tables[name] for name in COPIED):
        rows = select(*map(value, table.c)).select_from(copies.join(table, true())).order_by(n, *table.primary_key)
        db.execute(insert(table).from_select(table.c.keys(), rows))
    db.execute(update(tables["counter"]).where(tables["counter"].c.name == "bill 2026").values(value=count))
    return db.scalar(select(func.count()).select_from(tables["entry"]))


def town_of_copies(folder, engine, count):
    migrate(engine)
    with Site(folder, engine, today=date(2024, 11, 2), supplier="bad-lauterberg") as site:
        _live_a_year(site)
    with site.portal.transaction() as ctx:
        entries = _copy(ctx.db.connection(), count)
        refresh_statistics(ctx.db)
    return site, entries


def _command(site, *arguments):
    """What it printed, its seconds by the clock and of CPU, and its peak in MB."""
    started, peak_kb = time.perf_counter(), 0
    with start(*arguments, **site.environment) as process:
        # The peak that the system reports at the end includes this process, from which it was forked.
        while not select_io([process.stdout], [], [], 0.2)[0]:
            peak_kb = _peak_kb(process.pid)
        said = process.stdout.read()
        _pid, status, usage = os.wait4(process.pid, 0)
    assert status == 0, said[:1000]
    return said, time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_kb / 1024


def _peak_kb(pid):
    return int(re.search(r"VmHWM:\s*([0-9]+)", Path(f"/proc/{pid}/status").read_text())[1])


def _idle_daily_run(environment, now, count):
    """In a process of its own, on the day up to which the town has lived."""
    portal, began, seconds = open_portal(InventedSettings(**environment), lambda: now), {}, {}

    def watch(stages):
        if stages:
            began.setdefault(stages[0].label, time.perf_counter())
        else:
            name, instant = began.popitem()
            seconds[name] = time.perf_counter() - instant

    cpu = time.process_time()
    with progress.watched_by(watch):
        outcomes = daily.run(portal)
    cpu = time.process_time() - cpu
    assert not any(each.done or each.failed for each in outcomes.values()), outcomes
    dearest = (f"{name} {1000 * seconds[name] / count:.2f}" for name in nlargest(5, seconds, seconds.get))
    return (
        f"idle daily run with twelve closed months: {1000 * sum(seconds.values()) / count:.2f} ms a contract "
        f"({1000 * cpu / count:.2f} of CPU; target 1), peak {_peak_kb('self') / 1024:.0f} MB\n  {'; '.join(dearest)}"
    )


def measure(folder, url, count):
    with connected(url) as engine:
        site, entries = town_of_copies(folder, engine, count)
        said, wall, cpu, peak = _command(site, "audit")
        assert f"checked: {count}," in said, said[:1000]
        print(
            f"audit of {count} contracts with {entries} entries: {wall:.0f} s ({cpu:.0f} s of CPU), peak {peak:.0f} MB",
            flush=True,
        )
        posting.catch_up(site.portal)
        closing.close_through(site.portal, date(2025, 12, 1), by="bench")
        with site.portal.transaction() as ctx:
            refresh_statistics(ctx.db)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        print(pool.submit(_idle_daily_run, site.environment, site.now, count).result(), flush=True)
