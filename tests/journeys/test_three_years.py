"""Three years of daily runs for each example supplier, with households that do different things."""

import random
from datetime import timedelta
from itertools import pairwise

import pytest

from app.billing import cycles, schedule
from app.billing.queries import standing_bills
from app.demo.stage import CUSTOMER, Household
from app.leaving.ending import end_on
from app.payments import ledger
from app.rules.periods import DAY, Span
from app.supplier.loading import example_names


@pytest.mark.parametrize("supplier", example_names())
def test_every_day_of_supply_is_billed_exactly_once(open_site, supplier):
    site, chance = open_site(supplier), random.Random(supplier)
    # Nobody else writes here, so the daily run need not pause for them.
    site.portal.let_others_write = lambda: None
    # On PostgreSQL most runs are missed, which the next must make up for.
    every_day = site.portal.engine.dialect.name == "sqlite"
    steady = Household("Ada", "A", "Weg 1", 2500, "", prefers=lambda tariff: tariff.register_count == 2)
    silent = Household("Ben", "B", "Weg 2", 1600, "", reads_when_asked=False, pays=False)
    restless = Household("Cem", "C", "Weg 3", 4000, "")
    households, first_day = (steady, silent, restless), site.today
    with site.portal.transaction(CUSTOMER) as ctx:
        for household in households:
            household.conclude(ctx)
    last_day = Span(3, "year").after(first_day)
    changes = dict(
        zip(sorted(chance.sample(range(30, 900), 4)), ("monthly", "quarterly", "yearly", "half_yearly"), strict=True)
    )

    for offset in range(1, (last_day - first_day).days + 45):
        someone_acts = offset in changes or offset % 5 == 0
        if someone_acts or every_day:
            site.go_to(first_day + timedelta(days=offset), housekeeping=False)
        if someone_acts:
            with site.portal.transaction(CUSTOMER) as ctx:
                for household in households:
                    household.answer_requests(ctx)
                    if offset % 30 == 0:
                        household.pay(ctx)
                    if offset == 1000:
                        end_on(
                            ctx,
                            household.contract(ctx),
                            last_day - timedelta(days=chance.randrange(60)),
                            ground="agreed",
                        )
                if offset in changes:
                    contract = restless.contract(ctx)
                    cycles.request(ctx, contract, cycle=changes[offset], start=cycles.allowed_starts(ctx, contract)[0])

    with site.portal.reading() as ctx:
        for household in households:
            contract = household.contract(ctx)
            bills, account = standing_bills(ctx, contract)[::-1], ledger.account_of(ctx, contract)
            assert (bills[0].first_date, bills[-1].last_date) == (contract.supply_from, contract.end_date)
            for before, after in pairwise(bills):
                assert before.last_date + DAY == after.first_date
                assert before.statement.meters[-1].end == after.statement.meters[0].start
            for bill in bills:
                statement, meter = bill.statement, bill.statement.meters[0]
                assert bill.period.days <= 366
                assert bill.issued_date - bill.last_date <= (
                    schedule.MONTHLY_BILL_WITHIN if statement.title == "Monatsrechnung" else schedule.BILL_WITHIN
                )
                assert sum(line.quantity for line in statement.lines if line.kind == "energy") == sum(statement.kwh)
                assert bool(statement.estimate) == (household is silent)
                assert household is silent or sum(meter.end) - sum(meter.start) == sum(statement.kwh)
            paid = sum(entry.cents for entry in account.entries if entry.kind in ("payment", "fee"))
            assert contract.balance_cents == account.balance == sum(bill.statement.gross for bill in bills) + paid
