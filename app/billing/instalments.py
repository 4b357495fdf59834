"""Instalments: the plan, and booking each shortly before it is due (§ 41b(3) EnWG, § 13 StromGVV)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing.circumstances import Circumstances
from app.billing.models import CycleChoice, InstalmentPlan
from app.billing.queries import cycle_choices, cycle_on
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, speaking
from app.metering.history import history_of
from app.payments import ledger
from app.payments.demands import DEMAND
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.models import PeriodStart
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
from app.platform.storage.prepared import prepared
from app.rules import deadlines, money, pricing
from app.rules.periods import DAY, add_months, year_from

# In time for a debit run.
BOOK_AHEAD = timedelta(days=7)
# The messages that tell of a new plan. They are also the advance notice of its debits.
_ANNOUNCED_BY = (
    "bill",
    "confirmation",
    "instalment_plan",
    "metering_charge",
    "module_confirmed",
    "prepayment",
    "price_change",
    "switch_proven",
    "tariff_change_withdrawn",
)


@dataclass(frozen=True)
class Instalment:
    """`cents` is 0 in a month that has none."""

    due_date: date
    cents: int
    announced_date: date


def set_plan(
    ctx: Context,
    contract: Contract,
    cents: int,
    *,
    due_day: int | None = None,
    not_before: date = date.min,
    paper: bool = False,
) -> date:
    """Returns the first day from which the amount can be due. The caller tells the customer, on `paper` if so."""
    contract.instalment_cents, contract.due_day = cents, due_day or contract.due_day
    arrives = contract.recipient.arrival(ctx.today, paper=paper)
    first = deadlines.first_instalment_due(
        supply_from=max(contract.supply_from, not_before), demanded=arrives, due_day=contract.due_day
    )
    plan = ctx.add(
        InstalmentPlan(
            contract_id=contract.id, cents=cents, due_day=contract.due_day, first_date=first, announced_date=ctx.today
        )
    )
    contract.next_instalment_date = contract.next_instalment_date or first
    contract.next_instalment_date = next((each.due_date for each in _months(ctx, contract)), None)
    PLAN.ride_with(ctx, contract.about, plan.id, _ANNOUNCED_BY, first=first.isoformat())
    return first


def _move_plan(ctx: Context, start: PeriodStart) -> None:
    contract, plan = locked_contract(ctx, start.contract_id), ctx.db.get_one(InstalmentPlan, start.subject_id)
    planned_for = date.fromisoformat(start.facts["first"])
    plan.first_date = deadlines.first_instalment_due(
        supply_from=planned_for, demanded=start.arrival_date, due_day=plan.due_day
    )
    contract.next_instalment_date = next((each.due_date for each in _months(ctx, contract)), None)
    # Those that are booked already wait for the letter as claims.
    for item in ledger.account_of(ctx, contract).open_items:
        entry = item.entry
        is_its = (entry.kind, entry.announced_date) == ("instalment", plan.announced_date)
        if is_its and entry.due_date >= planned_for and item.demand is None and not start.runs:
            DEMAND.share(ctx, entry.id, start)


def _plan_says(ctx: Context, start: PeriodStart) -> str:
    plan = ctx.db.get_one(InstalmentPlan, start.subject_id)
    if plan.first_date.isoformat() == start.facts["first"] or not plan.cents:
        return ""
    amount, day = formatting.eur(plan.cents), formatting.day(plan.first_date)
    return f"Der Abschlag von {amount} ist frühestens am {day} fällig und wird nicht vorher abgebucht."


PLAN = PeriodKind("instalments", N_("Abschlagsplan"), says=_plan_says, move=_move_plan)


def adopt_plan(ctx: Context, contract: Contract, cents: int, *, due_day: int) -> bool:
    """An amount that another system has announced; it holds for whatever is not booked yet. False if it is no news."""
    if (cents, due_day) == (contract.instalment_cents, contract.due_day):
        return False
    contract.instalment_cents, contract.due_day = cents, due_day
    first = (contract.next_instalment_date or ctx.today).replace(day=1)
    ctx.add(
        InstalmentPlan(
            contract_id=contract.id, cents=cents, due_day=due_day, first_date=first, announced_date=ctx.today
        )
    )
    contract.next_instalment_date = next((each.due_date for each in _months(ctx, contract)), None)
    return True


def calculated_cents(ctx: Context, contract: Contract, yearly_kwh: tuple[int, ...]) -> int:
    """The coming year's cost at the prices that the customer knows, in equal parts."""
    start = max(ctx.today, contract.supply_from)
    terms = next(
        (each for each in reversed(contract.agreements) if each.state == "concluded"), contract.agreements[0]
    ).terms
    start = max(start, min(sheet.valid_from for sheet in terms.tariff.sheets))
    plain = not contract.modules and not any(sheet.metering or sheet.spot for sheet in terms.tariff.sheets)
    connections = () if plain else Circumstances(ctx, history_of(ctx, contract)).connections
    quote = pricing.quote(terms.tariff.sheets, yearly_kwh, year_from(start), connections)
    return money.instalment_cents(quote.total.gross, terms.bills.instalments)


def recalculate(ctx: Context, contract: Contract) -> None:
    """The bill tells of it."""
    if (cents := calculated_cents(ctx, contract, contract.yearly_kwh)) != contract.instalment_cents:
        set_plan(ctx, contract, cents, paper=contract.customer.paper_bills)


def planned(ctx: Context, contract: Contract, until: date) -> list[Instalment]:
    """Those not yet booked."""
    found = []
    for each in _months(ctx, contract):
        if each.due_date > until:
            break
        found += [each] if each.cents else []
    return found


def coming_year(ctx: Context, contract: Contract) -> list[Instalment]:
    return planned(ctx, contract, add_months(ctx.today, 12))


def absorbs(ctx: Context, contract: Contract, credit: int) -> bool:
    """Whether a credit can be set off in full against the next instalment (§ 40c(3) EnWG)."""
    coming = planned(ctx, contract, add_months(ctx.today, 2))
    return bool(credit and coming) and credit <= coming[0].cents


def _horizon(ctx: Context) -> date:
    """Where another system bills, nothing is booked, and the plan only moves past what has fallen due."""
    return ctx.today - DAY if ctx.supplier.bills_elsewhere else ctx.today + BOOK_AHEAD


@due_query(by=_horizon)
def contracts_with_instalments_near(by: date) -> Executable:
    return select(Contract.id).where(col(Contract.next_instalment_date) <= by)


def book_due(ctx: Context, contract_id: int) -> None:
    contract = locked_contract(ctx, contract_id)
    unused = False
    for each in list(_months(ctx, contract, add_months(ctx.today, 3))):
        contract.next_instalment_date = each.due_date
        if each.due_date > _horizon(ctx):
            break
        unused |= not each.cents
        if each.cents and each.due_date > (contract.billed_until or date.min) and not ctx.supplier.bills_elsewhere:
            with speaking("de"):
                text = f"Abschlag {formatting.month_name(each.due_date.month)} {each.due_date.year}"
            ledger.book(
                ctx, contract, "instalment", each.cents, text, due=each.due_date, announced_date=each.announced_date
            )
    else:
        contract.next_instalment_date, unused = None, True
    if unused and not ctx.supplier.bills_elsewhere:
        # What waited for an instalment that did not come is free for other claims.
        ledger.settle(ctx, contract)


def take_back(ctx: Context, contract: Contract, *, after: date) -> None:
    """Reverse booked instalments that fall due later. What was paid on them becomes credit."""
    for entry in ledger.account_of(ctx, contract).standing:
        if entry.kind == "instalment" and entry.due_date > max(after, contract.billed_until or after):
            ledger.reverse(ctx, contract, entry)


@prepared
def _plans(contract_id: int) -> Executable:
    return (
        select(InstalmentPlan).where(InstalmentPlan.contract_id == contract_id).order_by(col(InstalmentPlan.id).desc())
    )


def _months(ctx: Context, contract: Contract, until: date = date.max) -> Iterator[Instalment]:
    """One entry for each month from the next that is not booked, to the end of the contract."""
    if contract.next_instalment_date is None or contract.state != "concluded":
        return
    plans = _plans(ctx.db, contract.id).all()
    choices, month = cycle_choices(ctx, contract), contract.next_instalment_date.replace(day=1)
    last_day = contract.end_date or date.max
    while True:
        for plan in plans:
            if plan.first_date <= (due := month.replace(day=plan.due_day)):
                break
        else:
            plan, due = None, month.replace(day=plans[0].due_day)
        if due > last_day:
            return
        cents = plan.cents if plan and falls_on(contract, choices, due) else 0
        yield Instalment(due, cents, (plan or plans[0]).announced_date)
        if due > until:
            return
        month = add_months(month, 1)


def falls_on(contract: Contract, choices: list[CycleChoice], due: date) -> bool:
    """Whether the month of this due day has an instalment."""
    return due >= contract.supply_from and cycle_on(choices, due) != "monthly" and not _is_free_month(contract, due)


def _is_free_month(contract: Contract, due: date) -> bool:
    """Of eleven instalments, none falls in the billing year's first month, when the bill comes."""
    bills = contract.terms_on(due).bills
    return bills.instalments == 11 and due.month == (1 if bills.year == "calendar" else contract.supply_from.month)
