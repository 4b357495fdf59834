from datetime import date

from sqlmodel import col, select

from app.billing.models import CycleChoice
from app.contracts.models import Contract
from app.platform.context import Context
from app.supplier.terms import Cycle


def cycle_choices(ctx: Context, contract: Contract) -> list[CycleChoice]:
    """Those that stand, in the order in which they begin."""
    query = select(CycleChoice).where(CycleChoice.contract_id == contract.id, col(CycleChoice.overtaken).is_(False))
    return list(ctx.db.exec(query.order_by(col(CycleChoice.start_date))))


def cycle_on(choices: list[CycleChoice], day: date) -> Cycle:
    return next((choice.cycle for choice in reversed(choices) if choice.start_date <= day), "yearly")
