"""The lines that one stretch of supply gives. Each is a quantity times a price, rounded once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from app.rules import grid_fees, money, quarter_hours
from app.rules.connections import USUAL, Connection
from app.rules.metered import Metered
from app.rules.money import Amount, Stated
from app.rules.periods import Period
from app.rules.sheets import NoPrice, Rate, Sheet

Register = Literal["total", "ht", "nt"]
Unit = Literal["kwh", "day", "piece"]
Kind = Literal[
    "energy",
    "spot",
    "interim",
    "base",
    "metering",
    "module_1",
    "module_1_limit",
    "module_2",
    "module_2_base",
    "module_3_high",
    "module_3_low",
    "bonus",
]

_PER_KWH = ("energy", "spot", "interim", "module_2", "module_3_high", "module_3_low")
_PER_YEAR = ("base", "metering", "module_1", "module_2_base")
# Also in leap years.
DAYS_A_YEAR = 365


def unit_of(kind: str) -> Unit:
    """What a line's quantity counts. Days are priced by the year."""
    return "kwh" if kind in _PER_KWH else "day" if kind in _PER_YEAR else "piece"


def registers(count: int) -> tuple[Register, ...]:
    return ("total",) if count == 1 else ("ht", "nt")


@dataclass(frozen=True)
class Use:
    """What was used in a period that has one price sheet, one VAT rate and one connection.

    `metered` is there once a smart meter has sent all its quarter-hours.
    """

    period: Period
    kwh: tuple[int, ...]
    connection: Connection = USUAL
    metered: Metered | None = None


@dataclass(frozen=True)
class Line:
    """`quantity` of the kind's unit at `price` cents. A credit has a negative price.

    Where quarter-hours were counted, `wh` is what is priced, and `quantity` is that in whole kWh.
    """

    kind: Kind
    register: Register | None
    period: Period
    quantity: int
    price: Fraction
    amount: Amount
    rate: Rate
    wh: int | None = None


class _Charge(NamedTuple):
    kind: Kind
    price: Fraction
    quantity: int
    stated: Stated = "net"
    register: Register | None = None
    wh: int | None = None


def lines(use: Use, sheet: Sheet, rate: Rate, yearly_kwh: int) -> list[Line]:
    if len(use.kwh) != len(rate.cents_per_kwh):
        raise NoPrice(f"the tariff prices {len(rate.cents_per_kwh)} register(s), but {len(use.kwh)} were given")
    percent = money.vat_percent(use.period.first)

    def line(charge: _Charge) -> Line:
        times, per = (
            (charge.wh, 1000)
            if charge.wh is not None
            else (charge.quantity, DAYS_A_YEAR if charge.kind in _PER_YEAR else 1)
        )
        numerator, denominator = charge.price.as_integer_ratio()
        cents = money.divide(numerator * times, denominator * per)
        amount = Amount(cents, charge.stated, percent)
        return Line(charge.kind, charge.register, use.period, charge.quantity, charge.price, amount, rate, charge.wh)

    return [line(charge) for charge in (*_of_tariff(use, sheet, rate, yearly_kwh), *_of_module(use, sheet))]


def _exact_wh(use: Use, sheet: Sheet) -> int | None:
    """A dynamic tariff is billed by the Wh, so that its quarter-hours add up to the same cent."""
    return use.metered.wh if sheet.spot and use.metered else None


def _of_tariff(use: Use, sheet: Sheet, rate: Rate, yearly_kwh: int) -> Iterator[_Charge]:
    day, wh = use.period.first, _exact_wh(use, sheet)
    for register, kwh, listed in zip(registers(len(use.kwh)), use.kwh, rate.cents_per_kwh, strict=True):
        yield _Charge("energy", sheet.as_stated(listed, day), kwh, sheet.stated, register, wh)
    if sheet.spot and use.connection.meter != "smart":
        yield _Charge("interim", sheet.spot.interim, sum(use.kwh))
    elif sheet.spot and use.metered and use.metered.spot_cents is not None:
        average = use.metered.spot_cents * 1000 / use.metered.wh if use.metered.wh else Fraction()
        yield _Charge("spot", average, sum(use.kwh), wh=wh)
    elif sheet.spot:
        yield _Charge("spot", sheet.spot.expected, sum(use.kwh))
    if rate.cents_per_year:
        yield _Charge("base", sheet.as_stated(rate.cents_per_year, day), use.period.days, sheet.stated)
    if sheet.metering and (listed := sheet.metering.of(use.connection, yearly_kwh)):
        yield _Charge("metering", sheet.as_stated(listed, day), use.period.days, sheet.stated)


def _of_module(use: Use, sheet: Sheet) -> Iterator[_Charge]:
    """The tariff's price holds the usual grid fee, so a module is its difference from that (§ 14a EnWG)."""
    module, fee = use.connection.module, use.connection.grid_fee
    if module is None or fee is None or not sheet.with_grid:
        return
    if module == 2:
        yield _Charge("module_2", fee.module_2 - fee.cents_per_kwh, sum(use.kwh), wh=_exact_wh(use, sheet))
        if fee.cents_per_year:
            yield _Charge("module_2_base", -fee.cents_per_year, use.period.days)
        return
    yield _Charge("module_1", -fee.module_1, use.period.days)
    if module == 3 and use.metered:
        if wh := use.metered.high_wh:
            yield _Charge("module_3_high", fee.surcharge("high"), money.divide(wh, 1000), wh=wh)
        if wh := use.metered.low_wh:
            yield _Charge("module_3_low", fee.surcharge("low"), money.divide(wh, 1000), wh=wh)


def module_1_limit(uses: Sequence[Use], priced: Sequence[Line]) -> list[Line]:
    """The credit cannot take the grid fee below zero. What would, over all of `uses`, is charged back."""
    credits = [line for line in priced if line.kind == "module_1"]
    if not credits:
        return []
    usual = sum(
        fee.cents_per_kwh * sum(use.kwh) + fee.cents_per_year * use.period.days / DAYS_A_YEAR
        for use in uses
        if use.connection.module in (1, 3) and (fee := use.connection.grid_fee)
    )
    changes = sum(line.amount.cents for line in priced if line.kind in ("module_1", "module_3_high", "module_3_low"))
    beyond = -changes - money.round_half_up(usual)
    if beyond <= 0:
        return []
    period, last = Period(credits[0].period.first, credits[-1].period.last), credits[-1]
    amount = Amount(beyond, "net", last.amount.vat_percent)
    return [Line("module_1_limit", None, period, 1, Fraction(beyond), amount, last.rate)]


def gross_prices(
    sheet: Sheet, rate: Rate, connection: Connection, day: date, spot: Sequence[int] | None
) -> list[Fraction] | None:
    """What one more kWh costs in each of the day's quarter-hours, in cents. `spot` is in cents per MWh.

    None where that needs exchange prices and there are none.
    """
    count, fee = len(quarter_hours.starts(day)), connection.grid_fee if sheet.with_grid else None
    prices = [sheet.net(rate.cents_per_kwh[0])] * count
    if sheet.spot and connection.meter != "smart":
        prices = [price + sheet.spot.interim for price in prices]
    elif sheet.spot:
        if spot is None:
            return None
        prices = [price + Fraction(cents, 1000) for price, cents in zip(prices, spot, strict=True)]
    if fee and connection.module == 2:
        prices = [price + fee.module_2 - fee.cents_per_kwh for price in prices]
    elif fee and connection.module == 3 and connection.meter == "smart":
        levels = grid_fees.levels(fee.module_3, day)
        prices = [price + fee.surcharge(level) for price, level in zip(prices, levels, strict=True)]
    return [price * money.vat_factor(money.vat_percent(day)) for price in prices]
