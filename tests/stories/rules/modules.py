"""Modules of § 14a EnWG, granted soon or after many bills."""

from datetime import timedelta

from hypothesis import strategies as st

from app.billing.connection import modules
from app.billing.queries import standing_bills
from tests.stories.rules import DAYS_AGO, event


@event(module=st.sampled_from((1, 2, None)), days_ago=DAYS_AGO, ordered=st.booleans())
def the_grid_operator_grants_a_module(world, tenant, module, days_ago, ordered):
    if ordered:
        with world.acting_on(tenant) as (ctx, contract):
            modules.order(ctx, contract, module, "heat_pump")
    with world.acting_on(tenant) as (ctx, contract):
        day, bills = world.today - timedelta(days=days_ago), standing_bills(ctx, contract)
        modules.grant(ctx, contract, module, day)
        assert contract.module_on(day) == module
        if standing_bills(ctx, contract) == bills:
            world.witness.plan_changed(contract.id)
