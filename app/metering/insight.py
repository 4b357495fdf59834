"""What a customer learns from their readings."""

from dataclasses import dataclass
from datetime import date

from app.metering.history import History
from app.metering.models import Reading
from app.rules import profile
from app.rules.periods import DAY, Period, add_months, month_end


@dataclass(frozen=True)
class Insight:
    since: date
    used_kwh: int
    yearly_kwh: int


@dataclass(frozen=True)
class Month:
    """A figure is None where readings do not cover the month."""

    first: date
    kwh: int | None
    year_before_kwh: int | None
    comparison_kwh: int


def insight(history: History, reading: Reading) -> Insight | None:
    earlier = [each for each in history.true_readings if each.read_date < reading.read_date]
    if not earlier or reading.state != "counts":
        return None
    since = earlier[-1].read_date
    return Insight(since, sum(history.curve.used(Period(since + DAY, reading.read_date))), sum(history.yearly_kwh))


def months(history: History, comparison_kwh: int) -> list[Month]:
    """The twelve months up to the last true reading; none with fewer than two."""
    days = [reading.read_date for reading in history.true_readings]
    if len(set(days)) < 2:
        return []

    def used(first: date) -> int | None:
        month = Period(first, month_end(first))
        return sum(history.curve.used(month)) if min(days) < month.last and month.first <= max(days) else None

    firsts = [add_months(max(days).replace(day=1), -back) for back in range(11, -1, -1)]
    return [
        Month(
            first,
            used(first),
            used(add_months(first, -12)),
            profile.expected_kwh(comparison_kwh, Period(first, month_end(first))),
        )
        for first in firsts
    ]


def nearest_household(yearly_kwh: int) -> tuple[str, int]:
    """The kind of home and number of people whose usual use is closest."""
    households = [(home, people) for home in profile.COMPARISON_KWH for people in range(1, 6)]
    return min(households, key=lambda each: abs(profile.COMPARISON_KWH[each[0]][each[1] - 1] - yearly_kwh))
