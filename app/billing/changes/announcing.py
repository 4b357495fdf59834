"""Announcing a change, and its public notice in basic supply."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, func, select

from app.billing.changes import one_price, reach
from app.contracts.models import Agreement
from app.contracts.revisions import Clauses
from app.contracts.terms import PriceChange, forget_offered, keep_terms, offered_terms, terms_in_file
from app.i18n import N_, _
from app.platform import audit, tasks
from app.platform.context import NOBODY, Context
from app.platform.due import due_query
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.rerun import ask_for_daily_run
from app.platform.storage.database import lock
from app.platform.sweeps import InPortions, Part
from app.platform.tasks import TaskKind
from app.rules.periods import Span
from app.supplier.tariffs import PriceSheet

PUBLISH = TaskKind("public_notice", N_("Öffentliche Bekanntgabe erfassen"))
NEVER_PUBLISHED = N_("Änderung ohne öffentliche Bekanntgabe: Sie gilt für niemanden")
FURTHEST = Span(5, "year")
# The daily run, which follows at once, levels the other agreements in short steps.
LEVELLED_AT_ONCE = 2000


@dataclass(frozen=True)
class PublicNotice:
    day: date
    place: str


def of_prices(ctx: Context, tariff_id: str, sheet: PriceSheet, *, reason: str) -> PriceChange:
    """Not yet stored, so that it can be previewed."""
    return PriceChange(
        tariff_id=tariff_id, effective_date=sheet.valid_from, sheet=sheet, reason=reason, announced_at=ctx.now
    )


def of_terms(ctx: Context, tariff_id: str, day: date, clauses: Clauses, *, reason: str) -> PriceChange:
    """Not yet stored. In basic supply it states every clause, so that all contracts have the same from its day on."""
    offered = offered_terms(ctx, tariff_id).on(day)
    return PriceChange(
        tariff_id=tariff_id,
        effective_date=day,
        clauses=offered.clauses | clauses if offered.tariff.basic_supply else clauses,
        in_file=terms_in_file(ctx.supplier, tariff_id).clauses,
        reason=reason,
        announced_at=ctx.now,
    )


def announce(
    ctx: Context, tariff_id: str, sheet: PriceSheet, *, reason: str, published: PublicNotice | None = None
) -> PriceChange:
    return make_known(ctx, of_prices(ctx, tariff_id, sheet, reason=reason), published)


def make_known(ctx: Context, change: PriceChange, published: PublicNotice | None = None) -> PriceChange:
    """In basic supply nothing follows until the public notice is recorded, here or later."""
    _check(ctx, change, published)
    basic = keep_terms(ctx, change.tariff_id).tariff.basic_supply
    change.state = "waiting" if basic else "binding"
    ctx.add(change)
    if change.sheet:
        audit.record(ctx, NOBODY, "prices.announced", N_("Preisänderung angekündigt"), _named(change))
    else:
        audit.record(ctx, NOBODY, "terms.announced", N_("Änderung der Bedingungen angekündigt"), _named(change))
    if not basic:
        _set_going(ctx, change)
    elif published:
        record_public_notice(ctx, change, published)
    else:
        PUBLISH.open(ctx, NOBODY, change.id, due=reach.last_day_to_publish(ctx, change), detail=_named(change))
    return change


def record_public_notice(ctx: Context, change: PriceChange, published: PublicNotice) -> None:
    """This makes the change effective, for all customers or for none (§ 5(2) StromGVV, § 36(1) EnWG)."""
    _require_waiting(ctx, change)
    check_years(ctx, change, published)
    last = reach.last_day_to_publish(ctx, change)
    if published.day > last or change.effective_date <= ctx.today:
        message = _(
            "Die Bekanntgabe muss bis {day} erschienen und vor der Änderung erfasst sein. "
            "Bitte verwerfen Sie die Änderung, und kündigen Sie sie für einen späteren Monat an.",
            day=formatting.day(last),
        )
        raise Refused(message, "published")
    change.state, change.published_date, change.published_in = "binding", published.day, published.place
    change.last_agreement_id = ctx.db.exec(select(func.max(Agreement.id))).one()
    PUBLISH.close(ctx, change.id)
    detail = f"{_named(change)}: {published.day} {published.place}"
    audit.record(ctx, NOBODY, "prices.published", N_("Änderung öffentlich bekannt gegeben"), detail)
    first = select(Agreement.id).where(Agreement.tariff_id == change.tariff_id).limit(LEVELLED_AT_ONCE)
    one_price.level(ctx, change.tariff_id, among=ctx.db.exec(first).all())
    _set_going(ctx, change)


def drop(ctx: Context, change: PriceChange) -> None:
    _require_waiting(ctx, change)
    change.state = "dropped"
    PUBLISH.close(ctx, change.id)
    audit.record(ctx, NOBODY, "prices.dropped", N_("Änderung verworfen"), _named(change))


@due_query()
def _unpublished(today: date) -> Executable:
    return select(PriceChange.id).where(PriceChange.state == "waiting", PriceChange.effective_date <= today)


def _drop_unpublished(ctx: Context, change_ids: Sequence[int]) -> int:
    changes = [ctx.db.get_one(PriceChange, each) for each in _unpublished.among(ctx, change_ids)]
    for change in changes:
        drop(ctx, change)
        tasks.add_chore(ctx, NOBODY, NEVER_PUBLISHED, due=ctx.today, detail=_named(change))
    return len(changes)


drop_unpublished = InPortions(Part(_unpublished, _drop_unpublished))


def check_years(ctx: Context, change: PriceChange, published: PublicNotice | None) -> None:
    year_ago = Span(-1, "year").after(ctx.today)
    if published and not year_ago <= published.day <= ctx.today:
        raise Refused(_("Bitte nennen Sie den Tag, an dem die Bekanntgabe erschienen ist."), "published")
    if not year_ago <= change.effective_date <= FURTHEST.after(ctx.today):
        raise Refused(_("Bitte prüfen Sie die Jahreszahl."), "day")


def _check(ctx: Context, change: PriceChange, published: PublicNotice | None) -> None:
    check_years(ctx, change, published)
    day, tariff_id = change.effective_date, change.tariff_id
    earliest = reach.earliest_for_all(ctx, tariff_id, published.day if published else None)
    if day < earliest or day.day != 1:
        first = formatting.day(earliest)
        message = (
            _("Preise ändern sich zu einem Monatsersten, frühestens zum {day}.", day=first)
            if change.sheet
            else _("Bedingungen ändern sich zu einem Monatsersten, frühestens zum {day}.", day=first)
        )
        raise Refused(message, "day")
    standing = select(PriceChange).where(
        PriceChange.tariff_id == tariff_id, col(PriceChange.state).in_(("waiting", "binding"))
    )
    alike = [each for each in ctx.db.exec(standing) if bool(each.sheet) == bool(change.sheet)]
    if any(each.effective_date >= day for each in alike):
        raise Refused(_("Für diesen Tag oder später ist schon eine Änderung angekündigt."), "day")
    # A change is worded against the one before it, so it must be known whether that holds.
    if any(each.state == "waiting" for each in alike):
        raise Refused(
            _("Eine frühere Änderung wartet noch. Bitte erfassen Sie ihre Bekanntgabe oder verwerfen Sie sie.")
        )
    in_use = reach.terms_in_use(ctx, tariff_id, day)
    for terms in in_use:
        if until := reach.broken_guarantee(terms, change.sheet):
            raise Refused(_("Das verletzt die Preisgarantie, die bis {day} gilt.", day=formatting.day(until)), "day")
    if not change.sheet and all((change.clauses or {}).items() <= terms.on(day).clauses.items() for terms in in_use):
        raise Refused(_("Damit ändert sich für niemanden etwas."))


def _require_waiting(ctx: Context, change: PriceChange) -> None:
    lock(ctx.db, change)
    if change.state != "waiting":
        raise Refused(_("Darüber wurde schon entschieden."))


def _set_going(ctx: Context, change: PriceChange) -> None:
    forget_offered(ctx, change.tariff_id)
    ask_for_daily_run(ctx)


def _named(change: PriceChange) -> str:
    return f"{change.tariff_id} {change.effective_date}"
