"""Tariffs, their price sheets, and fees."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, get_args

from pydantic import Field

from app.rules import money, pricing, sheets
from app.rules.connections import MeteringCharges
from app.rules.periods import DAY
from app.supplier.bonus import Bonus
from app.supplier.conditions import Conditions
from app.supplier.terms import Terms
from app.supplier.values import AreaKey, Key, Price, Section, SignedPrice, Text

ComponentKind = Literal["tax", "concession", "levy", "grid", "metering"]
Separable = Literal["grid", "metering"]
# What a customer may agree with its operator instead (§ 41a(3) EnWG). Whoever bills the grid fee also collects the
# concession fee and the levies.
SEPARABLE: dict[Separable, tuple[ComponentKind, ...]] = {
    "grid": ("grid", "concession", "levy"),
    "metering": ("metering",),
}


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

    @property
    def yearly(self) -> Decimal:
        return self.eur_per_year if self.eur_per_year is not None else 12 * (self.eur_per_month or Decimal(0))

    @cached_property
    def exact(self) -> pricing.Rate:
        per_kwh = tuple(Fraction(price) for price in (self.ct_per_kwh, self.ct_per_kwh_nt) if price is not None)
        return pricing.Rate(self.name, self.from_kwh, per_kwh, Fraction(self.yearly) * 100)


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
    """`without` and `left_out` are set by `leaving_out`, never by the supplier file."""

    valid_from: date = Field(alias="from")
    area: AreaKey = ""
    stated: money.Stated
    best_of: bool = False
    rates: tuple[Rate, ...] = Field(min_length=1)
    components: tuple[Component, ...] = ()
    metering: Metering | None = None
    spot: Spot | None = None
    without: tuple[Separable, ...] = ()
    left_out: tuple[Component, ...] = ()

    @cached_property
    def exact(self) -> pricing.Sheet:
        rates, metering = tuple(rate.exact for rate in self.rates), self.metering.exact if self.metering else None
        spot, with_grid = self.spot.exact if self.spot else None, "grid" not in self.without
        return pricing.Sheet(self.valid_from, self.stated, rates, self.best_of, metering, spot, with_grid)

    def names(self, part: Separable) -> bool:
        return any(each.kind == part for each in self.components) or (part == "metering" and bool(self.metering))

    def leaving_out(self, without: tuple[Separable, ...], before: tuple[Component, ...] = ()) -> "PriceSheet":
        """The price less these parts. Of one that it does not name, it leaves out what was left out `before`."""
        if self.without or not without:
            return self
        gone = tuple(
            each
            for part in without
            for each in (self.components if self.names(part) else before)
            if each.kind in SEPARABLE[part]
        )
        kinds = {kind for part in without for kind in SEPARABLE[part]}
        factor = 1 if self.stated == "net" else Decimal(100 + money.vat_percent(self.valid_from)) / 100

        def less(price: Decimal, parts: list[Decimal]) -> Decimal:
            return max(price - factor * sum(parts, Decimal()), Decimal()).quantize(Decimal("0.000001"))

        rates = tuple(
            Rate(
                name=rate.name,
                ct_per_kwh=less(rate.ct_per_kwh, [each.ct_per_kwh for each in gone]),
                eur_per_year=less(rate.yearly, [each.eur_per_year for each in gone]),
            )
            for rate in self.rates
        )
        changed = {
            "rates": rates,
            "components": tuple(each for each in self.components if each.kind not in kinds),
            "metering": None if "metering" in without else self.metering,
            "without": without,
            "left_out": gone,
        }
        return PriceSheet(**{name: getattr(self, name) for name in PriceSheet.model_fields} | changed)

    @property
    def missing_components(self) -> list[str]:
        """The kinds that a bill names apart (§ 40(3) EnWG) and this sheet does not."""
        named = {part.kind for part in self.components} | ({"metering"} if self.metering else set())
        named |= {kind for part in self.without for kind in SEPARABLE[part]}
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
    """`terms` is complete here: loading lays the tariff's own keys over the file's `[terms]`.

    Loading also makes one tariff for each grid area that the sheets name, and moves `area` from them to it.
    """

    name: Text
    description: str = Field(default="", max_length=500)
    area: AreaKey = ""
    basic_supply: bool = False
    orderable: bool = True
    requires: tuple[Key, ...] = ()
    conditions: Conditions = Conditions()
    bonus: Bonus | None = None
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
    def is_for_all(self) -> bool:
        """It asks for no other contract, no device and no smart meter."""
        return not (self.requires or self.conditions.devices or self.conditions.smart_meter or self.dynamic)

    @property
    def depends_on_meter(self) -> bool:
        return self.dynamic or self.conditions.smart_meter or any(sheet.metering for sheet in self.prices)

    @property
    def without(self) -> tuple[Separable, ...]:
        return self.prices[0].without

    def separable(self, day: date) -> tuple[Separable, ...]:
        """What an order on `day` may leave out."""
        sheets = self.prices_from(day)
        return tuple(part for part in SEPARABLE if self.dynamic and all(sheet.names(part) for sheet in sheets))

    def adapted(self, sheet: PriceSheet) -> PriceSheet:
        """New prices as they hold for a contract that leaves something out."""
        if not self.without:
            return sheet
        return sheet.leaving_out(self.without, self.prices_from(sheet.valid_from - DAY)[0].left_out)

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

    def charged(self, day: date) -> dict[str, Fee]:
        """Those that cost something, by name."""
        return {name: fee for name, fee in self if fee.at_cost or fee.total(day).gross}
