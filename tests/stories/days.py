"""Time passing, and a life's end."""

from datetime import timedelta

from app.auditing import reporting
from app.contracts.queries import contract_by_id
from app.leaving.ending import end_on
from app.payments import ledger
from app.rules.periods import DAY
from tests.stories import clerk, meter_operator, people

LONGEST_WITHOUT_RUN = 16
MOST_ROUNDS = 30


def pass_days(world, days, attended):
    """`attended` is "fully", "no clerk", or "no run" for one daily run at the very end."""
    last = world.today + timedelta(days=days)
    while world.today < last:
        world.today = last if attended == "no run" else min(world.today + timedelta(days=LONGEST_WITHOUT_RUN), last)
        live_a_day(world, with_clerk=attended == "fully", with_audit=world.today == last)


def live_a_day(world, *, with_clerk, with_audit):
    meter_operator.transmit(world)
    people.pay_by_habit(world)
    clerk.import_statement(world)
    world.run_daily()
    if with_audit:
        # It notes the day as of which promises are judged.
        reporting.audit_and_report(world.portal)
    people.answer_requests(world)
    if with_clerk:
        clerk.work(world)


def supplied_stretches(world):
    """For each place, the runs of contracts that follow each other without a gap, as (tenant, first day, last day)."""
    stretches = []
    with world.portal.reading() as ctx:
        for tenant in sorted(world.tenants, key=lambda each: each.place.house_number):
            contract = contract_by_id(ctx, tenant.contract_id)
            first, last = tenant.first_day or contract.supply_from, contract.end_date
            if not last or last < first or (contract.state == "withdrawn" and not contract.agreements[0].early_start):
                continue
            before = stretches[-1][-1] if stretches else None
            if not (before and before[0].place is tenant.place and before[2] + DAY == first):
                stretches.append([])
            stretches[-1].append((tenant, first, last))
    return stretches


def wind_up(world):
    """Every contract ends, the operator reports the truth about the outer edges, and all money is settled."""
    with world.portal.reading() as ctx:
        last_start = max(contract_by_id(ctx, each.contract_id).supply_from for each in world.tenants)
    pass_days(world, (last_start - world.today).days, "fully")
    for tenant in world.tenants:
        with world.acting_on(tenant) as (ctx, contract):
            if contract.state == "concluded":
                end_on(ctx, contract, ctx.today, ground="agreed")
                world.witness.contract_ends(contract.id)
        clerk.report_exchanges(world, tenant)
    for stretch in supplied_stretches(world):
        place = stretch[0][0].place
        for tenant, day in ((stretch[0][0], stretch[0][1] - DAY), (stretch[-1][0], stretch[-1][2])):
            clerk.enter_true_reading(world, tenant, day, place.shows(day))
    for _round in range(MOST_ROUNDS):
        world.today += timedelta(days=5)
        meter_operator.transmit(world)
        clerk.import_statement(world)
        world.run_daily()
        clerk.work(world)
        unsettled = [tenant.account for tenant in world.tenants if not _settle(world, tenant)]
        if not (unsettled or world.bank.waiting or world.bank.unreported or clerk.open_duties(world)):
            return
    raise AssertionError(f"it never ends: {unsettled} {clerk.open_duties(world)} {world.refusals[-3:]}")


def _settle(world, tenant):
    """True once nothing is left. What the portal has not debited although it could, the customer transfers."""
    with world.looking_at(tenant) as (ctx, contract):
        account = ledger.account_of(ctx, contract)
        if contract.end_date and (contract.billed_until or contract.supply_from - DAY) < contract.end_date:
            return False
        expected = [each.day for each in world.witness.told[contract.id].debits if each.moved < each.cents]
        waits = world.bank.waiting or any(world.today < day + timedelta(days=10) for day in expected)
        if not waits:
            people.transfer(world, tenant, sum(item.cents for item in account.open_items))
        return not (account.balance or account.open_items)
