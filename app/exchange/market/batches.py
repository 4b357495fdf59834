"""Gathering messages into a batch, saying what became of it, and asking after those without an answer."""

from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.contracts import grid_messages
from app.contracts.grid_models import GridBatch, GridMessage
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.exchange.market import outgoing
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.counters import next_number
from app.platform.due import due_query
from app.platform.errors import Refused
from app.platform.storage.database import found, lock
from app.platform.tasks import TaskKind
from app.rules.periods import DAY

HAND_OVER = TaskKind("grid_batch", N_("Meldungen an den Marktdienstleister übergeben"))
# More would keep other writers waiting.
MOST_MESSAGES = 500
ANSWER_WITHIN, LEAST_TIME_TO_ANSWER = timedelta(days=7), timedelta(days=2)


def waiting() -> SelectOfScalar[int]:
    """The messages for the next batch. Nobody's old contract is cancelled while our own start stands refused."""
    refused = select(Contract.id).where(Contract.id == GridMessage.contract_id, Contract.state == "ordered").exists()
    held = (col(GridMessage.kind) == "previous") & refused
    return select(GridMessage.id).where(grid_messages.is_unsent(), col(GridMessage.batch_id).is_(None), ~held)


def create(ctx: Context) -> GridBatch:
    # The counter makes a second batch wait for this one.
    next_number(ctx, "grid batch")
    batch = ctx.add(GridBatch(created_at=ctx.now))
    for message_id in ctx.db.exec(waiting().order_by(col(GridMessage.id)).limit(MOST_MESSAGES)).all():
        contract, message = locked(ctx, message_id)
        if message.stage == "to_send":
            message.batch_id, message.cells = batch.id, outgoing.cells_of(ctx, contract, message)
            batch.count += 1
    if not batch.count:
        raise Refused(_("Zurzeit ist nichts zu melden."))
    HAND_OVER.open(ctx, NOBODY, batch.id, due=ctx.today)
    audit.record(ctx, NOBODY, "grid_batch.created", N_("Tabelle mit Meldungen erstellt"), str(batch.id))
    return batch


def messages_of(ctx: Context, batch: GridBatch) -> list[GridMessage]:
    """Oldest first, so that a cancellation stands before the message that takes its place."""
    return list(ctx.db.exec(select(GridMessage).where(GridMessage.batch_id == batch.id).order_by(col(GridMessage.id))))


def mark_sent(ctx: Context, batch: GridBatch) -> None:
    _decide(ctx, batch)
    batch.state, batch.sent_date = "sent", ctx.today
    for message_id in [each.id for each in messages_of(ctx, batch)]:
        contract, message = locked(ctx, message_id)
        if message.state == "to_send":
            grid_messages.close(ctx, message, "sent")
            message.answer_by = _answer_by(ctx, message)
        message.sent_date = message.sent_date or ctx.today
        audit.record(ctx, contract.about, "grid_message.sent", N_("Meldung übergeben"), message.reference)


def void(ctx: Context, batch: GridBatch) -> None:
    """It has not left, so its messages wait for the next, and those that were overtaken need no cancellation."""
    _decide(ctx, batch)
    batch.state = "void"
    for message_id in [each.id for each in messages_of(ctx, batch)]:
        contract, message = locked(ctx, message_id)
        if message.answers:
            raise Refused(_("Auf diese Tabelle liegt schon eine Antwort vor. Sie ist also übergeben."))
        message.batch_id = message.cells = None
        if not message.may_have_left:
            grid_messages.drop_cancellation(ctx, contract, message)
            if message.kind == "previous":
                message.day = contract.supply_from - DAY
    audit.record(ctx, NOBODY, "grid_batch.void", N_("Verworfen"), str(batch.id))


def _decide(ctx: Context, batch: GridBatch) -> None:
    lock(ctx.db, batch)
    if batch.state != "created":
        raise Refused(_("Darüber wurde schon entschieden."))
    HAND_OVER.close(ctx, batch.id)


def _answer_by(ctx: Context, message: GridMessage) -> date:
    """Sooner where the day itself is near."""
    return max(min(ctx.today + ANSWER_WITHIN, message.day - DAY), ctx.today + LEAST_TIME_TO_ANSWER)


@due_query()
def unanswered(today: date) -> Executable:
    return select(GridMessage.id).where(col(GridMessage.answer_by) < today)


def ask_after(ctx: Context, message_id: int) -> bool:
    contract, message = locked(ctx, message_id)
    if message.answer_by is None:
        return False
    message.answer_by = None
    grid_messages.UNANSWERED.open(ctx, contract.about, message.id, due=ctx.today, detail=message.reference)
    return True


def locked(ctx: Context, message_id: int) -> tuple[Contract, GridMessage]:
    """A message changes only under its contract's lock."""
    message = found(ctx.db.get(GridMessage, message_id))
    return locked_contract(ctx, message.contract_id), message
