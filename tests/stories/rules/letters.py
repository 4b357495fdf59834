"""The post room, and objections."""

from datetime import timedelta

from hypothesis import strategies as st
from sqlmodel import col, select, update

from app.demo.stage import CUSTOMER
from app.platform.clock import local_instant
from app.platform.models import Job
from app.platform.post import letters
from app.service import identity, objections, service_requests
from app.service.queries import requests_of
from tests.stories import people
from tests.stories.rules import NUMBER, event


@event(days_late=st.sampled_from((0, 3, 12)))
def the_customer_wants_paper(world, tenant, days_late):
    """From then on a printed batch lies about for some days."""
    world.posting_delay = timedelta(days=days_late)
    with world.acting_on(tenant) as (ctx, contract):
        _deliver_earlier_mail(ctx)
        identity.hand_over(ctx, contract.customer, None)


def _deliver_earlier_mail(ctx):
    """No worker runs here. Only today's mail can still be in the house, and then goes on paper instead."""
    waiting = update(Job).filter_by(kind="mail", state="waiting").where(Job.created_at < local_instant(ctx.today))
    ctx.db.exec(waiting.values(state="done", done_at=Job.created_at))


@event(which=NUMBER)
def a_letter_comes_back(world, tenant, which):
    with world.acting_on(tenant) as (ctx, contract):
        posted = select(Job).filter_by(contract_id=contract.id, lane="letter", state="done")
        if job := people.pick(ctx.db.exec(posted.order_by(col(Job.id).desc()).limit(3)), which):
            letters.came_back(ctx, job)


@event(kind=st.sampled_from((objections.BILL, objections.PRICES)), cents=st.sampled_from((None, 2000)))
def the_customer_objects(world, tenant, kind, cents):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        service_requests.open_request(ctx, contract, kind, text="Falsch.", uploads=[], received=ctx.today, cents=cents)
        world.witness.money_came(contract.id, "dispute")


@event(ends=st.booleans())
def objections_are_decided(world, tenant, ends):
    with world.acting_on(tenant) as (ctx, contract):
        for request in (each for each in requests_of(ctx, contract) if each.state == "open"):
            service_requests.answer(ctx, contract, request, "refused", text="Es stimmt.", uploads=[], dispute_ends=ends)
