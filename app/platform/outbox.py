"""The outbox: work that is stored with the change that caused it, and done afterwards until it succeeds."""

import logging
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Executable, case
from sqlmodel import col, select, update
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import N_
from app.platform.context import About, Context, Portal
from app.platform.models import Job, LaneHold
from app.platform.storage.database import lock, upsert
from app.platform.storage.prepared import prepared
from app.platform.tasks import TaskKind

log = logging.getLogger(__name__)

URGENT, NORMAL, BULK = 0, 1, 2
LEASE = timedelta(minutes=5)
LONGEST_WAIT = timedelta(minutes=15)
GIVE_UP_AFTER = timedelta(days=3)
LONGEST_ERROR = 500
# Parts of a payload that nobody needs once the job is done.
_FORGOTTEN = ("secret", "letter")

UNDELIVERED = TaskKind("undelivered", N_("Nachricht nicht zugestellt"))

Handler = Callable[[Portal, Job], None]
# Decides what becomes of a failed job, which by then has its error and the time of its next try.
Settler = Callable[[Context, Job, Exception], None]


class Undeliverable(Exception):
    """Trying again cannot help; a person must look."""


def _lane(kind: str) -> str:
    """The jobs of a lane wait for one another, and for no others."""
    return "mail" if kind == "pdf" else kind


def enqueue(ctx: Context, about: About, kind: str, payload: dict[str, Any], *, priority: int = NORMAL) -> Job:
    job = Job(
        customer_id=about.customer_id,
        contract_id=about.contract_id,
        kind=kind,
        lane=_lane(kind),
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


def finish(ctx: Context, job: Job) -> None:
    _finish(ctx.db, job.id, ctx.now, {key: value for key, value in job.payload.items() if key not in _FORGOTTEN})


def hold_lane(ctx: Context, lane: str, *, until: datetime) -> None:
    """Only its urgent jobs are done meanwhile. It is one row, however many wait."""
    hold = upsert(ctx.db, LaneHold).values(lane=lane, until=until)
    ctx.db.exec(hold.on_conflict_do_update(index_elements=["lane"], set_={"until": until}))


def is_overdue(ctx: Context, job: Job) -> bool:
    return job.attempts > 10 and ctx.now - job.created_at > GIVE_UP_AFTER


def give_up(ctx: Context, job: Job) -> None:
    job.state = "failed"
    # A mistyped address at sign-in is nobody's work.
    if "secret" not in job.payload:
        about = About(job.customer_id, job.contract_id)
        UNDELIVERED.open(ctx, about, job.id, due=ctx.today, detail=job.payload.get("subject", ""))


def give_up_if_hopeless(ctx: Context, job: Job, error: Exception) -> None:
    if isinstance(error, Undeliverable) or is_overdue(ctx, job):
        give_up(ctx, job)


def drain(
    portal: Portal,
    handlers: Mapping[str, Handler],
    stop: Callable[[], bool] = lambda: False,
    settle: Settler = give_up_if_hopeless,
    *,
    down_to: int = BULK,
) -> None:
    """Do the jobs of one lane that are due, the most pressing first, each outside any transaction."""
    (lane,), done = set(map(_lane, handlers)), None
    # An idle worker only reads, so it never holds up a customer.
    with portal.reading() as ctx:
        if _any_due(ctx.db, lane, down_to, ctx.now).first() is None:
            return
    while True:
        with portal.transaction() as ctx:
            if done:
                finish(ctx, done)
            job: Job | None = None if stop() else _next_due(ctx.db, lane, down_to, ctx.now).first()
            if job is None:
                return
            job.due_at, job.attempts = ctx.now + LEASE, job.attempts + 1
        try:
            handlers[job.kind](portal, job)
            done = job
        except Exception as error:
            log.warning("job %s (%s) failed: %s", job.id, job.kind, type(error).__name__)
            _put_back(portal, job.id, error, settle)
            done = None


def _due(lane: str, down_to: int, now: datetime) -> SelectOfScalar[Job]:
    waiting = select(Job).where(Job.state == "waiting", Job.lane == lane)
    held = select(LaneHold.lane).where(LaneHold.lane == lane, LaneHold.until > now).exists()
    return waiting.where(Job.priority <= case((held, URGENT), else_=down_to), Job.due_at <= now).limit(1)


@prepared
def _any_due(lane: str, down_to: int, now: datetime) -> Executable:
    return _due(lane, down_to, now).with_only_columns(col(Job.id))


@prepared
def _next_due(lane: str, down_to: int, now: datetime) -> Executable:
    in_turn = _due(lane, down_to, now).order_by(col(Job.priority), col(Job.due_at), col(Job.id))
    return in_turn.with_for_update(skip_locked=True)


@prepared
def _finish(job_id: int, now: datetime, payload: dict[str, Any]) -> Executable:
    return update(Job).where(col(Job.id) == job_id).values(state="done", done_at=now, last_error="", payload=payload)


def _put_back(portal: Portal, job_id: int, error: Exception, settle: Settler) -> None:
    with portal.transaction() as ctx:
        job = ctx.db.get(Job, job_id)
        if job is None:
            return
        lock(ctx.db, job)
        # Staff or another worker may have settled it meanwhile.
        if job.state != "waiting":
            return
        job.last_error = f"{type(error).__name__}: {error}"[:LONGEST_ERROR]
        job.due_at = ctx.now + min(timedelta(seconds=5 * 2 ** min(job.attempts - 1, 10)), LONGEST_WAIT)
        settle(ctx, job, error)
