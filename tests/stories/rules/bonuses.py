"""Somebody orders the tariff with a bonus. All else that happens in a life then happens to their bonus."""

from hypothesis import strategies as st

from tests.stories import people
from tests.stories.rules import CYCLE, DEVICE, PAYS, YEARLY_KWH, event
from tests.stories.rules.contracts import MOST_CONTRACTS


@event(cycle=CYCLE, early=st.booleans(), pays=PAYS, yearly_kwh=YEARLY_KWH, device=DEVICE)
def a_neighbour_orders_for_the_bonus(world, tenant, cycle, early, pays, yearly_kwh, device):
    with_bonus = [key for key in people.tariffs(world, 1) if world.supplier.tariffs[key].bonus]
    if with_bonus and len(world.tenants) < MOST_CONTRACTS:
        place = people.new_place(world, 1, yearly_kwh, device, world.today)
        people.order(world, place, with_bonus[0], cycle=cycle, early=early, pays=pays, reads=True)
