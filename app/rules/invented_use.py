"""A household's quarter-hours, invented for the demo and for tests. The same arguments give the same values."""

from datetime import date, datetime
from itertools import accumulate, pairwise
from random import Random

from app.rules.load_curves import TRUE, Curve
from app.rules.periods import DAY, Period
from app.rules.profile import year_share
from app.rules.quarter_hours import clock_minutes, starts

# By hour: a quiet night, breakfast, lunch and a long evening
_WEEKDAY = (5, 4, 4, 4, 4, 5, 9, 12, 9, 7, 7, 8, 10, 9, 8, 8, 10, 14, 18, 19, 16, 14, 11, 7)
_WEEKEND = (6, 5, 4, 4, 4, 4, 5, 8, 12, 14, 14, 17, 18, 14, 11, 11, 12, 15, 18, 18, 15, 13, 11, 8)


def household_day(market_location_id: str, day: date, yearly_kwh: int = 3000) -> tuple[int, ...]:
    """Wh for each quarter-hour. They add up to the day's share of the year by the standard load profile."""
    chance = Random(f"{market_location_id} {day}")
    hours = _WEEKEND if day.weekday() >= 5 else _WEEKDAY
    running = [0, *accumulate(hours[minute // 60] * (60 + int(chance.random() * 80)) for minute in clock_minutes(day))]
    total = round(yearly_kwh * 1000 * year_share(Period(day, day)))
    return tuple(after - before for before, after in pairwise(total * each // running[-1] for each in running))


def household_curve(
    market_location_id: str, period: Period, written_at: datetime, yearly_kwh: int = 3000, state: str = TRUE
) -> Curve:
    days = (period.first + DAY * passed for passed in range(period.days))
    wh = tuple(value for day in days for value in household_day(market_location_id, day, yearly_kwh))
    return Curve(market_location_id, starts(period.first)[0], wh, state * len(wh), written_at)
