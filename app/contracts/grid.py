"""What the grid operator must be told. The portal speaks no market protocol, so a market service passes it on."""

from datetime import date
from typing import Literal

from app.contracts import grid_messages, old_supplier
from app.contracts.grid_models import Kind
from app.contracts.models import Contract
from app.i18n import N_, _, speaking
from app.platform.context import Context
from app.platform.rendering import formatting
from app.rules.calendars import after_market_lead
from app.rules.periods import DAY

REGISTER = N_("Lieferbeginn beim Netzbetreiber anmelden")
DEREGISTER = N_("Lieferende beim Netzbetreiber abmelden")
CANCEL_START = N_("Anmeldung beim Netzbetreiber stornieren")
CANCEL_END = N_("Abmeldung beim Netzbetreiber stornieren")
_CANCELLATIONS: dict[str, Kind] = {"start": "cancel_start", "end": "cancel_end"}


def earliest_change(ctx: Context) -> date:
    """The first day from which supply can still be registered, or be another supplier's."""
    return after_market_lead(ctx.today, ctx.supplier.ordering.lead_working_days)


def report_start(ctx: Context, contract: Contract, *, note: str = "") -> None:
    start = contract.supply_from
    _take_back(ctx, contract, "start", title=CANCEL_START)
    old_supplier.follow_start(ctx, contract)
    detail, due = f"{formatting.short_day(start)} {note}".strip(), _last_day_to_report(ctx, start)
    grid_messages.add(ctx, contract, "start", start, title=REGISTER, due=due, detail=detail, note=note)


def report_end(ctx: Context, contract: Contract, last_day: date, *, again: bool = False) -> None:
    """The market takes no end in the past, so the task names the grid operator's day beside the contract's."""
    if last_day < contract.supply_from:
        call_off(ctx, contract)
        return
    day, detail = max(last_day, earliest_change(ctx) - DAY), formatting.short_day(last_day)
    told = grid_messages.standing(ctx, contract, "end")
    if told and told.may_have_left and not (again or told.is_refused) and last_day <= told.market_day <= day:
        return
    _take_back(ctx, contract, "end", title=CANCEL_END)
    if day > last_day:
        with speaking("de"):
            detail = _("Abmelden zum {day}; Vertragsende: {stored}", day=formatting.short_day(day), stored=detail)
    due = _last_day_to_report(ctx, last_day + DAY)
    grid_messages.add(ctx, contract, "end", day, title=DEREGISTER, due=due, detail=detail)


def call_off(ctx: Context, contract: Contract) -> None:
    """Supply will not begin."""
    old_supplier.call_off(ctx, contract)
    _take_back(ctx, contract, "end", title=CANCEL_END)
    _take_back(ctx, contract, "start", title=DEREGISTER, presumed=contract.supply_from)


def take_back_end(ctx: Context, contract: Contract, last_day: date, *, title: str = CANCEL_END) -> None:
    _take_back(ctx, contract, "end", title=title, presumed=last_day)


def _take_back(
    ctx: Context, contract: Contract, kind: Literal["start", "end"], *, title: str, presumed: date | None = None
) -> None:
    """What may have left is cancelled. So is the `presumed` day, if the portal has no message of that kind at all."""
    message, cancellation = grid_messages.latest(ctx, contract, kind), _CANCELLATIONS[kind]
    if message is None:
        day = None if grid_messages.standing(ctx, contract, cancellation) else presumed
    elif message.state == "overtaken":
        return
    else:
        day = message.market_day if message.may_have_left and not message.is_refused else None
        grid_messages.close(ctx, message, "overtaken")
    if day:
        detail, cancels = formatting.short_day(day), message.reference if message else ""
        grid_messages.add(ctx, contract, cancellation, day, title=title, due=ctx.today, detail=detail, cancels=cancels)


def _last_day_to_report(ctx: Context, change: date) -> date:
    day = change - DAY
    lead = ctx.supplier.ordering.lead_working_days
    while day > ctx.today and (after_market_lead(day, lead) > change or not ctx.supplier.calendar.is_working_day(day)):
        day -= DAY
    return max(day, ctx.today)
