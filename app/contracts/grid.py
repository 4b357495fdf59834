"""What the grid operator must be told. The portal speaks no market protocol, so this is work for staff."""

from datetime import date

from app.contracts import old_supplier
from app.contracts.models import Contract
from app.i18n import N_, _, speaking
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
    """The market takes no end in the past, so the task names the grid operator's day beside the contract's."""
    tasks.drop_chores(ctx, contract.about, DEREGISTER)
    if last_day < contract.supply_from:
        old_supplier.call_off(ctx, contract)
    if last_day < contract.supply_from and tasks.drop_chores(ctx, contract.about, REGISTER):
        return
    detail, possible = formatting.short_day(last_day), earliest_change(ctx) - DAY
    if contract.supply_from <= last_day < possible:
        with speaking("de"):
            detail = _("Abmelden zum {day}; Vertragsende: {stored}", day=formatting.short_day(possible), stored=detail)
    tasks.add_chore(ctx, contract.about, DEREGISTER, due=_last_day_to_report(ctx, last_day + DAY), detail=detail)


def _last_day_to_report(ctx: Context, change: date) -> date:
    day = change - DAY
    lead = ctx.supplier.ordering.lead_working_days
    while day > ctx.today and (after_market_lead(day, lead) > change or not ctx.supplier.calendar.is_working_day(day)):
        day -= DAY
    return max(day, ctx.today)
