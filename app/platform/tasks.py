"""The back office's inbox: whatever needs a person, with the day by which it does."""

from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, select, update
from sqlmodel.sql.expression import SelectOfScalar

from app.platform.context import About, Context
from app.platform.models import Task
from app.platform.storage.prepared import prepared


@dataclass(frozen=True)
class TaskKind:
    """A kind of task. Its page is `/verwaltung/aufgaben/<name>/<subject id>`; `title` is marked with `N_`."""

    name: str
    title: str

    def open(self, ctx: Context, about: About, subject_id: int, *, due: date, detail: str = "") -> None:
        if not self.is_open(ctx, subject_id):
            _add(ctx, about, kind=self.name, subject_id=subject_id, title=self.title, due=due, detail=detail)

    def is_open(self, ctx: Context, subject_id: int) -> bool:
        return _find(ctx.db, self.name, subject_id).first() is not None

    def close(self, ctx: Context, subject_id: int) -> None:
        _close(ctx.db, self.name, subject_id, ctx.now, decider(ctx))

    def bring_back(self, ctx: Context, subject_id: int) -> None:
        """For news that whoever put the task off could not know."""
        ctx.db.exec(update(Task).where(_open_one(self.name, subject_id)).values(put_off_until=None))


def decider(ctx: Context) -> str:
    return ctx.actor.name if ctx.actor.kind == "staff" else ""


def newest(ctx: Context, kind: str, subject_id: int) -> Task | None:
    """The open one, or else the one that was done last."""
    query = select(Task).where(Task.kind == kind, Task.subject_id == subject_id).limit(1)
    still_open = ctx.db.exec(query.where(col(Task.done_at).is_(None))).first()
    return still_open or ctx.db.exec(query.order_by(col(Task.done_at).desc(), col(Task.id).desc())).first()


def give_back(ctx: Context, staff_id: int) -> None:
    """The open tasks of someone who leaves are everyone's again, and in sight."""
    theirs = (col(Task.owner_id) == staff_id) & col(Task.done_at).is_(None)
    ctx.db.exec(update(Task).where(theirs).values(owner_id=None, put_off_until=None))


def _open_one(kind: str, subject_id: int) -> ColumnElement[bool]:
    return (col(Task.kind) == kind) & (col(Task.subject_id) == subject_id) & col(Task.done_at).is_(None)


@prepared
def _find(kind: str, subject_id: int) -> Executable:
    return select(Task.id).where(_open_one(kind, subject_id)).limit(1)


@prepared
def _close(kind: str, subject_id: int, now: datetime, by: str) -> Executable:
    return update(Task).where(_open_one(kind, subject_id)).values(done_at=now, done_by=by)


CHORE = "chore"


def add_chore(ctx: Context, about: About, title: str, *, due: date, detail: str = "") -> None:
    """Work outside the portal, such as a message to the grid operator, which staff tick off."""
    task = _add(ctx, about, kind=CHORE, subject_id=0, title=title, due=due, detail=detail)
    task.subject_id = task.id


def drop_chores(ctx: Context, about: About, title: str) -> bool:
    """Close the contract's open chores of that title, and say whether there were any."""
    chores = ctx.db.exec(open_tasks().where(Task.contract_id == about.contract_id, Task.title == title)).all()
    for chore in chores:
        chore.done_at = ctx.now
    return bool(chores)


def open_tasks() -> SelectOfScalar[Task]:
    return select(Task).where(col(Task.done_at).is_(None)).order_by(col(Task.due_date), col(Task.id))


def _add(ctx: Context, about: About, *, kind: str, subject_id: int, title: str, due: date, detail: str) -> Task:
    return ctx.add(
        Task(
            customer_id=about.customer_id,
            contract_id=about.contract_id,
            kind=kind,
            subject_id=subject_id,
            title=title,
            detail=detail,
            opened_at=ctx.now,
            due_date=due,
        )
    )
