"""A contract's own quarter-hours of the last months, and what a tariff makes of them by a bill's pricing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from app.billing.circumstances import Circumstances
from app.billing.spot.days import spot_prices
from app.billing.spot.needs import COMPARED_MONTHS
from app.contracts.models import Contract
from app.metering.history import history_of
from app.metering.load_claims import own_days
from app.metering.load_days import MISSING, LoadDay
from app.platform.context import Context
from app.rules import metered, money, pricing
from app.rules.periods import DAY, Period, add_months
from app.rules.pricing import Quote, Sheet, Use


@dataclass(frozen=True)
class Measured:
    """`days` are oldest first, and only those on which the contract had a smart meter."""

    circumstances: Circumstances
    period: Period
    days: dict[date, LoadDay]
    spot: dict[date, tuple[int, ...]]

    @property
    def contract(self) -> Contract:
        return self.circumstances.history.contract

    def by_own_tariffs(self, days: Iterable[date]) -> dict[date, list[Quote]]:
        """By the first day of each month: one quote for each tariff that applied in it."""
        months: dict[date, list[Quote]] = {}
        for _agreement, group in groupby(days, lambda day: self.contract.agreement_on(day).id):
            own = list(group)
            for month, quote in self.by_sheets(self.contract.terms_on(own[0]).tariff.sheets, own).items():
                months.setdefault(month, []).append(quote)
        return months

    def by_sheets(self, sheets: Sequence[Sheet], days: Sequence[date]) -> dict[date, Quote]:
        """By the first day of each month. All the days together pick the band, as a year does on a bill."""
        months = {month: self._uses(sheets, list(own)) for month, own in groupby(days, lambda day: day.replace(day=1))}
        whole = pricing.price_uses(sheets, [use for uses in months.values() for use in uses])
        return {month: pricing.at_rates_of(whole, sheets, uses) for month, uses in months.items()}

    def _uses(self, sheets: Sequence[Sheet], days: Sequence[date]) -> list[Use]:
        uses, circumstances, wh = [], self.circumstances, 0
        for run in runs(days):
            for part in pricing.price_periods(sheets, run, circumstances.connections):
                values = ((day, self.days[day].wh) for day in part)
                sums = metered.add_up(values, self.spot, circumstances.times_on(part.first))
                # Rounded as a meter counts, so that the parts add up to the month.
                kwh, wh = money.divide(wh + sums.wh, 1000) - money.divide(wh, 1000), wh + sums.wh
                uses.append(Use(part, (kwh,), circumstances.on(part.first), sums))
        return uses


def last_months(ctx: Context, contract: Contract) -> Measured:
    """A year and the running month, up to today or the end of supply."""
    last = min(ctx.today, contract.end_date or ctx.today)
    period = Period(add_months(last.replace(day=1), -COMPARED_MONTHS), last)
    circumstances = Circumstances(ctx, history_of(ctx, contract))
    days = {
        row.day: row
        for row in own_days(ctx, contract, period)
        if row.states.strip(MISSING) and circumstances.on(row.day).meter == "smart"
    }
    return Measured(circumstances, period, days, spot_prices(ctx, Period(min(days), max(days))) if days else {})


def runs(days: Iterable[date]) -> list[Period]:
    found: list[Period] = []
    for day in days:
        found.append(Period(found.pop().first if found and found[-1].last + DAY == day else day, day))
    return found


def gross_cents(quotes: Iterable[Quote]) -> int:
    return money.total(line.amount for quote in quotes for line in quote.lines).gross
