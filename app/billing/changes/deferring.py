"""Prices that a guarantee in months kept from a contract reach it on the first of a month after its own last day."""

from datetime import date, timedelta
from decimal import Decimal

from sqlalchemy import Executable
from sqlmodel import col, func, select

from app.billing.changes import reach
from app.contracts.models import Agreement, Contract
from app.contracts.terms import ContractTerms, KeptTerms, PriceChange, Spared, binding_changes, keep, kept_terms
from app.i18n import N_
from app.platform import audit
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.post.recipients import Recipient
from app.platform.rendering import formatting
from app.platform.storage.database import exists
from app.rules.periods import DAY, first_of_month_from
from app.supplier.tariffs import PriceSheet

# The notice leaves this long before it must, so that a late daily run or letter does no harm.
MARGIN = timedelta(days=14)
TERM_START = func.coalesce(col(Agreement.term_start_date), col(Agreement.start_date))
REASON = "Ihre Preisgarantie läuft aus. Bisher hat sie Sie vor der Preisänderung zum {day} geschützt."


def spare(ctx: Context, contract: Contract, agreement: Agreement, change: PriceChange) -> None:
    assert change.sheet
    spared = Spared(sheet=change.sheet, reason=change.reason, share=change.share)
    agreement.terms_digest = keep(ctx, agreement.terms.sparing(spared)).digest
    title = N_("Preisänderung wegen Preisgarantie aufgeschoben")
    audit.record(ctx, contract.about, "prices.deferred", title, formatting.short_day(change.effective_date))


def first_day(terms: ContractTerms, new_from: date, term_start: date) -> date:
    until = terms.tariff.terms.guaranteed_until(term_start)
    return first_of_month_from(max(new_from, until + DAY) if until else new_from)


@due_query()
def _terms_with_waiting_prices() -> Executable:
    return select(KeptTerms.digest).where(col(KeptTerms.content).contains('"waiting":true'))


def agreements_due(ctx: Context) -> set[int]:
    found = set[int]()
    for digest in _terms_with_waiting_prices(ctx):
        terms = kept_terms(ctx.db, digest)
        own = reach.running(terms.tariff_id, ctx.today).where(Agreement.terms_digest == digest)
        starts = ctx.db.connection().execute(own.with_only_columns(col(Agreement.id), TERM_START))
        found |= {agreement_id for agreement_id, start in starts if _is_due(ctx, terms, start)}
    return found


def change_due(ctx: Context, contract: Contract, agreement: Agreement) -> PriceChange | None:
    """The newest of the prices that wait. Told too late for their first day, they come on the next that is possible."""
    terms, term_start = agreement.terms, agreement.term_days["supply_from"]
    if agreement.state != "concluded" or not _is_due(ctx, terms, term_start):
        return None
    arrives = contract.recipient.arrival(ctx.today, paper=reach.needs_paper(ctx, terms))
    day = max(first_day(terms, terms.waiting[0].sheet.valid_from, term_start), reach.earliest_day(terms, arrives))
    if not exists(ctx.db, reach.running(agreement.tariff_id, day).where(Agreement.id == agreement.id)):
        return None
    steps = [_as_announced(ctx, terms, each) for each in terms.waiting if each.sheet.valid_from <= day]
    newest = steps[-1].sheet
    sheet = PriceSheet.model_validate(newest.model_dump() | {"from": day})
    reasons = dict.fromkeys([REASON.format(day=f"{newest.valid_from:%d.%m.%Y}"), *(each.reason for each in steps)])
    reason, share = "\n".join(filter(None, reasons)), _share(steps)
    alike = select(PriceChange).filter_by(
        tariff_id=terms.tariff_id, effective_date=day, state="deferred", reason=reason
    )
    for change in ctx.db.exec(alike).all():
        if change.sheet and change.sheet.model_dump() == sheet.model_dump() and change.share == share:
            return change
    change = PriceChange(
        tariff_id=terms.tariff_id, effective_date=day, sheet=sheet, share=share, reason=reason, announced_at=ctx.now
    )
    change.state = "deferred"
    return ctx.add(change)


def wait_again(ctx: Context, agreement: Agreement, void: PriceChange) -> None:
    """Its letter left too late, so it is told anew for a later month."""
    if void.state == "deferred":
        terms = agreement.terms
        passed = (each for each in terms.spared if each.sheet.valid_from <= void.effective_date)
        if newest := max(passed, key=lambda each: each.sheet.valid_from, default=None):
            again = newest.model_copy(update={"waiting": True, "share": void.share})
            later = any(sheet.valid_from > newest.sheet.valid_from for sheet in terms.tariff.prices)
            agreement.terms_digest = keep(ctx, terms if later else terms.sparing(again)).digest


def _is_due(ctx: Context, terms: ContractTerms, term_start: date) -> bool:
    if not terms.waiting:
        return False
    day = first_day(terms, terms.waiting[0].sheet.valid_from, term_start)
    return reach.earliest_day(terms, Recipient(None).arrival(ctx.today + MARGIN)) > day


def _as_announced(ctx: Context, terms: ContractTerms, spared: Spared) -> Spared:
    """A contract that was ordered after the announcement has the sheet without its reason."""
    for change in () if spared.reason else binding_changes(ctx, terms.tariff_id):
        if change.sheet and change.effective_date == spared.sheet.valid_from:
            return Spared(sheet=spared.sheet, reason=change.reason, share=change.share)
    return spared


def _share(steps: list[Spared]) -> tuple[Decimal, Decimal] | None:
    shares = [each.share for each in steps if each.share]
    if len(shares) < len(steps):
        return None
    return sum((each[0] for each in shares), Decimal()), sum((each[1] for each in shares), Decimal())
