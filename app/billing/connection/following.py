"""When a meter or a module changes, bills and the instalment follow."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from app.billing import instalments, issuing
from app.billing.connection.charges import connections_of, sheet_of, yearly_charge
from app.billing.queries import standing_bills
from app.contracts.models import Contract
from app.i18n import N_
from app.payments.queries import live_mandate
from app.platform import tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules import pricing
from app.rules.connections import Connection, connection_on

BILL_IS_OUTDATED = N_("Zählerart oder § 14a-Modul rückwirkend geändert: Rechnung berichtigen")


@dataclass(frozen=True)
class Before:
    """How the contract stood. `calculated` is the instalment that its prices gave."""

    connections: list[Connection]
    calculated: int
    last_bill_id: int | None


def before(ctx: Context, contract: Contract) -> Before:
    return Before(connections_of(ctx, contract), _calculated(ctx, contract), _last_bill_id(ctx, contract))


def first_day_apart(ctx: Context, contract: Contract, old: Before) -> date | None:
    """The first day of supply that is priced otherwise than before."""
    new = connections_of(ctx, contract)
    days = {each.valid_from for each in (*old.connections, *new)}
    for agreement in contract.agreements:
        days |= {agreement.start_date, *(sheet.valid_from for sheet in agreement.terms.tariff.sheets)}
    first = contract.billed_from or contract.supply_from
    for day in sorted({max(day, first) for day in days if day <= (contract.end_date or day)}):
        then, now = connection_on(old.connections, day), connection_on(new, day)
        if pricing.price_differently(sheet_of(contract, day), then, now):
            return day
    return None


def call_for_correction(ctx: Context, contract: Contract, old: Before) -> None:
    """For a change that writes to nobody."""
    day = first_day_apart(ctx, contract, old)
    if day and any(bill.last_date >= day for bill in standing_bills(ctx, contract, most=1)):
        tasks.add_chore(ctx, contract.about, BILL_IS_OUTDATED, due=ctx.today, detail=formatting.short_day(day))


def bill_anew(ctx: Context, contract: Contract, old: Before, reason: str) -> None:
    """What cannot be corrected at once, or needs a release, becomes a task."""
    day = first_day_apart(ctx, contract, old)
    if bills := [bill for bill in standing_bills(ctx, contract) if day and bill.last_date >= day]:
        try:
            with ctx.db.begin_nested():
                issuing.correct(ctx, contract, bills[-1], reason=reason, end_kwh=None)
        except Refused:
            call_for_correction(ctx, contract, old)


def adjust_instalment(ctx: Context, contract: Contract, old: Before) -> dict[str, Any]:
    """It moves by the difference, so that an amount of the customer's own choice keeps its margin.

    Returns what the message must say of it. A corrected bill has set a new one already.
    """
    rebilled, coming = _last_bill_id(ctx, contract) != old.last_bill_id, None
    runs = contract.state == "concluded" and contract.is_open(ctx.today) and not ctx.supplier.bills_elsewhere
    if runs and not rebilled and contract.instalment_cents and (step := _calculated(ctx, contract) - old.calculated):
        first = instalments.set_plan(ctx, contract, max(contract.instalment_cents + step, 100))
        coming = next((each for each in instalments.coming_year(ctx, contract) if each.due_date >= first), None)
    return {"instalment": coming, "mandate": live_mandate(ctx, contract), "rebilled": rebilled}


def follow_meter(ctx: Context, contract: Contract, old: Before) -> None:
    """Tell the customer of another metering charge."""
    day, new = first_day_apart(ctx, contract, old), connections_of(ctx, contract)
    if day is None:
        return
    latest = min(max(day, ctx.today), contract.end_date or date.max)
    then, now = (yearly_charge(contract, each, latest) for each in (old.connections, new))
    if then != now:
        facts = adjust_instalment(ctx, contract, old) | {"connection": connection_on(new, latest), "day": day}
        messages.send(ctx, contract.recipient, "metering_charge", contract=contract, old=then, new=now, **facts)


def _calculated(ctx: Context, contract: Contract) -> int:
    return instalments.calculated_cents(ctx, contract, contract.yearly_kwh)


def _last_bill_id(ctx: Context, contract: Contract) -> int | None:
    return next((bill.id for bill in standing_bills(ctx, contract, most=1)), None)
