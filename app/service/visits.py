"""Announcing a visit: a week ahead, with a second date (§ 9 StromGVV)."""

from datetime import date

from app.contracts.models import Contract
from app.i18n import N_, _
from app.platform import audit, formatting, messages
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules.periods import Span
from app.service.models import Appointment

NOTICE = Span(1, "week")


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
    messages.send_with_copy(ctx, contract.recipient, "visit", contract=contract, appointment=visit)
