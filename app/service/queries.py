from sqlmodel import col, select

from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.storage.database import found
from app.service.models import Appointment, RequestMessage, ServiceRequest


def requests_of(ctx: Context, contract: Contract) -> list[ServiceRequest]:
    """Newest first."""
    return list(
        ctx.db.exec(
            select(ServiceRequest)
            .where(ServiceRequest.contract_id == contract.id)
            .order_by(col(ServiceRequest.id).desc())
        )
    )


def request_of(ctx: Context, contract: Contract, reference: str) -> ServiceRequest:
    return found(
        ctx.db.exec(
            select(ServiceRequest).where(
                ServiceRequest.contract_id == contract.id, ServiceRequest.reference == reference
            )
        ).first()
    )


def thread(ctx: Context, request: ServiceRequest) -> list[RequestMessage]:
    query = select(RequestMessage).where(RequestMessage.request_id == request.id)
    return list(ctx.db.exec(query.order_by(col(RequestMessage.id))))


def coming_appointments(ctx: Context, contract: Contract) -> list[Appointment]:
    query = select(Appointment).where(Appointment.contract_id == contract.id, Appointment.second_date >= ctx.today)
    return list(ctx.db.exec(query))
