from sqlmodel import col, select

from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.database import found
from app.service.models import Appointment, Request, RequestMessage


def requests_of(ctx: Context, contract: Contract) -> list[Request]:
    """Newest first."""
    return list(ctx.db.exec(select(Request).where(Request.contract_id == contract.id).order_by(col(Request.id).desc())))


def request_of(ctx: Context, contract: Contract, reference: str) -> Request:
    return found(
        ctx.db.exec(select(Request).where(Request.contract_id == contract.id, Request.reference == reference)).first()
    )


def thread(ctx: Context, request: Request) -> list[RequestMessage]:
    query = select(RequestMessage).where(RequestMessage.request_id == request.id)
    return list(ctx.db.exec(query.order_by(col(RequestMessage.id))))


def coming_appointments(ctx: Context, contract: Contract) -> list[Appointment]:
    query = select(Appointment).where(Appointment.contract_id == contract.id, Appointment.second_date >= ctx.today)
    return list(ctx.db.exec(query))
