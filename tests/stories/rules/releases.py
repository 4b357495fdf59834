"""The supplier's limit for bills, and releases that are carried out later."""

from hypothesis import strategies as st

from app.billing import releasing
from app.billing.models import RunItem
from tests.stories.rules import event
from tests.support.limits import release_above


@event(weight=2, euros=st.sampled_from((0, 60, None)))
def the_limit_is_changed(world, tenant, euros):
    release_above(world.portal, euros)


@event()
def a_release_waits_for_the_next_run(world, tenant):
    with world.acting() as ctx:
        releasing.order(ctx, RunItem.reason == "amount")
