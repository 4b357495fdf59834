"""Tariffs, their price sheets, and fees."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, get_args

from pydantic import Field

from app.rules import money, pricing, sheets
from app.rules.connections import MeteringCharges
from app.supplier.terms import Terms
from app.supplier.values import Key, Price, Section, SignedPrice, Text

ComponentKind = Literal["tax", "concession", "levy", "grid", "metering"]


class Component(Section):
    """A tax, levy or charge inside the net price (§ 40(3) EnWG)."""

    name: Text
    kind: ComponentKind
    ct_per_kwh: SignedPrice = Decimal(0)
    ct_per_kwh_nt: SignedPrice | None = None
    eur_per_year: SignedPrice = Decimal(0)

    def per_kwh(self, register_count: int) -> tuple[Decimal, ...]:
        night = self.ct_per_kwh if self.ct_per_kwh_nt is None else self.ct_per_kwh_nt
        return (self.ct_per_kwh, night)[:register_count]


class Rate(Section):
    name: str = Field(default="", max_length=100)
    from_kwh: int = Field(default=0, ge=0)
    ct_per_kwh: Price
    ct_per_kwh_nt: Price | None = None
    eur_per_month: Price | None = None
    eur_per_year: Price | None = None

    @cached_property
    def exact(self) -> pricing.Rate:
        yearly = self.eur_per_year if self.eur_per_year is not None else 12 * (self.eur_per_month or Decimal(0))
        per_kwh = tuple(Fraction(price) for price in (self.ct_per_kwh, self.ct_per_kwh_nt) if price is not None)
        return pricing.Rate(self.name, self.from_kwh, per_kwh, Fraction(yearly) * 100)


class SmartMeterCharge(Section):
    up_to_kwh: int = Field(gt=0)
    eur_per_year: Price


class Metering(Section):
    """EUR a year by kind of meter, beside the base price and stated as its sheet is.

    `controllable` is the least for a smart meter with a module of § 14a EnWG.
    """

    conventional: Price
    modern: Price
    smart: tuple[SmartMeterCharge, ...] = Field(min_length=1, max_length=10)
    controllable: Price = Decimal(0)

    @cached_property
    def exact(self) -> MeteringCharges:
        bands = tuple(sorted((band.up_to_kwh, Fraction(band.eur_per_year) * 100) for band in self.smart))
        conventional, modern = Fraction(self.conventional) * 100, Fraction(self.modern) * 100
        return MeteringCharges(conventional, modern, bands, Fraction(self.controllable) * 100)


class Spot(Section):
    """Makes a tariff dynamic: each quarter-hour's exchange price comes on top. Both figures are net."""

    expected_ct_per_kwh: Price
    interim_ct_per_kwh: Price

    @cached_property
    def exact(self) -> sheets.Spot:
        return sheets.Spot(Fraction(self.expected_ct_per_kwh), Fraction(self.interim_ct_per_kwh))


class PriceSheet(Section):
    valid_from: date = Field(alias="from")
    stated: money.Stated
    best_of: bool = False
    rates: tuple[Rate, ...] = Field(min_length=1)
    components: tuple[Component, ...] = ()
    metering: Metering | None = None
    spot: Spot | None = None

    @cached_property
    def exact(self) -> pricing.Sheet:
        rates, metering = tuple(rate.exact for rate in self.rates), self.metering.exact if self.metering else None
        return pricing.Sheet(
            self.valid_from, self.stated, rates, self.best_of, metering, self.spot.exact if self.spot else None
        )

    @property
    def missing_components(self) -> list[str]:
        """The kinds that a bill names apart (§ 40(3) EnWG) and this sheet does not."""
        named = {part.kind for part in self.components} | ({"metering"} if self.metering else set())
        return [kind for kind in get_args(ComponentKind) if kind not in named]

    def supplier_share(self, rate: Rate) -> pricing.Rate:
        """What remains of the net price after all components (§ 2(3) StromGVV)."""
        prices = rate.exact.cents_per_kwh
        per_kwh = tuple(
            self.exact.net(price) - sum(Fraction(part.per_kwh(len(prices))[index]) for part in self.components)
            for index, price in enumerate(prices)
        )
        yearly = self.exact.net(rate.exact.cents_per_year) - 100 * sum(
            Fraction(part.eur_per_year) for part in self.components
        )
        return pricing.Rate(rate.name, rate.from_kwh, per_kwh, yearly)


class Tariff(Section):
    """`terms` is complete here: loading lays the tariff's own keys over the file's `[terms]`."""

    name: Text
    description: str = Field(default="", max_length=500)
    basic_supply: bool = False
    orderable: bool = True
    requires: tuple[Key, ...] = ()
    fuel_mix: Key | None = None
    terms: Terms
    prices: tuple[PriceSheet, ...] = Field(min_length=1)

    @cached_property
    def sheets(self) -> tuple[pricing.Sheet, ...]:
        return tuple(sheet.exact for sheet in self.prices)

    @property
    def dynamic(self) -> bool:
        return self.prices[0].spot is not None

    @property
    def register_count(self) -> int:
        return len(self.prices[0].rates[0].exact.cents_per_kwh)

    def prices_from(self, day: date) -> list[PriceSheet]:
        """The sheet in force on `day` and all later ones, oldest first."""
        ordered = sorted(self.prices, key=lambda sheet: sheet.valid_from)
        in_force = [sheet for sheet in ordered if sheet.valid_from <= day][-1:]
        return in_force + [sheet for sheet in ordered if sheet.valid_from > day]


class Fee(Section):
    """Stated `net` or `gross`, or passed on `at_cost`. `vat = false` marks damages, which carry none."""

    net: Price | None = None
    gross: Price | None = None
    vat: bool = True
    at_cost: bool = False

    def amount(self, day: date) -> money.Amount:
        percent = money.vat_percent(day) if self.vat else 0
        if self.gross is not None:
            return money.Amount(money.round_half_up(self.gross * 100), "gross", percent)
        return money.Amount(money.round_half_up((self.net or Decimal(0)) * 100), "net", percent)

    def total(self, day: date) -> money.Total:
        return money.total([self.amount(day)])


class Fees(Section):
    extra_bill: Fee = Fee()
    supplier_reading: Fee = Fee()
    meter_test: Fee = Fee()
    reminder: Fee = Fee()
    collection_visit: Fee = Fee()
    disconnection: Fee = Fee()
    attempted_disconnection: Fee = Fee()
    reconnection: Fee = Fee()
    instalment_agreement: Fee = Fee()
    returned_debit: Fee = Fee()
