"""The quarter-hours that a period is priced by, with whatever is lacking estimated and named."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from app.billing import costs
from app.billing.bill_figures import Gaps
from app.billing.circumstances import Circumstances
from app.contracts.models import Contract
from app.metering.load_days import SUBSTITUTE, TRUE, LoadDay
from app.rules import grid_fees, money, profile, quarter_hours
from app.rules.periods import DAY, Period
from app.rules.sheets import Sheet, sheet_on

ESTIMATED = "E"


@dataclass(frozen=True)
class Day:
    """`prices` are cents per MWh, and empty on a fixed tariff. `levels` has the initial of each quarter-hour's level
    in module 3, and is empty without it. `states` are those of a `LoadDay`, or `ESTIMATED`."""

    day: date
    wh: tuple[int, ...]
    states: str
    prices: tuple[int, ...]
    price_estimated: bool
    levels: str


def of_period(circumstances: Circumstances, period: Period) -> list[Day]:
    """Only the days whose price depends on them, oldest first. A day that another contract claims too has none."""
    days = list[Day]()
    for part, sheet in metered_parts(circumstances, period):
        stored, prices = circumstances.stored(sheet, part)
        by_day = {row.day: row for row in stored}
        times = circumstances.times_on(part.first)
        usual = {} if len(stored) == part.days and all(row.billable for row in stored) else _usual_wh(stored)
        for day in each_day(part):
            row = by_day.get(day)
            wh, states = (row.wh, row.states) if row and row.billable else _filled(circumstances, day, row, usual)
            expected = (money.round_half_up(sheet.spot.expected * 1000),) * len(wh) if sheet.spot else ()
            levels = "".join(level[0] for level in grid_fees.levels(times, day)) if times else ""
            days.append(Day(day, wh, states, prices.get(day, expected), bool(expected) and day not in prices, levels))
    return days


def may_be_needed(contract: Contract) -> bool:
    """It asks no database, and spares most contracts all the rest."""
    return bool(contract.modules) or any(each.terms.tariff.dynamic for each in contract.agreements)


def metered_parts(circumstances: Circumstances, period: Period) -> list[tuple[Period, Sheet]]:
    contract = circumstances.history.contract
    if not may_be_needed(contract):
        return []
    parts = (
        (part, sheet_on(terms.tariff.sheets, part.first))
        for terms, cuts in costs.price_periods(contract, period, circumstances)
        for part in cuts
    )
    return [(part, sheet) for part, sheet in parts if circumstances.needs_quarter_hours(sheet, part.first)]


def covers(circumstances: Circumstances, period: Period) -> bool:
    """Whether the quarter-hours give all of the period's kWh, so that it needs no reading. They know no HT and NT."""
    days = sum(part.days for part, _sheet in metered_parts(circumstances, period))
    return days == period.days and len(circumstances.history.contract.yearly_kwh) == 1


def each_day(period: Period) -> Iterable[date]:
    return (period.first + DAY * offset for offset in range(period.days))


def gaps_in(days: Sequence[Day]) -> Gaps | None:
    unmetered = [each for each in days if ESTIMATED in each.states]
    unpriced = [each.day for each in days if each.price_estimated]
    if not (unmetered or unpriced):
        return None
    return Gaps(
        quarter_hours=sum(each.states.count(ESTIMATED) for each in unmetered),
        wh=sum(wh for each in unmetered for wh, state in zip(each.wh, each.states, strict=True) if state == ESTIMATED),
        unmetered=_runs([each.day for each in unmetered]),
        unpriced=_runs(unpriced),
    )


def _runs(days: list[date]) -> list[Period]:
    runs: list[Period] = []
    for day in days:
        runs.append(Period(runs.pop().first if runs and runs[-1].last + DAY == day else day, day))
    return runs


def _usual_wh(stored: Sequence[LoadDay]) -> dict[int, int]:
    """The mean of the final values, by the minute that the clock shows."""
    seen = defaultdict(list)
    for row in stored:
        for minute, wh, state in zip(quarter_hours.clock_minutes(row.day), row.wh, row.states, strict=False):
            if state in (TRUE, SUBSTITUTE):
                seen[minute].append(wh)
    return {minute: money.divide(sum(values), len(values)) for minute, values in seen.items()}


def _filled(
    circumstances: Circumstances, day: date, row: LoadDay | None, usual: dict[int, int]
) -> tuple[tuple[int, ...], str]:
    """A preliminary value counts as none. With nothing to go by, the day's share of the year is spread evenly."""
    minutes = quarter_hours.clock_minutes(day)
    share = profile.year_share(Period(day, day)) * Fraction(1000, len(minutes))
    even = money.round_half_up(sum(circumstances.history.yearly_kwh) * share)
    final = {
        place: (wh, state)
        for place, (wh, state) in enumerate(zip(row.wh, row.states, strict=True) if row else ())
        if state in (TRUE, SUBSTITUTE)
    }
    values = [final.get(place, (usual.get(minute, even), ESTIMATED)) for place, minute in enumerate(minutes)]
    return tuple(wh for wh, _state in values), "".join(state for _wh, state in values)
