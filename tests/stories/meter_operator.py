"""Sends the smart meters' quarter-hours, while the exchange publishes its prices."""

from datetime import timedelta

from app.billing.spot.invented import store_invented
from app.contracts.queries import contract_by_id
from app.metering.load_days import store_curves
from app.rules.load_curves import Curve
from app.rules.periods import DAY, Period
from app.rules.quarter_hours import starts


def transmit(world):
    """Up to yesterday. What a silent meter has missed is sent once it speaks again."""
    for tenant in (each for each in world.tenants if any(device.smart for device in each.place.devices)):
        place = tenant.place
        first = max(next(each for each in place.devices if each.smart).installed, place.sent_until) + DAY
        with world.acting() as ctx:
            contract = contract_by_id(ctx, tenant.contract_id)
            contract.market_location_id = place.market_location
            if first < world.today and not place.silent:
                store_invented(ctx, Period(first, world.today - DAY))
                send(world, ctx, place, Period(first, world.today - DAY))
                place.sent_until = world.today - DAY


def send(world, ctx, place, period, percent=100, state="T"):
    """Each message is later than all before it."""
    world.messages_sent += 1
    days = [period.first + DAY * passed for passed in range(period.days)]
    wh = tuple(each * percent // 100 for day in days for each in place.quarter_hours(day, len(starts(day))))
    written = ctx.now + timedelta(seconds=world.messages_sent)
    store_curves(ctx, [Curve(place.market_location, starts(period.first)[0], wh, state * len(wh), written)])
