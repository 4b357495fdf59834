"""Announcing new prices (§ 41(5) EnWG, § 5 StromGVV). A contract gets them only by being told in time."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

from sqlalchemy.orm import aliased
from sqlmodel import col, or_, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing import instalments
from app.billing.models import PriceNotice
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.contracts.summary import summary_of
from app.contracts.terms import ContractTerms, PriceChange, forget_offered, keep, kept_terms, offered_terms
from app.i18n import N_, _
from app.metering.history import history_of
from app.payments.queries import live_mandate
from app.platform import audit, formatting, messages, tasks
from app.platform.context import NOBODY, Context
from app.platform.database import exists, found
from app.platform.errors import Refused
from app.platform.recipients import Recipient
from app.platform.rerun import ask_for_daily_run
from app.rules import money
from app.rules.periods import DAY, first_of_month_from
from app.supplier.tariffs import PriceSheet
from app.supplier.terms import least_price_notice

NOT_TOLD = N_("Preisänderung kam zu spät: Es gelten die alten Preise")


def earliest_day(terms: ContractTerms, arrives: date) -> date:
    """The first of a month that leaves the whole notice period, by the terms and by the law."""
    periods = (terms.tariff.terms.price_change_notice, least_price_notice(basic_supply=terms.tariff.basic_supply))
    return first_of_month_from(max(period.after(arrives) for period in periods) + DAY)


def earliest_for_all(ctx: Context, tariff_id: str) -> date:
    """Allows for the post, since some customers get a letter."""
    return max(
        earliest_day(terms, Recipient(None).arrival(ctx.today)) for terms in _terms_in_use(ctx, tariff_id, ctx.today)
    )


def announce(ctx: Context, tariff_id: str, sheet: PriceSheet, *, reason: str) -> PriceChange:
    day, earliest = sheet.valid_from, earliest_for_all(ctx, tariff_id)
    if day < earliest or day.day != 1:
        raise Refused(
            _("Preise ändern sich zu einem Monatsersten, frühestens zum {day}.", day=formatting.day(earliest)), "day"
        )
    if exists(
        ctx.db, select(PriceChange.id).where(PriceChange.tariff_id == tariff_id, PriceChange.effective_date >= day)
    ):
        raise Refused(_("Für diesen Tag oder später ist schon eine Änderung angekündigt."), "day")
    for terms in _terms_in_use(ctx, tariff_id, day):
        if until := _broken_guarantee(terms, sheet):
            raise Refused(_("Das verletzt die Preisgarantie, die bis {day} gilt.", day=formatting.day(until)), "day")
    change = ctx.add(
        PriceChange(tariff_id=tariff_id, effective_date=day, sheet=sheet, reason=reason, announced_at=ctx.now)
    )
    forget_offered(ctx, tariff_id)
    audit.record(ctx, NOBODY, "prices.announced", N_("Preisänderung angekündigt"), f"{tariff_id} {day}")
    ask_for_daily_run(ctx)
    return change


def agreements_to_tell(ctx: Context) -> list[int]:
    changes = ctx.db.exec(select(PriceChange).where(PriceChange.effective_date > ctx.today))
    return sorted(
        {
            agreement_id
            for change in changes
            for agreement_id in ctx.db.scalars(_untold(change).with_only_columns(col(Agreement.id)))
        }
    )


def tell(ctx: Context, agreement_id: int) -> None:
    agreement = found(ctx.db.get(Agreement, agreement_id))
    contract = locked_contract(ctx, agreement.contract_id)
    coming = select(PriceChange).where(
        PriceChange.effective_date > ctx.today, PriceChange.tariff_id == agreement.tariff_id
    )
    for change in ctx.db.exec(coming.order_by(col(PriceChange.effective_date))).all():
        if exists(ctx.db, _untold(change).where(Agreement.id == agreement.id)):
            _tell(ctx, contract, agreement, change)


def leaving_day(ctx: Context, contract: Contract, received: date) -> date | None:
    """The last day for a customer who leaves over a price change, by a notice received on or before its day."""
    query = select(col(PriceNotice.effective_date)).where(
        PriceNotice.contract_id == contract.id,
        col(PriceNotice.told_date) <= received,
        PriceNotice.effective_date >= received,
    )
    effective = ctx.db.exec(query.order_by(col(PriceNotice.effective_date))).first()
    return max(effective - DAY, received) if effective else None


def _tell(ctx: Context, contract: Contract, agreement: Agreement, change: PriceChange) -> None:
    terms, day = agreement.terms, change.effective_date
    record = ctx.add(
        PriceNotice(
            change_id=change.id,
            agreement_id=agreement.id,
            contract_id=contract.id,
            effective_date=day,
            told_date=None,
            previous_terms_digest=terms.digest,
        )
    )
    if any(sheet.model_dump() == change.sheet.model_dump() for sheet in terms.tariff.prices):
        return
    basic = terms.tariff.basic_supply
    # In basic supply the letter must leave with the public notice; otherwise it must have arrived.
    if earliest_day(terms, ctx.today if basic else contract.recipient.arrival(ctx.today)) > day or _broken_guarantee(
        terms, change.sheet
    ):
        tasks.add_chore(ctx, contract.about, NOT_TOLD, due=ctx.today, detail=formatting.short_day(day))
        return
    old = replace(summary_of(contract, agreement, priced_on=day), yearly_kwh=history_of(ctx, contract).yearly_kwh)
    new = replace(old, terms=keep(ctx, terms.with_sheets([change.sheet])))
    agreement.terms_digest, record.told_date = new.terms.digest, ctx.today
    if contract.state == "concluded" and old.yearly_cents:
        following = (
            money.round_half_up(Fraction(contract.instalment_cents * new.yearly_cents, old.yearly_cents * 100)) * 100
        )
        instalments.set_plan(ctx, contract, following, not_before=day)
    audit.record(ctx, contract.about, "prices.told", N_("Preisänderung mitgeteilt"), formatting.short_day(day))
    first = next((each for each in instalments.coming_year(ctx, contract) if each.due_date >= day), None)
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "price_change",
        paper=basic,
        contract=contract,
        change=change,
        old=old,
        new=new,
        instalment=first,
        mandate=live_mandate(ctx, contract),
    )


def _running(tariff_id: str, day: date) -> SelectOfScalar[Agreement]:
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
    )


def _untold(change: PriceChange) -> SelectOfScalar[Agreement]:
    told = select(PriceNotice.id).where(PriceNotice.change_id == change.id, PriceNotice.agreement_id == Agreement.id)
    return _running(change.tariff_id, change.effective_date).where(~told.exists())


def _terms_in_use(ctx: Context, tariff_id: str, day: date) -> list[ContractTerms]:
    digests = ctx.db.scalars(_running(tariff_id, day).with_only_columns(col(Agreement.terms_digest)).distinct()).all()
    return [offered_terms(ctx, tariff_id), *(kept_terms(ctx.db, digest) for digest in digests)]


def _broken_guarantee(terms: ContractTerms, new: PriceSheet) -> date | None:
    promise = terms.tariff.terms
    until = promise.price_guarantee_until
    if until is None or until < new.valid_from:
        return None

    def guaranteed(sheet: PriceSheet) -> list[Fraction]:
        if promise.price_guarantee_covers == "all":
            return [
                sheet.exact.net(price)
                for rate in sheet.exact.rates
                for price in (*rate.cents_per_kwh, rate.cents_per_year)
            ]
        return [
            price
            for rate in map(sheet.supplier_share, sheet.rates)
            for price in (*rate.cents_per_kwh, rate.cents_per_year)
        ]

    before, after = guaranteed(terms.tariff.prices_from(new.valid_from - DAY)[0]), guaranteed(new)
    return (
        until if len(before) != len(after) or any(now > then for then, now in zip(before, after, strict=True)) else None
    )
