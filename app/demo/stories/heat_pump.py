"""A heat pump with a module of § 14a EnWG."""

from datetime import date, timedelta

from app.billing.connection import modules
from app.demo.stage import CLERK, CUSTOMER, Household, Scene, Story
from app.i18n import N_
from app.platform.context import Context
from app.rules.grid_fees import Module
from app.supplier.tariffs import Tariff


def heat_pump() -> Story:
    """Where the supplier has no grid fees, he is an ordinary customer."""
    tobias = Household("Tobias", "Albers", "Am Sonnenhang 6", 4200, N_("Seine Wärmepumpe spart Netzentgelt"))

    def conclude(ctx: Context) -> None:
        def suits(tariff: Tariff) -> bool:
            first = min(tariff.prices, key=lambda sheet: sheet.valid_from)
            return first.metering is not None and not tariff.dynamic and first.valid_from <= ctx.today

        tobias.prefers = suits
        tobias.conclude(ctx)

    def order(ctx: Context, module: Module, day: date) -> bool:
        contract = tobias.contract(ctx)
        possible = not any(modules.obstacle_for(ctx, contract, module, each) for each in (day, ctx.today))
        return possible and bool(modules.order(ctx, contract, module, "heat_pump"))

    def get_module_1(ctx: Context) -> None:
        if order(ctx, 1, day := tobias.contract(ctx).supply_from):
            modules.grant(ctx, tobias.contract(ctx), 1, day)

    def ask_for_module_2(ctx: Context) -> None:
        order(ctx, 2, ctx.today + timedelta(days=1))

    scenes = [Scene(420, CUSTOMER, conclude), Scene(420, CLERK, get_module_1), Scene(2, CUSTOMER, ask_for_module_2)]
    return Story([tobias], scenes)
