"""Opening an account."""

from sqlmodel import select

from app.customers.models import Customer
from app.customers.parties import Address, Party
from app.i18n import N_, language
from app.platform import audit
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.storage.database import exists

FIRST_NUMBER = 100_000


def register(ctx: Context, *, email: str | None, party: Party, address: Address, phone: str = "") -> Customer:
    customer = ctx.add(
        Customer(
            number=free_number(ctx),
            email=email,
            party=party,
            address=address,
            phone=phone,
            language="de" if ctx.by_staff else language(),
            created_at=ctx.now,
        )
    )
    audit.record(ctx, customer.about, "customer.registered", N_("Kundenkonto angelegt"))
    return customer


def free_number(ctx: Context) -> str:
    while True:
        number = str(FIRST_NUMBER + next_number(ctx, "customer"))
        if not exists(ctx.db, select(Customer.id).where(Customer.number == number)):
            return number
