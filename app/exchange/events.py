"""The feed of events: the audit trail's entries about customers, in an order that a reader can follow.

Ids cannot give that order: a transaction that took a lower one may commit later, behind a reader's cursor. So an
entry gets its number only once it is committed, from one numberer at a time.
"""

from urllib.parse import urlsplit

from sqlmodel import col, select

from app.contracts.models import Contract
from app.customers.models import Customer
from app.exchange.shapes import Event
from app.platform import outbox
from app.platform.context import About, Context, Portal
from app.platform.counters import next_number
from app.platform.models import AuditEntry
from app.platform.storage.database import exists
from app.platform.tokens import fingerprint

AT_ONCE = 250
_WAITING = select(AuditEntry).where(AuditEntry.feed_number == AuditEntry.UNNUMBERED).order_by(col(AuditEntry.id))


def publish(portal: Portal) -> bool:
    """Number what has been committed, and queue its webhooks. False if nothing was waiting."""
    with portal.reading() as ctx:
        if not exists(ctx.db, _WAITING):
            return False
    with portal.transaction() as ctx:
        next_number(ctx, "numberings")
        entries = ctx.db.exec(_WAITING.limit(AT_ONCE)).all()
        for number, entry in enumerate(entries, next_number(ctx, "event", by=len(entries)) - len(entries) + 1):
            entry.feed_number = number
            for url in ctx.settings.webhook_targets:
                # An address may hold a secret, so the outbox keeps only its host.
                payload = {
                    "to": urlsplit(url).hostname,
                    "target": fingerprint(url),
                    "event": number,
                    "subject": f"Webhook {entry.action}",
                }
                outbox.enqueue(ctx, About(entry.customer_id, entry.contract_id), "webhook", payload)
    return True


def publish_all(portal: Portal) -> None:
    while publish(portal):
        portal.let_others_write()


def after(ctx: Context, number: int, limit: int) -> list[Event]:
    query = (
        select(AuditEntry, Contract.number, Customer.number)
        .outerjoin(Contract, col(AuditEntry.contract_id) == Contract.id)
        .outerjoin(Customer, col(AuditEntry.customer_id) == Customer.id)
        .where(col(AuditEntry.feed_number) > number)
    )
    return [
        Event(
            id=entry.feed_number or 0,
            type=entry.action,
            timestamp=entry.at,
            actor=entry.actor_kind,
            account=account,
            customer_number=customer_number,
            detail=entry.detail,
            data=entry.data or {},
        )
        for entry, account, customer_number in ctx.db.exec(query.order_by(col(AuditEntry.feed_number)).limit(limit))
    ]
