"""The days for which this supplier needs exchange prices."""

from dataclasses import dataclass
from datetime import date, datetime, time

from sqlalchemy.orm import aliased
from sqlmodel import col, func, select

from app.billing.spot.days import SpotDay
from app.contracts.models import Agreement, Contract
from app.contracts.terms import KeptTerms, kept_terms
from app.formats.prices.whole_days import ZONE_SINCE
from app.metering.load_days import LoadDay
from app.platform.clock import BERLIN, local_date
from app.platform.context import Context
from app.rules.periods import DAY, Period, add_months

# Tomorrow's prices usually appear at the first time, and count as missing from the second.
PUBLISHED_AT, OVERDUE_AT = time(13), time(17)
COMPARED_MONTHS = 12


@dataclass(frozen=True)
class Missing:
    """Days without prices, oldest first. All are `wanted`; the `overdue` ones hold up a bill or a customer's prices."""

    wanted: list[date]
    overdue: list[date]


def missing_days(ctx: Context) -> Missing | None:
    """None without a dynamic tariff. The exchange goes by the real clock, wherever a rehearsal has moved its own."""
    today, supply = local_date(ctx.real_now), _dynamic_supply(ctx)
    if not any(supply.values()) and not any(tariff.dynamic for tariff in ctx.supplier.tariffs.values()):
        return None
    periods = {*supply, Period(today, date.max)}
    first_supplied = min(period.first for period in periods)
    first_compared = _first_compared_day(ctx, today)
    span = Period(max(min(first_supplied, first_compared), ZONE_SINCE), _last_day(ctx.real_now, PUBLISHED_AT))
    stored = set(ctx.db.exec(select(col(SpotDay.day)).where(SpotDay.day >= span.first)))
    lacking = [day for day in span if day not in stored]
    needed = {day for day in lacking if any(day in period for period in periods)}
    last_due = _last_day(ctx.real_now, OVERDUE_AT)
    return Missing(
        wanted=[day for day in lacking if day in needed or day >= first_compared],
        overdue=[day for day in lacking if day in needed and day <= last_due],
    )


def _last_day(now: datetime, tomorrow_from: time) -> date:
    local = now.astimezone(BERLIN)
    return local.date() + DAY if local.time() >= tomorrow_from else local.date()


def _first_compared_day(ctx: Context, today: date) -> date:
    """A customer can see what the quarter-hours of the last months would have cost on the dynamic tariff."""
    earliest = add_months(today.replace(day=1), -COMPARED_MONTHS)
    return ctx.db.exec(select(func.min(LoadDay.day)).where(LoadDay.day >= earliest)).one() or today


def _dynamic_supply(ctx: Context) -> dict[Period, bool]:
    """The days of each dynamic agreement since the portal has it, and whether it still runs or awaits a bill.

    Billed days count too, since a bill may rest on an estimated price.
    """
    kept = ctx.db.exec(select(KeptTerms.digest)).all()
    if not (digests := [digest for digest in kept if kept_terms(ctx.db, digest).tariff.dynamic]):
        return {}
    later = aliased(Agreement)
    next_start = select(func.min(later.start_date)).where(
        later.contract_id == Agreement.contract_id, later.id > Agreement.id, later.state == "concluded"
    )
    query = select(col(Agreement.start_date), next_start.scalar_subquery(), col(Contract.end_date)).where(
        Agreement.contract_id == Contract.id,
        col(Agreement.terms_digest).in_(digests),
        Agreement.state == "concluded",
        Contract.state == "concluded",
    )
    taken_over = Contract.imported_date if ctx.supplier.bills_elsewhere else Contract.billed_from
    days = query.add_columns(col(taken_over), col(Contract.billed_until)).distinct()
    periods: dict[Period, bool] = {}
    for start, replaced, end, since, billed_until in ctx.db.connection().execute(days):
        first = max(start, since or (billed_until + DAY if billed_until else start))
        last = min(end or date.max, replaced - DAY if replaced else date.max)
        settled_until = ctx.today - DAY if ctx.supplier.bills_elsewhere else billed_until or date.min
        if first <= last:
            periods[Period(first, last)] = last > settled_until or periods.get(Period(first, last), False)
    return periods
