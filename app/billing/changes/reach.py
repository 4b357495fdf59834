"""Whom a change concerns, and how early and by what means they must hear of it."""

from datetime import date

from sqlalchemy.orm import aliased
from sqlmodel import col, or_, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing.models import PriceNotice, SwitchProof
from app.contracts import guarantees
from app.contracts.models import Agreement, Contract
from app.contracts.terms import ContractTerms, PriceChange, binding_changes, kept_terms, offered_terms
from app.platform.context import Context
from app.platform.post.recipients import Recipient
from app.rules.periods import DAY, first_of_month_from
from app.supplier.tariffs import PriceSheet
from app.supplier.terms import least_price_notice


def earliest_day(terms: ContractTerms, arrives: date) -> date:
    """The first of a month that leaves the whole notice period, by the terms and by the law."""
    tariff = terms.on(arrives).tariff
    periods = (tariff.terms.price_change_notice, least_price_notice(basic_supply=tariff.basic_supply))
    return first_of_month_from(max(period.after(arrives) for period in periods) + DAY)


def earliest_for_all(ctx: Context, tariff_id: str, published: date | None = None) -> date:
    """Basic supply counts from the public notice. Otherwise it allows for the post, since some get a letter."""
    by_post = Recipient(None).arrival(ctx.today)
    return max(
        earliest_day(terms, (published or ctx.today) if terms.tariff.basic_supply else by_post)
        for terms in terms_in_use(ctx, tariff_id, ctx.today)
    )


def last_day_to_publish(ctx: Context, change: PriceChange) -> date:
    day, in_use = change.effective_date, terms_in_use(ctx, change.tariff_id, change.effective_date)
    while any(earliest_day(terms, day) > change.effective_date for terms in in_use):
        day -= DAY
    return day


def needs_paper(ctx: Context, terms: ContractTerms) -> bool:
    """By § 5(2) StromGVV, or because the supplier promises it: in the contract's terms, or in today's."""
    offered = ctx.supplier.tariffs.get(terms.tariff_id, terms.tariff)
    return terms.tariff.basic_supply or any(each.terms.price_change_by_letter for each in (terms.tariff, offered))


def leaving_day(ctx: Context, contract: Contract, received: date, wish: date | None = None) -> date | None:
    """The last day for a customer who leaves over a change, by a notice received on or before its day.

    Of several changes it is the first that does not end the contract before the day wished, or else the last.
    """
    told = select(col(PriceNotice.effective_date)).where(
        PriceNotice.contract_id == contract.id, col(PriceNotice.told_date) <= received
    )
    days, terms = list(ctx.db.exec(told)), contract.terms_on(received)
    if terms.tariff.basic_supply:
        # The public notice gives the right, whether or not the letter has come.
        changes = binding_changes(ctx, terms.tariff_id)
        days += [each.effective_date for each in changes if each.published_date and each.published_date <= received]
    coming = [day for day in days if day >= received]
    effective = min((day for day in coming if day >= (wish or received)), default=max(coming, default=None))
    return max(effective - DAY, received) if effective else None


def running(tariff_id: str, day: date) -> SelectOfScalar[Agreement]:
    """Those that a change on `day` concerns."""
    later = aliased(Agreement)
    superseded = select(later.id).where(
        later.contract_id == Agreement.contract_id,
        later.id > Agreement.id,
        later.state == "concluded",
        later.start_date <= day,
    )
    return select(Agreement).where(
        Agreement.contract_id == Contract.id,
        Agreement.tariff_id == tariff_id,
        col(Agreement.state).in_(("ordered", "concluded")),
        or_(col(Contract.end_date).is_(None), col(Contract.end_date) >= day),
        ~superseded.exists(),
        col(Agreement.contract_id).not_in(select(SwitchProof.contract_id).where(SwitchProof.notice_date <= day)),
    )


def terms_in_use(ctx: Context, tariff_id: str, day: date) -> list[ContractTerms]:
    """Of the agreements on the same terms, only the first that runs is examined."""
    ctx.db.flush()
    key, digest_column, digests, after = col(Agreement.id), col(Agreement.terms_digest), list[str](), 0
    firsts = running(tariff_id, day).with_only_columns(key, digest_column).order_by(key).limit(1)
    while first := ctx.db.connection().execute(firsts.where(key > after, digest_column.not_in(digests))).first():
        after = first[0]
        digests.append(first[1])
    return [offered_terms(ctx, tariff_id), *(kept_terms(ctx.db, digest) for digest in digests)]


def broken_guarantee(terms: ContractTerms, new: PriceSheet | None) -> date | None:
    """Of a guarantee that ends on one day for all. One in months puts a change off instead."""
    until = terms.tariff.terms.price_guarantee_until
    return until if new and until and new.valid_from <= until and guarantees.raises(terms, new) else None
