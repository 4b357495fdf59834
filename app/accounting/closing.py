"""Closing months. The audit and all sums are worked out without a lock, so nobody waits for them."""

from collections.abc import Iterable
from datetime import date

from sqlmodel import col, delete, select

from app.accounting import figures, history, months, posting
from app.accounting.models import ClosedMonth, CloseOrder
from app.auditing import examining
from app.auditing.finding import Finding
from app.collection import half_booked
from app.i18n import N_, _, speaking
from app.payments.ledger import require_own_billing
from app.platform import audit, long_jobs, outbox, progress
from app.platform.context import NOBODY, Actor, Context, Portal
from app.platform.errors import Refused
from app.platform.models import Job

JOB = "books"
MOST_EXAMPLES = 20


class AuditRefuses(Refused):
    def __init__(self, count: int, examples: list[Finding]) -> None:
        super().__init__(_("Die Buchprüfung hat etwas gefunden"))
        self.count, self.examples = count, examples


def next_month(ctx: Context) -> date:
    """The first that is open."""
    open_from = months.open_from(ctx)
    return months.all_months(ctx)[0] if open_from == date.min else open_from


def order(ctx: Context, month: date) -> None:
    """The worker carries it out. Nothing happens if the month is closed, or is being closed."""
    _require_over(ctx, month)
    open_from = posting.hold_the_books(ctx)
    known = ctx.db.get(CloseOrder, month)
    if month < open_from or (known and not known.findings and is_at_work(ctx)):
        return
    if month > next_month(ctx):
        raise Refused(_("Bitte schließen Sie zuerst die Monate davor ab."))
    ctx.db.merge(CloseOrder(first_date=month, ordered_by=ctx.actor.name, ordered_at=ctx.now, findings=0, examples=[]))
    outbox.enqueue(ctx, NOBODY, JOB, {"month": month.isoformat(), "by": ctx.actor.name})


def order_posting(ctx: Context) -> None:
    outbox.enqueue(ctx, NOBODY, JOB, {})


def is_at_work(ctx: Context) -> bool:
    return ctx.db.exec(select(Job.id).where(Job.state == "waiting", Job.lane == JOB).limit(1)).first() is not None


def handle_job(portal: Portal, job: Job) -> None:
    if "month" not in job.payload:
        posting.catch_up(portal)
        return
    month = date.fromisoformat(job.payload["month"])
    try:
        with speaking("de"):
            close_through(portal, month, by=job.payload["by"])
    except AuditRefuses as refusal:
        with portal.transaction() as ctx:
            if known := ctx.db.get(CloseOrder, month):
                known.findings = refusal.count
                known.examples = [(each.contract, each.message) for each in refusal.examples]


def close_through(portal: Portal, month: date, *, by: str) -> list[date]:
    """Close the month and all before it, and finish a close that was interrupted. Returns those that were open."""
    with portal.reading() as ctx:
        _require_over(ctx, month)
        closed = months.is_closed(ctx, month)
    sealed = []
    if not closed:
        _require_none(examining.findings_promptly(portal))
        sealed = _post_and_seal(portal, month, by)
    _store_figures(portal)
    return sealed


def _post_and_seal(portal: Portal, month: date, by: str) -> list[date]:
    """No bank statement may be half in the books, so one that begins meanwhile is finished and posted too."""
    while True:
        with portal.transaction() as ctx:
            turns = half_booked.turns_taken(ctx)
        long_jobs.finish_accepted(portal)
        posting.catch_up(portal)
        with portal.transaction(Actor("staff", by)) as ctx:
            if half_booked.turns_taken(ctx) == turns:
                return _seal(ctx, month)


def _require_over(ctx: Context, month: date) -> None:
    require_own_billing(ctx)
    if months.last_day(month) >= ctx.today:
        raise Refused(_("Dieser Monat ist noch nicht vorbei."))


def _require_none(findings: Iterable[Finding]) -> None:
    count, examples = 0, []
    for count, each in enumerate(findings, 1):
        examples += [each] if count <= MOST_EXAMPLES else []
    if count:
        raise AuditRefuses(count, examples)


def _seal(ctx: Context, last: date) -> list[date]:
    open_from = posting.hold_the_books(ctx)
    sealed = [month for month in months.all_months(ctx) if open_from <= month <= last]
    for month in sealed:
        ctx.db.add(ClosedMonth(first_date=month, closed_at=ctx.now, closed_by=ctx.actor.name))
        audit.record(ctx, NOBODY, "month.closed", N_("Monat abgeschlossen"), f"{month:%m/%Y}")
    ctx.db.exec(delete(CloseOrder).where(col(CloseOrder.first_date) <= last))
    return sealed


def _store_figures(portal: Portal) -> None:
    with portal.reading() as ctx:
        lacking = sorted(
            each.first_date for each in ctx.db.exec(select(ClosedMonth).filter(col(ClosedMonth.figures).is_(None)))
        )
    for month in lacking:
        with progress.stage(f"Adding up {month:%Y-%m}"), history.snapshot(portal) as ctx:
            worked_out = figures.complete(ctx, month).model_dump(mode="json")
        with portal.transaction() as ctx:
            posting.hold_the_books(ctx)
            row = ctx.db.get_one(ClosedMonth, month)
            row.figures = row.figures or worked_out
