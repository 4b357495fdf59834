"""A contract's coming bills and instalments under some choice of cycles, by the rules of the billing run.

It assumes the usual use, a reading on each period's last day, and instalments that are paid.
"""

from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

from sqlmodel import col, select

from app.billing import instalments, reversing, schedule, year_end
from app.billing.bill_figures import BillFigures, Line
from app.billing.circumstances import Circumstances
from app.billing.models import CycleChoice, InstalmentPlan
from app.billing.outlook import fee_per_bill
from app.billing.queries import deducted_instalments, standing_bills, with_dynamic_months
from app.contracts.models import Contract
from app.metering.history import History, history_of
from app.payments.ledger import account_of
from app.platform.clock import local_instant
from app.platform.context import Context
from app.rules import deadlines, money
from app.rules.cycles import BillingPeriod
from app.rules.periods import DAY, Period, Span, add_months, month_end

# The bill for the twelfth month is paid in the thirteenth.
MONTHS = 13


@dataclass(frozen=True)
class Payment:
    due_date: date
    cents: int


@dataclass(frozen=True)
class Month:
    """What is paid in it, less what is credited."""

    first: date
    cents: int


@dataclass(frozen=True)
class ComingBill:
    """`power_cents` includes `adjustment_cents`, which settles the year's band for its earlier bills."""

    period: Period
    issued_date: date
    due_date: date
    kwh: int
    power_cents: int
    adjustment_cents: int
    fee_cents: int
    instalment_cents: int

    @property
    def result(self) -> int:
        return self.power_cents + self.fee_cents - self.instalment_cents


@dataclass(frozen=True)
class Projection:
    bills: list[ComingBill]
    instalments: list[Payment]
    months: list[Month]

    @property
    def fee_cents(self) -> int:
        return sum(bill.fee_cents for bill in self.bills)

    @property
    def dearest(self) -> Month:
        return max(self.months, key=lambda month: month.cents)

    @property
    def peak(self) -> Month:
        """Apart from the first month, whose closing bill comes only once and would hide the winter."""
        return max(self.months[1:], key=lambda month: month.cents)

    @property
    def trough(self) -> Month:
        return min(self.months[1:], key=lambda month: month.cents)

    @property
    def runs(self) -> list[list[Payment]]:
        """The instalments, in stretches of the same amount."""
        return [list(same) for _cents, same in groupby(self.instalments, key=lambda each: each.cents)]


def project(ctx: Context, contract: Contract, choices: list[CycleChoice], start: date) -> Projection:
    """Every bill up to the one that completes the year from `start`, and the months from `start` on."""
    choices = with_dynamic_months(ctx, contract, choices)
    history, plan = history_of(ctx, contract), _Plan(ctx, contract, choices)
    earlier = [bill.statement for bill in reversed(standing_bills(ctx, contract, most=12))]
    bills, due = [], schedule.period_after(contract, choices, contract.billed_until)
    while due and due.period.first <= Span(1, "year").last_day_from(start):
        period = due.period
        deducted = plan.deduct(period)
        # What another system has billed, the portal does not learn.
        if not (ctx.supplier.bills_elsewhere and period.last < ctx.today):
            then = replace(ctx, now=local_instant(max(period.last + DAY, ctx.today), 12))
            bills.append(_bill(then, history, due, earlier, deducted))
            plan.recalculate(then, history.yearly_kwh)
        due = schedule.period_after(contract, choices, period.last)
    firsts = [add_months(start, count) for count in range(MONTHS)]
    last = month_end(firsts[-1])
    coming = [each for each in plan.until(last) if ctx.today <= each.due_date <= last]
    payments = [*coming, *(Payment(bill.due_date, bill.result) for bill in bills)]
    months = [Month(day, sum(each.cents for each in payments if each.due_date.replace(day=1) == day)) for day in firsts]
    return Projection(bills, coming, months)


def _bill(ctx: Context, history: History, due: BillingPeriod, earlier: list[BillFigures], deducted: int) -> ComingBill:
    """Adds its lines to `earlier`, for the bill that settles its year."""
    contract, period = history.contract, due.period
    this_year = [each for each in earlier if each.period.first >= (due.settles_from or period.first)]
    priced, adjustments = year_end.settle(contract, history.curve, period, this_year, Circumstances(ctx, history))
    lines = [Line.of(each) for _terms, quote in priced for each in quote.lines] + adjustments
    earlier.append(BillFigures.model_construct(period=period, lines=lines))  # type: ignore[call-arg]
    fee = fee_per_bill(contract.terms_on(period.last), period.last, smart=history.meter_on(period.last).smart)
    fees = [fee] if due.extra else []
    fee_cents = money.total(fees).gross
    return ComingBill(
        period=period,
        issued_date=ctx.today,
        due_date=reversing.due_date(ctx, contract),
        kwh=sum(history.curve.used(period)),
        power_cents=money.total([*_amounts(lines), *fees]).gross - fee_cents,
        adjustment_cents=money.total(_amounts(adjustments)).gross,
        fee_cents=fee_cents,
        instalment_cents=deducted,
    )


def _amounts(lines: list[Line]) -> list[money.Amount]:
    return [money.Amount(line.cents, line.stated, line.vat_percent) for line in lines]


class _Plan:
    """The instalments that no bill has deducted yet, booked or not."""

    def __init__(self, ctx: Context, contract: Contract, choices: list[CycleChoice]) -> None:
        self.contract, self.choices, self.deducted_until = contract, choices, date.min
        query = select(InstalmentPlan).where(InstalmentPlan.contract_id == contract.id).order_by(col(InstalmentPlan.id))
        self.amounts = [(each.first_date, each.due_day, each.cents) for each in ctx.db.exec(query)]
        self.unbooked_from = contract.next_instalment_date or date.max
        deducted = deducted_instalments(ctx, contract)
        self.booked = [
            Payment(each.due_date, each.cents)
            for each in account_of(ctx, contract).standing
            if each.kind == "instalment" and each.id not in deducted
        ]
        if contract.state == "ordered":
            self._announce(ctx, contract.instalment_cents)
            self.unbooked_from = self.amounts[-1][0]
        elif ctx.supplier.bills_elsewhere:
            # The other system's ledger is not here, so the months that are over count at today's amount.
            self.unbooked_from = add_months(ctx.today, -12)
            self.amounts.insert(0, (contract.supply_from, contract.due_day, contract.instalment_cents))

    def until(self, last: date) -> list[Payment]:
        contract, found, month = self.contract, list(self.booked), self.unbooked_from.replace(day=1)
        while month <= last:
            dated = ((first, month.replace(day=day), cents) for first, day, cents in reversed(self.amounts))
            found += [Payment(due, cents) for first, due, cents in dated if first <= due][:1]
            month = add_months(month, 1)
        unbooked = found[len(self.booked) :]
        supplied = (each for each in unbooked if each.cents and each.due_date <= (contract.end_date or last))
        return self.booked + [each for each in supplied if instalments.falls_on(contract, self.choices, each.due_date)]

    def deduct(self, period: Period) -> int:
        own = (each for each in self.until(period.last) if self.deducted_until < each.due_date <= period.last)
        cents, self.deducted_until = sum(each.cents for each in own), period.last
        return cents

    def recalculate(self, ctx: Context, yearly_kwh: tuple[int, ...]) -> None:
        cents = instalments.calculated_cents(ctx, self.contract, yearly_kwh)
        self._announce(ctx, cents, paper=self.contract.customer.paper_bills)

    def _announce(self, ctx: Context, cents: int, *, paper: bool = False) -> None:
        contract, day = self.contract, self.contract.due_day
        arrives = contract.recipient.arrival(ctx.today, paper=paper)
        first = deadlines.first_instalment_due(supply_from=contract.supply_from, demanded=arrives, due_day=day)
        self.amounts.append((first, day, cents))
