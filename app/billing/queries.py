from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing.models import Bill, CycleChoice
from app.contracts.models import Contract
from app.metering.models import Meter
from app.platform.context import Context
from app.platform.storage.database import found
from app.platform.storage.prepared import prepared
from app.rules.periods import DAY
from app.supplier.terms import Cycle

# A cycle that was chosen in the order runs from the start of supply, wherever that day comes to lie.
FROM_THE_START = date(2000, 1, 1)


@prepared
def _choices(contract_id: int) -> SelectOfScalar[CycleChoice]:
    query = select(CycleChoice).where(CycleChoice.contract_id == contract_id, col(CycleChoice.overtaken).is_(False))
    return query.order_by(col(CycleChoice.start_date))


def chosen_cycles(ctx: Context, contract: Contract) -> list[CycleChoice]:
    """The customer's that stand, in the order in which they begin."""
    return list(_choices(ctx.db, contract.id))


def cycle_choices(ctx: Context, contract: Contract) -> list[CycleChoice]:
    """The cycles that are billed, in the order in which they begin."""
    return with_dynamic_months(ctx, contract, chosen_cycles(ctx, contract))


def with_dynamic_months(ctx: Context, contract: Contract, chosen: list[CycleChoice]) -> list[CycleChoice]:
    """While a dynamic tariff has its smart meter it is billed monthly. Afterwards the chosen cycle begins anew."""
    if not any(each.terms.tariff.dynamic for each in contract.agreements) or any(each.is_dynamic for each in chosen):
        return chosen
    meters, asked = _meters(ctx.db, contract.id).all(), {each.start_date: each for each in chosen}
    days = {
        FROM_THE_START,
        *asked,
        *(each.start_date for each in contract.agreements[1:]),
        *(each.removed_date + DAY for each in meters if each.removed_date),
    }
    billed, was_dynamic = [], False
    for day in sorted(days):
        smart = next((each.smart for each in meters if (each.removed_date or day) >= day), False)
        dynamic = smart and contract.agreement_on(day).terms.tariff.dynamic
        if dynamic != was_dynamic:
            cycle: Cycle = "monthly" if dynamic else cycle_on(chosen, day)
            at = CycleChoice.BY_TARIFF if dynamic else ctx.now
            billed.append(CycleChoice(contract_id=contract.id, cycle=cycle, start_date=day, requested_at=at))
        elif day in asked and not dynamic:
            billed.append(asked[day])
        was_dynamic = dynamic
    return billed


def is_dynamic_on(choices: list[CycleChoice], day: date) -> bool:
    return next((choice.is_dynamic for choice in reversed(choices) if choice.start_date <= day), False)


@prepared
def _meters(contract_id: int) -> SelectOfScalar[Meter]:
    return select(Meter).where(Meter.contract_id == contract_id).order_by(col(Meter.id))


def cycle_on(choices: list[CycleChoice], day: date) -> Cycle:
    return next((choice.cycle for choice in reversed(choices) if choice.start_date <= day), "yearly")


def bills_of(contract: Contract) -> SelectOfScalar[Bill]:
    """Newest first, without the reversals."""
    return _bills(contract.id)


def _bills(contract_id: int) -> SelectOfScalar[Bill]:
    query = select(Bill).where(Bill.contract_id == contract_id, col(Bill.reverses_id).is_(None))
    return query.order_by(col(Bill.id).desc())


@prepared
def _standing(contract_id: int, most: int) -> SelectOfScalar[Bill]:
    return _bills(contract_id).where(col(Bill.reversed).is_(False)).limit(most)


def standing_bills(ctx: Context, contract: Contract, *, most: int = 10_000) -> list[Bill]:
    return list(_standing(ctx.db, contract.id, most))


@prepared
def _deducted(contract_id: int) -> Executable:
    return select(Bill.instalment_ids).where(Bill.contract_id == contract_id, col(Bill.reversed).is_(False))


def deducted_instalments(ctx: Context, contract: Contract) -> set[int]:
    return {entry_id for ids in _deducted(ctx.db, contract.id) for entry_id in ids or ()}


def bill_by_number(ctx: Context, contract: Contract, number: str) -> Bill:
    return found(ctx.db.exec(bills_of(contract).where(Bill.number == number)).first())
