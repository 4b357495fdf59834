"""Moving from one grid area into another."""

from dataclasses import replace
from datetime import timedelta

from hypothesis import strategies as st

from app.contracts.eligibility import Declared
from app.demo.stage import CUSTOMER
from app.leaving import moving, other_area
from tests.stories import people
from tests.stories.rules import DEVICE, event
from tests.stories.rules.contracts import MOST_CONTRACTS


@event(days_ahead=st.sampled_from((0, 20)), device=DEVICE)
def the_customer_takes_the_contract_into_another_grid_area(world, tenant, days_ahead, device):
    if len(world.tenants) >= MOST_CONTRACTS or not world.supplier.grid_areas:
        return
    day, old = world.today + timedelta(days=days_ahead), tenant.place
    place = people.new_place(world, len(old.shares), old.yearly_kwh, device, world.today)
    place.area = "" if old.area else next(iter(world.supplier.grid_areas))
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        declared = Declared.meeting(contract.terms_on(ctx.today).tariff)
        home = moving.NewHome(people.address_of(world, place), place.devices[0].number, day, True, declared)
        home = replace(home, agreed=other_area.seal(moving.prices_at(ctx, contract, home)))
        successor = moving.take_along(ctx, contract, home, move_date=day, landlord="")
        assert successor.agreements[0].terms.tariff.area == place.area
        people.welcome(world, ctx, successor, place, tenant.pays, tenant.reads)
        world.witness.contract_ends(contract.id)
