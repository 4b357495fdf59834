"""How a household's use spreads over the year: the BDEW standard load profile H25."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise

from app.rules.calendars import SATURDAY, SUNDAY, public_holidays
from app.rules.money import round_half_up
from app.rules.periods import Period, year_from

# Day sums of H25 (BDEW) by month, in thousandths: workday, Saturday, Sunday or holiday.
DAY_SUMS = (
    (2476450, 2842961, 2903033),
    (2448516, 2844567, 2944478),
    (2398885, 2784877, 2866433),
    (2554952, 2961768, 3047309),
    (2632023, 3024437, 3087454),
    (2773430, 3139621, 3216223),
    (2915474, 3277933, 3361232),
    (2820521, 3170155, 3254218),
    (2656074, 3040361, 3190438),
    (2633577, 2972852, 3127245),
    (2541863, 2944428, 3042968),
    (2536519, 2816414, 2936746),
)

# Yearly kWh of one to five people without electric hot water (Stromspiegel 2025).
COMPARISON_KWH = {"flat": (1200, 1900, 2400, 2600, 3100), "house": (1800, 2700, 3500, 3800, 4500)}


def _day_weight(day: date) -> int:
    workday, saturday, sunday = DAY_SUMS[day.month - 1]
    if day.weekday() == SUNDAY or day in public_holidays(day.year):
        day_sum = sunday
    elif day.weekday() == SATURDAY or (day.month, day.day) in ((12, 24), (12, 31)):
        day_sum = saturday
    else:
        day_sum = workday
    t = day.timetuple().tm_yday
    # The profile's seasonal factor F(t), times 10^12 so that it stays whole.
    return day_sum * (-392 * t**4 + 320_000 * t**3 - 70_200_000 * t**2 + 2_100_000_000 * t + 1_240_000_000_000)


@cache
def _running_weights(year: int) -> tuple[int, ...]:
    return tuple(accumulate(map(_day_weight, Period(date(year, 1, 1), date(year, 12, 31))), initial=0))


def weight(period: Period) -> int:
    """The period's weight. Only ratios between weights mean anything."""
    first, last = period.first, period.last
    whole_years = sum(_running_weights(year)[-1] for year in range(first.year, last.year))
    before = _running_weights(first.year)[first.timetuple().tm_yday - 1]
    return whole_years - before + _running_weights(last.year)[last.timetuple().tm_yday]


def share_out(kwh: int, parts: Sequence[Period]) -> list[int]:
    """Split `kwh` over `parts`. The running total is rounded at each cut, so the shares add up."""
    running = list(accumulate(map(weight, parts), initial=0))
    totals = [round_half_up(Fraction(kwh * so_far, running[-1])) for so_far in running]
    return [after - before for before, after in pairwise(totals)]


def year_share(period: Period) -> Fraction:
    """The part of a year's use that falls into `period`."""
    return Fraction(weight(period), weight(year_from(period.first)))


def expected_kwh(yearly_kwh: int, period: Period) -> int:
    return round_half_up(yearly_kwh * year_share(period))


def yearly_from(kwh: int, period: Period) -> int:
    """The yearly use of a household that used `kwh` in `period`."""
    return round_half_up(kwh / year_share(period))
