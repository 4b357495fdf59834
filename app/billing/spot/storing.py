"""Taking whole days of prices in. What is stored changes only when staff say so."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import col, select

from app.billing.spot import gaps, invented
from app.billing.spot.days import SpotDay
from app.formats.prices.whole_days import PriceDay, PriceFile
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.storage.database import insert_missing


@dataclass(frozen=True)
class Outcome:
    new: list[date]
    known: list[date]
    replaced: list[date]


def left_out(read: PriceFile, most: int = 5) -> str:
    """Each reason once, with its days."""
    by_reason: dict[str, list[date]] = {}
    for day, reason in read.left_out.items():
        by_reason.setdefault(reason, []).append(day)
    lines = [f"{gaps.named(days)}: {reason}" for reason, days in by_reason.items()]
    return " ".join(lines[:most]) + (" …" if lines[most:] else "")


def require_days(read: PriceFile) -> None:
    if not read.days:
        message = _("Die Datei enthält keinen ganzen Tag.")
        raise Refused(f"{message} {left_out(read)}".strip(), "file")


def plan(ctx: Context, read: PriceFile, *, replace: bool) -> Outcome:
    """What `store` would do or refuse. It only reads."""
    require_days(read)
    query = select(SpotDay).where(col(SpotDay.day).between(read.days[0].day, read.days[-1].day))
    stored = {row.day: row for row in ctx.db.exec(query)}
    outcome = Outcome([], [], [])
    for each in read.days:
        if each.day not in stored:
            outcome.new.append(each.day)
        else:
            (outcome.known if stored[each.day].prices == each.prices else outcome.replaced).append(each.day)
    contradicted = [day for day in outcome.replaced if stored[day].source != invented.SOURCE]
    if contradicted and not replace:
        message = _(
            "Für {days} sind schon andere Preise gespeichert. Gilt die Datei wirklich für die Gebotszone DE-LU?",
            days=gaps.named(contradicted),
        )
        raise Refused(message, "replace")
    return outcome


def store(ctx: Context, read: PriceFile, *, replace: bool = False) -> Outcome:
    """A file that a person brings: all its whole days, or none. Billing corrects a billed day that is replaced."""
    outcome = plan(ctx, read, replace=replace)
    for each in read.days:
        if each.day in outcome.replaced:
            row = ctx.db.get_one(SpotDay, each.day)
            before = {"source": row.source, "prices": row.prices}
            audit.record(ctx, NOBODY, "prices.replaced", N_("Börsenpreise ersetzt"), gaps.named([each.day]), **before)
            row.prices, row.source, row.received_at = each.prices, read.source, ctx.now
        elif each.day in outcome.new and not add_day(ctx, each, read.source):
            raise Refused(_("Gerade sind Preise für dieselben Tage angekommen. Bitte noch einmal einlesen."), "file")
    if outcome.new:
        audit.record(ctx, NOBODY, "prices.imported", N_("Börsenpreise eingelesen"), gaps.named(outcome.new))
    gaps.review(ctx)
    return outcome


def add_day(ctx: Context, priced: PriceDay, source: str) -> bool:
    """Unless the day has prices."""
    return insert_missing(ctx.db, SpotDay(day=priced.day, prices=priced.prices, source=source, received_at=ctx.now))
