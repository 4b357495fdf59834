"""Billing cycles and the periods they cut."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count

from app.rules.periods import DAY, Period, Span

MONTHS = {"yearly": 12, "half_yearly": 6, "quarterly": 3, "monthly": 1}


@dataclass(frozen=True)
class BillingPeriod:
    """An `extra` bill is one beyond the yearly bill, which is always free (§ 40b(1) EnWG).

    The last bill of a billing year has that year's first day as `settles_from`.
    """

    period: Period
    extra: bool
    cycle: str
    settles_from: date | None = None


def extra_bills_per_year(cycle: str) -> int:
    return 12 // MONTHS[cycle] - 1


def billing_periods(start: date, cycle: str, *, calendar_year: bool) -> Iterator[BillingPeriod]:
    """The endless run of periods from `start`. The billing year begins on that day, or on 1 January."""
    year_start = start.replace(month=1, day=1) if calendar_year else start
    first = start
    for months in count(MONTHS[cycle], MONTHS[cycle]):
        last = Span(months, "month").last_day_from(year_start)
        if last >= first:
            yield BillingPeriod(Period(first, last), extra=months % 12 != 0, cycle=cycle)
            first = last + DAY


def period_from(periods: Iterator[BillingPeriod], first: date, reaching: date | None = None) -> BillingPeriod:
    """What is left, from `first` on, of the period that holds it. Its `settles_from` is its billing year's first day.

    One that must go on past its end to the day `reaching` ends with a later period, but at the latest after a year.
    """
    reaching, year_first = max(first, reaching or first), None
    while (regular := next(periods)).period.last < reaching:
        year_first = (year_first or regular.period.first) if regular.extra else None
    last = regular.period.last
    if first < regular.period.first:
        last = min(last, max(reaching, Span(1, "year").last_day_from(first)))
    return BillingPeriod(
        Period(first, last), regular.extra, regular.cycle, min(first, year_first or regular.period.first)
    )
