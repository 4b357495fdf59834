"""A contract's all-in gross price for each quarter-hour of today and tomorrow."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from itertools import accumulate
from typing import Literal, NamedTuple

from sqlmodel import col, select

from app.billing.circumstances import Circumstances
from app.billing.spot.days import SpotDay
from app.contracts.models import Contract
from app.metering.history import History, history_of
from app.platform.context import Context
from app.rules import charges, pricing
from app.rules.periods import DAY, Period
from app.rules.quarter_hours import QUARTER_HOUR, starts
from app.rules.sheets import Rate, Sheet, sheet_on

Lack = Literal["not_supplied", "two_registers", "unpublished"]
Level = Literal["cheap", "middling", "dear"]


class Slot(NamedTuple):
    """A stretch of time and its mean price in cents per kWh. The instants are in UTC."""

    start: datetime
    end: datetime
    cents: Fraction


@dataclass(frozen=True)
class PriceDay:
    """It has `slots`, or says why not. An `interim` price holds on a dynamic tariff until the smart meter is there."""

    day: date
    slots: Sequence[Slot] = ()
    lack: Lack | None = None
    spot: Sequence[int] = ()
    module_3: bool = False
    interim: bool = False

    @property
    def lowest(self) -> Slot:
        return min(self.slots, key=lambda slot: slot.cents)

    @property
    def highest(self) -> Slot:
        return max(self.slots, key=lambda slot: slot.cents)

    @property
    def mean(self) -> Fraction:
        return joined(self.slots).cents

    @property
    def varies(self) -> bool:
        return any(slot.cents != self.slots[0].cents for slot in self.slots)

    @property
    def hours(self) -> list[Sequence[Slot]]:
        return [self.slots[first : first + 4] for first in range(0, len(self.slots), 4)]

    def levels(self, among: Sequence[Slot] = ()) -> list[Level]:
        """For each slot, the third of the range in which it lies: that of `among`, or else the day's own."""
        prices = [slot.cents for slot in among or self.slots]
        low, high = min(prices), max(prices)
        cheap, dear = low + (high - low) / 3, high - (high - low) / 3
        return ["cheap" if slot.cents < cheap else "dear" if slot.cents > dear else "middling" for slot in self.slots]


@dataclass(frozen=True)
class Outlook:
    now: datetime
    today: PriceDay
    tomorrow: PriceDay
    sources: set[str]

    @property
    def slots(self) -> list[Slot]:
        return [*self.today.slots, *self.tomorrow.slots]

    @property
    def coming(self) -> list[Slot]:
        """From the running quarter-hour on."""
        return [slot for slot in self.slots if slot.end > self.now]

    @property
    def current(self) -> Slot | None:
        return next((slot for slot in self.today.slots if slot.start <= self.now < slot.end), None)

    @property
    def level(self) -> Level | None:
        current = self.current
        if current is None or not self.today.varies:
            return None
        return self.today.levels(self.slots)[self.today.slots.index(current)]

    def cheapest(self, hours: int, within: PriceDay | None = None) -> Slot | None:
        """The earliest of the cheapest stretches still to come. None where it makes no difference."""
        slots, length = [slot for slot in (within or self).slots if slot.end > self.now], 4 * hours
        if len(slots) < length or all(slot.cents == slots[0].cents for slot in slots):
            return None
        sums = [Fraction(), *accumulate(slot.cents for slot in slots)]
        first = min(range(len(slots) - length + 1), key=lambda place: sums[place + length] - sums[place])
        return joined(slots[first : first + length])


def joined(slots: Sequence[Slot]) -> Slot:
    return Slot(slots[0].start, slots[-1].end, sum((slot.cents for slot in slots), Fraction()) / len(slots))


def may_vary(contract: Contract, today: date) -> bool:
    """It asks no database."""
    return any(
        is_supplied(contract, day) and (contract.terms_on(day).tariff.dynamic or contract.module_on(day) == 3)
        for day in (today, today + DAY)
    )


def is_supplied(contract: Contract, day: date) -> bool:
    return contract.state == "concluded" and contract.supply_from <= day <= (contract.end_date or day)


def outlook(ctx: Context, contract: Contract, history: History | None = None) -> Outlook:
    circumstances, days = Circumstances(ctx, history or history_of(ctx, contract)), Period(ctx.today, ctx.today + DAY)
    stored = {row.day: row for row in _spot_days(ctx, days)} if may_vary(contract, ctx.today) else {}
    today, tomorrow = (price_day(circumstances, day, stored[day].prices if day in stored else None) for day in days)
    return Outlook(ctx.now, today, tomorrow, {stored[each.day].source for each in (today, tomorrow) if each.spot})


def _spot_days(ctx: Context, period: Period) -> Sequence[SpotDay]:
    return ctx.db.exec(select(SpotDay).where(col(SpotDay.day).between(period.first, period.last))).all()


def price_day(
    circumstances: Circumstances, day: date, spot: Sequence[int] | None, rate: Rate | None = None
) -> PriceDay:
    """Without a `rate`, the contract's yearly use picks the band."""
    contract = circumstances.history.contract
    if not is_supplied(contract, day):
        return PriceDay(day, lack="not_supplied")
    sheet, usual = _sheet_and_rate(contract, day)
    if len(usual.cents_per_kwh) > 1:
        return PriceDay(day, lack="two_registers")
    connection = circumstances.on(day)
    smart = connection.meter == "smart"
    prices = charges.gross_prices(sheet, rate or usual, connection, day, spot)
    if prices is None:
        return PriceDay(day, lack="unpublished")
    return PriceDay(
        day,
        [Slot(start, start + QUARTER_HOUR, cents) for start, cents in zip(starts(day), prices, strict=True)],
        spot=spot if spot and sheet.spot and smart else (),
        module_3=smart and connection.module == 3,
        interim=bool(sheet.spot) and not smart,
    )


def register_prices(contract: Contract, day: date) -> list[Fraction]:
    """The tariff's gross cents per kWh, HT before NT."""
    sheet, rate = _sheet_and_rate(contract, day)
    return [sheet.gross(cents, day) for cents in rate.cents_per_kwh]


def _sheet_and_rate(contract: Contract, day: date) -> tuple[Sheet, Rate]:
    sheets = contract.terms_on(day).tariff.sheets
    return sheet_on(sheets, day), pricing.yearly_quote(sheets, contract.yearly_kwh, day).rate


def sources(ctx: Context, period: Period) -> set[str]:
    """Where the exchange prices of these days came from."""
    return set(
        ctx.db.exec(select(SpotDay.source).where(col(SpotDay.day).between(period.first, period.last)).distinct())
    )
