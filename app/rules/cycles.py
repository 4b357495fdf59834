"""Billing cycles and the periods they cut."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count

from app.rules.periods import DAY, Period, Span

MONTHS = {"yearly": 12, "half_yearly": 6, "quarterly": 3, "monthly": 1}


@dataclass(frozen=True)
class BillingPeriod:
    """An `extra` bill is one beyond the yearly bill, which is always free (§ 40b(1) EnWG)."""

    period: Period
    extra: bool
    cycle: str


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
