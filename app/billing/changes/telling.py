"""Telling each contract of a change. Outside basic supply, a contract gets it only by being told in time."""

from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from functools import partial
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing import instalments
from app.billing.bonuses.standing import at_stake
from app.billing.changes import comparing, deferring, late_letters, one_price, reach
from app.billing.models import PriceNotice
from app.contracts import guarantees
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.contracts.summary import Summary
from app.contracts.terms import PriceChange, keep
from app.i18n import N_
from app.payments.queries import live_mandate
from app.platform import audit
from app.platform.clock import local_instant
from app.platform.context import Context
from app.platform.post import documents, messages
from app.platform.rendering import formatting
from app.platform.storage.database import exists, found
from app.platform.storage.prepared import prepared
from app.rules import money

# How long the daily run may have stood still, and still deal with those whom it did not tell.
LOOK_BACK = timedelta(days=365)


def agreements_to_tell(ctx: Context) -> list[int]:
    changes = _recent_changes(ctx.db, ctx.today - LOOK_BACK).all()
    untold = {
        each for change in changes for each in ctx.db.scalars(_untold(change).with_only_columns(col(Agreement.id)))
    }
    return sorted(untold | deferring.agreements_due(ctx))


def tell(ctx: Context, agreement_id: int) -> None:
    agreement = found(ctx.db.get(Agreement, agreement_id))
    contract = locked_contract(ctx, agreement.contract_id)
    for change in ctx.db.exec(_recent(ctx.today - LOOK_BACK).where(PriceChange.tariff_id == agreement.tariff_id)).all():
        if exists(ctx.db, _untold(change).where(Agreement.id == agreement.id)):
            _tell(ctx, contract, agreement, change)
    if deferred := deferring.change_due(ctx, contract, agreement):
        _pass_on(ctx, contract, agreement, deferred)


def wording(ctx: Context, summary: Summary, change: PriceChange) -> tuple[str, dict[str, Any]]:
    """The message's name, and what it says of the change."""
    shared = {"change": change, "tariff": summary.terms.on(ctx.today).tariff}
    if change.sheet:
        return "price_change", shared | {"prices": comparing.prices(summary, change)}
    # The comparison is worded when it is shown, since the mail may be English and the letter is German.
    compared = partial(comparing.clauses, ctx, summary.terms, change, concluded=summary.concluded)
    return "terms_change", shared | {"compare": compared}


def following_cents(contract: Contract, prices: comparing.Prices) -> int:
    """The instalment moves by the percentage of the price change (§ 13(2) StromGVV)."""
    if not prices.old.yearly_cents:
        return contract.instalment_cents
    euros = Fraction(contract.instalment_cents * prices.new.yearly_cents, prices.old.yearly_cents * 100)
    return money.round_half_up(euros) * 100


def _notice(ctx: Context, agreement: Agreement, change: PriceChange) -> PriceNotice:
    return ctx.add(
        PriceNotice(
            change_id=change.id,
            agreement_id=agreement.id,
            contract_id=agreement.contract_id,
            effective_date=change.effective_date,
            told_date=None,
            previous_terms_digest=agreement.terms_digest,
        )
    )


def _pass_on(ctx: Context, contract: Contract, agreement: Agreement, change: PriceChange) -> None:
    """A contract that moved along has an empty notice of it. One that was void is not sent again for the same day."""
    notice = ctx.db.exec(select(PriceNotice).filter_by(change_id=change.id, agreement_id=agreement.id)).first()
    if notice is None or not late_letters.is_void(ctx, notice):
        notice = notice or _notice(ctx, agreement, change)
        notice.previous_terms_digest = agreement.terms_digest
        _send(ctx, contract, agreement, change, notice, comparing.summary_for(ctx, contract, agreement, change))


def _tell(ctx: Context, contract: Contract, agreement: Agreement, change: PriceChange) -> None:
    if agreement.terms.tariff.basic_supply and not change.is_in(agreement.terms):
        # A run that was under way at the public notice may be past the step that levels.
        one_price.level(ctx, agreement.tariff_id, among=[agreement.id])
        ctx.db.refresh(agreement)
    terms, day, notice = agreement.terms, change.effective_date, _notice(ctx, agreement, change)
    general = terms.tariff.basic_supply and one_price.binds_all(ctx, change)
    if change.is_in(terms) and not general and agreement.term_start_date:
        notice.told_date = _told_at_the_old_home(ctx, contract, change)
        return
    if change.state == "deferred" or _was_ordered_with(contract, agreement, change, general=general):
        return
    if change.sheet and agreement.term_start_date and any(each.sheet.valid_from == day for each in terms.spared):
        return  # spared at the old home
    if change.sheet and guarantees.must_wait(terms, change.sheet, agreement.term_days["supply_from"]):
        deferring.spare(ctx, contract, agreement, change)
        return
    summary = comparing.summary_for(ctx, contract, agreement, change)
    if not (change.sheet or comparing.clauses(ctx, terms, change, concluded=summary.concluded)):
        return
    paper = reach.needs_paper(ctx, terms)
    late = reach.earliest_day(terms, contract.recipient.arrival(ctx.today, paper=paper)) > day
    if not general and (late or reach.broken_guarantee(terms, change.sheet)):
        agreement.terms_digest = keep(ctx, change.taken_from(terms)).digest
        late_letters.report_not_told(ctx, contract, change)
        return
    _send(ctx, contract, agreement, change, notice, summary)
    if general:
        late_letters.report_if_after_public_notice(ctx, change, agreement, ctx.today)


def _send(
    ctx: Context, contract: Contract, agreement: Agreement, change: PriceChange, notice: PriceNotice, summary: Summary
) -> None:
    terms, day = agreement.terms, change.effective_date
    paper = reach.needs_paper(ctx, terms)
    follows_another = _has_prices_for_the_day(ctx, notice)
    agreement.terms_digest, notice.told_date = keep(ctx, change.added_to(terms)).digest, ctx.today
    before, (name, facts) = contract.instalment_cents, wording(ctx, summary, change)
    if change.sheet:
        # The instalment has followed those prices already.
        cents = following_cents(contract, replace(facts["prices"], old=summary) if follows_another else facts["prices"])
        if contract.state == "concluded":
            instalments.set_plan(ctx, contract, cents, not_before=day, paper=paper)
        elif contract.awaits_registration:
            # The confirmation of its start will announce it.
            contract.instalment_cents = cents
        facts["instalment"] = next(
            (each for each in instalments.coming_year(ctx, contract) if each.due_date >= day), None
        )
        audit.record(ctx, contract.about, "prices.told", N_("Preisänderung mitgeteilt"), formatting.short_day(day))
    else:
        title = N_("Änderung der Bedingungen mitgeteilt")
        audit.record(ctx, contract.about, "terms.told", title, formatting.short_day(day))
    facts |= {"contract": contract, "mandate": live_mandate(ctx, contract)}
    facts["bonus_at_stake"] = at_stake(ctx, contract, day)
    reworded = () if change.sheet else tuple(each.token for each in facts["compare"]().papers if each.token)
    attach = [messages.as_letter(ctx, contract.recipient, name, **facts), *documents.by_tokens(ctx, reworded)]
    tie = late_letters.NOTICE.of(notice.id, old_cents=before, new_cents=contract.instalment_cents)
    messages.send(ctx, contract.recipient, name, attach=attach, paper=paper, starts=[tie], **facts)


def _has_prices_for_the_day(ctx: Context, notice: PriceNotice) -> bool:
    """Deferred prices may have been told for the very day for which new ones are announced."""
    told = select(PriceNotice.id).filter_by(agreement_id=notice.agreement_id, effective_date=notice.effective_date)
    deferred = (PriceNotice.change_id == PriceChange.id, PriceChange.state == "deferred")
    return exists(ctx.db, told.where(col(PriceNotice.told_date).is_not(None), *deferred))


def _was_ordered_with(contract: Contract, agreement: Agreement, change: PriceChange, *, general: bool) -> bool:
    """An order shows coming prices, but no coming terms. An imported customer has seen neither."""
    if not (change.sheet and change.is_in(agreement.terms)):
        return False
    if (contract.imported_date and agreement is contract.agreements[0]) or agreement.term_start_date:
        return False
    # In basic supply older contracts have the sheet too.
    if change.last_agreement_id is not None:
        return agreement.id > change.last_agreement_id
    return not general or agreement.ordered_at >= change.announced_at


def _told_at_the_old_home(ctx: Context, contract: Contract, change: PriceChange) -> date | None:
    """The right to leave moves along with the contract."""
    query = select(col(PriceNotice.told_date)).where(
        PriceNotice.change_id == change.id,
        PriceNotice.contract_id == Contract.id,
        Contract.customer_id == contract.customer_id,
        col(PriceNotice.told_date).is_not(None),
    )
    return ctx.db.exec(query).first()


@prepared
def _recent_changes(since: date) -> Executable:
    return _recent(since)


def _recent(since: date) -> SelectOfScalar[PriceChange]:
    query = select(PriceChange).where(
        col(PriceChange.state).in_(("binding", "deferred")), PriceChange.effective_date > since
    )
    return query.order_by(col(PriceChange.effective_date), col(PriceChange.id))


def _untold(change: PriceChange) -> SelectOfScalar[Agreement]:
    told = select(PriceNotice.id).where(PriceNotice.change_id == change.id, PriceNotice.agreement_id == Agreement.id)
    earlier = Agreement.ordered_at < local_instant(change.effective_date)
    untold = reach.running(change.tariff_id, change.effective_date).where(earlier, ~told.exists())
    # Of deferred prices, only the right to leave has to follow those who move.
    return untold.where(col(Agreement.term_start_date).is_not(None)) if change.state == "deferred" else untold
