"""The January rush on plain `serve`: a mailing to the whole town, readings and the billing run, all at once."""

import random
import re
import socket
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from sqlalchemy import bindparam
from sqlmodel import func, select, update

from app import auditing
from app.billing.models import Bill
from app.contracts.models import Agreement, Contract
from app.metering import reading_requests
from app.metering.models import Reading, ReadingRequest
from app.platform.models import DailyRun, Document, DocumentBody, Job
from app.platform.post import documents
from app.platform.rendering.formatting import short_day
from app.platform.storage.database import insert_many, refresh_statistics
from app.platform.tokens import seal
from app.rules.periods import DAY, add_months
from tests.bench.load import request
from tests.bench.town import FIRST_ACCOUNT, Town
from tests.support.commands import served
from tests.support.smtp import MailServer

CUSTOMERS_AT_ONCE, PAUSE_SECONDS, CODE_EVERY_SECONDS = 4, 0.4, 5
MAILING_PER_SECOND = 50
MOST_READERS = 20_000


class CountingMailServer(MailServer):
    """Keeps only each mail's ID and when a code came, so that a town's mail fits into memory and costs little."""

    def __init__(self):
        super().__init__()
        self.message_ids, self.came_at = Counter(), defaultdict(list)

    async def handle_DATA(self, server, session, envelope):
        self.message_ids[re.search(rb"Message-ID:\s*<([^@]+)", envelope.content)[1].decode()] += 1
        if b"Subject: Ihr Code" in envelope.content:
            self.came_at[envelope.rcpt_tos[0]].append(time.perf_counter())
        return "250 OK"


@dataclass
class Outcome:
    waits: list = field(default_factory=list)
    read: list = field(default_factory=list)
    failures: list = field(default_factory=list)
    codes_asked_at: dict = field(default_factory=dict)
    flaws: list = field(default_factory=list)
    done: dict = field(default_factory=dict)


def _market_location(number):
    digits = f"5{number:09d}"
    return digits + str(-(sum(map(int, digits[::2])) + 2 * sum(map(int, digits[1::2]))) % 10)


def _end_everyones_year(ctx, count):
    """Two days ago, and nobody's reading came in time. `serve` knows only the real day, so the town moves."""
    last_day = ctx.today - 2 * DAY
    last_day -= 2 * DAY * ((last_day.month, last_day.day) in ((2, 28), (2, 29)))
    start, year_before = add_months(last_day + DAY, -24), add_months(last_day, -12)
    days = {"supply_from": start, "billed_until": year_before, "imported_date": year_before + DAY}
    later = ctx.today + timedelta(days=25)
    ctx.db.exec(update(Contract).values(**days, period_end=last_day, next_instalment_date=later))
    ctx.db.exec(update(Agreement).values(start_date=start, concluded_date=start))
    ctx.db.exec(update(Reading).values(read_date=year_before))
    located = (
        update(Contract.__table__).where(Contract.id == bindparam("own")).values(market_location_id=bindparam("at"))
    )
    numbers = range(1, count + 1)
    ctx.db.connection().execute(located, [{"own": each, "at": _market_location(each)} for each in numbers])
    missed = dict.fromkeys(("target_date", "earliest_date", "due_date"), last_day)
    missed |= {"purpose": "billing", "state": "missed"}
    insert_many(ctx.db, ReadingRequest, [{"contract_id": each, **missed} for each in numbers])


def _queue_mailing(ctx, count):
    """One real reminder to read, copied for everyone. As in the portal, they fall due one after the other."""
    ctx.db.get(Contract, 1).reminder_date = ctx.today
    reading_requests.remind_monthly(ctx, 1)
    ctx.db.get(Contract, 1).reminder_date = None
    sample = ctx.db.exec(select(Job).where(Job.kind == "mail").order_by(Job.id.desc())).first()
    row = sample.model_dump(exclude={"id"})
    ctx.db.delete(sample)
    for first in range(1, count + 1, 5000):
        copies = [
            row
            | {"customer_id": each, "contract_id": each}
            | {"due_at": ctx.now + timedelta(seconds=each / MAILING_PER_SECOND)}
            | {
                "payload": row["payload"]
                | {"to": f"k{each}@example.org", "message_id": f"<mailing-{each}@example.org>"}
            }
            for each in range(first, min(first + 5000, count + 1))
        ]
        insert_many(ctx.db, Job, copies)


def _status(url, form):
    with suppress(OSError), socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])), 120) as connection:
        connection.sendall(form)
        head = connection.recv(65536)
        return "to sign-in" if head[9:12] == b"303" and b"location: /anmelden" in head else head[9:12].decode()
    return "no answer"


def _token(town, nonce):
    return f"{nonce}.{seal(town.portal.settings, 'form', 'b', nonce)[:32]}"


def _send_readings(town, url, numbers, over, outcome):
    for number in numbers:
        form = {"reading_total": 23_000 + number % 100, "read_date": short_day(town.today)}
        path, started = f"/konto/vertraege/{FIRST_ACCOUNT + number}/zaehlerstand", time.perf_counter()
        status = _status(url, request(path, f"browser=b; customer={number}", form | {"_token": _token(town, "n")}))
        outcome.waits.append(time.perf_counter() - started)
        (outcome.read if status == "303" else outcome.failures).append(number if status == "303" else status)
        if over.wait(PAUSE_SECONDS):
            return


def _ask_for_codes(town, url, over, outcome):
    """Each from an address of its own, as a proxy would name it."""
    for turn in range(1, min(town.count, 250) + 1):
        email = f"k{turn}@example.org"
        form = request("/anmelden", "browser=b", {"email": email, "_token": _token(town, f"c{turn}")})
        outcome.codes_asked_at[email] = time.perf_counter()
        status = _status(url, form.replace(b"Host:", b"X-Forwarded-For: 192.0.2.%d\r\nHost:" % turn))
        if status not in ("200", "to sign-in"):
            outcome.failures.append(f"code {status}")
        if over.wait(CODE_EVERY_SECONDS):
            return


def _memory_mb(pid):
    """Of the process and its children. Pages that they share count once."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    name = "Pss" if children else "Rss"
    texts = (Path(f"/proc/{each}/smaps_rollup").read_text() for each in (pid, *children))
    return sum(int(re.search(rf"{name}:\s+([0-9]+)", text)[1]) for text in texts) / 1024


def _is_all_done(portal):
    with portal.reading() as ctx:
        run = ctx.db.get(DailyRun, ctx.today)
        waiting = select(Job.id).where(Job.state == "waiting", Job.lane == "mail").limit(1)
        return bool(run and run.finished_at) and ctx.db.exec(waiting).first() is None


def _check(town, smtp, outcome, *, finished):
    """Notes what was done, and whatever is lost or doubled. A mail in flight at the stop may have come or not."""
    with town.portal.reading() as ctx:
        bills = Counter(ctx.db.exec(select(Bill.contract_id)))
        readings = Counter(ctx.db.exec(select(Reading.contract_id).where(Reading.read_date == town.today)))
        invoices = (
            select(func.count()).select_from(DocumentBody).join(Document).where(Document.kind == documents.INVOICE)
        )
        papers, pdfs = (
            ctx.db.exec(each).one() for each in (invoices, invoices.where(DocumentBody.content.is_not(None)))
        )
        sent, mails, bill_mails = set(), set(), 0
        for state, payload in ctx.db.exec(
            select(Job.state, Job.payload).filter_by(kind="mail").execution_options(yield_per=500)
        ):
            mails.add(key := payload["message_id"][1:].partition("@")[0])
            sent |= {key} if state == "done" else set()
            bill_mails += bool(payload["documents"])
    mailing = sum(key.startswith("mailing-") for key in smtp.message_ids)
    outcome.done = {"bills": bills.total(), "PDFs": pdfs, "mails": len(smtp.message_ids), "of the mailing": mailing}
    holds = {
        "each reading that was taken is stored once": readings == Counter(outcome.read),
        "nobody has two bills": bills.total() == len(bills),
        "each bill has its document and its mail": bills.total() == papers == bill_mails,
        "each mail that counts as sent has come": sent <= smtp.message_ids.keys() <= mails,
        "no mail came twice": smtp.message_ids.total() == len(smtp.message_ids),
        "each code has come": outcome.codes_asked_at.keys() <= smtp.came_at.keys(),
        "everyone has their bill, its PDF and the mailing": not finished or town.count == len(bills) == pdfs == mailing,
    }
    outcome.flaws += [f"NOT TRUE: {text}" for text, is_true in holds.items() if not is_true]
    outcome.flaws += [f"audit: {each.contract} {each.message}" for each in auditing.findings(town.portal)]


def measure(folder, url, count, *, seconds, workers=1):
    """Stops when all is done, or after so many `seconds`."""
    town, outcome, over = Town(folder, url, count), Outcome(), threading.Event()
    town.import_contracts()
    portal, readers = town.open(), random.Random(1).sample(range(1, count + 1), min(count, MOST_READERS))
    town.sign_in(readers)
    with portal.transaction() as ctx:
        _end_everyones_year(ctx, count)
    with portal.transaction() as ctx:
        _queue_mailing(ctx, count)
        refresh_statistics(ctx.db)
    log = folder / "rush.log"
    with CountingMailServer() as smtp, log.open("w") as errors:
        options = town.environment | {"smtp": smtp, "stderr": errors, "log_level": "warning"}
        with served("serve", "--workers", workers, **options) as server:
            assert _status(server.url, request("/anmelden")) == "200"
            sending = (town, server.url, iter(readers), over, outcome)
            threads = [threading.Thread(target=_send_readings, args=sending) for _ in range(CUSTOMERS_AT_ONCE)]
            threads.append(threading.Thread(target=_ask_for_codes, args=(town, server.url, over, outcome)))
            started, memory, finished = time.perf_counter(), [], False
            for thread in threads:
                thread.start()
            try:
                while not finished and time.perf_counter() < started + seconds:
                    time.sleep(0.25)
                    memory.append(_memory_mb(server.pid))
                    finished = _is_all_done(portal)
                spent = time.perf_counter() - started
            finally:
                over.set()
                for thread in threads:
                    thread.join()
            while outcome.codes_asked_at.keys() - smtp.came_at.keys() and time.perf_counter() < started + spent + 30:
                time.sleep(0.05)
            memory.append(_memory_mb(server.pid))
        outcome.flaws += [f"log: {line}" for line in log.read_text().splitlines() if '"level": "warning"' not in line]
        _check(town, smtp, outcome, finished=finished)
    portal.engine.dispose()
    print(f"\nthe rush with {count} contracts on serve --workers {workers}: ", end="")
    print(f"{'all done' if finished else 'stopped'} after {spent:.0f} s")
    _report(outcome, smtp, spent, memory)
    return outcome


def _report(outcome, smtp, seconds, memory):
    waits = sorted(outcome.waits)
    delays = [smtp.came_at[to][0] - asked for to, asked in outcome.codes_asked_at.items() if to in smtp.came_at] or [0]
    for name, done in {"readings": len(outcome.read), **outcome.done}.items():
        print(f"  {name:15} {done:7} {done / seconds:6.1f} a second")
    print(f"  a reading waits: p95 {waits[int(0.95 * len(waits))]:.2f} s, longest {waits[-1]:.2f} s (target 2)")
    print(f"  failed requests: {len(outcome.failures)} {dict(Counter(outcome.failures)) or ''}")
    print(
        f"  a sign-in code arrives after: median {sorted(delays)[len(delays) // 2]:.2f} s, longest {max(delays):.2f} s"
    )
    print(f"  memory: peak {max(memory):.0f} MB, final {memory[-1]:.0f} MB (target 250 with one process)")
    print("\n".join(f"  {each}" for each in outcome.flaws[:10]) or "  nothing is lost or doubled, and the audit holds")
