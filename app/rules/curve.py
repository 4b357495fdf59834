"""A supply point's use over time, from its readings and the household profile."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import pairwise

from app.rules import profile
from app.rules.money import round_half_up
from app.rules.periods import DAY, Period, year_from

Kwh = tuple[int, ...]

FEWEST_DIGITS = 5
# A shorter stretch says too little about a year.
SHORTEST_BASIS_DAYS = 60


def capacity(value: int, digits: int | None) -> int:
    """Where the meter rolls over. If its digits are not known, it has just those that `value` needs."""
    return int(10 ** max(digits or FEWEST_DIGITS, len(str(value))))


def advance(old: int, new: int, digits: int | None, full: int | None = None) -> int:
    """How far the meter moved; negative if `new` is lower and no roll-over explains that."""
    full = full or capacity(old, digits)
    return new - old + full if old - new > full // 2 else new - old


@dataclass(frozen=True)
class Point:
    """A reading at the end of `day`. `meter` numbers the meters in the order in which they were installed.

    An estimate says nothing of the meter's digits, so it has the `capacities` of the last figures that somebody saw.
    """

    day: date
    meter: int
    kwh: Kwh
    digits: int | None = None
    capacities: Kwh | None = None

    @property
    def full(self) -> Kwh:
        """Where each register rolls over."""
        return self.capacities or tuple(capacity(value, self.digits) for value in self.kwh)

    def advance_to(self, later: "Point") -> Kwh:
        figures = zip(self.kwh, later.kwh, self.full, strict=True)
        return tuple(advance(old, new, self.digits, full) for old, new, full in figures)


def _within_unknown_digits(value: int, before: int, later: int | None, full: int) -> int:
    """Until a later reading shows whether the meter rolled over, an estimate stops at the last figure that is sure.

    One that already stands there goes on, so that use is not held back for ever.
    """
    if later is not None:
        return value % full if later < before else value
    return min(value, full - 1) if before < full - 1 else value


class Curve:
    """Between readings use follows the profile; beyond them it runs at `yearly_kwh`. It never falls.

    `origin` anchors a curve that has no reading at all.
    """

    def __init__(self, points: Sequence[Point], yearly_kwh: Kwh, origin: date) -> None:
        self.points = sorted(points, key=lambda point: (point.day, point.meter))
        self.yearly_kwh = yearly_kwh
        self._days = [point.day for point in self.points] or [origin]
        self._totals: list[Kwh] = [(0,) * len(yearly_kwh)]
        for before, after in pairwise(self.points):
            step = before.advance_to(after) if before.meter == after.meter else self._expected(before.day, after.day)
            self._totals.append(
                tuple(total + max(moved, 0) for total, moved in zip(self._totals[-1], step, strict=True))
            )

    def total_at(self, day: date) -> Kwh:
        """Whole kWh from the first reading to the end of `day`. Rounding this keeps parts adding up."""
        index = bisect_right(self._days, day) - 1
        if index < 0:
            back = self._expected(self._days[0], day)
            # No meter stood below zero.
            return tuple(-min(pair) for pair in zip(back, self.points[0].kwh if self.points else back, strict=True))
        since, total = self._days[index], self._totals[index]
        if day == since or index == len(self._days) - 1:
            return tuple(map(sum, zip(total, self._expected(since, day), strict=True)))
        whole = Period(since + DAY, self._days[index + 1])
        share = Fraction(profile.weight(Period(whole.first, day)), profile.weight(whole))
        return tuple(
            low + round_half_up((high - low) * share) for low, high in zip(total, self._totals[index + 1], strict=True)
        )

    def used(self, period: Period) -> Kwh:
        return tuple(
            after - before
            for before, after in zip(self.total_at(period.first - DAY), self.total_at(period.last), strict=True)
        )

    def shown_at(self, day: date, meter: int) -> Kwh | None:
        """What `meter` showed at the end of `day`; None if it was never read."""
        own = [(point, total) for point, total in zip(self.points, self._totals, strict=False) if point.meter == meter]
        if not own:
            return None
        point, total = next((pair for pair in reversed(own) if pair[0].day <= day), own[0])
        moved = (now - then for now, then in zip(self.total_at(day), total, strict=True))
        values = (max(value + step, 0) for value, step in zip(point.kwh, moved, strict=True))
        if point.digits:
            return tuple(value % full for value, full in zip(values, point.full, strict=True))
        later = next((each.kwh for each, _total in own if each.day > max(day, point.day)), (None,) * len(point.kwh))
        return tuple(map(_within_unknown_digits, values, point.kwh, later, point.full))

    def measured_yearly(self) -> Kwh | None:
        """The yearly use that the last year's readings show; None if they span too little."""
        last = self._days[-1]
        first = next((day for day in reversed(self._days) if (last - day).days >= 350), self._days[0])
        if (last - first).days < SHORTEST_BASIS_DAYS:
            return None
        basis = Period(first + DAY, last)
        return tuple(profile.yearly_from(kwh, basis) for kwh in self.used(basis))

    def _expected(self, known: date, other: date) -> Kwh:
        """The use between the ends of two days, whichever comes first."""
        if known == other:
            return (0,) * len(self.yearly_kwh)
        between = Period(min(known, other) + DAY, max(known, other))
        share = Fraction(profile.weight(between), profile.weight(year_from(known + DAY)))
        return tuple(round_half_up(kwh * share) for kwh in self.yearly_kwh)
