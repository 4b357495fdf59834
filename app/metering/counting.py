"""Keeping the readings that count in order, so that use is never negative."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, update

from app.contracts.models import Contract
from app.i18n import N_
from app.metering import adjoining
from app.metering.history import History
from app.metering.models import Reading, ReadingRequest, ReadingState, Source
from app.platform import tasks
from app.platform.context import Context
from app.platform.models import Task
from app.platform.rendering import formatting
from app.platform.storage.prepared import prepared
from app.rules import typed
from app.rules.periods import DAY

BILL_IS_OFF = N_("Abgerechneter Zählerstand ist widerlegt: Rechnung berichtigen")
BY_QUARTER_HOURS = N_("Aus den Viertelstundenwerten")
# A true reading this long before an estimate still says more than it does.
NEAR = timedelta(days=14)


def keep(
    ctx: Context,
    history: History,
    day: date,
    kwh: tuple[int, ...],
    *,
    source: Source,
    state: ReadingState = "counts",
    **more: Any,
) -> Reading:
    reading = ctx.add(
        Reading(
            **{"meter_id": history.meter_on(day).id} | more,
            contract_id=history.contract.id,
            read_date=day,
            wh=tuple(value * 1000 for value in kwh),
            source=source,
            state=state,
            received_at=ctx.now,
            by_guest=ctx.actor.kind == "guest",
        )
    )
    if state == "counts":
        let_count(ctx, history, reading)
    elif state == "late" and including(history, reading).is_credible_late(reading):
        _outdate(ctx, history, reading, [each for each in history.readings if each.source == "estimate"])
    return reading


def let_count(ctx: Context, history: History, reading: Reading) -> None:
    """The reading replaces whatever it contradicts or outdates, and answers the requests that it can."""
    contract = history.contract
    _outdate(ctx, history, reading, history.readings)
    if contract.billed_from and _cannot_flow_past_blind_bills(history, reading):
        call_for_correction(ctx, contract, contract.billed_from - DAY)
    _hold_against_predecessor(ctx, history, reading)
    if reading.is_true or reading.source == "operator":
        _answer_requests(ctx.db, contract.id, reading.read_date)


def _outdate(ctx: Context, history: History, reading: Reading, others: list[Reading]) -> None:
    contract = history.contract
    for other in others:
        if other is reading or other.state != "counts" or other.meter_id != reading.meter_id:
            continue
        contradicted, same_day = history.contradict(other, reading), other.read_date == reading.read_date
        superseded = (
            other.source == "estimate" and reading.source != "estimate" and reading.read_date >= other.read_date - NEAR
        )
        if contradicted or (same_day and not other.exchange) or (superseded and not other.fixed):
            other.state = "replaced"
        # A higher figure flows into the next bill, but the first bill's start and the last one's end have none.
        outer = other.read_date in (contract.end_date, contract.billed_from and contract.billed_from - DAY)
        if other.billed and (contradicted or (outer and _says_more(reading, other))):
            call_for_correction(ctx, contract, other.read_date)


def call_for_correction(ctx: Context, contract: Contract, day: date) -> None:
    """One task for a contract. It names the earliest day, since a correction takes all later bills along."""
    task = _call_of(ctx, contract)
    if task is None:
        tasks.add_chore(ctx, contract.about, BILL_IS_OFF, due=ctx.today, detail=formatting.short_day(day))
    elif day < typed.day(task.detail):
        task.detail = formatting.short_day(day)


def answer_call_for_correction(ctx: Context, contract: Contract, first: date) -> None:
    """The bills from `first` on are reversed. A task that names an earlier day is not done by that."""
    if (task := _call_of(ctx, contract)) and typed.day(task.detail) >= first:
        tasks.drop_chores(ctx, contract.about, BILL_IS_OFF)


def _call_of(ctx: Context, contract: Contract) -> Task | None:
    return ctx.db.exec(tasks.open_tasks().where(Task.contract_id == contract.id, Task.title == BILL_IS_OFF)).first()


def _says_more(reading: Reading, billed: Reading) -> bool:
    if reading.read_date == billed.read_date:
        return reading.kwh != billed.kwh
    return (
        reading.source != "estimate"
        and billed.source == "estimate"
        and abs(reading.read_date - billed.read_date) <= NEAR
    )


def _cannot_flow_past_blind_bills(history: History, reading: Reading) -> bool:
    """Bills for an unread meter have no figures. Only the first bill that has some can catch up on them."""
    contract = history.contract
    if not (reading.is_true and contract.billed_from and contract.billed_until):
        return False
    eve = contract.billed_from - DAY
    billed_days = {each.read_date for each in history.readings if each.billed}
    if not billed_days:
        return contract.billed_until >= (contract.end_date or date.max)
    return eve not in billed_days and abs(reading.read_date - eve) <= NEAR


def _hold_against_predecessor(ctx: Context, history: History, reading: Reading) -> None:
    """A contract's first reading may show that the one before it was billed too far, or to a wrong end."""
    is_first = all(each.read_date >= reading.read_date for each in history.true_readings)
    if not (reading.is_true and is_first and reading.meter_id == history.meters[0].id):
        return
    earlier = adjoining.before(ctx, history)
    if earlier is None:
        return
    for old in earlier.readings:
        is_end = old.read_date == earlier.contract.end_date
        if old.billed and (old.state, old.meter_id) == ("counts", earlier.last_meter.id):
            lower = min(earlier.point(old).advance_to(history.point(reading))) < 0
            # An end that was counted from quarter-hours is no guess that a later reading could better.
            measured = old.basis == BY_QUARTER_HOURS and reading.read_date > old.read_date
            if (lower and reading.read_date >= old.read_date) or (is_end and not measured and _says_more(reading, old)):
                call_for_correction(ctx, earlier.contract, old.read_date)


@prepared
def _answer_requests(contract_id: int, read_date: date) -> Executable:
    answered = (col(ReadingRequest.contract_id) == contract_id) & (col(ReadingRequest.earliest_date) <= read_date)
    return (
        update(ReadingRequest)
        .where(answered, col(ReadingRequest.state) == "open")
        .values(state="answered", remind_date=None)
    )


def including(history: History, reading: Reading) -> History:
    readings = sorted([*history.readings, reading], key=lambda each: (each.meter_id, each.read_date))
    return replace(history, readings=readings)
