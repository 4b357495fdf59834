"""Rounding and VAT. Amounts are whole cents; anything finer is an exact fraction."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

Stated = Literal["net", "gross"]

# § 12(1) and § 28(1) UStG
VAT_PERCENT_FROM = ((date.min, 19), (date(2020, 7, 1), 16), (date(2021, 1, 1), 19))


def round_half_up(value: Fraction | Decimal | int) -> int:
    """The only rounding in the portal. Halves go away from zero, so a reversal mirrors its original."""
    return divide(*value.as_integer_ratio())


def divide(numerator: int, denominator: int) -> int:
    """`round_half_up` of a quotient, without the cost of a fraction. The denominator is positive."""
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return -magnitude if numerator < 0 else magnitude


def to_places(value: Fraction | Decimal | int, places: int) -> Decimal:
    numerator, denominator = value.as_integer_ratio()
    return Decimal(divide(numerator * 10**places, denominator)).scaleb(-places)


def euros(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def vat_percent(day: date) -> int:
    if day >= VAT_PERCENT_FROM[-1][0]:
        return VAT_PERCENT_FROM[-1][1]
    return next(percent for first_day, percent in reversed(VAT_PERCENT_FROM) if first_day <= day)


def vat_factor(percent: int) -> Fraction:
    return Fraction(100 + percent, 100)


@dataclass(frozen=True)
class Amount:
    """A rounded line as its price was stated: with VAT inside or without."""

    cents: int
    stated: Stated
    vat_percent: int


@dataclass(frozen=True)
class Total:
    net: int
    vat: int

    @property
    def gross(self) -> int:
        return self.net + self.vat


def totals_by_vat(amounts: Iterable[Amount]) -> dict[int, Total]:
    """VAT is worked out on the sum per rate, and the stated figure never changes."""
    sums: dict[int, dict[Stated, int]] = defaultdict(lambda: {"net": 0, "gross": 0})
    for amount in amounts:
        sums[amount.vat_percent][amount.stated] += amount.cents
    totals = {}
    for percent, stated in sums.items():
        net_in_gross = divide(stated["gross"] * 100, 100 + percent)
        vat_on_net = divide(stated["net"] * percent, 100)
        totals[percent] = Total(net=stated["net"] + net_in_gross, vat=vat_on_net + stated["gross"] - net_in_gross)
    return totals


def total(amounts: Iterable[Amount]) -> Total:
    parts = list(totals_by_vat(amounts).values())
    if len(parts) == 1:
        return parts[0]
    return Total(net=sum(part.net for part in parts), vat=sum(part.vat for part in parts))


def instalment_cents(yearly_cents: int, count: int) -> int:
    """One of `count` equal instalments, in whole euros."""
    return round_half_up(Fraction(yearly_cents, count * 100)) * 100
