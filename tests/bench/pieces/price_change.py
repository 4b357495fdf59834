"""Previewing and announcing new prices, and telling the first customers. The others would be told alike."""

import time

from app.billing import price_changes
from app.billing.changes import announcing
from app.billing.changes.preview import preview
from app.contracts.terms import offered_terms
from app.platform.steps import Many
from app.supplier.tariffs import PriceSheet

MOST_TOLD = 2000


def work(town):
    portal = town.open_on_its_day()
    with portal.reading() as ctx:
        sheet = offered_terms(ctx, town.tariff).tariff.prices[-1]
        rates = [each.model_dump() | {"ct_per_kwh": each.ct_per_kwh + 1} for each in sheet.rates]
        dearer = {"from": price_changes.earliest_for_all(ctx, town.tariff), "rates": rates}
        sheet = PriceSheet.model_validate(sheet.model_dump(by_alias=True) | dearer)
        change = announcing.of_prices(ctx, town.tariff, sheet, reason="Beschaffung")
        assert preview(ctx, change).by_mail
    with portal.transaction() as ctx:
        announcing.make_known(ctx, change)
    started = time.process_time()
    outcome = Many(lambda ctx: price_changes.agreements_to_tell(ctx)[-MOST_TOLD:], price_changes.tell)(portal)
    assert outcome.done and not outcome.failed
    return f"{outcome.done} told, {1000 * (time.process_time() - started) / outcome.done:.0f} ms of CPU each"
