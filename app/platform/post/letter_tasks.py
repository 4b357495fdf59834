"""What staff have to do about paper, and taking a letter out of their hands."""

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import N_
from app.platform.context import Context
from app.platform.models import Job
from app.platform.storage.database import exists
from app.platform.tasks import TaskKind

PRINTING = TaskKind("letters", N_("Briefe drucken"))
POSTING = TaskKind("posting", N_("Gedruckte Briefe zur Post geben"))
RETURNED = TaskKind("returned_letter", N_("Brief kam zurück: Anschrift klären und neu senden"))


def waiting() -> SelectOfScalar[Job]:
    return select(Job).where(Job.state == "waiting", Job.lane == "letter").order_by(col(Job.id))


def is_needless(job: Job) -> bool:
    return bool(job.payload.get("needless"))


def call_off(ctx: Context, job: Job) -> bool:
    """Whether it could be dropped. One that is printed or posted is marked, so that it is never printed again."""
    if drop(ctx, job):
        return True
    if job.lane == "letter":
        job.payload = {**job.payload, "needless": True}
    return False


def drop(ctx: Context, job: Job) -> bool:
    """False unless it is a letter that waits to be printed or sent again."""
    if job.lane != "letter" or job.state not in ("waiting", "returned"):
        return False
    RETURNED.close(ctx, job.id)
    if job.state == "waiting":
        job.state, job.done_at = "dropped", ctx.now
        if not exists(ctx.db, waiting()):
            PRINTING.close(ctx, 0)
    return True
