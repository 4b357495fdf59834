"""What an admin sees before a change is announced. Nothing here is stored."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date

from sqlmodel import col, func, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing import instalments
from app.billing.changes import comparing, deferring, reach, telling
from app.contracts import guarantees
from app.contracts.models import Agreement, Contract
from app.contracts.summary import Summary
from app.contracts.terms import ContractTerms, PriceChange, kept_terms, offered_terms
from app.customers.models import Customer
from app.i18n import _, speaking
from app.payments.queries import live_mandate
from app.platform.context import Context
from app.platform.post.recipients import Recipient
from app.platform.rendering import formatting, templates
from app.rules.periods import DAY
from app.supplier.tariffs import PriceSheet

MOST_NAMED = 20
SAMPLE_KWH = {1: (2500,), 2: (1750, 750)}


@dataclass
class Missed:
    why: str
    count: int
    first: list[Contract]


@dataclass
class Preview:
    """Whoever gets paper and has an e-mail address gets a copy by mail too. `post_by` is the last day for letters.

    `spared` counts those whose guarantee puts the change off, by their last day at the old prices.
    """

    subject: str = ""
    letter: str = ""
    by_mail: int = 0
    on_paper: int = 0
    untouched: int = 0
    post_by: date | None = None
    lacks_share: bool = False
    missed: list[Missed] = field(default_factory=list)
    spared: Counter[date] = field(default_factory=Counter)


def preview(ctx: Context, change: PriceChange, published: date | None = None) -> Preview:
    shown, sample = Preview(), None
    running = reach.running(change.tariff_id, change.effective_date).where(Contract.customer_id == Customer.id)
    no_mail, digest_column = col(Customer.email).is_(None), col(Agreement.terms_digest)
    groups = running.with_only_columns(digest_column, no_mail, func.min(Agreement.id), func.count())
    for digest, without_mail, first_id, count in ctx.db.connection().execute(groups.group_by(digest_column, no_mail)):
        terms = kept_terms(ctx.db, digest)
        paper = bool(without_mail) or reach.needs_paper(ctx, terms)
        own = running.where(digest_column == digest, no_mail if without_mail else ~no_mail)
        shown.lacks_share |= _lacks_share(terms, change)
        if change.sheet and terms.tariff.terms.price_guarantee_months:
            own = _less_the_spared(ctx, own, terms, change.sheet, shown.spared)
            first_id, count = (
                ctx.db.connection().execute(own.with_only_columns(func.min(Agreement.id), func.count())).one()
            )
        if not count:
            continue
        if not (change.sheet or comparing.clauses(ctx, terms, change, concluded=ctx.today)):
            shown.untouched += count
        elif why := _obstacle(ctx, terms, change, published, paper=paper):
            ids = ctx.db.scalars(own.with_only_columns(col(Contract.id)).order_by(col(Contract.id)).limit(MOST_NAMED))
            named = ctx.db.exec(select(Contract).where(col(Contract.id).in_(ids.all())))
            shown.missed.append(Missed(why, count, list(named)))
        else:
            sample = min(sample or first_id, first_id)
            shown.on_paper, shown.by_mail = shown.on_paper + count * paper, shown.by_mail + count * (not paper)
            if paper and not terms.tariff.basic_supply:
                shown.post_by = min(shown.post_by or date.max, _last_day_to_post(terms, change.effective_date))
    shown.subject, shown.letter = _sample(ctx, change, ctx.db.get(Agreement, sample) if sample else None)
    return shown


def _less_the_spared(
    ctx: Context, own: SelectOfScalar[Agreement], terms: ContractTerms, new: PriceSheet, spared: Counter[date]
) -> SelectOfScalar[Agreement]:
    starts, waiting = own.with_only_columns(deferring.TERM_START, func.count()).group_by(deferring.TERM_START), []
    for start, count in ctx.db.connection().execute(starts).all():
        if guarantees.must_wait(terms, new, start):
            spared[deferring.first_day(terms, new.valid_from, start) - DAY] += count
            waiting.append(start)
    return own.where(deferring.TERM_START.not_in(waiting))


def _obstacle(ctx: Context, terms: ContractTerms, change: PriceChange, published: date | None, *, paper: bool) -> str:
    if until := reach.broken_guarantee(terms, change.sheet):
        return _("Preisgarantie bis {day}", day=formatting.day(until))
    arrives = Recipient(None).arrival(ctx.today) if paper else ctx.today
    earliest = reach.earliest_day(terms, (published or ctx.today) if terms.tariff.basic_supply else arrives)
    return (
        _("Die Frist reicht erst für den {day}", day=formatting.day(earliest))
        if earliest > change.effective_date
        else ""
    )


def _last_day_to_post(terms: ContractTerms, effective: date) -> date:
    day = effective
    while reach.earliest_day(terms, Recipient(None).arrival(day)) > effective:
        day -= DAY
    return day


def _lacks_share(terms: ContractTerms, change: PriceChange) -> bool:
    old = terms.tariff.prices_from(change.effective_date - DAY)[0]
    return change.sheet is not None and not (change.share or all(map(comparing.shows_share, (old, change.sheet))))


def _sample(ctx: Context, change: PriceChange, agreement: Agreement | None) -> tuple[str, str]:
    """The letter of the first customer who gets one, or that of an invented household."""
    day, terms = change.effective_date, offered_terms(ctx, change.tariff_id)
    contract = ctx.db.get(Contract, agreement.contract_id) if agreement else None
    if contract and agreement:
        summary = comparing.summary_for(ctx, contract, agreement, change)
    else:
        priced_from = min(sheet.valid_from for sheet in terms.tariff.prices)
        summary = Summary(terms, SAMPLE_KWH[terms.tariff.register_count], ctx.today, max(day, priced_from))
    with speaking("de"):
        name, facts = telling.wording(ctx, summary, change)
        facts |= {
            "contract": contract,
            "instalment": None,
            "mandate": live_mandate(ctx, contract) if contract else None,
        }
        if contract and change.sheet:
            cents = telling.following_cents(contract, facts["prices"])
            coming = (each for each in instalments.coming_year(ctx, contract) if each.due_date >= day)
            facts["instalment"] = next((replace(each, cents=cents) for each in coming), None)
        to = contract.recipient if contract else Recipient(None)
        subject, body = templates.render_titled(ctx, f"messages/{name}.html", to=to, **facts)
        return subject, templates.render(ctx, "messages/_letter.html", to=to, body=body)
