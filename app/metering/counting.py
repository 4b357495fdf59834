"""Keeping the readings that count in order, so that use is never negative."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, update

from app.i18n import N_
from app.metering.history import History
from app.metering.models import Reading, ReadingRequest, ReadingState, Source
from app.platform import formatting, tasks
from app.platform.context import Context
from app.platform.prepared import prepared

BILL_IS_OFF = N_("Abgerechneter Zählerstand ist widerlegt: Rechnung berichtigen")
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
    return reading


def let_count(ctx: Context, history: History, reading: Reading) -> None:
    """The reading replaces whatever it contradicts or outdates, and answers the requests that it can."""
    contract = history.contract
    for other in history.readings:
        if other is reading or other.state != "counts" or other.meter_id != reading.meter_id:
            continue
        earlier, later = sorted((other, reading), key=lambda each: each.read_date)
        contradicted = min(history.point(earlier).advance_to(history.point(later))) < 0
        superseded = other.source == "estimate" and reading.is_true and reading.read_date >= other.read_date - NEAR
        if contradicted or (not other.fixed and (superseded or other.read_date == reading.read_date)):
            other.state = "replaced"
            if other.billed:
                tasks.add_chore(
                    ctx, contract.about, BILL_IS_OFF, due=ctx.today, detail=formatting.short_day(other.read_date)
                )
    if reading.is_true or reading.source == "operator":
        _answer_requests(ctx.db, contract.id, reading.read_date)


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
