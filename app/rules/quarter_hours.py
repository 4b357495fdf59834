"""The quarter-hours of a German day: 96, and 92 or 100 when the clocks change. Each is known by its start in UTC."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from app.rules.periods import DAY

BERLIN = ZoneInfo("Europe/Berlin")
QUARTER_HOUR = timedelta(minutes=15)


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), BERLIN).astimezone(UTC)


@lru_cache(maxsize=1024)
def starts(day: date) -> tuple[datetime, ...]:
    first = _midnight(day)
    return tuple(first + QUARTER_HOUR * place for place in range((_midnight(day + DAY) - first) // QUARTER_HOUR))


@lru_cache(maxsize=1024)
def clock_minutes(day: date) -> tuple[int, ...]:
    """What a German clock shows at each start, in minutes after midnight."""
    return tuple(local.hour * 60 + local.minute for local in (start.astimezone(BERLIN) for start in starts(day)))


def place_of(instant: datetime) -> tuple[date, int]:
    """The day that holds `instant`, and its place among that day's quarter-hours."""
    day = instant.astimezone(BERLIN).date()
    return day, (instant.astimezone(UTC) - _midnight(day)) // QUARTER_HOUR
