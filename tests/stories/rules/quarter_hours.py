"""Smart meters, their gaps and corrections, and the dynamic tariff."""

from datetime import timedelta

from hypothesis import strategies as st

from app.billing.spot.days import SpotDay
from app.contracts.eligibility import Declared
from app.demo.stage import CUSTOMER
from app.ordering import tariff_change
from app.rules.periods import DAY, Period
from tests.stories import clerk, meter_operator, people
from tests.stories.rules import DAYS_AGO, DEVICE, event


@event(weight=2, device=DEVICE, goes_dynamic=st.sampled_from((True, True, False)))
def a_smart_meter_is_fitted(world, tenant, device, goes_dynamic):
    if not tenant.place.devices[-1].smart:
        world.today += DAY
        tenant.place.install(world.today, *device, smart=True)
        for each in world.tenants:
            clerk.report_exchanges(world, each)
            world.witness.plan_changed(each.contract_id)
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        options = (
            tariff_change.options(ctx, contract) if goes_dynamic and not tariff_change.obstacle(ctx, contract) else []
        )
        for new in [each for each in options if each.terms.tariff.dynamic][:1]:
            tariff_change.order(ctx, contract, new, Declared.meeting(new.terms.tariff))
            people.accept_order(ctx, contract)


@event(preliminary=st.booleans())
def the_smart_meter_falls_silent_or_speaks_again(world, tenant, preliminary):
    place = tenant.place
    place.silent = not place.silent and place.devices[-1].smart
    if place.silent and preliminary:
        with world.acting() as ctx:
            meter_operator.send(world, ctx, place, Period(world.today, world.today), 900, "P")


@event(weight=2, days_ago=DAYS_AGO, days=st.sampled_from((1, 40)), percent=st.sampled_from((130, 100, 60)))
def quarter_hours_are_corrected(world, tenant, days_ago, days, percent):
    place = tenant.place
    last = min(world.today - timedelta(days=days_ago), place.sent_until)
    if place.device_on(last).smart:
        with world.acting() as ctx:
            meter_operator.send(world, ctx, place, Period(last - timedelta(days=days - 1), last), percent)


@event(days_ago=DAYS_AGO)
def exchange_prices_are_corrected(world, _tenant, days_ago):
    with world.acting() as ctx:
        if row := ctx.db.get(SpotDay, world.today - timedelta(days=days_ago)):
            row.prices = tuple(-price for price in row.prices)
