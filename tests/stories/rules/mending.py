"""Terms that an admin mends from the supplier file."""

from dataclasses import replace

from app.billing.changes import mending
from app.demo.stories.mending import mistyped
from tests.stories.rules import event


@event()
def a_price_is_mistyped_and_mended(world, tenant):
    """The contract ends on the prices that it had, with whatever was announced."""
    with world.acting_on(tenant) as (ctx, contract):
        agreement = contract.agreements[0]
        tariff_id, before = agreement.tariff_id, set(agreement.terms.tariff.sheets)
        for supplier in (mistyped(ctx.supplier, tariff_id), ctx.supplier):
            restarted = replace(ctx, supplier=supplier)
            mending.mend(restarted, tariff_id, mending.plan(restarted, tariff_id).seal)
        ctx.db.refresh(agreement)
        assert set(agreement.terms.tariff.sheets) == before
