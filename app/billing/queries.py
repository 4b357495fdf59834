from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing.models import Bill, CycleChoice
from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.database import found
from app.platform.prepared import prepared
from app.supplier.terms import Cycle


@prepared
def _choices(contract_id: int) -> SelectOfScalar[CycleChoice]:
    query = select(CycleChoice).where(CycleChoice.contract_id == contract_id, col(CycleChoice.overtaken).is_(False))
    return query.order_by(col(CycleChoice.start_date))


def cycle_choices(ctx: Context, contract: Contract) -> list[CycleChoice]:
    """Those that stand, in the order in which they begin."""
    return list(_choices(ctx.db, contract.id))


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
