"""Letters follow the customer: what waits for the printer goes to the address that holds by then."""

from sqlmodel import col

from app.contracts.models import Contract
from app.customers.models import Customer
from app.i18n import _
from app.platform.context import Context, Portal
from app.platform.models import Job, PrintBatch
from app.platform.post import letter_tasks, letters
from app.platform.post.recipients import Recipient
from app.platform.steps import Each


def customer_of(ctx: Context, job: Job) -> Recipient | None:
    contract = ctx.db.get(Contract, job.contract_id) if job.contract_id else None
    holder = contract or (ctx.db.get(Customer, job.customer_id) if job.customer_id else None)
    return holder.recipient if holder else None


def known_address(ctx: Context, job: Job) -> tuple[str, ...]:
    """A letter for someone else, such as the holder of the bank account, keeps its own."""
    customer, window = customer_of(ctx, job), letters.addressee(ctx, job)
    is_theirs = customer is not None and customer.references[-1] in window.references
    return customer.address if customer and is_theirs else window.address


def prepare_printing(portal: Portal) -> None:
    """Words the next batch's letters for today, one by one, so that `collect` holds the lock only briefly."""
    Each(_next_letters, _bring_up_to_date)(portal)


def _next_letters(ctx: Context) -> list[int]:
    return list(ctx.db.scalars(letters.waiting().limit(letters.LETTERS_PER_BATCH).with_only_columns(col(Job.id))))


def _bring_up_to_date(ctx: Context, job_id: int) -> None:
    job = ctx.db.exec(letters.waiting().where(Job.id == job_id).with_for_update()).first()
    if job and letters.bring_up_to_date(ctx, job) is None:
        # Left to `collect`, which tells the clerk if no letter remains.
        ctx.db.rollback()


def collect(ctx: Context) -> PrintBatch | None:
    for job in ctx.db.exec(letters.waiting().limit(letters.LETTERS_PER_BATCH).with_for_update()).all():
        if _has_moved(ctx, job):
            job.payload = {**job.payload, "address": list(known_address(ctx, job))}
    return letters.collect(ctx)


def overtaken(ctx: Context, batch: PrintBatch) -> list[tuple[Job, str]]:
    """The printed letters that should not leave as they are, each with the reason."""
    found = []
    for job in letters.letters_of(ctx, batch):
        if letter_tasks.is_needless(job):
            found.append((job, _("Hat sich erledigt")))
        elif _has_moved(ctx, job):
            found.append((job, _("Die Anschrift hat sich geändert")))
    return found


def _has_moved(ctx: Context, job: Job) -> bool:
    """An address that staff typed for this letter stays."""
    return not job.payload.get("typed") and known_address(ctx, job) != letters.addressee(ctx, job).address
