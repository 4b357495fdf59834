"""What prices a contract beside its tariff and its kWh: meters, modules of § 14a EnWG, and quarter-hours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from app.billing.spot.days import spot_prices
from app.metering.history import History
from app.metering.load_claims import own_days
from app.metering.load_days import LoadDay
from app.platform.context import Context
from app.rules import metered
from app.rules.caching import cached_property
from app.rules.connections import Connection, connection_on
from app.rules.grid_fees import GridFee, TimeOfDay
from app.rules.metered import Metered
from app.rules.periods import DAY, Period
from app.rules.sheets import Sheet


@dataclass(frozen=True)
class Circumstances:
    """It asks the database only where quarter-hours are priced.

    `given` has Wh and exchange prices by day that go before the stored ones. A bill gives all of its own.
    """

    ctx: Context
    history: History
    given: Mapping[date, tuple[Sequence[int], Sequence[int]]] = field(default_factory=dict)

    @cached_property
    def connections(self) -> list[Connection]:
        """Oldest first."""
        contract = self.history.contract
        days = {date.min, *(meter.removed_date + DAY for meter in self.history.meters if meter.removed_date)}
        if contract.modules:
            days |= {day for day, _module in contract.modules} | {fee.valid_from for fee in self._grid_fees}
        days |= {day for day, _kwh in contract.bands or ()}
        return [self._connection_from(day) for day in sorted(days)]

    def on(self, day: date) -> Connection:
        return connection_on(self.connections, day)

    def times_on(self, day: date) -> TimeOfDay | None:
        """The windows of module 3, where it applies."""
        connection = self.on(day)
        return connection.grid_fee.module_3 if connection.module == 3 and connection.grid_fee else None

    def needs_quarter_hours(self, sheet: Sheet, day: date) -> bool:
        return self.on(day).meter == "smart" and bool(sheet.spot or self.times_on(day))

    def stored(self, sheet: Sheet, period: Period) -> tuple[list[LoadDay], Mapping[date, tuple[int, ...]]]:
        """The contract's own days, without those that another claims too, and the exchange prices of that time."""
        return own_days(self.ctx, self.history.contract, period), spot_prices(self.ctx, period) if sheet.spot else {}

    def metered(self, sheet: Sheet, period: Period) -> Metered | None:
        """None where they are not priced, or where a day cannot be billed yet."""
        if not self.needs_quarter_hours(sheet, period.first):
            return None
        times, given = self.times_on(period.first), {day: each for day, each in self.given.items() if day in period}
        if len(given) == period.days:
            use = ((day, wh) for day, (wh, _prices) in given.items())
            return metered.add_up(use, {day: prices for day, (_wh, prices) in given.items()}, times)
        days, prices = self.stored(sheet, period)
        if len(days) < period.days or not all(each.billable for each in days):
            return None
        return metered.add_up(((each.day, each.wh) for each in days), prices, times)

    @cached_property
    def _grid_fees(self) -> list[GridFee]:
        tariff = self.history.contract.agreements[0].terms.tariff
        return [fee.exact for fee in self.ctx.supplier.grid_fees_for(tariff)]

    def _connection_from(self, day: date) -> Connection:
        contract = self.history.contract
        meter = self.history.meter_on(day - DAY) if day > date.min else self.history.meters[0]
        module = contract.module_on(day)
        fee = next((fee for fee in reversed(self._grid_fees) if fee.valid_from <= day), None) if module else None
        return Connection(day, meter.kind, bool(meter.operator), contract.band_kwh_on(day), module, fee)
