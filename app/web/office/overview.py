"""The back office's start page: how the business stands, and the way to the rows behind each figure."""

from datetime import date
from typing import Literal
from urllib.parse import urlencode

from starlette.responses import Response

from app.auditing import last_audit
from app.i18n import N_
from app.operating import readiness
from app.platform.clock import local_date
from app.platform.rendering.formatting import short_day
from app.rules.periods import DAY, Period, add_months
from app.service import figures
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)
PERIOD_NAMES = {
    "monat": N_("Dieser Monat"),
    "vormonat": N_("Vormonat"),
    "jahr": N_("Dieses Jahr"),
    "vorjahr": N_("Vorjahr"),
}
MONTHS_DRAWN = 12


@pages.get("/uebersicht")
def overview(visit: Visit) -> Response:
    ctx, periods = visit.ctx, _periods(visit.ctx.today)
    chosen = visit.query("zeitraum") if visit.query("zeitraum") in periods else "monat"
    first_day = min(periods[chosen].first, add_months(periods["monat"].first, 1 - MONTHS_DRAWN))
    movements, audit = figures.Movements(ctx, first_day), last_audit.read(ctx)
    return visit.render(
        "office/overview.html",
        period_names=PERIOD_NAMES,
        chosen=chosen,
        movement=movements.within(periods[chosen]),
        months=movements.months(MONTHS_DRAWN),
        in_supply=figures.contracts_in_supply(ctx),
        readings=figures.readings(ctx),
        arrears=None if ctx.supplier.bills_elsewhere else figures.arrears(ctx),
        overdue=figures.overdue(ctx),
        audit=audit,
        audit_is_stale=audit.at is None or local_date(audit.at) < ctx.today - DAY,
        to_set_up=readiness.open_points(ctx) if visit.staff.role == "admin" else 0,
        contracts_that=_contracts_that,
    )


def _periods(today: date) -> dict[str, Period]:
    month, year = today.replace(day=1), today.replace(month=1, day=1)
    return {
        "monat": Period(month, today),
        "vormonat": Period(add_months(month, -1), month - DAY),
        "jahr": Period(year, today),
        "vorjahr": Period(add_months(year, -12), year - DAY),
    }


def _contracts_that(happened: Literal["began", "ended"], period: Period) -> str:
    first, last = ("von", "bis") if happened == "began" else ("ende_von", "ende_bis")
    query = {"status": "geschlossen", first: short_day(period.first), last: short_day(period.last)}
    return f"{OFFICE}/vertraege?{urlencode(query)}"
