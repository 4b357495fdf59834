"""Lengths of time and runs of days, counted as §§ 187 and 188 BGB prescribe."""

import calendar
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, Self, cast

DAY = timedelta(days=1)

Unit = Literal["day", "week", "month", "year"]


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def first_of_month_from(day: date) -> date:
    return day if day.day == 1 else month_end(day) + DAY


def add_months(day: date, months: int) -> date:
    """A day that the target month lacks becomes its last (§ 188(3) BGB)."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if day.day <= 28:
        return date(year, month + 1, day.day)
    last = month_end(date(year, month + 1, 1))
    return last.replace(day=min(day.day, last.day))


@dataclass(frozen=True)
class Span:
    """A length of time such as "2 weeks"."""

    count: int
    unit: Unit

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"\s*([0-9]{1,3})\s*(day|week|month|year)s?\s*", text.lower())
        if not match:
            raise ValueError('write a number and a unit, such as "14 days", "2 weeks", "1 month" or "1 year"')
        return cls(int(match[1]), cast(Unit, match[2]))

    def __str__(self) -> str:
        return f"{self.count} {self.unit}{'' if self.count == 1 else 's'}"

    def __mul__(self, times: int) -> "Span":
        return Span(self.count * times, self.unit)

    @property
    def nominal_days(self) -> int:
        """For comparing lengths only; never for working out a date."""
        return self.count * {"day": 1, "week": 7, "month": 30, "year": 360}[self.unit]

    def after(self, event: date) -> date:
        """The last day of a period that runs from an event, whose own day is left out (§ 187(1) BGB)."""
        if self.unit in ("day", "week"):
            return event + timedelta(days=self.nominal_days)
        return add_months(event, self.count * (12 if self.unit == "year" else 1))

    def last_day_from(self, first_day: date) -> date:
        """The last day of a period that begins at the start of `first_day` (§ 187(2) BGB)."""
        same_day = self.after(first_day)
        month_lacks_the_day = self.unit in ("month", "year") and same_day.day != first_day.day
        return same_day if month_lacks_the_day else same_day - DAY


@dataclass(frozen=True, order=True)
class Period:
    """A run of days; the first and the last both belong to it."""

    first: date
    last: date

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise ValueError(f"the period ends on {self.last}, before it begins on {self.first}")

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __iter__(self) -> Iterator[date]:
        return (self.first + timedelta(days=offset) for offset in range(self.days))

    def cut_before(self, days: Iterable[date]) -> list["Period"]:
        """The parts of this period when each of `days` begins a new one."""
        firsts = sorted({self.first, *(day for day in days if day in self)})
        lasts = [first - DAY for first in firsts[1:]] + [self.last]
        return [Period(first, last) for first, last in zip(firsts, lasts, strict=True)]


def year_from(first_day: date) -> Period:
    """365 days: the period that a yearly price pays for."""
    return Period(first_day, first_day + timedelta(days=364))
