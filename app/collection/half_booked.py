"""While a statement is booked in steps, accounts lack money that the bank has. Whatever would act on that asks here."""

from app.i18n import _
from app.platform import long_jobs
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.errors import Refused

JOB_KIND = "statement"
_COUNTER = "statement import"


def statement(ctx: Context) -> bool:
    """Whether there is one."""
    job = long_jobs.being_stored(ctx)
    return job is not None and job.kind == JOB_KIND


def money_is_awaited(ctx: Context) -> bool:
    """Also while an upload waits for the worker. A command that has stored nothing yet may be dead."""
    own = (job for job in long_jobs.open_jobs(ctx) if job.kind == JOB_KIND)
    return any(job.state == "storing" or not job.by_command for job in own)


def require_no_money_awaited(ctx: Context) -> None:
    """For whoever acts against a customer in arrears."""
    if money_is_awaited(ctx):
        raise _wait()


def require_none(ctx: Context) -> None:
    if statement(ctx):
        raise _wait()


def _wait() -> Refused:
    return Refused(_("Gerade werden Umsätze der Bank gebucht. Bitte versuchen Sie es danach noch einmal."))


def take_turn(ctx: Context) -> None:
    """For whoever books or undoes what the bank says. The counter makes the next one wait for this transaction."""
    count_turn(ctx)
    require_none(ctx)


def count_turn(ctx: Context) -> None:
    next_number(ctx, _COUNTER)


def turns_taken(ctx: Context) -> int:
    """No further one begins until this transaction ends."""
    return next_number(ctx, _COUNTER, by=0)
