"""Saying of each file of the debit run that it is at the bank."""

from sqlmodel import select

from app.collection import runs
from app.payments.models import PaymentRun

NEEDS = ("debit_run",)


def work(town):
    portal = town.open_on_its_day()
    with portal.reading() as ctx:
        run_ids = ctx.db.exec(select(PaymentRun.id).where(PaymentRun.state == "created")).all()
    for run_id in run_ids:
        with portal.transaction() as ctx:
            runs.mark_sent(ctx, ctx.db.get_one(PaymentRun, run_id))
