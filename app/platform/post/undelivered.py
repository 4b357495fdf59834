"""What follows when a mail does not leave: another try, a letter, or one task for the whole installation."""

import logging
from collections.abc import Callable
from datetime import timedelta

from sqlalchemy import ColumnElement
from sqlmodel import col, select, update

from app.i18n import N_
from app.platform import outbox
from app.platform.context import NOBODY, Context, Portal
from app.platform.models import Job
from app.platform.post import messages, smtp
from app.platform.post.recipients import Recipient
from app.platform.storage.database import exists
from app.platform.tasks import TaskKind

log = logging.getLogger(__name__)

MAIL_SERVER = TaskKind("mail_server", N_("E-Mail-Versand gestört"))
# The other mails wait this long, because a wrong password that is tried for each of them locks the account.
HOLD_OTHERS = timedelta(minutes=1)

_WAITING = (col(Job.state) == "waiting") & (col(Job.lane) == "mail") & (col(Job.kind) == "mail")


def settle(ctx: Context, job: Job, error: Exception, *, addressee: Callable[[Context, Job], Recipient | None]) -> None:
    """`addressee` finds the customer for a mail that was stored without a postal address."""
    if isinstance(error, smtp.Misconfigured):
        _report(ctx, job, error)
    # While the installation is at fault, mail keeps waiting: giving up would send the whole town paper.
    held = "secret" not in job.payload and MAIL_SERVER.is_open(ctx, 0)
    if isinstance(error, outbox.Undeliverable) or (outbox.is_overdue(ctx, job) and not held):
        outbox.give_up(ctx, job)
        if "secret" not in job.payload:
            messages.post_instead(ctx, job, addressee(ctx, job))


def _report(ctx: Context, job: Job, error: smtp.Misconfigured) -> None:
    # Logged too, since staff who sign in with a mailed code cannot reach the task.
    log.error("mail cannot be sent. %s", smtp.MENDS[error.problem])
    job.last_error = f"{smtp.Misconfigured.__name__}: {smtp.MENDS[error.problem]} ({error})"[: outbox.LONGEST_ERROR]
    MAIL_SERVER.open(ctx, NOBODY, 0, due=ctx.today)
    outbox.hold_lane(ctx, "mail", until=ctx.now + HOLD_OTHERS)


def _blocked() -> ColumnElement[bool]:
    return _WAITING & col(Job.last_error).startswith(smtp.Misconfigured.__name__)


def last_fault(ctx: Context) -> str:
    error = ctx.db.exec(select(Job.last_error).where(_blocked()).order_by(col(Job.due_at).desc()).limit(1)).first()
    return (error or "").partition(": ")[2]


def note_success(portal: Portal, sent: Job) -> None:
    """The task ends with the last mail that the fault held up."""
    with portal.reading() as ctx:
        if not MAIL_SERVER.is_open(ctx, 0) or exists(ctx.db, select(Job.id).where(_blocked(), Job.id != sent.id)):
            return
    with portal.transaction() as ctx:
        MAIL_SERVER.close(ctx, 0)


def try_again(ctx: Context) -> None:
    """The task comes back by itself if the fault is still there."""
    ctx.db.exec(update(Job).where(_blocked()).values(due_at=ctx.now, attempts=0))
    outbox.hold_lane(ctx, "mail", until=ctx.now)
    MAIL_SERVER.close(ctx, 0)
    ctx.queued_jobs = True
