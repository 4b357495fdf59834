"""Saying that the debit run is at the bank."""

from sqlmodel import select

from app.collection import runs
from app.payments.models import PaymentRun

NEEDS = ("debit_run",)


def work(town):
    with town.open_on_its_day().transaction() as ctx:
        for run in ctx.db.exec(select(PaymentRun).where(PaymentRun.state == "created")).all():
            runs.mark_sent(ctx, run)
