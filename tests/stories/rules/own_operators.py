"""The dynamic tariff without grid use or metering."""

from dataclasses import replace

from hypothesis import strategies as st

from app.contracts.eligibility import Declared
from app.demo.stage import CUSTOMER
from app.ordering import tariff_change
from tests.stories import people
from tests.stories.rules import event


@event(without=st.sampled_from((("grid",), ("metering",), ("grid", "metering"))))
def the_customer_pays_the_operators_directly(world, tenant, without):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        options = [] if tariff_change.obstacle(ctx, contract) else tariff_change.options(ctx, contract)
        for new in [each for each in options if each.terms.tariff.dynamic][:1]:
            tariff_change.order(ctx, contract, new, replace(Declared.meeting(new.terms.tariff), without=without))
            people.accept_order(ctx, contract)
