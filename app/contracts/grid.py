"""What the grid operator must be told. The portal speaks no market protocol, so this is work for staff."""

from datetime import date

from app.contracts.models import Contract
from app.i18n import N_
from app.platform import formatting, tasks
from app.platform.context import Context
from app.rules.calendars import after_market_lead
from app.rules.periods import DAY

REGISTER = N_("Lieferbeginn beim Netzbetreiber anmelden")
DEREGISTER = N_("Lieferende beim Netzbetreiber abmelden")


def earliest_change(ctx: Context) -> date:
    """The first day from which supply can still be registered, or be another supplier's."""
    return after_market_lead(ctx.today, ctx.supplier.ordering.lead_working_days)


def report_start(ctx: Context, contract: Contract, *, note: str = "") -> None:
    tasks.drop_chores(ctx, contract.about, REGISTER)
    detail = f"{formatting.short_day(contract.supply_from)} {note}".strip()
    tasks.add_chore(ctx, contract.about, REGISTER, due=_last_day_to_report(ctx, contract.supply_from), detail=detail)


def report_end(ctx: Context, contract: Contract, last_day: date) -> None:
    tasks.drop_chores(ctx, contract.about, DEREGISTER)
    if last_day < contract.supply_from and tasks.drop_chores(ctx, contract.about, REGISTER):
        return
    due = _last_day_to_report(ctx, last_day + DAY)
    tasks.add_chore(ctx, contract.about, DEREGISTER, due=due, detail=formatting.short_day(last_day))


def _last_day_to_report(ctx: Context, change: date) -> date:
    day = change - DAY
    lead = ctx.supplier.ordering.lead_working_days
    while day > ctx.today and (after_market_lead(day, lead) > change or not ctx.supplier.calendar.is_working_day(day)):
        day -= DAY
    return max(day, ctx.today)
