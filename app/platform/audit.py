"""The audit trail: who did what, and when."""

from sqlmodel import col, select

from app.platform.context import About, Context
from app.platform.models import AuditEntry


def record(ctx: Context, about: About, action: str, summary: str, detail: str = "") -> None:
    """`summary` is a fixed text marked with `N_`; whatever varies goes into `detail`."""
    ctx.db.add(
        AuditEntry(
            customer_id=about.customer_id,
            contract_id=about.contract_id,
            at=ctx.now,
            actor_kind=ctx.actor.kind,
            actor_name=ctx.actor.name,
            action=action,
            summary=summary,
            detail=detail,
        )
    )


def trail(ctx: Context, about: About) -> list[AuditEntry]:
    """The contract's entries and those of its customer as a whole, newest first."""
    of_customer = (col(AuditEntry.customer_id) == about.customer_id) & col(AuditEntry.contract_id).is_(None)
    query = select(AuditEntry).where((col(AuditEntry.contract_id) == about.contract_id) | of_customer)
    return list(ctx.db.exec(query.order_by(col(AuditEntry.id).desc())))
