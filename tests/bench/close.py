"""Closing a year's last month in a town with a year of debits, while a customer writes."""

import threading
import time
from contextlib import contextmanager
from datetime import date

from app.accounting import closing, posting
from app.auditing import reporting
from app.platform.counters import next_number
from app.platform.storage.connections import connected
from tests.bench.audit import town_of_copies


@contextmanager
def _timed(portal, what):
    waits, done = [0.0], threading.Event()

    def write():
        while not done.wait(0.05):
            started = time.perf_counter()
            with portal.transaction() as ctx:
                next_number(ctx, "bench")
            waits.append(time.perf_counter() - started)

    customer, started = threading.Thread(target=write), time.perf_counter()
    customer.start()
    try:
        yield
    finally:
        done.set()
        customer.join()
    print(f"{what}: {time.perf_counter() - started:.1f} s, longest write beside it {max(waits):.2f} s", flush=True)


def measure(folder, url, count):
    with connected(url) as engine:
        site, entries = town_of_copies(folder, engine, count)
        with _timed(site.portal, f"first posting of {count} contracts with {entries} entries"):
            posting.catch_up(site.portal)
        closing.close_through(site.portal, date(2025, 11, 1), by="bench")
        with _timed(site.portal, "the daily audit"):
            assert not reporting.audit_and_report(site.portal)
        with _timed(site.portal, "close of December"):
            assert closing.close_through(site.portal, date(2025, 12, 1), by="bench")
