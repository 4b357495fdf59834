"""Terms that an admin mends from the supplier file."""

from dataclasses import replace

from app.billing.changes import mending
from app.supplier.tariffs import PriceSheet, Tariff
from tests.stories.rules import event


def mistyped(supplier, tariff_id):
    tariff, sheets = supplier.tariffs[tariff_id], []
    for sheet in (each.model_dump(by_alias=True) for each in tariff.prices):
        sheet["rates"][0]["ct_per_kwh"] += 10
        sheets.append(PriceSheet.model_validate(sheet))
    wrong = Tariff(**{name: getattr(tariff, name) for name in Tariff.model_fields} | {"prices": tuple(sheets)})
    return supplier.model_copy(update={"tariffs": supplier.tariffs | {tariff_id: wrong}})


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
