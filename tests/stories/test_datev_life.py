"""A life with every kind of money in it, as the accountant's DATEV gets it."""

from datetime import date
from decimal import Decimal

from app.accounting import months, posting
from app.accounting.datev import batches
from app.collection import securities
from tests.stories import clerk, days, people
from tests.stories.datev import datev_agrees_with_the_close_and_the_bank, posted_like_the_close
from tests.stories.rules import metering, money, putting_right
from tests.stories.test_found import until
from tests.stories.world import World
from tests.support import datev


def rows_of(world):
    posting.catch_up(world.portal)
    with world.portal.reading() as ctx:
        files = (file for month in months.all_months(ctx) for file in batches.of_month(ctx, month))
        return [row for _name, content in files for row in datev.read(b"".join(content)).rows]


def test_an_untidy_life_leaves_the_accounts_as_the_close_and_the_bank_have_them(sqlite):
    with sqlite.borrowed() as engine:
        world = World(engine, sqlite.folder, "musterstadt", date(2026, 12, 14))
        since = date(2026, 9, 30)
        place = people.new_place(world, 1, 3650, (10000, 5, True), since)
        people.take_over(
            world, place, "grundversorgung", billed_until=since, paid=200, balance=120, pays="debit", reads=True
        )
        (tenant,) = world.tenants
        until(world, date(2027, 1, 20))
        money.a_payment_comes_back(world, tenant, 0, "AM04", 300)
        with world.acting_on(tenant) as (ctx, contract):
            securities.demand_deposit(ctx, contract, reason="Rücklastschrift")
        putting_right.goodwill_is_granted(world, tenant, 500)
        people.transfer(world, tenant, 12345, named=False)
        clerk.import_statement(world)
        posting.catch_up(world.portal)
        assert posted_like_the_close(world.portal)[1590] == -12345

        money.the_customer_transfers(world, tenant, "balance", True)
        until(world, date(2027, 3, 1))
        with world.acting_on(tenant) as (ctx, contract):
            periods = securities.interest_periods(ctx, contract, securities.security_of(ctx, contract, "deposit"))
            securities.return_deposit(ctx, contract, dict.fromkeys(periods, Decimal(2)))
        days.wind_up(world)
        metering.a_bill_is_corrected(world, tenant, 0, False)
        rows = rows_of(world)
        datev_agrees_with_the_close_and_the_bank(world)
        balances = datev.post([datev.Batch({"chart": "03", "length": "4"}, rows)])
        assert (balances[1410], balances[4970], balances[2742], balances[1732]) == (0, 300, -300, 0)
        assert {"Rücklastschrift", "Zinsen", "Erstattung", "USt-Rundung"} <= {row.text.split()[0] for row in rows}
        last_bill = [(row.text.split()[0], row.cents) for row in rows if row.document == "R-2027-000002"]
        assert last_bill == [("Rechnung", 407), ("Zahlung", -407)]
