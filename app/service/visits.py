"""Announcing a visit: a week ahead, with a second date (§ 9 StromGVV)."""

from datetime import date

from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.models import Job, PeriodStart
from app.platform.post import messages
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
from app.rules.periods import Span
from app.service.models import Appointment

NOTICE = Span(1, "week")
ANNOUNCE_AGAIN = N_("Ankündigung kam nicht rechtzeitig an: Besuch absagen und neu ankündigen")


def _move(ctx: Context, start: PeriodStart) -> None:
    """Only staff can name new dates, so a visit that is left with too little notice is off."""
    contract, visit = locked_contract(ctx, start.contract_id), ctx.db.get_one(Appointment, start.subject_id)
    # A printed letter may have left in time; staff have yet to say.
    if NOTICE.after(start.arrival_date) <= visit.first_date or ctx.db.get_one(Job, start.job_id).state == "printed":
        return
    detail = f"{formatting.short_day(visit.first_date)}: {visit.purpose}"
    tasks.add_chore(ctx, contract.about, ANNOUNCE_AGAIN, due=ctx.today, detail=detail)
    VISIT.call_off(ctx, visit.id)
    ctx.db.delete(visit)


VISIT = PeriodKind("visit", N_("Besuch angekündigt"), move=_move)


def earliest_visit(ctx: Context, contract: Contract) -> date:
    return NOTICE.after(contract.recipient.arrival(ctx.today))


def announce(ctx: Context, contract: Contract, *, purpose: str, first: date, second: date, hours: str) -> None:
    earliest = earliest_visit(ctx, contract)
    if first < earliest:
        raise Refused(_("Frühestens ab {day}.", day=formatting.day(earliest)), "first")
    if second <= first:
        raise Refused(_("Der Ersatztermin muss nach dem ersten Termin liegen."), "second")
    visit = ctx.add(
        Appointment(contract_id=contract.id, purpose=purpose, first_date=first, second_date=second, hours=hours)
    )
    audit.record(
        ctx, contract.about, "visit.announced", N_("Besuch angekündigt"), f"{formatting.short_day(first)}: {purpose}"
    )
    messages.send_with_copy(
        ctx, contract.recipient, "visit", starts=[VISIT.of(visit.id)], contract=contract, appointment=visit
    )
