"""A month's bills on the dynamic tariff against as many ordinary ones, each with its PDF."""

import time
from datetime import timedelta

from sqlmodel import func, select, update

from app import daily
from app.billing import issuing
from app.billing.models import BilledDay
from app.billing.spot.invented import store_invented
from app.contracts.models import Contract
from app.metering.load_days import store_curves
from app.metering.models import Meter
from app.platform import outbox
from app.platform.clock import local_instant
from app.platform.post import documents
from app.rules.invented_use import household_curve
from app.rules.periods import DAY, Period, month_end
from tests.bench.billing_run import make_due
from tests.bench.town import Town

# The first bills also compile queries and templates, and load fonts.
WARM_UP = 3
HANDLERS = {"pdf": documents.handle_pdf_job, "mail": lambda _portal, _job: None}


def _make_month_due(town):
    """Every contract has a smart meter, and all of a whole month's values and prices."""
    first = month_end(town.today) + DAY
    month = Period(first, month_end(first))
    portal = town.open(lambda: local_instant(month.last + timedelta(days=9), 10))
    with portal.transaction() as ctx:
        ctx.db.exec(update(Meter).values(smart=True))
        store_invented(ctx, month)
        for contract in ctx.db.exec(select(Contract)).all():
            contract.market_location_id, contract.billed_until = f"5{contract.id:010d}", first - DAY
            contract.period_end = None
            store_curves(ctx, [household_curve(contract.market_location_id, month, ctx.now)])
    for step in ("billing periods scheduled", "readings for bills asked for"):
        daily.STEPS[step](portal)
    return portal


def _milliseconds_each(portal, bills):
    """Processor time, without and with the PDF."""
    for contract_id in range(1, WARM_UP + 1):
        with portal.transaction() as ctx:
            assert issuing.bill_if_due(ctx, contract_id)
    outbox.drain(portal, HANDLERS)
    started = time.process_time()
    assert daily.OWN_BILLING["bills issued"](portal).done == bills
    issued = time.process_time()
    outbox.drain(portal, HANDLERS)
    return 1000 * (issued - started) / bills, 1000 * (time.process_time() - started) / bills


def measure(folder, databases, bills):
    figures = []
    for tariff in ("natur", "dynamisch"):
        town = Town(folder, databases.new_url(), bills + WARM_UP, tariff)
        town.import_contracts()
        portal = _make_month_due(town) if tariff == "dynamisch" else make_due(town, town.count)
        figures.append(_milliseconds_each(portal, bills))
    with portal.reading() as ctx:
        assert ctx.db.exec(select(func.count()).select_from(BilledDay)).one() >= 28 * bills
    (ordinary_alone, ordinary), (dynamic_alone, dynamic) = figures
    print(
        f"{bills} bills: ordinary {ordinary:.0f} ms each, dynamic {dynamic:.0f} ms, ratio {dynamic / ordinary:.2f} "
        f"(target 1.5); without the PDF {ordinary_alone:.0f} and {dynamic_alone:.0f} ms",
        flush=True,
    )
