"""What a quantity of power costs in a period. The calculator, orders and bills all price here."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from app.rules import charges, money, profile
from app.rules.caching import cached_property
from app.rules.charges import Line, Register, Use, registers
from app.rules.connections import USUAL, Connection, connection_on
from app.rules.money import Total
from app.rules.periods import Period, year_from
from app.rules.sheets import NoPrice, Rate, Sheet, sheet_on

__all__ = [
    "Kwh",
    "Line",
    "NoPrice",
    "Quote",
    "Rate",
    "Register",
    "Sheet",
    "Use",
    "at_rates_of",
    "price_differently",
    "price_periods",
    "price_uses",
    "quote",
    "registers",
    "sheet_on",
    "yearly_quote",
]

Kwh = Sequence[int]
"""A quantity per register: one figure, or HT and NT."""


@dataclass(frozen=True)
class Quote:
    lines: tuple[Line, ...]
    uses: tuple[Use, ...] = ()

    @cached_property
    def total(self) -> Total:
        return money.total(line.amount for line in self.lines)

    @property
    def rate(self) -> Rate:
        return self.lines[0].rate


def price_periods(sheets: Sequence[Sheet], period: Period, connections: Sequence[Connection] = ()) -> list[Period]:
    """`period`, cut at each change of price or VAT (§ 12(2) StromGVV), and of the connection where that is priced."""
    days = [sheet.valid_from for sheet in sheets] + [day for day, _ in money.VAT_PERCENT_FROM]
    days += [
        after.valid_from
        for before, after in zip((USUAL, *connections), connections, strict=False)
        if after.valid_from in period and price_differently(sheet_on(sheets, after.valid_from), before, after)
    ]
    return period.cut_before(days)


def price_differently(sheet: Sheet, one: Connection, other: Connection) -> bool:
    def priced(connection: Connection) -> object:
        return (
            connection.module and (connection.module, connection.grid_fee),
            (sheet.spot or connection.module == 3) and connection.meter == "smart",
            # Without a band of its own, a smart meter may be in any.
            sheet.metering and [sheet.metering.of(connection, kwh) for kwh, _cents in sheet.metering.smart],
        )

    return priced(one) != priced(other)


def quote(sheets: Sequence[Sheet], kwh: Kwh, period: Period, connections: Sequence[Connection] = ()) -> Quote:
    """Price `kwh`, shared over the price periods by the household profile."""
    parts = price_periods(sheets, period, connections)
    shares = zip(*(profile.share_out(quantity, parts) for quantity in kwh), strict=True)
    uses = [Use(part, share, connection_on(connections, part.first)) for part, share in zip(parts, shares, strict=True)]
    return price_uses(sheets, uses)


def yearly_quote(sheets: Sequence[Sheet], kwh: Kwh, day: date, connection: Connection = USUAL) -> Quote:
    """A year's cost at the prices and VAT of `day`."""
    use, sheet = Use(year_from(day), tuple(kwh), connection), sheet_on(sheets, day)
    if sheet.best_of or connection.module:
        return price_uses(sheets, [use])
    return Quote(tuple(charges.lines(use, sheet, _rate(sheet, sum(kwh), 0), sum(kwh))), (use,))


def price_uses(sheets: Sequence[Sheet], uses: Sequence[Use]) -> Quote:
    """One band, or one best-of rate, prices all of `uses`."""
    in_force, yearly_kwh = [sheet_on(sheets, use.period.first) for use in uses], _yearly_kwh(uses)
    ways = max(len(sheet.rates) if sheet.best_of else 1 for sheet in in_force)
    quotes = [_quote(uses, in_force, [_rate(sheet, yearly_kwh, way) for sheet in in_force]) for way in range(ways)]
    return min(quotes, key=lambda candidate: candidate.total.gross) if ways > 1 else quotes[0]


def at_rates_of(chosen: Quote, sheets: Sequence[Sheet], uses: Sequence[Use]) -> Quote:
    """Price a part of what `chosen` covers at the band or best rate that it found for the whole."""
    rates = [next(line.rate for line in chosen.lines if use.period.first in line.period) for use in uses]
    return _quote(uses, [sheet_on(sheets, use.period.first) for use in uses], rates)


def _yearly_kwh(uses: Sequence[Use]) -> int:
    """Bands begin at whole kWh, so rounding down picks the same one."""
    return sum(sum(use.kwh) for use in uses) * 365 // sum(use.period.days for use in uses)


def _rate(sheet: Sheet, yearly_kwh: int, way: int) -> Rate:
    if sheet.best_of:
        return sheet.rates[min(way, len(sheet.rates) - 1)]
    if len(sheet.rates) == 1:
        return sheet.rates[0]
    return max((rate for rate in sheet.rates if rate.from_kwh <= yearly_kwh), key=lambda rate: rate.from_kwh)


def _quote(uses: Sequence[Use], sheets: Sequence[Sheet], rates: Sequence[Rate]) -> Quote:
    yearly_kwh = _yearly_kwh(uses)
    lines = [line for each in zip(uses, sheets, rates, strict=True) for line in charges.lines(*each, yearly_kwh)]
    return Quote((*lines, *charges.module_1_limit(uses, lines)), tuple(uses))
