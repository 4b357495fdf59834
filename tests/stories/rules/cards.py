"""Reading cards that a clerk types in, and mistypes."""

from datetime import timedelta

from hypothesis import strategies as st

from app.metering import cards, readings
from app.metering.history import history_of
from app.rules.periods import DAY
from tests.stories.rules import DAYS_AGO, event


@event(days_ago=DAYS_AGO, days_in_the_post=st.sampled_from((0, 3, 20)), slip=st.sampled_from((0, 90, 9000)))
def a_reading_card_is_typed_in(world, tenant, days_ago, days_in_the_post, slip):
    received = world.today - timedelta(days=days_ago)
    day = received - timedelta(days=days_in_the_post)
    if day < tenant.place.device_on(day).installed:
        return
    for off in dict.fromkeys((slip, 0)):
        with world.acting_on(tenant) as (ctx, contract):
            kwh, history = tuple(each + off for each in tenant.place.shows(day)), history_of(ctx, contract)
            entered = readings.Entered(day, kwh, "staff", received)
            if contract.supply_from - DAY <= day <= (contract.end_date or day) and not readings.twin_of(
                history, entered
            ):
                cards.enter(ctx, history, entered)
                if off:
                    cards.take_back(ctx, cards.entered_today(ctx)[0])
