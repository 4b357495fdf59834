from sqlmodel import select

from app.customers.models import Customer
from app.platform.context import Context


def customer_by_email(ctx: Context, email: str) -> Customer | None:
    return ctx.db.exec(select(Customer).where(Customer.email == email)).first()
