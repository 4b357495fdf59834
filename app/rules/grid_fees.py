"""A grid operator's published fees, with the three modules for controllable devices (§ 14a EnWG). All are net."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from app.rules import quarter_hours

Module = Literal[1, 2, 3]
Level = Literal["low", "standard", "high"]


@dataclass(frozen=True)
class Window:
    """From `first` up to `end`, in minutes after midnight on a German clock. It may cross midnight."""

    first: int
    end: int

    def __contains__(self, minute: int) -> bool:
        return self.first <= minute < self.end if self.first < self.end else not self.end <= minute < self.first


@dataclass(frozen=True)
class TimeOfDay:
    """Module 3: a high and a low price in their windows, in some quarters of the year."""

    high: Fraction
    low: Fraction
    high_times: tuple[Window, ...]
    low_times: tuple[Window, ...]
    quarters: tuple[int, ...] = (1, 2, 3, 4)


@dataclass(frozen=True)
class GridFee:
    """`module_1` is a credit in cents a year, and `module_2` a price per kWh."""

    valid_from: date
    cents_per_year: Fraction
    cents_per_kwh: Fraction
    module_1: Fraction
    module_2: Fraction
    module_3: TimeOfDay | None = None

    def surcharge(self, level: Level) -> Fraction:
        """What module 3 adds to the usual fee of a kWh."""
        if level == "standard" or self.module_3 is None:
            return Fraction()
        return (self.module_3.high if level == "high" else self.module_3.low) - self.cents_per_kwh


@lru_cache(maxsize=1024)
def levels(times: TimeOfDay | None, day: date) -> tuple[Level, ...]:
    """For each quarter-hour of the day."""

    def level(minute: int) -> Level:
        if times is None or (day.month + 2) // 3 not in times.quarters:
            return "standard"
        if any(minute in window for window in times.high_times):
            return "high"
        return "low" if any(minute in window for window in times.low_times) else "standard"

    return tuple(map(level, quarter_hours.clock_minutes(day)))
