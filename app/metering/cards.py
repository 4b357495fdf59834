"""Reading cards, as staff type them in by the stack."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import col, func, select

from app.contracts import search
from app.contracts.models import Contract
from app.contracts.queries import contract_by_number, contracts_by_id
from app.i18n import N_, _
from app.metering import readings, withdrawing
from app.metering.history import History, history_of
from app.metering.links import AFTER_THE_END
from app.metering.models import Reading, ReadingCard
from app.metering.queries import contracts_at_meter
from app.platform import outbox, tasks
from app.platform.clock import local_instant
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.models import Job
from app.platform.post import letter_tasks
from app.platform.rendering import formatting

UNKNOWN = N_("Ablesekarte ohne Vertrag klären")
MOST_LISTED, MOST_SUGGESTED = 20, 8


@dataclass(frozen=True)
class Line:
    card: ReadingCard
    reading: Reading
    contract: Contract

    @property
    def is_correctable(self) -> bool:
        return readings.is_correctable(self.reading)


def contracts_named(ctx: Context, number: str) -> list[Contract]:
    """Those with this number of contract or meter, newest first. Tenants of long ago count only for want of others."""
    own = contract_by_number(ctx, number)
    at_meter = [each for each in reversed(contracts_at_meter(ctx, number)) if readings.takes_readings(each)]
    recent = [each for each in at_meter if each.end_date is None or ctx.today <= each.end_date + AFTER_THE_END]
    named = [own] if own and readings.takes_readings(own) else []
    return named + [each for each in recent or at_meter if each is not own]


def suggestions(ctx: Context, text: str) -> list[Contract]:
    """For a card whose number is illegible: by name, address or part of a number."""
    ids = [each.id for each in search.search(ctx, text, 1).rows[:MOST_SUGGESTED]]
    contracts = contracts_by_id(ctx, ids)
    return [contracts[each] for each in ids if readings.takes_readings(contracts[each])]


def rival_of(history: History, entered: readings.Entered) -> Reading | None:
    """Another figure that somebody saw on the same day."""
    seen = (each for each in history.readings if each.state in ("counts", "late", "queried"))
    return next((each for each in seen if each.read_date == entered.read_date and each.source != "estimate"), None)


def enter(ctx: Context, history: History, entered: readings.Entered) -> Reading:
    """For a reading that has no twin."""
    contract = history.contract
    counted = [each for each in history.readings if each.state == "counts"]
    of_contract = Job.contract_id == contract.id
    last_job = ctx.db.exec(select(func.max(Job.id)).where(of_contract)).one() or 0
    reading = readings.submit(ctx, contract, entered, history)
    ctx.add(
        ReadingCard(
            reading_id=reading.id,
            received_date=entered.sent_date or ctx.today,
            entered_at=ctx.now,
            actor_name=ctx.actor.name,
            displaced_ids=tuple(each.id for each in counted if each.state == "replaced"),
            job_ids=tuple(ctx.db.exec(select(Job.id).where(of_contract, Job.id > last_job))),
        )
    )
    return reading


def take_back(ctx: Context, line: Line) -> None:
    """What the reading replaced counts again, and a message about it that has not left stays here."""
    if not line.is_correctable:
        raise Refused(_("Dieser Stand ist schon abgerechnet oder ersetzt. Bitte klären Sie ihn im Vertrag."))
    card, history = line.card, history_of(ctx, line.contract)
    card.taken_back = True
    withdrawing.withdraw(ctx, history, line.reading, displaced=card.displaced_ids, reason=withdrawing.MISTYPED)
    for job in ctx.db.exec(select(Job).where(col(Job.id).in_(card.job_ids)).with_for_update()).all():
        if job.kind == "mail" and job.state == "waiting":
            outbox.drop(ctx, job)
        else:
            letter_tasks.call_off(ctx, job)


def put_aside(ctx: Context, says: str, received: date) -> None:
    """The task keeps the day of receipt, which decides whether the reading is late once its contract is found."""
    detail = f"{says} (Eingang: {formatting.short_day(received)})"
    tasks.add_chore(ctx, NOBODY, UNKNOWN, due=ctx.today + readings.DECIDE_WITHIN, detail=detail)


def entered_today(ctx: Context) -> list[Line]:
    """By whoever asks, newest first."""
    own = (ReadingCard.entered_at >= local_instant(ctx.today), ReadingCard.actor_name == ctx.actor.name)
    query = _LINES.where(*own).order_by(col(ReadingCard.id).desc()).limit(MOST_LISTED)
    return [Line(*row) for row in ctx.db.exec(query)]


def count_today(ctx: Context) -> int:
    own = (ReadingCard.entered_at >= local_instant(ctx.today), ReadingCard.actor_name == ctx.actor.name)
    return ctx.db.exec(select(func.count()).where(*own, col(ReadingCard.taken_back).is_(False))).one()


def line_of(ctx: Context, card_id: int) -> Line | None:
    row = ctx.db.exec(_LINES.where(ReadingCard.id == card_id)).first()
    return Line(*row) if row else None


_LINES = select(ReadingCard, Reading, Contract).where(
    ReadingCard.reading_id == Reading.id, Reading.contract_id == Contract.id, col(ReadingCard.taken_back).is_(False)
)
