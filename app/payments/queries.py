from sqlalchemy import Executable
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.contracts.models import Contract
from app.payments.models import Instruction, Mandate, MandateRequest
from app.platform.context import Context
from app.platform.storage.prepared import prepared


@prepared
def _live_mandate(contract_id: int) -> SelectOfScalar[Mandate]:
    return select(Mandate).where(Mandate.contract_id == contract_id, col(Mandate.ended_at).is_(None))


def live_mandate(ctx: Context, contract: Contract) -> Mandate | None:
    return next(iter(_live_mandate(ctx.db, contract.id).all()), None)


def mandates_of(ctx: Context, contract: Contract) -> list[Mandate]:
    """Newest first."""
    return list(ctx.db.exec(select(Mandate).where(Mandate.contract_id == contract.id).order_by(col(Mandate.id).desc())))


@prepared
def _waiting_mandate(contract_id: int) -> SelectOfScalar[MandateRequest]:
    return select(MandateRequest).where(MandateRequest.contract_id == contract_id, MandateRequest.state == "waiting")


def waiting_mandate(ctx: Context, contract: Contract) -> MandateRequest | None:
    """The one that its account's holder has yet to confirm."""
    return next(iter(_waiting_mandate(ctx.db, contract.id).all()), None)


def requests_of(ctx: Context, contract: Contract) -> list[MandateRequest]:
    """Newest first."""
    query = select(MandateRequest).where(MandateRequest.contract_id == contract.id)
    return list(ctx.db.exec(query.order_by(col(MandateRequest.id).desc())))


def accounts_in_use(ctx: Context, customer_id: int) -> list[Mandate]:
    """One live mandate for each bank account that the customer's contracts are paid from."""
    query = select(Mandate).where(
        Mandate.contract_id == Contract.id, Contract.customer_id == customer_id, col(Mandate.ended_at).is_(None)
    )
    return list({mandate.iban: mandate for mandate in ctx.db.exec(query.order_by(col(Mandate.id)))}.values())


@prepared
def _pending(contract_id: int) -> SelectOfScalar[Instruction]:
    return select(Instruction).where(Instruction.contract_id == contract_id, Instruction.state == "pending")


def pending_debits(ctx: Context, contract: Contract) -> dict[int, Instruction]:
    """Those that no statement has shown yet, by the entry that they pay."""
    return {each.entry_id: each for each in _pending(ctx.db, contract.id) if each.mandate_id}


def cents_at_bank(ctx: Context, contract_ids: list[int]) -> dict[int, int]:
    """What the `pending_debits` of these contracts bring in, by entry."""
    return {entry_id: cents for entry_id, cents, state in _debits_of(ctx.db, contract_ids).all() if state == "pending"}


@prepared
def _debits_of(ids: list[int]) -> Executable:
    # Asked for the state as well, SQLite might go through the whole town's pending debits.
    query = select(Instruction.entry_id, Instruction.cents, Instruction.state)
    return query.where(col(Instruction.contract_id).in_(ids), col(Instruction.mandate_id).is_not(None))
