"""Taking back a reading that the meter's operator has cancelled or corrected, or that staff mistyped."""

from collections.abc import Collection
from datetime import date

from sqlmodel import col, select

from app.i18n import N_
from app.metering import counting, readings
from app.metering.history import History
from app.metering.models import Reading, ReadingRequest
from app.platform import audit
from app.platform.context import Context

WITHDRAWN = N_("Vom Messstellenbetreiber zurückgenommen")
MISTYPED = N_("Ablesekarte falsch erfasst")


def withdraw(
    ctx: Context, history: History, reading: Reading, *, displaced: Collection[int] = (), reason: str = WITHDRAWN
) -> None:
    """It is disproved, so a bill that went by it is to be corrected. The readings that it `displaced` count again.

    A context that does not write sees the new states, and stores none.
    """
    contract = history.contract
    reading.state, reading.decision = "replaced", reason
    for other in history.readings:
        if other.id in displaced and other.state == "replaced" and other.decision not in (WITHDRAWN, MISTYPED):
            counting_now = [each for each in history.readings if each.state == "counts"]
            other.state = "counts" if history.fits(other, counting_now) else "replaced"
    if not ctx.writes:
        return
    if reading.billed:
        counting.call_for_correction(ctx, contract, reading.read_date)
    readings.QUERIED.close(ctx, reading.id)
    readings.call_staff(ctx, contract, history.readings)
    _ask_again(ctx, history, reading.read_date)
    audit.record(ctx, contract.about, "reading.withdrawn", reason, readings.summary(reading), **readings.facts(reading))


def _ask_again(ctx: Context, history: History, day: date) -> None:
    """The requests that only this reading had answered."""
    contract = history.contract
    answered = select(ReadingRequest).filter_by(contract_id=contract.id, state="answered")
    unbilled = col(ReadingRequest.target_date) > (contract.billed_until or date.min)
    for request in ctx.db.exec(answered.where(unbilled, ReadingRequest.earliest_date <= day)):
        if all(each.read_date < request.earliest_date for each in history.true_readings):
            request.state = "open"
