"""Whom a change concerns, and how early and by what means they must hear of it."""

from datetime import date
from fractions import Fraction

from sqlalchemy.orm import aliased
from sqlmodel import col, or_, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing.models import PriceNotice, SwitchProof
from app.contracts.models import Agreement, Contract
from app.contracts.terms import ContractTerms, PriceChange, binding_changes, kept_terms, offered_terms
from app.platform.context import Context
from app.platform.recipients import Recipient
from app.rules.connections import Connection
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
    digests = ctx.db.scalars(running(tariff_id, day).with_only_columns(col(Agreement.terms_digest)).distinct()).all()
    return [offered_terms(ctx, tariff_id), *(kept_terms(ctx.db, digest) for digest in digests)]


def broken_guarantee(terms: ContractTerms, new: PriceSheet | None) -> date | None:
    promise = terms.tariff.terms
    until = promise.price_guarantee_until
    if new is None or until is None or until < new.valid_from:
        return None
    old, new = terms.tariff.prices_from(new.valid_from - DAY)[0], terms.tariff.adapted(new)

    def guaranteed(sheet: PriceSheet, kwh: int) -> list[list[Fraction]]:
        """The prices of each rate that is open to a customer who uses so much."""
        band = max(rate.from_kwh for rate in sheet.rates if rate.from_kwh <= kwh)
        rates = [rate for rate in sheet.rates if rate.from_kwh == band]
        if promise.price_guarantee_covers == "all":
            stated = [(*rate.exact.cents_per_kwh, rate.exact.cents_per_year) for rate in rates]
            return [[sheet.exact.net(price) for price in prices] for prices in stated]
        return [[*share.cents_per_kwh, share.cents_per_year] for share in map(sheet.supplier_share, rates)]

    kept = all(
        any(all(now <= then for then, now in zip(before, after, strict=True)) for after in guaranteed(new, kwh))
        for kwh in {rate.from_kwh for rate in (*old.rates, *new.rates)}
        for before in guaranteed(old, kwh)
    )
    return None if kept and not _rises_beside_rates(old, new, promise.price_guarantee_covers) else until


def _rises_beside_rates(old: PriceSheet, new: PriceSheet, covers: str) -> bool:
    """The price until a smart meter comes is the supplier's own. Metering is passed on, so only "all" covers it."""
    if old.spot and new.spot and new.spot.interim_ct_per_kwh > old.spot.interim_ct_per_kwh:
        return True

    def charge(sheet: PriceSheet, connection: Connection) -> Fraction:
        return sheet.exact.net(sheet.exact.metering.of(connection, 0)) if sheet.exact.metering else Fraction()

    limits = {band.up_to_kwh for sheet in (old, new) if sheet.metering for band in sheet.metering.smart}
    meters = [Connection(meter="conventional"), Connection(meter="modern")]
    meters += [Connection(meter="smart", band_kwh=kwh, module=module) for kwh in limits for module in (None, 1)]
    return covers == "all" and any(charge(new, each) > charge(old, each) for each in meters)
