"""Readings, meters and corrections."""

from datetime import timedelta

from hypothesis import strategies as st

from app.billing.queries import standing_bills
from app.rules.periods import DAY
from tests.stories import clerk, people
from tests.stories.rules import DAYS_AGO, DEVICE, NUMBER, YEARLY_KWH, event

SLIP = st.sampled_from(("none", "none", "high", "low", "decimal", "swapped"))
SENDER = st.sampled_from(("customer", "operator", "operator's estimate"))


def _send(world, tenant, day, sender, slip):
    device, right = tenant.place.device_on(day), tenant.place.shows(day)
    if not device.installed <= day <= world.today:
        return
    kwh = {
        "none": right,
        "high": tuple((each + 90) % 10**device.digits for each in right),
        "low": tuple(max(each - 90, 0) for each in right),
        "decimal": tuple(each * 10 + 3 for each in right),
        "swapped": right[::-1],
    }[slip]
    if sender == "customer":
        people.read(world, tenant, day, kwh)
    else:
        people.operator_reports(world, tenant.place, day, kwh, estimated=sender != "operator")


@event(weight=2, days_ago=DAYS_AGO, sender=SENDER, slip=SLIP, again=st.none() | SLIP)
def a_reading_comes(world, tenant, days_ago, sender, slip, again):
    for each in filter(None, (slip, again)):
        _send(world, tenant, world.today - timedelta(days=days_ago), sender, each)


@event(weight=4, which=NUMBER, days_off=st.sampled_from((0, 0, -1, 1, -10)), sender=SENDER, slip=SLIP)
def a_reading_comes_for_a_bills_boundary(world, tenant, which, days_off, sender, slip):
    with world.looking_at(tenant) as (ctx, contract):
        days = [*(bill.last_date for bill in standing_bills(ctx, contract)), contract.supply_from - DAY]
    _send(world, tenant, people.pick(days, which) + timedelta(days=days_off), sender, slip)


@event(yearly_kwh=YEARLY_KWH, reads=st.booleans())
def the_household_changes(world, tenant, yearly_kwh, reads):
    tenant.place.use_from(world.today, yearly_kwh)
    tenant.reads = reads


@event(device=DEVICE, reported=st.booleans())
def the_meter_is_exchanged(world, tenant, device, reported):
    """In the morning, so that nobody has read the old one for this day."""
    world.today += DAY
    tenant.place.install(world.today, *device)
    if reported:
        exchanges_are_reported(world, tenant)


@event()
def exchanges_are_reported(world, tenant):
    for each in world.tenants:
        clerk.report_exchanges(world, each)


@event(weight=2, which=NUMBER, with_reading=st.booleans())
def a_bill_is_corrected(world, tenant, which, with_reading):
    if with_reading:
        clerk.report_exchanges(world, tenant)
    with world.acting_on(tenant) as (ctx, contract):
        if bill := people.pick(standing_bills(ctx, contract), which):
            place, day = tenant.place, bill.last_date
            kwh = place.shows(day, place.device_on(day - DAY)) if with_reading else None
            clerk.correct(ctx, contract, bill, reason="Berichtigt.", end_kwh=kwh)
