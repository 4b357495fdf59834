"""Releasing many held bills. The request only marks them; each is then issued in a short transaction of its own."""

import logging
from dataclasses import replace

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, func, select, update

from app.billing import holding, issuing, run_figures
from app.billing.models import Bill, BillRelease, RunItem
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.platform import outbox, tasks
from app.platform.context import NOBODY, Actor, Context, Portal
from app.platform.due import due_query
from app.platform.errors import Refused
from app.platform.models import Job
from app.platform.storage.database import found
from app.platform.storage.prepared import prepared
from app.platform.tasks import TaskKind

log = logging.getLogger(__name__)

# One for all bills that only need their release.
CALL = TaskKind("bills", N_("Rechnungen freigeben"))
JOB = "release"
# What has become of a released item.
OUTCOMES: dict[str, ColumnElement[bool]] = {
    "issued": col(RunItem.bill_id).is_not(None),
    "changed": col(RunItem.bill_id).is_(None) & (col(RunItem.until_date) != RunItem.OPEN),
    "coming": col(RunItem.until_date) == RunItem.OPEN,
}


def releasable() -> ColumnElement[bool]:
    return run_figures.held_now() & col(RunItem.reason).in_(holding.RELEASABLE_REASONS)


def on_their_way() -> ColumnElement[bool]:
    return OUTCOMES["coming"] & (col(RunItem.state) == "held") & col(RunItem.release_id).is_not(None)


def order(ctx: Context, *which: ColumnElement[bool]) -> BillRelease:
    """Of two clerks at once, each bill goes to the first."""
    release = ctx.add(BillRelease(ordered_at=ctx.now, ordered_by=ctx.actor.name))
    if not ctx.db.exec(update(RunItem).where(releasable(), *which).values(release_id=release.id)).rowcount:
        raise Refused(_("Keine dieser Rechnungen wartet noch auf ihre Freigabe."))
    outbox.enqueue(ctx, NOBODY, JOB, {"subject": CALL.title}, priority=outbox.BULK)
    keep_call(ctx)
    return release


@due_query()
def items_to_issue() -> Executable:
    return select(RunItem.id).where(on_their_way()).order_by(col(RunItem.deadline), col(RunItem.id))


def issue_as_seen(ctx: Context, item_id: int) -> bool:
    """In the name of whoever ordered the release."""
    release = ctx.db.get_one(BillRelease, ctx.db.get_one(RunItem, item_id).release_id)
    theirs = replace(ctx, actor=Actor("staff", release.ordered_by))
    bill = release_item(theirs, item_id)
    ctx.queued_jobs |= theirs.queued_jobs
    return bill is not None


def release_item(ctx: Context, item_id: int) -> Bill | None:
    """None if it is dealt with, or if its figures have changed. Then the new ones are noted in its place."""
    item = found(ctx.db.get(RunItem, item_id))
    contract = locked_contract(ctx, item.contract_id)
    if not (item.is_open and item.state == "held"):
        return None
    try:
        with ctx.db.begin_nested():
            return issuing.release(ctx, contract, seen=item.digest)
    except Refused:
        item.until_date = ctx.today
        issuing.review(ctx, contract)
        return None


def carry_out(portal: Portal) -> int:
    """Returns how many it issued. One that fails stops no other, and the daily run tries it again."""
    with portal.reading() as ctx:
        item_ids = items_to_issue(ctx)
    issued = 0
    for item_id in item_ids:
        try:
            with portal.transaction() as ctx:
                done = issue_as_seen(ctx, item_id)
            issued += done
        except Exception:
            log.exception("the released bill of item %s failed", item_id)
        portal.let_others_write()
    with portal.transaction() as ctx:
        keep_call(ctx)
    return issued


def handle_job(portal: Portal, _job: Job) -> None:
    carry_out(portal)


@prepared
def _nearest_deadline() -> Executable:
    return select(func.min(RunItem.deadline)).where(run_figures.held_now(), RunItem.reason == "amount")


def keep_call(ctx: Context) -> None:
    """The shared task is open while a bill needs its release, and due when the first would become urgent."""
    deadline = _nearest_deadline(ctx.db).one()
    if not deadline:
        CALL.close(ctx, 0)
        return
    due = max(deadline - holding.URGENT_WITHIN, ctx.today)
    CALL.open(ctx, NOBODY, 0, due=due)
    task = found(tasks.newest(ctx, CALL.name, 0))
    if due < task.due_date:
        task.put_off_until = None
    # One that is overdue keeps the day since which it is.
    if due < task.due_date or due > ctx.today:
        task.due_date = due
