"""Batch work, piece by piece on one town, while a customer keeps writing through a real server.

A piece is a module in pieces/, named in `ORDER`. It has

- `work(town)`, which is measured, in a process of its own. It may give a remark to print;
- optionally `set_up(town)`, which is not measured and runs in another process;
- optionally `NEEDS`, the earlier pieces that it builds on.
"""

import importlib
import multiprocessing
import os
import pkgutil
import re
import resource
import subprocess
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import count as counting
from pathlib import Path
from socket import create_connection

from sqlmodel import update

from app.access.models import WebSession
from app.main import open_portal
from app.platform.clock import local_instant
from app.settings import InventedSettings
from tests.bench import pieces as package
from tests.bench.load import request
from tests.bench.town import FIRST_ACCOUNT, Town, surname, table
from tests.support.commands import served

ORDER = (
    "contract_import",
    "instalments",
    "debit_run",
    "mark_sent",
    "statement",
    "transfers",
    "contract_update",
    "reading_import",
    "idle_daily_run",
    "mending_terms",
    "price_change",
    "billing_run",
    "backup",
)
BYSTANDERS = 200
PAUSE_SECONDS = 0.2
WITHDRAWAL_EVERY = 10


class BatchTown(Town):
    """The first `BYSTANDERS` contracts are there from the start. `file` holds the others, for the contract import."""

    def write_table(self):
        lines = table(self.count, self.today, self.tariff)
        with self.file.open("w", encoding="utf-8") as file:
            file.writelines(line for number, line in enumerate(lines) if not 0 < number <= BYSTANDERS)

    def move_to(self, day):
        """For this piece and the later ones. The server stays on the real day."""
        self.file.with_suffix(".day").write_text(day.isoformat())

    def open_on_its_day(self):
        moved = self.file.with_suffix(".day")
        day = self.today.fromisoformat(moved.read_text()) if moved.exists() else self.today
        return open_portal(InventedSettings(**self.environment), lambda: local_instant(day, 10))

    def sign_in_bystanders(self):
        """Their sessions outlast the housekeeping of a later day."""
        self.open()
        self.sign_in(range(1, BYSTANDERS + 1))
        with self.portal.transaction() as ctx:
            later = ctx.now + timedelta(days=1000)
            ctx.db.exec(update(WebSession).values(signed_in_at=later, seen_at=later))

    def withdrawal(self, number):
        form = {
            "name": f"Kim {surname(number)}",
            "contract": FIRST_ACCOUNT + number,
            "email": f"k{number}@example.org",
        }
        return request("/widerruf", form=form)


def pieces():
    present = {module.name for module in pkgutil.iter_modules(package.__path__)}
    return sorted(present, key=ORDER.index)


def _piece(name):
    return importlib.import_module(f"{package.__name__}.{name}")


def _with_needs(names):
    needs = {need for name in names for need in getattr(_piece(name), "NEEDS", ())}
    return {"contract_import", *names} | (_with_needs(needs) if needs else set())


def _apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _timed(name, town):
    """Wall and CPU seconds, peak MB and the remark. Commands that the piece starts count too; PostgreSQL does not."""
    work, started, before = _piece(name).work, time.perf_counter(), sum(os.times()[:4])
    remark = work(town)
    wall, cpu = time.perf_counter() - started, sum(os.times()[:4]) - before
    own_kb = int(re.search(r"VmHWM:\s+([0-9]+)", Path("/proc/self/status").read_text())[1])
    return wall, cpu, max(own_kb, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024, remark or ""


def _is_taken(url, form):
    with suppress(OSError), create_connection(("127.0.0.1", int(url.rpartition(":")[2])), timeout=120) as connection:
        connection.sendall(form)
        head = connection.recv(65536)
        return head[9:12] == b"303" and b"anmelden" not in head
    return False


@contextmanager
def customer_writing(town, url, turns):
    """Gives a list that grows by the seconds of each write, and whether it was taken."""
    writes, done = [], threading.Event()

    def write():
        for turn in turns:
            number = turn % BYSTANDERS + 1
            form = town.reading(number) if turn % WITHDRAWAL_EVERY else town.withdrawal(number)
            started = time.perf_counter()
            taken = _is_taken(url, form)
            writes.append((time.perf_counter() - started, taken))
            if done.wait(PAUSE_SECONDS):
                return

    thread = threading.Thread(target=write)
    thread.start()
    try:
        yield writes
    finally:
        done.set()
        thread.join()


def measure(folder, url, count, chosen=None):
    assert count > BYSTANDERS, f"the town needs more than {BYSTANDERS} contracts"
    wanted, turns = _with_needs(chosen or pieces()), counting()
    Town(folder, url, BYSTANDERS).import_contracts()
    town, customers = BatchTown(folder, url, count), BatchTown(folder, url, count)
    town.write_table()
    customers.sign_in_bystanders()
    print(f"\nbatch work with {count} contracts, in ms for each contract (target: no wait over 2 s, no failed write)")
    print(f"{'':16} {'wall':>7} {'CPU':>7} {'peak MB':>8} {'longest wait':>13} {'writes':>7} {'failed':>7}")
    with served("serve", "--no-worker", stderr=subprocess.DEVNULL, **town.environment) as server:
        warming_up = (customers.reading(BYSTANDERS), customers.withdrawal(BYSTANDERS))
        assert all(_is_taken(server.url, form) for form in warming_up)
        for name in filter(wanted.__contains__, pieces()):
            if set_up := getattr(_piece(name), "set_up", None):
                _apart(set_up, town)
            with customer_writing(customers, server.url, turns) as writes:
                wall, cpu, peak, remark = _apart(_timed, name, town)
            longest, failed = max(seconds for seconds, _taken in writes), sum(not taken for _seconds, taken in writes)
            print(
                f"{name:16} {1000 * wall / count:7.2f} {1000 * cpu / count:7.2f} {peak:8.0f} {longest:11.2f} s "
                f"{len(writes):7} {failed:7}   {remark}".rstrip(),
                flush=True,
            )
