from sqlmodel import select

from app.contracts.models import Agreement
from app.ordering.models import Order
from app.platform.context import Context


def order_for(ctx: Context, agreement: Agreement) -> Order | None:
    return ctx.db.exec(select(Order).where(Order.agreement_id == agreement.id)).first()
