"""Which days count: public holidays, and the energy market's working days."""

from dataclasses import dataclass
from datetime import date
from functools import cache

from app.rules.periods import DAY

SATURDAY, SUNDAY = 5, 6


@cache
def public_holidays(year: int, state: str | None = None) -> frozenset[date]:
    """A state's holidays, or without one the nationwide ones."""
    import holidays

    return frozenset(holidays.country_holidays("DE", subdiv=state, years=year))


@dataclass(frozen=True)
class Calendar:
    """The holidays at the supplier's seat. `local_holidays` are "MM-DD" days that only some towns keep."""

    state: str
    local_holidays: tuple[str, ...] = ()

    def is_working_day(self, day: date) -> bool:
        return (
            day.weekday() < SATURDAY
            and day not in public_holidays(day.year, self.state)
            and f"{day:%m-%d}" not in self.local_holidays
        )

    def working_day_from(self, day: date) -> date:
        while not self.is_working_day(day):
            day += DAY
        return day


@cache
def after_market_lead(today: date, working_days: int) -> date:
    """The first day that leaves `working_days` whole market working days after today."""
    from bdew_datetimes.periods import get_next_working_day

    day = today
    for _ in range(working_days):
        day = get_next_working_day(day)
    return day + DAY


@cache
def _target_holidays(year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.financial_holidays("ECB", years=year))


def target_day_from(day: date) -> date:
    """The first day on which the euro's payment system is open."""
    while day.weekday() >= SATURDAY or day in _target_holidays(day.year):
        day += DAY
    return day
