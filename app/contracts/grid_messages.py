"""Keeping the messages to the grid operator. Each has a chore, which stays open until the message has left."""

import secrets
from datetime import date

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select

from app.contracts.grid_models import GridMessage, Kind
from app.contracts.models import Contract
from app.i18n import N_
from app.platform import tasks
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.models import Task
from app.platform.tasks import TaskKind

# The subject is the message. The task has other titles where an answer needs a person.
UNANSWERED = TaskKind("grid", N_("Meldung an den Netzbetreiber ist unbeantwortet: nachfragen"))
PREFIX = "NB-"
# None that looks like another.
_CHARACTERS = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"


def add(
    ctx: Context,
    contract: Contract,
    kind: Kind,
    day: date,
    *,
    title: str,
    due: date,
    detail: str,
    note: str = "",
    cancels: str = "",
) -> GridMessage:
    """The reference is random, so that a slip in an answer, or a restored backup, does not name another message."""
    tasks.add_chore(ctx, contract.about, title, due=due, detail=detail)
    chores = select(Task).where(Task.contract_id == contract.id, Task.title == title)
    return ctx.add(
        GridMessage(
            reference=PREFIX + "".join(secrets.choice(_CHARACTERS) for _place in range(10)),
            contract_id=contract.id,
            kind=kind,
            day=day,
            note=note,
            cancels=cancels,
            created_at=ctx.now,
            task=ctx.db.exec(chores.order_by(col(Task.id).desc()).limit(1)).one(),
        )
    )


def of_contract(ctx: Context, contract: Contract) -> list[GridMessage]:
    query = select(GridMessage).where(GridMessage.contract_id == contract.id)
    return list(ctx.db.exec(query.order_by(col(GridMessage.id))))


def latest(ctx: Context, contract: Contract, kind: Kind) -> GridMessage | None:
    return next((each for each in reversed(of_contract(ctx, contract)) if each.kind == kind), None)


def standing(ctx: Context, contract: Contract, kind: Kind) -> GridMessage | None:
    message = latest(ctx, contract, kind)
    return message if message and message.state != "overtaken" else None


def by_reference(ctx: Context, reference: str) -> GridMessage | None:
    return ctx.db.exec(select(GridMessage).where(GridMessage.reference == reference)).first()


def is_unsent() -> ColumnElement[bool]:
    """As `GridMessage.stage` has it."""
    open_chore = select(Task.id).where(Task.id == GridMessage.task_id, col(Task.done_at).is_(None))
    return (col(GridMessage.state) == "to_send") & open_chore.correlate(GridMessage).exists()


def unsent_count(ctx: Context) -> int:
    return ctx.db.exec(select(func.count(col(GridMessage.id))).where(is_unsent())).one()


def close(ctx: Context, message: GridMessage, state: str) -> None:
    """Move it on to "sent", "answered" or "overtaken". Nobody has to send it or ask after it any more."""
    if message.state == "to_send" and message.task.done_at:
        message.sent_date = local_date(message.task.done_at)
    message.sqlmodel_update({"state": state, "answer_by": None})
    message.task.done_at = message.task.done_at or ctx.now
    UNANSWERED.close(ctx, message.id)


def drop_cancellation(ctx: Context, contract: Contract, message: GridMessage) -> None:
    """For a message that turns out never to have left, or to be refused."""
    for each in of_contract(ctx, contract):
        if each.cancels == message.reference and not each.may_have_left:
            close(ctx, each, "overtaken")
