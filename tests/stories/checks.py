"""What holds after every step, and what holds once a life is wound up."""

from itertools import pairwise
from operator import mul

from sqlmodel import col, select

from app import auditing
from app.billing import costs
from app.billing.circumstances import Circumstances
from app.billing.models import Bill
from app.billing.queries import cycle_choices, standing_bills
from app.billing.spot.days import spot_prices
from app.collection.arrears import arrears_of
from app.collection.queries import dunning_of
from app.metering.history import history_of
from app.metering.load_days import load_days
from app.payments import ledger
from app.payments.models import Instruction
from app.platform.models import Document, Job
from app.rules import money
from app.rules.periods import DAY, Period, add_months
from tests.stories.days import supplied_stretches
from tests.stories.e_invoices import e_invoices_say_what_their_bills_say


def the_audit_holds(world):
    found = [f"{each.contract}: {each.message}" for each in auditing.findings(world.portal)]
    assert not found, found


def nothing_rests_on_an_unposted_letter(world):
    """By the outbox alone: a bill whose first letter is still in the house is neither late nor debited."""
    for tenant in world.tenants:
        with world.looking_at(tenant) as (ctx, contract):
            jobs = ctx.db.exec(select(Job).filter_by(contract_id=contract.id, lane="letter")).all()
            unposted = [job for job in jobs if job.state in ("waiting", "printed") and "address" not in job.payload]
            papers = [each for job in unposted for each in job.payload["documents"]]
            bills = select(Bill.entry_id).where(Bill.document_token == Document.token, col(Document.id).in_(papers))
            if claims := set(ctx.db.exec(bills)):
                late = {item.entry.id for item in arrears_of(ctx, contract).items}
                assert not claims & {*late, *ctx.db.exec(select(Instruction.entry_id))}


def settled_stays_settled(world, seen):
    """Only a reversal opens a claim again. `seen` has each contract's last entry and its claims' open cents."""
    for tenant in world.tenants:
        with world.looking_at(tenant) as (ctx, contract):
            account = ledger.account_of(ctx, contract)
            was_open = seen.get(contract.id, {})
            now = seen[contract.id] = {entry.id: account.open_of(entry) for entry in account.entries}
            if not any(entry.kind == "reversal" and entry.id not in was_open for entry in account.entries):
                again = [
                    entry.text for entry in account.entries if now[entry.id] > was_open.get(entry.id, now[entry.id])
                ]
                assert not again, f"open again: {again}"
            if tenant.pays == "standing order" and not world.witness.told[contract.id].untidy:
                assert dunning_of(ctx, contract) is None, "a customer who paid all in time is reminded"


def kwh_billed_are_kwh_turned(world):
    stretches = supplied_stretches(world)
    for stretch in stretches:
        billed = []
        for tenant, first, last in stretch:
            with world.looking_at(tenant) as (ctx, contract):
                bills = [bill.statement for bill in reversed(standing_bills(ctx, contract))]
            days = [(each.period.first - DAY, each.period.last) for each in bills]
            edges = [first - DAY, *(end for _start, end in days[:-1]), last]
            assert days == list(pairwise(edges)), f"billed {days} for {first} to {last}"
            assert [each.final for each in bills] == [False] * (len(bills) - 1) + [True]
            billed += bills
        for each in billed:
            assert sum(line.quantity if line.kind == "energy" else line.kwh for line in each.lines) == sum(each.kwh)
        total = tuple(map(sum, zip(*(each.kwh for each in billed), strict=True)))
        turned = stretch[0][0].place.turned(stretch[0][1] - DAY, stretch[-1][2])
        figures = [(each.kwh, [(meter.start, meter.end) for meter in each.meters]) for each in billed]
        assert total == turned, f"billed {total} kWh of {turned}: {figures}"
    supplied = [tenant for stretch in stretches for tenant, _first, _last in stretch]
    for tenant in (each for each in world.tenants if each not in supplied):
        with world.looking_at(tenant) as (ctx, contract):
            assert not standing_bills(ctx, contract), "billed although nothing is owed"


def money_kept_is_money_billed(world):
    for tenant in world.tenants:
        with world.looking_at(tenant) as (ctx, contract):
            billed = sum(bill.statement.gross for bill in standing_bills(ctx, contract))
            account = ledger.account_of(ctx, contract)
            fees = sum(each.cents for each in account.standing if each.kind == "fee")
            written_off = [each for each in account.standing if each.kind == "write_off"]
            taken_back = {each.reverses_id for each in account.entries}
            assert not [each.text for each in written_off if each.settles_id in taken_back], "written off, yet not owed"
            forgiven = tenant.goodwill - sum(each.cents for each in written_off)
        kept = world.bank.kept[tenant.account] + tenant.brought
        assert kept == billed + fees - forgiven, f"kept {kept} for {billed} + {fees} - {forgiven}"


def promises_were_kept(world):
    assert not world.witness.broken(), f"not carried out: {world.witness.broken()}"


def the_cycle_changed_only_the_fees(world):
    for tenant in world.tenants:
        with world.looking_at(tenant) as (ctx, contract):
            circumstances = Circumstances(ctx, history_of(ctx, contract))
            for year in _billing_years(ctx, contract):
                if any(each.by_quarter_hours for each in year):
                    # No yearly figure gives their price; `quarter_hours_cost_their_prices` holds them.
                    continue
                power = [[line for line in each.lines if line.kind not in ("fee", "bonus")] for each in year]
                paid = sum(money.total(map(_amount, lines)).gross for lines in power)
                period = Period(year[0].period.first, year[-1].period.last)
                yearly = costs.gross_cents(costs.price(contract, _AsBilled(year), period, circumstances))
                # Each line is rounded to a cent, and so is each bill's VAT.
                assert abs(paid - yearly) <= sum(map(len, power)) * (len(year) > 1), f"{paid} for {yearly} in {period}"


def quarter_hours_cost_their_prices(world):
    """However often they were estimated, corrected and billed anew."""
    for tenant in world.tenants:
        with world.looking_at(tenant) as (ctx, contract):
            lines = [line for bill in standing_bills(ctx, contract) for line in bill.statement.lines]
            for period in (line.period for line in lines if line.kind == "spot"):
                days, prices = load_days(ctx, contract.market_location_id, period), spot_prices(ctx, period)
                if sum(each.billable and each.day in prices for each in days) == period.days:
                    cost = sum(sum(map(mul, each.wh, prices[each.day])) for each in days)
                    own = (line for line in lines if line.period == period and "spot" in (line.kind, line.corrects))
                    assert sum(line.cents for line in own) == money.divide(cost, 10**6), period


def _amount(line):
    return money.Amount(line.cents, line.stated, line.vat_percent)


class _AsBilled:
    def __init__(self, statements):
        self.count = len(statements[0].kwh)
        self.lines = [line for each in statements for line in each.lines if line.kind == "energy"]

    def used(self, period):
        registers = (self.lines[place :: self.count] for place in range(self.count))
        return tuple(sum(line.quantity for line in lines if line.period.first in period) for lines in registers)


def _billing_years(ctx, contract):
    """A year begins with each change of cycle, and then on its anniversaries or on each 1 January."""
    starts = [contract.supply_from, *(each.start_date for each in cycle_choices(ctx, contract))]
    years = []
    for bill in reversed(standing_bills(ctx, contract)):
        first = bill.first_date
        since = max(each for each in starts if each <= first)
        anchor = since.replace(month=1, day=1) if contract.terms_on(first).bills.year == "calendar" else since
        if not years or first == since or first in (add_months(anchor, 12 * count) for count in range(1, 9)):
            years.append([])
        years[-1].append(bill.statement)
    return years


AT_THE_END = (
    kwh_billed_are_kwh_turned,
    money_kept_is_money_billed,
    promises_were_kept,
    e_invoices_say_what_their_bills_say,
    quarter_hours_cost_their_prices,
    the_cycle_changed_only_the_fees,
)
