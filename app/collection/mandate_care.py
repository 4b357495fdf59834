"""Mandates that have lapsed, are no longer needed, or lack what a debit needs."""

from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, func, or_, select

from app.collection.runs import MANDATE_LIFETIME, has_lapsed
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.formats import pain
from app.i18n import N_
from app.payments import mandates
from app.payments.models import Mandate
from app.payments.queries import live_mandate
from app.platform import checkpoints, tasks
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.post import messages
from app.rules.identifiers import OUTSIDE_EEA

INCOMPLETE = N_("Konto außerhalb des EWR: BIC oder Land fehlen, bitte ein neues Mandat einholen")
_LOOKED_AT = "mandate outside the EEA"


@due_query(unused_since=lambda ctx: (MANDATE_LIFETIME * -1).after(ctx.today))
def contracts_with_spent_mandates(unused_since: date, today: date) -> Executable:
    unused = func.coalesce(Mandate.last_used_date, func.date(Mandate.signed_at)) <= unused_since
    settled = (
        (col(Contract.period_end) == Contract.NEVER)
        & (col(Contract.balance_cents) == 0)
        & (col(Contract.end_date) < today)
    )
    query = select(Contract.id).where(Mandate.contract_id == Contract.id, col(Mandate.ended_at).is_(None))
    return query.where(or_(unused, settled))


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


@due_query()
def new_mandates_outside_eea() -> Executable:
    abroad = func.substr(Mandate.iban, 1, 2).in_(sorted(OUTSIDE_EEA))
    return select(Mandate.id).where(
        abroad, col(Mandate.ended_at).is_(None), checkpoints.not_passed(_LOOKED_AT, Mandate.id)
    )


def report_if_incomplete(ctx: Context, mandate_id: int) -> bool:
    """Release 0.1.0 took such mandates, and every run sets them aside."""
    mandate = ctx.db.get_one(Mandate, mandate_id)
    contract = locked_contract(ctx, mandate.contract_id)
    if checkpoints.first_time(ctx, _LOOKED_AT, mandate.id) and pain.lacking(
        mandates.MandateDetails.like(mandate).debtor
    ):
        tasks.add_chore(ctx, contract.about, INCOMPLETE, due=ctx.today, detail=mandate.reference)
        return True
    return False
