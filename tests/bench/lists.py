"""The back office's lists and its search, in a small town and a large one, in turn."""

import random
from collections import defaultdict
from contextlib import ExitStack
from datetime import timedelta
from urllib.parse import quote

from sqlmodel import update

from app.access.staff import add_staff
from app.collection.models import DUNNING_STAGES, BankLine, Dunning
from app.contracts.models import Agreement, Contract
from app.formats.statements.model import Payment
from app.metering.models import ReadingRequest
from app.ordering.models import Order
from app.payments.models import PaymentRun
from app.platform.context import Actor
from app.platform.models import Job, PrintBatch, Task
from app.platform.storage.database import insert_many, refresh_statistics
from app.platform.storage.paging import rows_after
from app.web.lists.state import AFTER, written
from app.web.office.task_list import KINDS
from tests.bench import load
from tests.bench.load import Result, request
from tests.bench.pages import portal
from tests.bench.town import FIRST_ACCOUNT, surname
from tests.support.lists import LISTS, states

ROUNDS, REQUESTS = 5, 100
CLERK = Actor("staff", "clerk@example.org")


def fill(town):
    """Work in proportion to the town, and at 10,000 contracts enough to fill the pages of every filter."""
    count, chance = town.count, random.Random(1)

    def day(first, last):
        return town.today + timedelta(chance.randint(first, last))

    def mostly(usual, *others):
        return usual if chance.random() < 0.8 else chance.choice(others)

    with town.portal.transaction() as ctx:
        now, clerk = ctx.now, add_staff(ctx, CLERK.name)

        def add(table, every, make):
            rows = (dict(table(**make(number))) for number in range(every, count + 1, every))
            insert_many(ctx.db, table, [{name: value for name, value in row.items() if name != "id"} for row in rows])

        changes = [{"state": state} for state in ("ordered", "refused", "withdrawn")]
        changes += [{"supply_from": day(1, 50)}, {"end_date": day(1, 50)}, {"end_date": day(-50, -1)}]
        changes += [{"balance_cents": Contract.id}, {"balance_cents": -Contract.id}]
        for place, values in enumerate(changes):
            ctx.db.exec(update(Contract).where(Contract.id % 50 == place * 5).values(values))
            if "state" in values:
                ctx.db.exec(update(Agreement).where(Agreement.id % 50 == place * 5).values(values))
        add(Order, 5, lambda number: {
            "contract_id": number, "agreement_id": number, "reason": "switch", "shown": "", "yearly_cents": 100_000,
            "decide_by": day(-700, 14),
        })  # fmt: skip
        add(Task, 1, lambda number: {
            "contract_id": number, "kind": chance.choice(list(KINDS)), "subject_id": number, "title": "Rechnung prüfen",
            "opened_at": now, "due_date": day(-5, 20), "done_at": mostly(now - timedelta(minutes=number), None),
            "owner_id": mostly(None, clerk.id), "put_off_until": mostly(None, day(1, 9)),
        })  # fmt: skip
        add(ReadingRequest, 1, lambda number: {
            "contract_id": number, "purpose": "billing", "target_date": town.today, "earliest_date": town.today,
            "due_date": day(10, 11), "state": mostly("answered", "open", "missed"),
        })  # fmt: skip
        add(Dunning, 10, lambda number: {
            "contract_id": number, "stage": chance.choice(list(DUNNING_STAGES)), "reminded_date": town.today,
            "closed_date": chance.choice((None, town.today)),
        })  # fmt: skip
        add(BankLine, 1, lambda number: {
            "fingerprint": str(number), "bank_reference": "", "day": day(-3, 0),
            "payment": Payment(cents=9500, name=surname(number), text="Abschlag"),
            "state": mostly("matched", "waiting", "other", "duplicate"),
        })  # fmt: skip
        add(PaymentRun, 20, lambda number: {
            "kind": mostly("debit", "refund"), "reference": f"L-{number}", "created_at": now, "set_aside": [],
            "state": mostly("sent", "created", "void"),
        })  # fmt: skip
        add(PrintBatch, 20, lambda number: {
            "created_at": now, "envelopes": [[number]], "posted_date": mostly(day(-300, 0), None),
        })  # fmt: skip
        add(Job, 1, lambda number: {
            "kind": "mail", "lane": "mail", "payload": {"to": f"k{number}@example.org", "subject": "Ihre Rechnung"},
            "created_at": now, "due_at": now, "state": mostly("done", "waiting", "failed"),
        })  # fmt: skip
        refresh_statistics(ctx.db)


def places(ctx, state):
    """Where the first page begins, and one far down: a page before the end."""
    last = rows_after(ctx.db, state.query(ctx), state.ordering.reversed(), (), state.size + 2)
    return [(), *(each.place for each in last[-1:])]


def _addresses(town):
    with town.portal.reading(CLERK) as ctx:
        addresses = {
            table.name: [
                path + state.address(**{AFTER: written(place)})
                for state in states(table, town.today)
                for place in places(ctx, state)
            ]
            for path, table in LISTS.items()
        }
    numbers = random.Random(1).choices(range(1, town.count + 1), k=REQUESTS)
    texts = [
        text
        for each in numbers
        for text in (
            surname(each),
            f"{FIRST_ACCOUNT + each}",
            f"1EBZ{each:010d}",
            f"{surname(each % 700)}weg 3",
            f"M{each}",
        )
    ]
    # The search's own page leads straight to a single hit, so its suggestions are what always has an answer.
    return addresses | {"suche": [f"/verwaltung/suche/vorschlaege?q={quote(text)}" for text in texts]}


def measure(small, large):
    results = defaultdict(lambda: Result([], 0))
    with ExitStack() as stack:
        for town in (small, large):
            fill(town)
        work = {
            town: (stack.enter_context(portal(town)), town.sign_in([]), _addresses(town)) for town in (small, large)
        }
        for turn in range(ROUNDS + 1):
            for name in work[small][2]:
                for town, (server, clerk, addresses) in work.items():
                    paths = addresses[name] * -(-REQUESTS // len(addresses[name]))
                    # One at a time: in a queue, a slow page would hide among the others.
                    result = load.run(server.url, [request(path, clerk) for path in paths], connections=1)
                    # The first round warms up.
                    if turn:
                        results[name, town] += result

    print(f"\n{'':14} {'addresses':>9}   p95 ms, {small.count} and {large.count}")
    for name, addresses in work[large][2].items():
        few, many = results[name, small].p95_ms, results[name, large].p95_ms
        print(f"{name:14} {len(addresses):9}   {few:.1f}, {many:.1f}: {many / few:.2f} x (target 1.2)")
