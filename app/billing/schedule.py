"""Which period of a contract is billed next, and when its readings are asked for."""

from dataclasses import replace
from datetime import date, timedelta

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, or_, select

from app.billing import information, withdrawn
from app.billing.circumstances import Circumstances
from app.billing.metered import values
from app.billing.models import CycleChoice
from app.billing.queries import cycle_choices, is_dynamic_on
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.metering import reading_requests
from app.metering.history import history_of
from app.metering.models import Purpose, ReadingRequest
from app.platform.context import Context
from app.platform.due import due_query
from app.rules import cycles
from app.rules.cycles import BillingPeriod
from app.rules.periods import DAY, Period

# § 40c(2) EnWG
BILL_WITHIN, MONTHLY_BILL_WITHIN = timedelta(weeks=6), timedelta(weeks=3)
# Between a reading's deadline and the bill's, for the estimate and the post.
MARGIN = timedelta(days=7)
ASK_AHEAD, ASK_AHEAD_SHORT, ASK_AHEAD_FIXED_DAY = timedelta(days=7), timedelta(days=2), timedelta(days=30)


def next_period(ctx: Context, contract: Contract) -> BillingPeriod | None:
    return period_after(contract, cycle_choices(ctx, contract), contract.billed_until)


def period_after(contract: Contract, choices: list[CycleChoice], billed_until: date | None) -> BillingPeriod | None:
    """A change of cycle and the end of supply each close a period, and neither makes it an extra bill."""
    first = billed_until + DAY if billed_until else contract.supply_from
    if contract.end_date and contract.end_date < first:
        return None
    running = [choice for choice in choices if choice.start_date <= first][-1:]
    start, cycle = (
        (max(running[0].start_date, contract.supply_from), running[0].cycle)
        if running
        else (contract.supply_from, "yearly")
    )
    dynamic = bool(running) and running[0].is_dynamic
    anchor = start.replace(day=1) if dynamic else start
    periods = cycles.billing_periods(anchor, cycle, calendar_year=contract.terms_on(first).bills.year == "calendar")
    regular = cycles.period_from(periods, first, None if contract.billed_from else contract.prepaid_until)
    cuts = [choice.start_date - DAY for choice in choices if choice.start_date > first]
    last = min(regular.period.last, contract.end_date or date.max, *cuts)
    extra = regular.extra and last == regular.period.last and last != contract.end_date
    due = BillingPeriod(Period(first, last), extra, cycle, None if extra and last not in cuts else regular.settles_from)
    return replace(due, extra=False, settles_from=due.settles_from and max(due.settles_from, start)) if dynamic else due


def is_metered(ctx: Context, contract: Contract, period: Period) -> bool:
    """Whether its kWh come from quarter-hours."""
    return values.may_be_needed(contract) and values.covers(Circumstances(ctx, history_of(ctx, contract)), period)


def spare_reading(ctx: Context, contract: Contract, purpose: Purpose, target: date) -> None:
    """The quarter-hours stand in for it. The request is kept as answered, which tells the run to go ahead."""
    request = reading_requests.request_for(ctx, contract, target) or ctx.add(
        ReadingRequest(
            contract_id=contract.id, purpose=purpose, target_date=target, earliest_date=target, due_date=target
        )
    )
    request.state, request.remind_date = "answered", None


def bill_by(due: BillingPeriod) -> date:
    return due.period.last + (MONTHLY_BILL_WITHIN if due.cycle == "monthly" else BILL_WITHIN)


def refresh(ctx: Context, contract: Contract) -> None:
    due = next_period(ctx, contract)
    contract.period_end = due.period.last if due else Contract.NEVER


def supplied() -> ColumnElement[bool]:
    return or_(
        col(Contract.state) == "concluded", (col(Contract.state) == "withdrawn") & col(Contract.end_date).is_not(None)
    )


@due_query()
def unscheduled_contracts() -> Executable:
    return select(Contract.id).where(col(Contract.period_end).is_(None), supplied())


def schedule(ctx: Context, contract_id: int) -> None:
    contract = locked_contract(ctx, contract_id)
    refresh(ctx, contract)
    _drop_needless_requests(ctx, contract)
    information.bring_forward(ctx, contract)


def _drop_needless_requests(ctx: Context, contract: Contract) -> None:
    """Those that were made before the smart meter or the dynamic tariff came."""
    if values.may_be_needed(contract):
        choices = cycle_choices(ctx, contract)
        asked = select(ReadingRequest).where(ReadingRequest.contract_id == contract.id, ReadingRequest.state == "open")
        for request in ctx.db.exec(asked).all():
            if is_dynamic_on(choices, max(request.target_date, contract.supply_from)):
                ctx.db.delete(request)


@due_query()
def start_readings_due(today: date) -> Executable:
    asked = select(ReadingRequest.id).where(
        ReadingRequest.contract_id == Contract.id, ReadingRequest.purpose == "move_in"
    )
    starting = (Contract.state == "concluded", Contract.supply_from <= today, col(Contract.billed_until).is_(None))
    return select(Contract.id).where(*starting, ~asked.exists())


def ask_for_start_reading(ctx: Context, contract_id: int) -> None:
    contract = locked_contract(ctx, contract_id)
    target = contract.supply_from - DAY
    if is_metered(ctx, contract, Period(contract.supply_from, contract.supply_from)):
        spare_reading(ctx, contract, "move_in", target)
    elif not reading_requests.request_for(ctx, contract, target):
        due = contract.terms_on(ctx.today).readings.due_after_request.after(ctx.today)
        reading_requests.ask(ctx, contract, "move_in", target=target, earliest=target - ASK_AHEAD, due=due)


@due_query(by=lambda ctx: ctx.today + (ASK_AHEAD_FIXED_DAY if ctx.supplier.readings.yearly_due else ASK_AHEAD))
def end_readings_near(by: date) -> Executable:
    asked = select(ReadingRequest.id).where(
        ReadingRequest.contract_id == Contract.id, ReadingRequest.target_date == Contract.period_end
    )
    return select(Contract.id).where(col(Contract.period_end) <= by, supplied(), ~asked.exists())


def ask_for_end_reading(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    due = next_period(ctx, contract)
    if due is None or reading_requests.request_for(ctx, contract, due.period.last):
        return False
    terms, last = contract.terms_on(due.period.last).readings, due.period.last
    final = last == contract.end_date
    if is_metered(ctx, contract, due.period):
        if last < ctx.today:
            spare_reading(ctx, contract, "move_out" if final else "billing", last)
        return False
    fixed_day = terms.yearly_due if not final and (last.month, last.day) == (12, 31) else None
    ahead = ASK_AHEAD_SHORT if final or due.cycle == "monthly" else ASK_AHEAD_FIXED_DAY if fixed_day else ASK_AHEAD
    # A card must be posted in time to arrive by then.
    if contract.recipient.arrival(ctx.today) < last - ahead:
        return False
    if fixed_day:
        month, day = map(int, fixed_day.split("-"))
        deadline = date(last.year + (month < 7), month, 1) + timedelta(days=day - 1)
    else:
        deadline = (
            terms.closing_due.after(last) if final and terms.closing_due else terms.due_after_request.after(ctx.today)
        )
    # A request that leaves late, after days without a run, still gives the customer some days.
    deadline = max(min(deadline, bill_by(due) - MARGIN), contract.recipient.arrival(ctx.today) + ASK_AHEAD, last)
    if contract.recipient.arrival(ctx.today) <= withdrawn.wait_until(contract):
        deadline = min(deadline, withdrawn.wait_until(contract))
    elif not ctx.supplier.bills_elsewhere:
        # The bill will not wait for the answer.
        return False
    earliest = max(last - ahead, due.period.first)
    reading_requests.ask(
        ctx, contract, "move_out" if final else "billing", target=last, earliest=earliest, due=deadline
    )
    return True
