"""What follows when the notice of a change leaves late, never leaves, or comes back.

A special contract keeps what it had (§ 41(5) EnWG). In basic supply the public notice alone makes a change effective;
the letter is a duty beside it (§ 5(2) StromGVV), so it must still go out, and staff hear that it is late.
"""

from datetime import date

from sqlmodel import select

from app.billing import instalments
from app.billing.changes import comparing, deferring, following, reach, rebilling
from app.billing.models import PriceNotice
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.contracts.terms import PriceChange, binding_changes, keep, kept_terms
from app.i18n import N_
from app.payments.queries import live_mandate
from app.platform import audit, checkpoints, tasks
from app.platform.clock import local_date
from app.platform.context import NOBODY, Context
from app.platform.models import Document, Job, PeriodStart
from app.platform.post import messages
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting

NOT_TOLD = N_("Preisänderung kam zu spät: Es gelten die alten Preise")
TERMS_NOT_TOLD = N_("Änderung kam zu spät: Es gelten die alten Bedingungen")
AFTER_PUBLIC_NOTICE = N_("Grundversorgung: Briefe zur Änderung sind verspätet. Sie gilt trotzdem für alle")
_VOID = "change_void"


def report_not_told(ctx: Context, contract: Contract, change: PriceChange) -> None:
    detail = formatting.short_day(change.effective_date)
    tasks.add_chore(ctx, contract.about, _title(change), due=ctx.today, detail=detail)
    audit.record(ctx, contract.about, "prices.not_told", _title(change), detail)


def report_if_after_public_notice(ctx: Context, change: PriceChange, agreement: Agreement, sent: date) -> None:
    """One task for the whole change. A contract that came later cannot have had its letter with the notice."""
    published = change.published_date
    if (
        published
        and local_date(agreement.ordered_at) <= published < sent
        and checkpoints.first_time(ctx, "late", change.id)
    ):
        detail = f"{change.tariff_id} {change.effective_date}"
        tasks.add_chore(ctx, NOBODY, AFTER_PUBLIC_NOTICE, due=ctx.today, detail=detail)


def is_void(ctx: Context, notice: PriceNotice) -> bool:
    return checkpoints.is_passed(ctx, _VOID, notice.id)


def _move(ctx: Context, start: PeriodStart) -> None:
    notice = ctx.db.get_one(PriceNotice, start.subject_id)
    contract = locked_contract(ctx, notice.contract_id)
    change, agreement = ctx.db.get_one(PriceChange, notice.change_id), ctx.db.get_one(Agreement, notice.agreement_id)
    if agreement.terms.tariff.basic_supply:
        report_if_after_public_notice(ctx, change, agreement, start.sent_date or ctx.today)
        return
    if is_void(ctx, notice):
        return
    in_time = reach.earliest_day(agreement.terms, start.arrival_date) <= change.effective_date
    if notice.told_date and not in_time:
        _set(ctx, start, notice, told=None)
        report_not_told(ctx, contract, change)
    elif notice.told_date is None and in_time and ctx.today < change.effective_date:
        # Staff have named an earlier day of posting than was assumed.
        _set(ctx, start, notice, told=start.sent_date or ctx.today)
        tasks.drop_chores(ctx, contract.about, _title(change))
    job = ctx.db.get(Job, start.job_id)
    may_have_left = not start.runs and job is not None and job.state == "printed"
    if notice.told_date is None and not may_have_left:
        checkpoints.first_time(ctx, _VOID, notice.id)
        deferring.wait_again(ctx, agreement, change)
        later = _compared_anew(ctx, contract, agreement, change)
        if start.runs or contract.recipient.email or later:
            _take_back_in_writing(ctx, contract, change, later)


def _anew(ctx: Context, start: PeriodStart) -> list[Document] | None:
    """A letter that can change nothing any more is not printed."""
    return None if ctx.db.get_one(PriceNotice, start.subject_id).told_date else []


NOTICE = PeriodKind("change_notice", N_("Mitteilung einer Änderung"), move=_move, anew=_anew)


def _set(ctx: Context, start: PeriodStart, notice: PriceNotice, *, told: date | None) -> None:
    """Give the change to the contract, or take it away; also where the contract has been taken along since."""
    change, first = ctx.db.get_one(PriceChange, notice.change_id), ctx.db.get_one(Agreement, notice.agreement_id)
    day, previous = change.effective_date, kept_terms(ctx.db, notice.previous_terms_digest)
    replaced = [each for each in change.taken_from(previous).tariff.prices if each.valid_from == day]
    taken_along = select(Agreement).where(
        Agreement.contract_id == Contract.id,
        Contract.customer_id == start.customer_id,
        Agreement.id > first.id,
        Agreement.tariff_id == first.tariff_id,
        Agreement.term_start_date == first.term_days["supply_from"],
    )
    for agreement in (first, *ctx.db.exec(taken_along)):
        contract = locked_contract(ctx, agreement.contract_id)
        terms = change.added_to(agreement.terms) if told else change.taken_from(agreement.terms).with_sheets(replaced)
        agreement.terms_digest = keep(ctx, terms).digest
        own = select(PriceNotice).where(PriceNotice.change_id == change.id, PriceNotice.agreement_id == agreement.id)
        for each in ctx.db.exec(own):
            each.told_date = told
        following.replan(ctx, contract, start, notice)
        rebilling.from_day(
            ctx, contract, day, fees=not change.sheet, reason="Die angekündigte Änderung gilt für Sie nicht."
        )


def _compared_anew(
    ctx: Context, contract: Contract, agreement: Agreement, void: PriceChange
) -> tuple[PriceChange, comparing.Prices] | None:
    """The next change of prices. Its notice set out from the void ones, and so misstated its extent (§ 41(5) EnWG)."""
    for later in binding_changes(ctx, void.tariff_id) if void.sheet else ():
        if later.sheet and later.effective_date > void.effective_date and later.is_in(agreement.terms):
            return later, comparing.prices(comparing.summary_for(ctx, contract, agreement, later), later)
    return None


def _take_back_in_writing(
    ctx: Context, contract: Contract, change: PriceChange, later: tuple[PriceChange, comparing.Prices] | None
) -> None:
    coming = (each for each in instalments.coming_year(ctx, contract) if each.due_date >= change.effective_date)
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "change_void",
        contract=contract,
        change=change,
        later=later,
        instalment=next(coming, None) if change.sheet else None,
        mandate=live_mandate(ctx, contract),
    )


def _title(change: PriceChange) -> str:
    return NOT_TOLD if change.sheet else TERMS_NOT_TOLD
