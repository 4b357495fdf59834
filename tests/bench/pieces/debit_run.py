"""The debit run for everyone's instalment, ordered as staff do and done as the worker does."""

from sqlmodel import func, select

from app.collection import run_jobs
from app.payments.models import PaymentRun
from app.platform import long_jobs
from tests.bench.batches import BYSTANDERS

NEEDS = ("instalments",)


def work(town):
    portal = town.open_on_its_day()
    with portal.transaction() as ctx:
        run_jobs.create(ctx, "debit")
    long_jobs.carry_on(portal)
    with portal.reading() as ctx:
        made = select(func.sum(PaymentRun.count), func.count()).where(PaymentRun.state == "created")
        debits, files = ctx.db.exec(made).one()
    assert debits >= town.count - BYSTANDERS
    return f"{debits} debits in {files} files"
