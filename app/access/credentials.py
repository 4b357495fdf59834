"""A person's passkeys and linked sign-in providers."""

from sqlalchemy import ColumnElement
from sqlmodel import col, delete, select

from app.access.models import ExternalLogin, Owned, Passkey, Staff
from app.customers.models import Customer
from app.i18n import N_, language
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.post import messages
from app.platform.post.recipients import Recipient
from app.platform.storage.database import found

Someone = Customer | Staff


def owner_columns(person: Someone) -> dict[str, int]:
    return {"customer_id" if isinstance(person, Customer) else "staff_id": person.id}


def owned_by(table: type[Owned], person: Someone) -> ColumnElement[bool]:
    return col(table.customer_id if isinstance(person, Customer) else table.staff_id) == person.id


def owner(ctx: Context, row: Owned, *, staff: bool) -> Someone | None:
    """A customer's credential never opens the back office, nor the other way round."""
    if staff:
        member = ctx.db.get(Staff, row.staff_id) if row.staff_id else None
        return member if member and member.active else None
    return ctx.db.get(Customer, row.customer_id) if row.customer_id else None


def passkeys_of(ctx: Context, person: Someone) -> list[Passkey]:
    return list(ctx.db.exec(select(Passkey).where(owned_by(Passkey, person)).order_by(col(Passkey.id))))


def logins_of(ctx: Context, person: Someone) -> list[ExternalLogin]:
    return list(ctx.db.exec(select(ExternalLogin).where(owned_by(ExternalLogin, person))))


def announce(ctx: Context, person: Someone, name: str) -> None:
    """The owner hears of each new way into their account."""
    to = person.recipient if isinstance(person, Customer) else Recipient(person.email, language())
    audit.record(ctx, to.about, "credential.added", N_("Anmeldeweg hinzugefügt"), name)
    if to.email:
        messages.send(ctx, to, "credential_added", credential=name)


def remove(ctx: Context, person: Someone, table: type[Passkey] | type[ExternalLogin], row_id: int) -> None:
    ctx.db.delete(found(ctx.db.exec(select(table).where(table.id == row_id, owned_by(table, person))).first()))
    audit.record(
        ctx, person.about if isinstance(person, Customer) else NOBODY, "credential.removed", N_("Anmeldeweg entfernt")
    )


def remove_all(ctx: Context, person: Someone) -> None:
    for table in (Passkey, ExternalLogin):
        ctx.db.exec(delete(table).where(owned_by(table, person)))
