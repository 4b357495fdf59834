"""A billing run with its PDFs against setting the same PDFs alone, while a customer sends readings."""

import resource
import threading
import time
from datetime import timedelta
from itertools import takewhile

from sqlmodel import func, select, update

from app import daily
from app.contracts.models import Contract
from app.metering.models import ReadingRequest
from app.platform import outbox
from app.platform.clock import local_instant
from app.platform.models import Document, DocumentBody
from app.platform.post import documents
from app.platform.rendering import pdf
from app.platform.storage.database import insert_many
from tests.bench import load
from tests.bench.pages import portal as serving
from tests.bench.town import Town

# These send readings and are not billed.
BYSTANDERS = 1000
SAMPLE = 300


def miss_readings(ctx, numbers):
    """So each bill also works out an estimate. Gives the day after their billing year."""
    last_day = ctx.db.get(Contract, numbers[0]).period_end
    missed = dict.fromkeys(("target_date", "earliest_date", "due_date"), last_day)
    missed |= {"purpose": "billing", "state": "missed"}
    insert_many(ctx.db, ReadingRequest, [{"contract_id": each, **missed} for each in numbers])
    return last_day + timedelta(days=1)


def make_due(town, bills):
    with town.open().transaction() as ctx:
        day = miss_readings(ctx, range(1, bills + 1))
        ctx.db.exec(update(Contract).values(next_instalment_date=day + timedelta(days=14)))
    return town.open(lambda: local_instant(day, 10))


def _seconds_per_pdf(portal):
    with portal.reading() as ctx:
        letters = ctx.db.exec(
            select(DocumentBody.letter).join(Document).where(Document.kind == documents.INVOICE).limit(SAMPLE)
        ).all()
    started = time.perf_counter()
    for letter in letters:
        pdf.render(letter, logo=documents.logo(portal.supplier), issued_at=portal.clock())
    return (time.perf_counter() - started) / len(letters)


def measure(folder, url, bills):
    """Runs in a process of its own, for the sake of the memory figure. Bills and PDFs take turns on one core.

    Mails go through the outbox but to no server.
    """
    town = Town(folder, url, bills + BYSTANDERS)
    town.import_contracts()
    portal, done, readings = make_due(town, bills), threading.Event(), []
    bystanders = range(bills + 1, town.count + 1)
    town.sign_in(bystanders)
    with serving(town) as server:
        requests = takewhile(lambda _request: not done.is_set(), map(town.reading, bystanders))
        sender = threading.Thread(
            target=lambda: readings.append(
                load.run(server.url, requests, connections=1, pause=max(bills / 10_000, 0.2))
            )
        )
        sender.start()
        started = time.perf_counter()
        assert daily.OWN_BILLING["bills issued"](portal).done == bills
        outbox.drain(portal, {"pdf": documents.handle_pdf_job, "mail": lambda _portal, _job: None})
        seconds = time.perf_counter() - started
        done.set()
        sender.join()
    with portal.reading() as ctx:
        made = select(func.count()).select_from(DocumentBody).join(Document).where(Document.kind == documents.INVOICE)
        assert ctx.db.exec(made.where(DocumentBody.content.is_not(None))).one() == bills
    memory, alone = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, _seconds_per_pdf(portal)
    print(
        f"{bills} bills: {1000 * seconds / bills:.0f} ms each, the PDF alone {1000 * alone:.0f} ms, "
        f"ratio {alone * bills / seconds:.2f} (target 0.75), peak {memory:.0f} MB; "
        f"meanwhile {len(readings[0].latencies)} readings, p95 {readings[0].p95_ms:.0f} ms",
        flush=True,
    )
