"""Putting right what was charged under a change that turns out not to apply."""

from datetime import date

from app.billing import issuing
from app.billing.queries import standing_bills
from app.contracts.models import Contract
from app.i18n import N_
from app.platform import tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting

BILL_ANEW = N_("Zu den alten Preisen abrechnen")
CHECK_FEES = N_("Es gelten die alten Entgelte: Buchungen seit der Änderung prüfen")


def from_day(ctx: Context, contract: Contract, day: date, *, fees: bool, reason: str) -> None:
    """Bill anew from `day` on. What the portal cannot do by itself becomes a task."""
    detail = formatting.short_day(day)
    if fees and day <= ctx.today:
        tasks.add_chore(ctx, contract.about, CHECK_FEES, due=ctx.today, detail=detail)
    if bills := [bill for bill in standing_bills(ctx, contract) if bill.last_date >= day]:
        try:
            with ctx.db.begin_nested():
                issuing.correct(ctx, contract, bills[-1], reason=reason, end_kwh=None)
        except Refused:
            tasks.add_chore(ctx, contract.about, BILL_ANEW, due=ctx.today, detail=detail)
