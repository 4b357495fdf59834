"""The figures of §§ 41f and 41g EnWG, and interest on a deposit."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from app.rules.calendars import Calendar
from app.rules.money import round_half_up
from app.rules.periods import DAY, Period, Span, add_months, first_of_month_from

LEAST_CENTS = 10_000
AFTER_THREAT = Span(4, "week")
WORKING_DAYS_AHEAD = 8
LONG_PLAN_ABOVE_CENTS = 30_000


def threshold(*, instalment_cents: int, yearly_cents: int) -> int:
    """The least arrears that allow a disconnection (§ 41f(3) EnWG)."""
    return max(LEAST_CENTS, 2 * instalment_cents or -(-yearly_cents // 6))


def after_working_days(day: date, calendar: Calendar) -> date:
    """The first working day with eight whole ones, Monday to Friday, since `day`."""
    for _ in range(WORKING_DAYS_AHEAD + 1):
        day = calendar.working_day_from(day + DAY)
    return day


def plan_months(cents: int) -> range:
    """§ 41g(1) EnWG"""
    return range(12, 25) if cents > LONG_PLAN_ABOVE_CENTS else range(6, 19)


def rates(cents: int, months: int, accepted: date) -> list[tuple[date, int]]:
    """Equal and free of interest, on the firsts of the months from two weeks on; the first takes the odd cents."""
    first = first_of_month_from(Span(2, "week").after(accepted))
    return [(add_months(first, index), cents // months + (0 if index else cents % months)) for index in range(months)]


def half_years(period: Period) -> list[Period]:
    """The base rate changes on 1 January and 1 July (§ 247 BGB)."""
    return period.cut_before(
        date(year, month, 1) for year in range(period.first.year, period.last.year + 1) for month in (1, 7)
    )


def interest(cents: int, percents: Mapping[Period, Decimal]) -> int:
    """Simple interest. A negative base rate takes nothing from the customer."""
    return round_half_up(
        sum(
            (cents * max(Fraction(percent), Fraction()) * part.days / 36_500 for part, percent in percents.items()),
            Fraction(),
        )
    )
