"""Advance notices for an account holder who is not the customer: amounts and days, and nothing of the bill.

They are read from the stored plans and claims, so whatever announces an amount to the customer is covered.
A run debits such an account only as the last notice says.
"""

from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing import instalments
from app.collection.queries import debitable
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.payments import holder_mail, ledger
from app.payments.models import AdvanceNotice, Announced, Entry, Mandate
from app.payments.queries import live_mandate, pending_debits
from app.platform import audit
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.models import PeriodStart
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
from app.rules.calendars import target_day_from

ANNOUNCE_AHEAD = timedelta(days=14)
# A plan that merely goes on is announced again this long before the last notice runs out.
RENEW_AHEAD = timedelta(days=45)


def _says(ctx: Context, _start: PeriodStart) -> str:
    return f"Neu angekündigte Beträge buchen wir nicht vor dem {formatting.day(ctx.today + ANNOUNCE_AHEAD)} ab."


NOTICE = PeriodKind("advance_notice", N_("Abbuchungen dem Kontoinhaber angekündigt"), says=_says)


def announced(ctx: Context, mandate: Mandate) -> dict[str, Announced]:
    """What the holder was last told, by claim."""
    query = select(AdvanceNotice).where(AdvanceNotice.mandate_id == mandate.id).order_by(col(AdvanceNotice.id).desc())
    notice = ctx.db.exec(query.limit(1)).first()
    return {each.claim: each for each in notice.debits} if notice else {}


def first_day(ctx: Context, mandate: Mandate, entry: Entry, cents: int) -> date | None:
    """From when the holder expects this debit. None while they have not been told of it."""
    if not mandate.is_anothers:
        return date.min
    told = announced(ctx, mandate).get(_claim(entry))
    if told is None or cents > told.cents:
        return None
    # An earlier notice may have named it while the newest still waits to be posted.
    notices = select(AdvanceNotice).where(AdvanceNotice.mandate_id == mandate.id).order_by(col(AdvanceNotice.id))
    for notice in ctx.db.exec(notices).all():
        if any(each.claim == told.claim and cents <= each.cents for each in notice.debits):
            start = NOTICE.start_of(ctx, notice.id)
            if sent := start.sent_date if start else notice.sent_date:
                return target_day_from(max(told.day, sent + ANNOUNCE_AHEAD))
    return None


@due_query()
def contracts_paid_by_others() -> Executable:
    query = select(Mandate.contract_id).where(col(Mandate.given_by).in_(("link", "paper")))
    return query.where(col(Mandate.ended_at).is_(None))


def send_if_news(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    mandate = live_mandate(ctx, contract)
    if mandate is None or not mandate.is_anothers:
        return False
    told = announced(ctx, mandate)
    debits = _expected(ctx, contract, told)
    horizon = max([ctx.today + RENEW_AHEAD, *(each.day for each in told.values())]) if told else date.max
    changed = any(each != told.get(each.claim) for each in debits if each.day <= horizon)
    dropped = any(each not in debits for each in told.values() if each.day > ctx.today + instalments.BOOK_AHEAD)
    if not (changed or dropped):
        return False
    notice = ctx.add(AdvanceNotice(mandate_id=mandate.id, sent_date=ctx.today, debits=debits))
    audit.record(
        ctx, contract.about, "mandate.announced", N_("Abbuchungen dem Kontoinhaber angekündigt"), mandate.reference
    )
    holder_mail.tell(ctx, contract, mandate, "mandate_debits", starts=[NOTICE.of(notice.id)], debits=debits)
    return True


def _expected(ctx: Context, contract: Contract, told: dict[str, Announced]) -> list[Announced]:
    """A claim that was told already keeps its day, unless it has grown."""
    claims = [
        (_instalment(each.due_date), each.due_date, each.cents) for each in instalments.coming_year(ctx, contract)
    ]
    # Another system debits on its own days.
    earliest = date.min if ctx.supplier.bills_elsewhere else ctx.today + ANNOUNCE_AHEAD
    for item in [] if ctx.supplier.bills_elsewhere else debitable(ctx, contract, ledger.account_of(ctx, contract)):
        claim, cents = _claim(item.entry), min(item.cents, item.entry.announced_cents or item.cents)
        # A part that was paid meanwhile is no news.
        claims.append((claim, item.due_date, max(cents, told[claim].cents) if claim in told else cents))
    at_bank = {_claim(ctx.db.get_one(Entry, entry_id)) for entry_id in pending_debits(ctx, contract)}
    debits = [each for each in told.values() if each.claim in at_bank and each.day >= ctx.today]
    for claim, due, cents in claims:
        known = claim in told and cents <= told[claim].cents
        debits.append(Announced(claim, told[claim].day if known else target_day_from(max(due, earliest)), cents))
    return sorted(debits, key=lambda each: each.day)


def _claim(entry: Entry) -> str:
    return _instalment(entry.due_date) if entry.kind == "instalment" else f"entry {entry.id}"


def _instalment(due: date) -> str:
    return f"instalment {due}"
