"""A customer turns out to be a business. Whatever is billed or reversed from then on is an e-invoice."""

from hypothesis import strategies as st

from app.billing.e_invoices import details
from app.contracts.invoicing import Invoicing
from tests.stories.rules import event


@event(public=st.booleans())
def names_invoicing_details(world, tenant, public):
    given = Invoicing(vat_id="DE123456788", leitweg_id="04011000-1234512345-06" if public else "")
    with world.acting_on(tenant) as (ctx, contract):
        details.change(ctx, contract, given)
