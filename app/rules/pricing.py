"""What a quantity of power costs in a period. The calculator, orders and bills all price here."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Literal

from app.rules import money, profile
from app.rules.money import Amount, Stated, Total
from app.rules.periods import Period, year_from

Kwh = Sequence[int]
"""A quantity per register: one figure, or HT and NT."""

Register = Literal["total", "ht", "nt"]


class NoPrice(ValueError):
    """The price sheets cannot price what was asked."""


def registers(count: int) -> tuple[Register, ...]:
    return ("total",) if count == 1 else ("ht", "nt")


@dataclass(frozen=True)
class Rate:
    name: str
    from_kwh: int
    cents_per_kwh: tuple[Fraction, ...]
    cents_per_year: Fraction


@dataclass(frozen=True)
class Sheet:
    """Prices from one day on. With `best_of` the cheapest rate applies, otherwise the band of the yearly use."""

    valid_from: date
    stated: Stated
    rates: tuple[Rate, ...]
    best_of: bool = False

    def net(self, price: Fraction) -> Fraction:
        return price if self.stated == "net" else price / money.vat_factor(money.vat_percent(self.valid_from))

    def gross(self, price: Fraction, day: date) -> Fraction:
        """A gross price follows a later VAT change, unrounded."""
        return self.net(price) * money.vat_factor(money.vat_percent(day))

    def as_stated(self, price: Fraction, day: date) -> Fraction:
        return price if self.stated == "net" else self.gross(price, day)


@dataclass(frozen=True)
class Line:
    """`quantity` kWh at `price` cents each, or for the base price `quantity` days at `price` cents a year."""

    kind: Literal["energy", "base"]
    register: Register | None
    period: Period
    quantity: int
    price: Fraction
    amount: Amount
    rate: Rate


@dataclass(frozen=True)
class Quote:
    lines: tuple[Line, ...]

    @cached_property
    def total(self) -> Total:
        return money.total(line.amount for line in self.lines)

    @property
    def rate(self) -> Rate:
        return self.lines[0].rate


@dataclass(frozen=True)
class Use:
    """What was used in a period that has one price sheet and one VAT rate."""

    period: Period
    kwh: tuple[int, ...]


def sheet_on(sheets: Sequence[Sheet], day: date) -> Sheet:
    valid = [sheet for sheet in sheets if sheet.valid_from <= day]
    if not valid:
        raise NoPrice(f"the tariff has no prices before {min(sheet.valid_from for sheet in sheets)}")
    return max(valid, key=lambda sheet: sheet.valid_from)


def price_periods(sheets: Sequence[Sheet], period: Period) -> list[Period]:
    """`period`, cut at each change of price or VAT (§ 12(2) StromGVV)."""
    return period.cut_before([sheet.valid_from for sheet in sheets] + [day for day, _ in money.VAT_PERCENT_FROM])


def quote(sheets: Sequence[Sheet], kwh: Kwh, period: Period) -> Quote:
    """Price `kwh`, shared over the price periods by the household profile."""
    parts = price_periods(sheets, period)
    shares = zip(*(profile.share_out(quantity, parts) for quantity in kwh), strict=True)
    return price_uses(sheets, [Use(part, share) for part, share in zip(parts, shares, strict=True)])


def yearly_quote(sheets: Sequence[Sheet], kwh: Kwh, day: date) -> Quote:
    """A year's cost at the prices and VAT of `day`."""
    return price_uses(sheets, [Use(year_from(day), tuple(kwh))])


def price_uses(sheets: Sequence[Sheet], uses: Sequence[Use]) -> Quote:
    """One band, or one best-of rate, prices all of `uses`."""
    # Bands begin at whole kWh, so rounding down picks the same one.
    yearly_kwh = sum(sum(use.kwh) for use in uses) * 365 // sum(use.period.days for use in uses)
    priced = [(use, sheet_on(sheets, use.period.first)) for use in uses]
    ways = max(len(sheet.rates) if sheet.best_of else 1 for _, sheet in priced)
    quotes = (
        Quote(tuple(line for use, sheet in priced for line in _lines(use, sheet, _rate(sheet, yearly_kwh, way))))
        for way in range(ways)
    )
    return min(quotes, key=lambda candidate: candidate.total.gross)


def at_rates_of(chosen: Quote, sheets: Sequence[Sheet], uses: Sequence[Use]) -> Quote:
    """Price a part of what `chosen` covers at the band or best rate that it found for the whole."""
    lines: list[Line] = []
    for use in uses:
        rate = next(line.rate for line in chosen.lines if use.period.first in line.period)
        lines += _lines(use, sheet_on(sheets, use.period.first), rate)
    return Quote(tuple(lines))


def _rate(sheet: Sheet, yearly_kwh: int, way: int) -> Rate:
    if sheet.best_of:
        return sheet.rates[min(way, len(sheet.rates) - 1)]
    return max((rate for rate in sheet.rates if rate.from_kwh <= yearly_kwh), key=lambda rate: rate.from_kwh)


def _lines(use: Use, sheet: Sheet, rate: Rate) -> list[Line]:
    if len(use.kwh) != len(rate.cents_per_kwh):
        raise NoPrice(f"the tariff prices {len(rate.cents_per_kwh)} register(s), but {len(use.kwh)} were given")
    period = use.period

    percent = money.vat_percent(period.first)

    def amount(price: Fraction, times: int, per: int = 1) -> Amount:
        return Amount(money.divide(price.numerator * times, price.denominator * per), sheet.stated, percent)

    lines = []
    for register, kwh, listed in zip(registers(len(use.kwh)), use.kwh, rate.cents_per_kwh, strict=True):
        price = sheet.as_stated(listed, period.first)
        lines.append(Line("energy", register, period, kwh, price, amount(price, kwh), rate))
    if rate.cents_per_year:
        price = sheet.as_stated(rate.cents_per_year, period.first)
        # 365 also in leap years
        lines.append(Line("base", None, period, period.days, price, amount(price, period.days, 365), rate))
    return lines
