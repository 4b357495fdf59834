"""A customer on the dynamic tariff. Her quarter-hours and the exchange's prices are invented."""

from dataclasses import dataclass
from datetime import date

from app.contracts.models import Contract
from app.demo.stage import CLERK, CUSTOMER, Household, Scene, Story
from app.i18n import N_
from app.metering import meters
from app.metering.load_days import store_curves
from app.metering.queries import current_meter
from app.platform.context import Context
from app.rules.invented_use import household_curve
from app.rules.periods import DAY, Period

MARKET_LOCATION = "51238696781"


@dataclass
class SmartHousehold(Household):
    market_location: str = MARKET_LOCATION
    sent_until: date = date.min

    def get_smart_meter(self, ctx: Context) -> None:
        contract = self.contract(ctx)
        contract.market_location_id = self.market_location
        meters.describe(
            ctx, contract, current_meter(ctx, contract), meters.Description(self.meter_number, 6, smart=True)
        )

    def get_start_reading(self, ctx: Context) -> None:
        contract = self.contract(ctx)
        if contract.supply_from <= ctx.today and not contract.billed_until:
            meters.record_start(ctx, contract, self.meter_shows(ctx, contract.supply_from - DAY))

    def transmit(self, ctx: Context) -> None:
        """The meter operator sends whatever has been used up to yesterday."""
        contract = ctx.db.get(Contract, self.contract_id)
        if contract is None or contract.market_location_id != self.market_location:
            return
        last = min(ctx.today - DAY, contract.end_date or ctx.today)
        first = max(contract.supply_from, self.sent_until + DAY)
        if first <= last:
            store_curves(ctx, [household_curve(self.market_location, Period(first, last), ctx.now, self.yearly_kwh)])
            self.sent_until = last


def dynamic_tariff() -> Story:
    dana = SmartHousehold(
        "Dana",
        "Yilmaz",
        "Sonnenweg 9",
        4200,
        N_("Dynamischer Tarif mit Monatsrechnungen. Viertelstundenwerte und Börsenpreise sind erfunden."),
        prefers=lambda tariff: tariff.dynamic,
    )
    return Story(
        [dana],
        [
            Scene(140, CUSTOMER, dana.conclude),
            Scene(140, CLERK, dana.get_smart_meter),
            Scene(120, CLERK, dana.get_start_reading),
        ],
    )
