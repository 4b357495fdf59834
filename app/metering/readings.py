"""Taking a reading, and deciding one that was queried."""

from dataclasses import dataclass
from datetime import date, timedelta

from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.i18n import N_, _
from app.metering.models import Reading, ReadingState
from app.metering.queries import current_meter, readings_of
from app.platform import audit, formatting, messages
from app.platform.context import Context
from app.platform.database import lock
from app.platform.errors import Refused
from app.platform.tasks import TaskKind
from app.rules import deadlines, plausibility
from app.rules.periods import DAY, Period

QUERIED = TaskKind("reading", N_("Zählerstand prüfen"))
DECIDE_WITHIN = timedelta(days=7)


@dataclass(frozen=True)
class Query:
    """Why a value looks wrong, and the reading it was held against."""

    doubt: plausibility.Doubt
    other: Reading
    used_kwh: int


def query_about(ctx: Context, contract: Contract, read_date: date, kwh: tuple[int, ...]) -> Query | None:
    counting = [reading for reading in readings_of(ctx, contract) if reading.state == "counts"]
    before = next((reading for reading in counting if reading.read_date <= read_date), None)
    if before is None:
        return None
    used = [new - old for new, old in zip(kwh, before.kwh, strict=True)]
    period = Period(before.read_date + DAY, read_date) if before.read_date < read_date else None
    doubt = plausibility.doubt(used, yearly_kwh=sum(contract.yearly_kwh), period=period)
    return doubt and Query(doubt, before, sum(used))


def check_date(ctx: Context, read_date: date) -> None:
    if read_date > ctx.today:
        raise Refused(_("Dieser Tag liegt in der Zukunft. Bitte nennen Sie den Tag der Ablesung."), "read_date")


def submit(ctx: Context, contract: Contract, *, read_date: date, kwh: tuple[int, ...], remark: str = "") -> Reading:
    """Keep the reading. It counts if it is plausible and sent within the window."""
    check_date(ctx, read_date)
    if contract.state in ("refused", "withdrawn") and contract.end_date is None:
        raise Refused(_("Zu diesem Vertrag wurde kein Strom geliefert. Wir brauchen keinen Zählerstand."))
    window = contract.terms_on(ctx.today).readings.window_days
    state: ReadingState = "counts"
    if read_date < deadlines.oldest_reading(ctx.today, window):
        state = "late"
    elif query_about(ctx, contract, read_date, kwh):
        state = "queried"
    reading = ctx.add(
        Reading(
            contract_id=contract.id,
            meter_id=current_meter(ctx, contract).id,
            read_date=read_date,
            wh=tuple(value * 1000 for value in kwh),
            source="staff" if ctx.by_staff else "customer",
            state=state,
            received_at=ctx.now,
            remark=remark,
        )
    )
    if state == "queried":
        QUERIED.open(ctx, contract.about, reading.id, due=ctx.today + DECIDE_WITHIN, detail=_summary(reading))
    audit.record(ctx, contract.about, "reading.received", N_("Zählerstand eingegangen"), _summary(reading))
    messages.send(ctx, contract.recipient, "reading_received", contract=contract, reading=reading)
    return reading


def record_start(ctx: Context, contract: Contract, kwh: tuple[int, ...]) -> None:
    """The reading at the beginning of the first day of supply, which is the end of the day before."""
    ctx.add(
        Reading(
            contract_id=contract.id,
            meter_id=current_meter(ctx, contract).id,
            read_date=contract.supply_from - DAY,
            wh=tuple(value * 1000 for value in kwh),
            source="staff",
            state="counts",
            received_at=ctx.now,
        )
    )


def decide(ctx: Context, reading: Reading, *, accept: bool, reason: str) -> None:
    lock(ctx.db, reading)
    if reading.state != "queried":
        raise Refused(_("Über diesen Zählerstand wurde schon entschieden."))
    if not accept and not reason:
        raise Refused(_("Bitte nennen Sie den Grund. Er steht in der Nachricht an den Kunden."), "reason")
    contract = contract_by_id(ctx, reading.contract_id)
    reading.state, reading.decision = "counts" if accept else "rejected", reason
    QUERIED.close(ctx, reading.id)
    if accept:
        audit.record(ctx, contract.about, "reading.accepted", N_("Zählerstand übernommen"), _summary(reading))
    else:
        audit.record(ctx, contract.about, "reading.rejected", N_("Zählerstand abgelehnt"), _summary(reading))
    messages.send(ctx, contract.recipient, "reading_decided", contract=contract, reading=reading)


def _summary(reading: Reading) -> str:
    return f"{formatting.short_day(reading.read_date)}: {' / '.join(map(str, reading.kwh))} kWh"
