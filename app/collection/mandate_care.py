"""Ending mandates that have lapsed or are no longer needed."""

from sqlmodel import col, func, or_, select

from app.collection.runs import MANDATE_LIFETIME, has_lapsed
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.payments import mandates
from app.payments.models import Mandate
from app.payments.queries import live_mandate
from app.platform import messages
from app.platform.context import Context


def contracts_with_spent_mandates(ctx: Context) -> list[int]:
    unused = func.coalesce(Mandate.last_used_date, func.date(Mandate.signed_at)) <= (MANDATE_LIFETIME * -1).after(
        ctx.today
    )
    settled = (
        (col(Contract.period_end) == Contract.NEVER)
        & (col(Contract.balance_cents) == 0)
        & (col(Contract.end_date) < ctx.today)
    )
    query = select(Contract.id).where(Mandate.contract_id == Contract.id, col(Mandate.ended_at).is_(None))
    return list(ctx.db.exec(query.where(or_(unused, settled))))


def end_spent_mandate(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    mandate = live_mandate(ctx, contract)
    if mandate and contract.period_end == Contract.NEVER and not contract.balance_cents:
        mandates.end(ctx, contract, "contract_ended")
    elif mandate and has_lapsed(mandate, ctx.today):
        mandates.end(ctx, contract, "lapsed")
        messages.send(ctx, contract.recipient, "mandate_lapsed", contract=contract, mandate=mandate)
    else:
        return False
    return True
