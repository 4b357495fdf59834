"""Which quarter-hours have come for a contract, and those that fit none."""

from collections import Counter, defaultdict
from contextlib import suppress
from datetime import date

from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id
from app.i18n import _
from app.metering import load_calendar, load_claims
from app.metering.history import history_of
from app.rules.periods import DAY, Period
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit

contract_pages = ContractPages("/lastgang", staff_only=True)
task_pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/{load_claims.STRAY_CURVES.name}/0")
MOST_STRAYS = 200


@contract_pages.get()
def show_days(visit: Visit, contract: Contract) -> Response:
    ctx, history = visit.ctx, history_of(visit.ctx, contract)
    due = load_calendar.due_period(history, ctx.today) or Period(ctx.today, ctx.today)
    day = due.last
    with suppress(ValueError):
        day = min(max(date.fromisoformat(f"{visit.request.query_params.get('monat')}-01"), due.first), due.last)
    month, year = day.replace(day=1), Period(date(day.year, 1, 1), date(day.year, 12, 31))
    days, months = load_calendar.day_states(ctx, history, year), defaultdict[date, Counter[str]](Counter)
    for each in days:
        months[each.day.replace(day=1)][each.state] += 1
    return visit.render(
        "office/load_days.html",
        contract=contract,
        meter=history.last_meter,
        month=month,
        months=dict(months),
        days=[each for each in days if each.day.month == month.month],
        other_years=[each for each in (year.first - DAY, year.last + DAY) if each in due],
    )


@task_pages.get()
def show_strays(visit: Visit) -> Response:
    strays = load_claims.strays(visit.ctx)
    shown = strays[:MOST_STRAYS]
    return visit.render(
        "office/stray_curves.html",
        contract=None,
        unclaimed=[each for each in shown if not each.contract_id],
        not_smart=[each for each in shown if each.contract_id],
        contracts=contracts_by_id(visit.ctx, [each.contract_id for each in shown if each.contract_id]),
        more=len(strays) - len(shown),
        kept_days=load_claims.UNCLAIMED_KEPT_FOR.days,
        is_open=load_claims.STRAY_CURVES.is_open(visit.ctx, 0),
    )


@task_pages.post()
def tick_off_strays(visit: Visit) -> Response:
    load_claims.STRAY_CURVES.close(visit.ctx, 0)
    return visit.redirect(OFFICE, _("Erledigt."))
