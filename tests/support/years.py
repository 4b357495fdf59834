"""Three households over years, with daily runs that are mostly missed."""

from datetime import date, timedelta
from itertools import pairwise

from sqlmodel import func, select

from app.billing import cycles, schedule
from app.billing.queries import standing_bills
from app.contracts.models import Contract
from app.demo.stage import CUSTOMER, Household
from app.leaving.ending import end_on
from app.payments import ledger
from app.rules.periods import DAY

# The first billing year has a leap day.
FIRST_DAY = date(2027, 6, 18)


def run_days(world, until, busy_step):
    """Every `busy_step` days from a week before a period ends until it is billed, and otherwise once a month."""
    while world.today < until:
        with world.portal.reading() as ctx:
            busy_from = (
                ctx.db.exec(select(func.min(func.coalesce(Contract.period_end, world.today)))).one()
                - schedule.ASK_AHEAD
            )
        world.today = min(max(busy_from, world.today + busy_step * DAY), world.today + 30 * DAY, until)
        world.run_daily()
        yield


def supply(world, chance, *, days, busy_step):
    steady = Household("Ada", "A", "Weg 1", 2500, "", prefers=lambda tariff: tariff.register_count == 2)
    silent = Household("Ben", "B", "Weg 2", 1600, "", reads_when_asked=False, pays=False)
    restless = Household("Cem", "C", "Weg 3", 4000, "")
    households = (steady, silent, restless)
    with world.portal.transaction(CUSTOMER) as ctx:
        for household in households:
            household.conclude(ctx)

    def live_until(offset):
        answered = date.min
        for _run in run_days(world, FIRST_DAY + timedelta(days=offset), busy_step):
            if world.today - answered >= 5 * DAY:
                answered = world.today
                with world.portal.transaction(CUSTOMER) as ctx:
                    for household in households:
                        household.answer_requests(ctx)
                        household.pay(ctx)

    offset = 0
    for cycle, latest in (("monthly", 40), ("quarterly", 70), ("yearly", days // 3), ("half_yearly", days // 5)):
        live_until(offset := offset + chance.randrange(latest - 20, latest))
        with world.portal.transaction(CUSTOMER) as ctx:
            contract = restless.contract(ctx)
            cycles.request(ctx, contract, cycle=cycle, start=cycles.allowed_starts(ctx, contract)[0])
    live_until(days - 50)
    with world.portal.transaction(CUSTOMER) as ctx:
        for household in households:
            last_day = FIRST_DAY + timedelta(days=days - chance.randrange(10))
            end_on(ctx, household.contract(ctx), last_day, ground="agreed")
    live_until(days + 45)

    with world.portal.reading() as ctx:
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
