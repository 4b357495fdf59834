"""Deadlines for withdrawing, sending a reading and changing the billing cycle."""

from datetime import date, timedelta
from functools import lru_cache

from app.rules.calendars import Calendar
from app.rules.periods import DAY, Span, first_of_month_from

WITHDRAWAL_PERIOD = Span(14, "day")  # § 355(2) BGB
REFUND_PERIOD = Span(14, "day")  # § 357(1) BGB
PAYMENT_PERIOD = Span(2, "week")  # § 40c(1) EnWG


@lru_cache
def withdraw_until(concluded: date, calendar: Calendar) -> date:
    """The last day for sending a withdrawal. It moves past weekends and holidays (§ 193 BGB)."""
    return calendar.working_day_from(WITHDRAWAL_PERIOD.after(concluded))


def oldest_reading(sent: date, window_days: int | None) -> date | None:
    """The earliest day of reading that still counts when sent on `sent`. Without a window there is none."""
    return None if window_days is None else sent - timedelta(days=window_days)


def is_late_reading(read: date, sent: date, window_days: int | None) -> bool:
    return read < (oldest_reading(sent, window_days) or date.min)


def billing_cycle_from(requested: date, lead: Span) -> date:
    """The earliest first of a month that is at least `lead` after the request. A day that has begun is too late."""
    return first_of_month_from(max(lead.after(requested), requested + DAY))


def first_instalment_due(*, supply_from: date, demanded: date, due_day: int) -> date:
    """Not before supply starts (§ 41b(3) EnWG), nor within two weeks of the demand (§ 40c(1) EnWG)."""
    earliest = max(supply_from, PAYMENT_PERIOD.after(demanded))
    month = earliest if earliest.day <= due_day else first_of_month_from(earliest)
    return month.replace(day=due_day)
