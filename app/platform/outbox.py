"""The outbox: work that is stored with the change that caused it, and done afterwards until it succeeds."""

import logging
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import N_
from app.platform.context import About, Context, Portal
from app.platform.database import exists
from app.platform.models import Job
from app.platform.tasks import TaskKind

log = logging.getLogger(__name__)

URGENT, NORMAL, BULK = 0, 1, 2
LEASE = timedelta(minutes=5)
LONGEST_WAIT = timedelta(minutes=15)
GIVE_UP_AFTER = timedelta(days=3)

UNDELIVERED = TaskKind("undelivered", N_("Nachricht nicht zugestellt"))

Handler = Callable[[Portal, Job], None]


class Undeliverable(Exception):
    """Trying again cannot help; a person must look."""


def enqueue(ctx: Context, about: About, kind: str, payload: dict[str, Any], *, priority: int = NORMAL) -> Job:
    job = Job(
        customer_id=about.customer_id,
        contract_id=about.contract_id,
        kind=kind,
        payload=payload,
        priority=priority,
        created_at=ctx.now,
        due_at=ctx.now,
    )
    ctx.db.add(job)
    ctx.queued_jobs = True
    return job


def retry(ctx: Context, job: Job) -> None:
    job.state, job.due_at, job.attempts = "waiting", ctx.now, 0
    UNDELIVERED.close(ctx, job.id)
    ctx.queued_jobs = True


def drop(ctx: Context, job: Job) -> None:
    job.state = "dropped"
    UNDELIVERED.close(ctx, job.id)


def run_next(portal: Portal, handlers: Mapping[str, Handler]) -> bool:
    """Do the most pressing job that is due, outside any transaction. False if there is none."""
    job = _claim(portal, list(handlers))
    if job is None:
        return False
    try:
        handlers[job.kind](portal, job)
    except Exception as error:
        log.warning("job %s (%s) failed: %s", job.id, job.kind, type(error).__name__)
        _put_back(portal, job.id, error)
    else:
        _finish(portal, job.id)
    return True


def _due(ctx: Context, kinds: list[str]) -> SelectOfScalar[Job]:
    query = select(Job).where(Job.state == "waiting", Job.due_at <= ctx.now, col(Job.kind).in_(kinds))
    return query.order_by(col(Job.priority), col(Job.due_at), col(Job.id))


def _claim(portal: Portal, kinds: list[str]) -> Job | None:
    # An idle worker only reads, so it never holds up a customer.
    with portal.reading() as ctx:
        if not exists(ctx.db, _due(ctx, kinds)):
            return None
    with portal.transaction() as ctx:
        job = ctx.db.exec(_due(ctx, kinds).limit(1).with_for_update(skip_locked=True)).first()
        if job:
            job.due_at = ctx.now + LEASE
            job.attempts += 1
        return job


def _finish(portal: Portal, job_id: int) -> None:
    with portal.transaction() as ctx:
        if job := ctx.db.get(Job, job_id):
            job.state, job.done_at, job.last_error = "done", ctx.now, ""
            job.payload = {key: value for key, value in job.payload.items() if key != "secret"}


def _put_back(portal: Portal, job_id: int, error: Exception) -> None:
    with portal.transaction() as ctx:
        job = ctx.db.get(Job, job_id)
        if job is None:
            return
        job.last_error = f"{type(error).__name__}: {error}"[:500]
        job.due_at = ctx.now + min(timedelta(seconds=5 * 2 ** min(job.attempts - 1, 10)), LONGEST_WAIT)
        if isinstance(error, Undeliverable) or (job.attempts > 10 and ctx.now - job.created_at > GIVE_UP_AFTER):
            job.state = "failed"
            # A mistyped address at sign-in is nobody's work.
            if "secret" not in job.payload:
                about = About(job.customer_id, job.contract_id)
                UNDELIVERED.open(ctx, about, job.id, due=ctx.today, detail=job.payload.get("subject", ""))
