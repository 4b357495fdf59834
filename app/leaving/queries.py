from sqlmodel import select

from app.contracts.models import Contract
from app.leaving.models import Declaration, Move
from app.platform.context import Context
from app.platform.storage.database import found
from app.platform.tokens import fingerprint


def declaration_by_token(ctx: Context, token: str) -> Declaration:
    return found(ctx.db.exec(select(Declaration).where(Declaration.token == token)).first())


def declaration_to_confirm(ctx: Context, link_token: str) -> Declaration:
    """The link holds only while the address that it was mailed to is the one on file."""
    query = select(Declaration, Contract).where(Declaration.contract_id == Contract.id)
    declaration, contract = found(ctx.db.exec(query.where(Declaration.confirm_key == fingerprint(link_token))).first())
    return found(declaration if declaration.statement.email == contract.customer.email else None)


def move_of(ctx: Context, contract: Contract) -> Move | None:
    return ctx.db.exec(select(Move).where(Move.contract_id == contract.id)).first()
