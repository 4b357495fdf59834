"""Plausible exchange prices for the demo and for tests. No exchange has seen them, and their source says so."""

from datetime import date
from functools import lru_cache
from random import Random

from app.billing.spot.days import SpotDay, spot_prices
from app.platform.context import Context
from app.platform.storage.database import insert_many
from app.rules.periods import Period
from app.rules.quarter_hours import clock_minutes

SOURCE = "invented"
# EUR/MWh at each full hour of a dull day, and the share of the noon sun
_DULL_DAY = (
    92, 86, 83, 82, 84, 93, 115, 138, 142, 126, 113, 106, 102, 101, 106, 117, 132, 153, 164, 155, 136, 120, 110, 99,
)  # fmt: skip
_SUN = (0, 0, 0, 0, 0, 0, 2, 10, 27, 50, 74, 91, 100, 100, 92, 75, 51, 27, 9, 2, 0, 0, 0, 0)
_NOON_DISCOUNT_BY_MONTH = (15, 30, 65, 95, 115, 120, 110, 105, 85, 50, 22, 12)


def _at(hours: tuple[int, ...], minute: int) -> int:
    """In hundredths, on the line between two full hours."""
    hour, past = divmod(minute, 60)
    return (hours[hour] * (60 - past) + hours[(hour + 1) % 24] * past) * 100 // 60


@lru_cache(maxsize=1024)
def invented_prices(day: date) -> tuple[int, ...]:
    """Cents per MWh, always the same for a day. Sundays are stormy, so each week has prices below zero."""
    chance = Random(day.toordinal())
    wind = chance.randint(9200, 10500) if day.weekday() == 6 else chance.randint(-2500, 4000)
    sun = _NOON_DISCOUNT_BY_MONTH[day.month - 1] * chance.randint(40, 100)
    prices = (
        _at(_DULL_DAY, minute) - wind - _at(_SUN, minute) * sun // 10_000 + chance.randint(-450, 450)
        for minute in clock_minutes(day)
    )
    # Plants switch off below zero, which slows the fall.
    return tuple(price if price > 0 else price // 3 for price in prices)


def store_invented(ctx: Context, period: Period) -> None:
    """For the days that have no prices yet."""
    known = spot_prices(ctx, period)
    rows = [
        {"day": day, "prices": invented_prices(day), "source": SOURCE, "received_at": ctx.now}
        for day in period
        if day not in known
    ]
    insert_many(ctx.db, SpotDay, rows)
