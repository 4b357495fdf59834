"""The billing run with its PDFs, for the last contracts of the town. The others would be billed alike."""

import time

from sqlmodel import select

from app.billing import issuing
from app.contracts.models import Contract
from app.platform.models import Document
from app.platform.post import documents
from app.platform.rendering.preloading import preload
from app.platform.steps import Each
from tests.bench.batches import BYSTANDERS
from tests.bench.billing_run import miss_readings

MOST_BILLS = 500


def set_up(town):
    with town.open().transaction() as ctx:
        last = select(Contract.id).order_by(Contract.id.desc()).limit(min(MOST_BILLS, town.count - BYSTANDERS))
        town.move_to(miss_readings(ctx, ctx.db.exec(last).all()))


def work(town):
    preload()  # as `worker` and `daily` do
    portal, started = town.open_on_its_day(), time.process_time()
    outcome = Each(issuing.contracts_to_bill, issuing.bill_if_due)(portal)
    assert outcome.done and not outcome.failed
    with portal.reading() as ctx:
        invoices = ctx.db.exec(select(Document.id).where(Document.kind == documents.INVOICE)).all()
    for document_id in invoices:
        documents.finished(portal, document_id)
    return f"{outcome.done} bills, {1000 * (time.process_time() - started) / outcome.done:.0f} ms of CPU each"
