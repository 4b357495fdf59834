"""Whether a contract's next bill can go out, and what it waits for."""

from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing import (
    holding,
    run_items,
    schedule,
)
from app.billing.circumstances import Circumstances
from app.billing.drafting import Draft, draft
from app.billing.metered import values, waiting
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.metering import reading_requests
from app.metering.history import history_of
from app.metering.models import ReadingRequest
from app.payments.queries import pending_debits
from app.platform.context import Context
from app.platform.due import due_query
from app.rules.cycles import BillingPeriod

# A bill waits this long for the bank statement that says what became of a debit.
STATEMENT_WITHIN = timedelta(days=10)


@due_query()
def contracts_to_bill(today: date) -> Executable:
    """Those whose period is over, and whose reading has come or been missed or is not waited for."""
    settled = (
        ReadingRequest.contract_id == Contract.id,
        ReadingRequest.target_date == Contract.period_end,
        ReadingRequest.state != "open",
    )
    ripe = select(ReadingRequest.id).where(*settled).exists() | (col(Contract.state) == "withdrawn")
    return select(Contract.id).where(col(Contract.period_end) < today, schedule.supplied(), ripe)


def ripe_draft(ctx: Context, contract: Contract) -> Draft | None:
    """None while the period runs, or the bill waits for its reading, its quarter-hours or their prices."""
    ripe = draft_if_read(ctx, contract)
    return None if ripe is None or ripe.statement.gaps else ripe


def draft_with_gaps(ctx: Context, contract: Contract) -> Draft | None:
    ripe = draft_if_read(ctx, contract)
    return ripe if ripe and ripe.statement.gaps else None


def draft_if_read(ctx: Context, contract: Contract) -> Draft | None:
    due = schedule.next_period(ctx, contract)
    if due is None or not _is_read(ctx, contract, due):
        return None
    is_early = ctx.today < waiting.first_day(due.period) and _needs_quarter_hours(ctx, contract, due)
    return None if is_early else draft(ctx, contract, due)


def _is_read(ctx: Context, contract: Contract, due: BillingPeriod) -> bool:
    request = reading_requests.request_for(ctx, contract, due.period.last)
    return due.period.last < ctx.today and request is not None and request.state != "open"


def _needs_quarter_hours(ctx: Context, contract: Contract, due: BillingPeriod) -> bool:
    return values.may_be_needed(contract) and bool(values.metered_parts(_circumstances(ctx, contract), due.period))


def _circumstances(ctx: Context, contract: Contract) -> Circumstances:
    return Circumstances(ctx, history_of(ctx, contract))


def obstacle(ctx: Context, contract: Contract, ripe: Draft) -> str | None:
    """Staff get a bill once its figures are firm, and a later debit does not take it from their desk."""
    if ripe.hold:
        return ripe.hold
    above = holding.is_above_limit(ctx, ripe.statement.result)
    if _awaits_statement(ctx, contract, ripe.due) and not (above and run_items.held(ctx, contract)):
        return "statement"
    return "amount" if above else None


def _awaits_statement(ctx: Context, contract: Contract, due: BillingPeriod) -> bool:
    return (
        (contract.balance_cents > 0 or contract.state == "withdrawn")
        and ctx.today < schedule.bill_by(due) - schedule.MARGIN
        and any(
            ctx.today <= debit.day + STATEMENT_WITHIN and debit.day <= due.period.last + STATEMENT_WITHIN
            for debit in pending_debits(ctx, contract).values()
        )
    )


def review(ctx: Context, contract: Contract) -> None:
    """Note anew what the contract's bills wait for, and issue none."""
    note(ctx, contract, ripe_draft(ctx, contract))


def review_next(ctx: Context, contract: Contract) -> None:
    if contract.period_end and contract.period_end < ctx.today:
        due = schedule.next_period(ctx, contract)
        if due and schedule.is_metered(ctx, contract, due.period):
            schedule.ask_for_end_reading(ctx, contract.id)
        review(ctx, contract)


def note(ctx: Context, contract: Contract, ripe: Draft | None) -> None:
    why = (obstacle(ctx, contract, ripe) or "run") if ripe else "reading"
    due = schedule.next_period(ctx, contract) if values.may_be_needed(contract) else None
    if due:
        if not ripe and _is_read(ctx, contract, due):
            is_early = ctx.today < waiting.first_day(due.period)
            days = [] if is_early else values.of_period(_circumstances(ctx, contract), due.period)
            why = waiting.reason(ctx.today, due.period, values.gaps_in(days)) or "run"
        waiting.keep_task(ctx, contract, why, holding.deadline(contract, due))
    run_items.note(ctx, contract, why, ripe)


def review_gaps(ctx: Context, contract_id: int) -> bool:
    """A task about gaps ends when its bill is not due after all."""
    contract = locked_contract(ctx, contract_id)
    if draft_with_gaps(ctx, contract):
        return False
    waiting.GAPS.close(ctx, contract.id)
    return True
