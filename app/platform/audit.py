"""The audit trail: who did what, and when."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.i18n import N_
from app.platform.context import About, Context
from app.platform.models import AuditEntry, Concerning, Job
from app.platform.storage.database import insert_many

_NO_EVENTS = ("credential.", "customer.signed_in", "customer.email_asked", "contract.imported", "chore.")
_SENT = {"mail": N_("E-Mail versandt"), "letter": N_("Brief gedruckt")}


def record(ctx: Context, about: About, action: str, summary: str, detail: str = "", **data: Any) -> None:
    """`summary` is a fixed text marked with `N_`; whatever varies goes into `detail`, and for programs into `data`."""
    ctx.db.add(AuditEntry(**_values(ctx, about, action, summary, detail), data=data or None))


def record_each(ctx: Context, action: str, summary: str, details: Iterable[tuple[About, str]]) -> None:
    """The same for many, in one statement."""
    ctx.db.flush()
    insert_many(ctx.db, AuditEntry, [_values(ctx, about, action, summary, detail) for about, detail in details])


def _values(ctx: Context, about: About, action: str, summary: str, detail: str) -> dict[str, Any]:
    is_event = (about.customer_id or "received" in action) and not action.startswith(_NO_EVENTS)
    return {
        "customer_id": about.customer_id,
        "contract_id": about.contract_id,
        "at": ctx.now,
        "actor_kind": ctx.actor.kind,
        "actor_name": ctx.actor.name,
        "action": action,
        "summary": summary,
        "detail": detail,
        "feed_number": AuditEntry.UNNUMBERED if is_event else None,
    }


def timeline(ctx: Context, about: About) -> list[AuditEntry]:
    """What was done to the contract or to its customer as a whole, and what was sent; newest first."""

    def concerning(table: type[Concerning]) -> ColumnElement[bool]:
        of_customer = (col(table.customer_id) == about.customer_id) & col(table.contract_id).is_(None)
        return (col(table.contract_id) == about.contract_id) | of_customer

    entries = list(ctx.db.exec(select(AuditEntry).where(concerning(AuditEntry)).order_by(col(AuditEntry.id))))
    for job in ctx.db.exec(select(Job).where(concerning(Job), col(Job.kind).in_(_SENT)).order_by(col(Job.id))):
        summary = _SENT[job.kind] if job.state == "done" else N_("Noch nicht versandt")
        detail = job.payload["subject"]
        entries.append(
            AuditEntry(
                at=job.created_at, actor_kind="system", actor_name="", action=job.kind, summary=summary, detail=detail
            )
        )
    return sorted(entries, key=lambda entry: entry.at)[::-1]
