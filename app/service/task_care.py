"""Sharing the inbox among staff: who has a task, until when it rests, and that only one person decides it."""

from datetime import date

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.access.models import Staff
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.platform import audit, tasks
from app.platform.context import About, Context
from app.platform.errors import Refused
from app.platform.models import Task
from app.platform.rendering import formatting
from app.platform.storage.database import lock
from app.platform.storage.paging import Ordering, in_passing, rows_after
from app.rules.periods import Span
from app.service import task_rules

LONGEST_REST = Span(3, "month")
MOST_PRESSING_FIRST = Ordering((col(Task.due_date), col(Task.id)), nulls=(col(Task.done_at),))


class AlreadyDecided(Refused):
    def __init__(self, task: Task) -> None:
        super().__init__(done_note(task))
        self.task_id = task.id


def done_note(task: Task) -> str:
    assert task.done_at
    at = formatting.short_instant(task.done_at)
    if task.done_by:
        return _("{who} hat diese Aufgabe schon erledigt ({at}).", who=task.done_by, at=at)
    return _("Diese Aufgabe ist schon erledigt ({at}).", at=at)


def waiting(ctx: Context) -> ColumnElement[bool]:
    """Open and not put off. A legal deadline brings a task back, also one that was moved forward meanwhile."""
    until = col(Task.put_off_until)
    is_back = until.is_(None) | (until <= ctx.today) | ((col(Task.due_date) <= ctx.today) & task_rules.WITH_DEADLINE)
    return col(Task.done_at).is_(None) & in_passing(is_back)


def resting(ctx: Context) -> ColumnElement[bool]:
    return col(Task.done_at).is_(None) & (col(Task.put_off_until) > ctx.today)


def hold(ctx: Context, task: Task) -> None:
    """Its contract first, as in all other work, so that no two wait for each other."""
    if task.contract_id:
        locked_contract(ctx, task.contract_id)
    lock(ctx.db, task)


def hold_undecided(ctx: Context, task: Task) -> None:
    """What else may have closed the task, such as a withdrawal, is for the decision itself to answer."""
    hold(ctx, task)
    if task.done_by not in ("", tasks.decider(ctx)):
        raise AlreadyDecided(task)


def hold_open(ctx: Context, task: Task) -> None:
    hold(ctx, task)
    if task.done_at:
        raise AlreadyDecided(task)


def owner_stamp(task: Task) -> str:
    return str(task.owner_id or "")


def hand_over(ctx: Context, task: Task, to: Staff | None, *, seen: str) -> None:
    """`seen` is the `owner_stamp` that the person had before them, so that nobody takes a task away unawares."""
    if to:
        lock(ctx.db, to)
        if not to.active:
            raise Refused(_("Diese Person hat keinen Zugang mehr."), "owner")
    hold_open(ctx, task)
    owner = ctx.db.get(Staff, task.owner_id) if task.owner_id else None
    if owner and owner is not to and owner_stamp(task) != seen:
        raise Refused(_("Diese Aufgabe liegt inzwischen bei {who}.", who=owner.email))
    task.owner_id = to.id if to else None


def last_day_to_put_off(ctx: Context, task: Task) -> date:
    latest = LONGEST_REST.after(ctx.today)
    return min(latest, task.due_date) if task_rules.has_deadline(task) else latest


def put_off(ctx: Context, task: Task, until: date, *, knowingly_late: bool) -> None:
    hold_open(ctx, task)
    due = formatting.day(task.due_date)
    if until <= ctx.today:
        raise Refused(_("Bitte wählen Sie einen Tag nach heute."), "until")
    if until > task.due_date and task_rules.has_deadline(task):
        raise Refused(
            _("An dieser Aufgabe hängt eine Frist. Sie kann höchstens bis zum {day} warten.", day=due), "until"
        )
    if until > LONGEST_REST.after(ctx.today):
        raise Refused(_("Eine Aufgabe kann höchstens drei Monate warten."), "until")
    if until > task.due_date:
        if not knowingly_late:
            raise Refused(
                _("Die Aufgabe ist am {day} fällig. Bitte bestätigen Sie, dass sie länger warten soll.", day=due),
                "late",
            )
        summary = N_("Aufgabe über ihre Fälligkeit hinaus zurückgestellt")
        audit.record(ctx, About(task.customer_id, task.contract_id), "chore.put_off", summary, task.title)
    task.put_off_until = until


def bring_back(ctx: Context, task: Task) -> None:
    hold_open(ctx, task)
    task.put_off_until = None


def tick_off(ctx: Context, chore: Task) -> None:
    hold(ctx, chore)
    if chore.done_at is None:
        chore.done_at, chore.done_by = ctx.now, tasks.decider(ctx)
        audit.record(ctx, About(chore.customer_id, chore.contract_id), "chore.done", chore.title, "✓")


def close_unseen(ctx: Context, task: Task, *, by: Staff) -> None:
    hold_open(ctx, task)
    if reason := task_rules.why_it_must_be_seen(task):
        raise Refused(reason)
    if task.owner_id not in (None, by.id):
        raise Refused(_("Diese Aufgabe liegt bei jemand anderem."))
    tick_off(ctx, task)


def next_after(ctx: Context, task: Task, member: Staff) -> Task | None:
    """The following one in the inbox that is the member's or nobody's. After the last comes the first."""
    for place in ((task.due_date, task.id), ()):
        queries = (
            select(Task).where(waiting(ctx), col(Task.owner_id) == owner_id, Task.id != task.id)
            for owner_id in (member.id, None)
        )
        if heads := [each for query in queries for each in rows_after(ctx.db, query, MOST_PRESSING_FIRST, place, 1)]:
            following: Task = min(heads, key=lambda head: head.place).row
            return following
    return None
