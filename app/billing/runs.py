"""The frame of a day's billing run. A second pass on the same day continues the same run."""

from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, func, or_, select, union, update

from app.billing import releasing, run_figures, run_items, schedule
from app.billing.models import BillingRun, CycleChoice, RunItem
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.metering import reading_requests
from app.metering.models import ReadingRequest
from app.platform.context import Context, Portal
from app.platform.due import due_query
from app.platform.storage.database import insert_missing
from app.platform.storage.prepared import prepared


@prepared
def _pass_again(today: date) -> Executable:
    again = update(BillingRun).where(col(BillingRun.run_date) == today)
    return again.values(passes=BillingRun.passes + 1, finished_at=None, tallies=None)


def begin(ctx: Context) -> int:
    while not _pass_again(ctx.db, ctx.today).rowcount:
        insert_missing(ctx.db, BillingRun(run_date=ctx.today))
    return 0


@prepared
def _last_begun(today: date) -> Executable:
    begun = select(BillingRun).where(BillingRun.passes > 0, BillingRun.run_date <= today)
    return begun.order_by(col(BillingRun.run_date).desc()).limit(1)


def finish(ctx: Context) -> int:
    """A run may end after midnight, so it is the newest that was begun."""
    for run in _last_begun(ctx.db, ctx.today):
        run.finished_at = ctx.now
    releasing.keep_call(ctx)
    return 0


@due_query()
def days_to_sum_up(today: date) -> Executable:
    return select(col(BillingRun.run_date)).where(BillingRun.run_date < today, col(BillingRun.tallies).is_(None))


def sum_up_past_days(portal: Portal) -> int:
    """So that the list of runs need not count their items."""
    with portal.reading() as ctx:
        figures = {day: run_figures.figures_on(ctx, day) for day in days_to_sum_up(ctx)}
    for day, each in figures.items():
        with portal.transaction() as ctx:
            ctx.db.get_one(BillingRun, day).tallies = each.tallies
    return 0


@due_query()
def contracts_to_note(today: date) -> Executable:
    """Those with a due bill that the run has not dealt with, and those whose bill is not due after all."""
    is_open, ended = RunItem.until_date == RunItem.OPEN, (col(Contract.period_end) < today) & schedule.supplied()
    read = select(ReadingRequest.id).where(
        ReadingRequest.contract_id == Contract.id,
        ReadingRequest.target_date == Contract.period_end,
        ReadingRequest.state != "open",
    )
    noted = select(RunItem.id).where(
        RunItem.contract_id == Contract.id,
        is_open,
        RunItem.last_date == Contract.period_end,
        (col(RunItem.reason) == "reading") != read.correlate(Contract).exists(),
    )
    # Only these can have a second period end while the first one's reading is awaited.
    short_periods = select(CycleChoice.id).where(CycleChoice.contract_id == Contract.id).exists()
    may_queue = (short_periods | (col(Contract.end_date) < today)) & ~read.exists()
    still_due = select(Contract.id).where(Contract.id == RunItem.contract_id, ended).exists()
    return union(
        select(Contract.id).where(ended, or_(~noted.exists(), may_queue)),
        select(RunItem.contract_id).where(is_open, ~still_due),
    ).order_by("id")


def unreached_count(ctx: Context) -> int:
    """Contracts with a due bill that is in no run yet."""
    noted = select(RunItem.id).where(RunItem.contract_id == Contract.id, RunItem.until_date == RunItem.OPEN)
    due = (col(Contract.period_end) < ctx.today, schedule.supplied(), ~noted.exists())
    return ctx.db.exec(select(func.count()).select_from(Contract).where(*due)).one()


def note_waiting(ctx: Context, contract_id: int) -> bool:
    """It works no bill out, so it also lists one that the run failed on."""
    contract = locked_contract(ctx, contract_id)
    due, before = schedule.next_period(ctx, contract), run_items.open_items(ctx, contract)
    request = reading_requests.request_for(ctx, contract, due.period.last) if due else None
    is_read = request is not None and request.state != "open"
    if is_read and due and any(item.state == "held" and item.period == due.period for item in before):
        return False
    run_items.note(ctx, contract, "run" if is_read else "reading")
    return [item.id for item in before] != [item.id for item in run_items.open_items(ctx, contract)]
