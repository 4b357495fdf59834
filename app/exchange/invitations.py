"""Access letters for a whole print batch of imported customers."""

from collections.abc import Iterator

from sqlmodel import col

from app.customers.models import Customer
from app.i18n import N_
from app.platform import long_jobs
from app.platform.context import Context, Portal
from app.platform.models import LongJob
from app.platform.post import letters
from app.platform.storage.database import lock_all
from app.service import activation

LETTERS_IN_A_STEP = 10


def are_few(ctx: Context) -> bool:
    """Few enough for one transaction. Amid a long job, such as an import, it is too early to say."""
    return not long_jobs.being_stored(ctx) and len(_next_ids(ctx, LETTERS_IN_A_STEP + 1)) <= LETTERS_IN_A_STEP


def _next_ids(ctx: Context, most: int) -> list[int]:
    query = activation.uninvited(ctx).with_only_columns(col(Customer.id))
    return list(ctx.db.scalars(query.order_by(col(Customer.id)).limit(most)))


def _prepare(portal: Portal, job: LongJob, note: long_jobs.Note) -> Iterator[list[int]]:
    with portal.reading() as ctx:
        ids = _next_ids(ctx, letters.LETTERS_PER_BATCH)
    job.result = {"count": 0}
    return (ids[at : at + LETTERS_IN_A_STEP] for at in range(0, len(ids), LETTERS_IN_A_STEP))


def _store(ctx: Context, job: LongJob, ids: list[int]) -> None:
    lock_all(ctx.db, Customer, ids)
    still_due = activation.uninvited(ctx).where(col(Customer.id).in_(ids))
    customers = ctx.db.exec(still_due.order_by(col(Customer.id))).all()
    for customer in customers:
        activation.invite(ctx, customer)
    job.result = {"count": job.result["count"] + len(customers)}


INVITE: long_jobs.Work[list[int]] = long_jobs.Work(
    "invitations", N_("Zugangsbriefe"), list[int], _prepare, _store, repeatable=True
)
