"""The exchange's prices: which days are there, which are missing, and a file for those."""

import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlmodel import col, func, select
from starlette.responses import Response

from app.billing.spot import gaps, storing
from app.billing.spot.days import SpotDay
from app.billing.spot.needs import Missing, missing_days
from app.billing.spot.sources import SMARD_CREDIT, SpotSource
from app.formats.prices.reading import PRICE_BYTES, read_prices
from app.i18n import _
from app.platform.context import Context
from app.rules import typed
from app.rules.periods import DAY, Period, month_end
from app.web.kit.forms import Form
from app.web.kit.routing import FORM_BYTES, Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)
PATH = "/boersenpreise"


class Line(NamedTuple):
    """A day that is stored, or wanted."""

    day: date
    stored: SpotDay | None
    overdue: bool

    @property
    def figures(self) -> tuple[Decimal, ...]:
        """The lowest, mean and highest price in EUR/MWh."""
        prices = [Decimal(cents) / 100 for cents in self.stored.prices] if self.stored else []
        return (min(prices), sum(prices, Decimal()) / len(prices), max(prices)) if prices else ()


def _lines(ctx: Context, month: Period, missing: Missing) -> list[Line]:
    query = select(SpotDay).where(col(SpotDay.day).between(month.first, month.last))
    stored = {row.day: row for row in ctx.db.exec(query)}
    days = stored.keys() | {day for day in missing.wanted if day in month}
    return [Line(day, stored.get(day), day in missing.overdue) for day in sorted(days, reverse=True)]


@pages.get(PATH)
def show(visit: Visit) -> Response:
    ctx = visit.ctx
    needed = missing_days(ctx)
    missing = needed or Missing([], [])
    ends = ctx.db.exec(select(func.min(SpotDay.day), func.max(SpotDay.day))).one()
    known = [day for day in (*ends, *missing.wanted) if day] or [ctx.today]
    asked = re.fullmatch("(20[0-9]{2})-(0[1-9]|1[0-2])", visit.query("monat"))
    first = date(int(asked[1]), int(asked[2]), 1) if asked else min(max(known), ctx.today + DAY).replace(day=1)
    month = Period(first, month_end(first))
    return visit.render(
        "office/exchange_prices.html",
        needed=needed is not None,
        overdue=gaps.named(missing.overdue),
        month=month,
        days=_lines(ctx, month, missing),
        earlier=month.first - DAY if min(known) < month.first else None,
        later=month.last + DAY if max(known) > month.last else None,
        services={name: ctx.db.get(SpotSource, name) for name in ctx.settings.price_services},
        credit=SMARD_CREDIT,
    )


@pages.get(f"/aufgaben/{gaps.GAP.name}/0")
def show_gap(visit: Visit) -> Response:
    return show(visit)


def read_upload(form: Form) -> None:
    try:
        content = form.upload("file").read()
        form.prepared["file"] = read_prices(content, form.files["file"][0].filename or "")
    except typed.Unreadable as error:
        form.fail("file", str(error))


@pages.post(PATH, max_bytes=PRICE_BYTES + FORM_BYTES, prepare=read_upload)
def upload(visit: Visit) -> Response:
    visit.form.check()
    read = visit.form.prepared["file"]
    outcome = storing.store(visit.ctx, read, replace=visit.form.ticked("replace"))
    counts = {name: len(days) for name, days in vars(outcome).items()}
    notice = [_("Neue Tage: {new}. Schon bekannt: {known}. Ersetzt: {replaced}.", **counts)]
    if any(each.hourly for each in read.days):
        notice.append(_("Ein Stundenpreis gilt für jede Viertelstunde seiner Stunde."))
    if read.left_out:
        notice.append(_("Ausgelassen: {days}", days=storing.left_out(read)))
    return visit.redirect(f"{OFFICE}{PATH}?monat={read.days[-1].day:%Y-%m}", " ".join(notice))
