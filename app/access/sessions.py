"""Server-side sessions. The cookie holds a random token; the database holds only its fingerprint."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, delete, select, update

from app.access.credentials import owned_by
from app.access.models import Staff, WebSession
from app.customers.models import Customer
from app.i18n import N_
from app.platform import audit
from app.platform.context import NOBODY, Actor, Context
from app.platform.storage.prepared import prepared
from app.platform.tokens import fingerprint, new_token

IDLE_TIME = timedelta(hours=1)
LIFETIME = timedelta(hours=12)
FRESH_FOR = timedelta(minutes=10)
# A form gets as long again, so that what was typed is not lost.
FORM_FRESH_FOR = 2 * FRESH_FOR
STALE = FORM_FRESH_FOR + timedelta(minutes=1)
SEEN_EVERY = timedelta(minutes=5)

Person = TypeVar("Person", Customer, Staff)


def start(ctx: Context, person: Customer | Staff, *, age: timedelta = timedelta(0)) -> str:
    """A proof of some `age` dates the session back, though no further than makes it stale, so that it still lasts."""
    token = new_token()
    session = WebSession(key=fingerprint(token), signed_in_at=ctx.now - min(age, STALE), seen_at=ctx.now)
    if isinstance(person, Customer):
        session.customer_id = person.id
        ctx.actor = Actor("customer")
        audit.record(ctx, person.about, "customer.signed_in", N_("Angemeldet"))
    else:
        session.staff_id, person.may_enrol = person.id, False
        ctx.actor = Actor("staff", person.email)
        audit.record(ctx, NOBODY, "staff.signed_in", N_("Angemeldet"), person.email)
    ctx.add(session)
    return token


def start_for_address(ctx: Context, email: str) -> str:
    token = new_token()
    ctx.add(WebSession(key=fingerprint(token), proved_email=email, signed_in_at=ctx.now, seen_at=ctx.now))
    return token


def without_account(ctx: Context, token: str) -> WebSession | None:
    """The session of someone who has proved an address. Their order gives it a `customer_id`."""
    return ctx.db.exec(
        select(WebSession).where(
            WebSession.key == fingerprint(token), *_live(*_cutoffs(ctx)), col(WebSession.customer_id).is_(None)
        )
    ).first()


def _with_owner(kind: type[Customer | Staff], *conditions: Any) -> Callable[..., Any]:
    @prepared
    def query(key: str, seen_after: datetime, started_after: datetime) -> Executable:
        return select(WebSession, kind).where(WebSession.key == key, *_live(seen_after, started_after), *conditions)

    return query


_WITH_OWNER = {
    Customer: _with_owner(Customer, WebSession.customer_id == Customer.id),
    Staff: _with_owner(Staff, WebSession.staff_id == Staff.id, Staff.active),
}


def resume(ctx: Context, kind: type[Person], token: str) -> tuple[WebSession, Person] | None:
    row = _WITH_OWNER[kind](ctx.db, fingerprint(token), *_cutoffs(ctx)).first()
    return (row[0], row[1]) if row else None


def mark_seen(ctx: Context, key: str) -> None:
    ctx.db.exec(update(WebSession).where(col(WebSession.key) == key).values(seen_at=ctx.now))


def end(ctx: Context, token: str) -> None:
    ctx.db.exec(delete(WebSession).where(col(WebSession.key) == fingerprint(token)))


def end_all(ctx: Context, person: Customer | Staff) -> None:
    ctx.db.exec(delete(WebSession).where(owned_by(WebSession, person)))


def _cutoffs(ctx: Context) -> tuple[datetime, datetime]:
    return ctx.now - IDLE_TIME, ctx.now - LIFETIME


def _live(seen_after: datetime, started_after: datetime) -> tuple[ColumnElement[bool], ...]:
    return col(WebSession.seen_at) > seen_after, col(WebSession.signed_in_at) > started_after


def live_sessions(ctx: Context, person: Customer | Staff) -> list[WebSession]:
    query = select(WebSession).where(owned_by(WebSession, person), *_live(*_cutoffs(ctx)))
    return list(ctx.db.exec(query.order_by(col(WebSession.signed_in_at).desc())))
