"""A bill waits for its quarter-hours and prices. When its deadline is near, staff decide (§ 40a EnWG)."""

from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing.bill_figures import Gaps
from app.contracts.models import Contract
from app.i18n import N_
from app.platform import tasks
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.models import Task
from app.platform.tasks import TaskKind
from app.rules.periods import Period

GAPS = TaskKind("gaps", N_("Der Rechnung fehlen Werte: warten oder schätzen"))
# The meter operator owes a month's final values by the 8th of the next.
FINAL_AFTER = timedelta(days=9)
DECIDE_WITHIN, WAIT_ON = timedelta(days=7), timedelta(days=3)


def first_day(period: Period) -> date:
    return period.last + FINAL_AFTER


def reason(today: date, period: Period, gaps: Gaps | None) -> str | None:
    """A key of `holding.WAITING_FOR`."""
    if today < first_day(period):
        return "final_values"
    return None if gaps is None else "values" if gaps.unmetered else "prices"


def keep_task(ctx: Context, contract: Contract, why: str, deadline: date) -> None:
    if why in ("values", "prices") and deadline <= ctx.today + DECIDE_WITHIN:
        GAPS.open(ctx, contract.about, contract.id, due=deadline)
    else:
        GAPS.close(ctx, contract.id)


def wait_on(ctx: Context, contract: Contract) -> date | None:
    """Returns the day on which the task comes back: at the latest on the deadline, and after that daily."""
    task = tasks.newest(ctx, GAPS.name, contract.id)
    if task is None or task.done_at:
        return None
    task.put_off_until = max(min(ctx.today + WAIT_ON, task.due_date), ctx.today + timedelta(days=1))
    return task.put_off_until


@due_query()
def contracts_with_task() -> Executable:
    return select(Task.subject_id).where(Task.kind == GAPS.name, col(Task.done_at).is_(None))
