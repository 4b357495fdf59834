"""A tariff's prices from one day on, as exact fractions of a cent."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from app.rules import money
from app.rules.connections import MeteringCharges
from app.rules.money import Stated


class NoPrice(ValueError):
    """The price sheets cannot price what was asked."""


@dataclass(frozen=True)
class Rate:
    name: str
    from_kwh: int
    cents_per_kwh: tuple[Fraction, ...]
    cents_per_year: Fraction


@dataclass(frozen=True)
class Spot:
    """The exchange's price comes on top of the rate. Both figures are net cents per kWh.

    `expected` stands in for it in forecasts, and `interim` is billed instead while there is no smart meter.
    """

    expected: Fraction
    interim: Fraction


@dataclass(frozen=True)
class Sheet:
    """Prices from one day on. With `best_of` the cheapest rate applies, otherwise the band of the yearly use."""

    valid_from: date
    stated: Stated
    rates: tuple[Rate, ...]
    best_of: bool = False
    metering: MeteringCharges | None = None
    spot: Spot | None = None
    # False where the grid operator bills the customer, and so grants a module of § 14a EnWG itself.
    with_grid: bool = True

    def net(self, price: Fraction) -> Fraction:
        return price if self.stated == "net" else price / money.vat_factor(money.vat_percent(self.valid_from))

    def gross(self, price: Fraction, day: date) -> Fraction:
        """A gross price follows a later VAT change, unrounded."""
        return self.net(price) * money.vat_factor(money.vat_percent(day))

    def as_stated(self, price: Fraction, day: date) -> Fraction:
        return price if self.stated == "net" else self.gross(price, day)


def sheet_on(sheets: Sequence[Sheet], day: date) -> Sheet:
    newest = None
    for sheet in sheets:
        if sheet.valid_from <= day and (newest is None or sheet.valid_from > newest.valid_from):
            newest = sheet
    if newest is None:
        raise NoPrice(f"the tariff has no prices before {min(sheet.valid_from for sheet in sheets)}")
    return newest
