"""A whole table of answers: shown first, then taken a row at a time."""

from collections import Counter
from collections.abc import Callable
from datetime import date, datetime, timedelta

from pydantic import TypeAdapter
from sqlalchemy import Executable
from sqlmodel import col, select, update

from app.contracts import grid_messages
from app.contracts.grid_models import GridMessage
from app.contracts.queries import contract_by_id
from app.exchange.market import answering, batches
from app.exchange.market.outgoing import REHEARSED
from app.exchange.models import GRID_EFFECTS, AnswerRow, GridUpload
from app.i18n import N_, _
from app.platform import long_jobs
from app.platform.context import Actor, Context, Portal
from app.platform.due import due_query, now_minus
from app.platform.errors import Refused
from app.platform.models import LongJob
from app.platform.sweeps import InPortions, deleting
from app.rules.identifiers import compact, number_key

KEPT_FOR = timedelta(days=30)
# An end frees the meter for the next start, and a start settles when the old contract should end.
_TURNS = ("cancel_end", "cancel_start", "end", "start", "previous")
# For about a tenth of a second. A table with more answers is left to the worker.
ROWS_IN_A_STEP = 10

# Rows, each with its place in the table
_Part = list[tuple[int, AnswerRow]]
_PART = TypeAdapter(_Part)


def preview(ctx: Context, rows: list[AnswerRow]) -> list[AnswerRow]:
    """Each row is judged against what is stored, and against the starts and locations of the rows before it."""
    starts: dict[int, date | None] = {}
    shown, given = [row.model_copy() for row in rows], dict[str, tuple[str, str]]()
    for row, message in _in_turn(ctx, shown):
        assert row.answer
        contract = contract_by_id(ctx, message.contract_id)
        verdict = answering.judge(ctx, contract, message, row.answer)
        if message.kind == "start" and verdict.act:
            starts[contract.id] = row.answer.day
        start = starts.get(contract.id)
        if message.kind == "previous" and start and row.answer.day and verdict.effect in ("task", "taken"):
            verdict = answering.confirmed_notice(row.answer.day, start)
        row.effect, row.says = verdict.effect, verdict.says
        if verdict.location and message.kind == "start":
            own = contract.number, str(contract.supply_address)
            number, address = given.setdefault(verdict.location, own)
            if address != own[1]:
                row.effect, row.says = "problem", answering.held_by(verdict.location, number)
    return shown


def take(portal: Portal, actor: Actor, rows: list[AnswerRow]) -> list[AnswerRow]:
    """Each row has its own transaction. After an interruption the same table does what is left."""
    done = [row.model_copy() for row in rows]
    with portal.reading(actor) as ctx:
        turns = [(row, message.id) for row, message in _in_turn(ctx, done)]
    for row, message_id in turns:
        assert row.answer
        try:
            with portal.transaction(actor) as ctx:
                verdict = answering.take(ctx, *batches.locked(ctx, message_id), row.answer)
            row.effect, row.says = verdict.effect, verdict.says
        except Refused as refusal:
            row.effect, row.says = "problem", refusal.message
        portal.let_others_write()
    return done


def is_large(upload: GridUpload) -> bool:
    return sum(row.answer is not None for row in upload.rows) > ROWS_IN_A_STEP


def job_of(ctx: Context, upload_id: int) -> LongJob | None:
    """While the table is being taken."""
    own = (job for job in long_jobs.open_jobs(ctx) if job.kind == TAKING.kind)
    return next((job for job in own if job.arguments["upload_id"] == upload_id), None)


def order(ctx: Context, upload: GridUpload) -> LongJob:
    return job_of(ctx, upload.id) or TAKING.order(ctx, {"upload_id": upload.id}, title=upload.filename)


def _prepare(portal: Portal, job: LongJob, _note: long_jobs.Note) -> list[_Part]:
    with portal.reading() as ctx:
        rows = [row.model_copy() for row in ctx.db.get_one(GridUpload, job.arguments["upload_id"]).rows]
        turns = {id(row): turn for turn, (row, _message) in enumerate(_in_turn(ctx, rows))}
    answered = sorted((each for each in enumerate(rows) if each[1].answer), key=lambda each: turns.get(id(each[1]), -1))
    return [answered[at : at + ROWS_IN_A_STEP] for at in range(0, len(answered), ROWS_IN_A_STEP)]


def _store(ctx: Context, job: LongJob, part: _Part) -> None:
    for _place, row in part:
        assert row.answer
        try:
            contract, message = batches.locked(ctx, _message_of(ctx, row).id)
            with ctx.db.begin_nested():
                verdict = answering.take(ctx, contract, message, row.answer)
            row.effect, row.says = verdict.effect, verdict.says
        except Refused as refusal:
            row.effect, row.says = "problem", refusal.message
    long_jobs.hand_on(ctx, job, _PART.dump_json(part))


def _conclude(portal: Portal, job: LongJob, _note: long_jobs.Note) -> Callable[[Context, LongJob], None]:
    with portal.reading() as ctx:
        upload = ctx.db.get(GridUpload, upload_id := job.arguments["upload_id"])
    left_out = {"effect": "problem", "says": _("Ausgelassen")}
    rows = [row.model_copy(update=left_out) if row.answer else row for row in (upload.rows if upload else ())]
    for part in map(_PART.validate_json, long_jobs.handed_on(portal, job) if upload else ()):
        for place, row in part:
            rows[place] = row
    return lambda ctx, _job: keep_outcome(ctx, upload_id, rows)


TAKING: long_jobs.Work[_Part] = long_jobs.Work(
    "grid_answers",
    N_("Antworten übernehmen"),
    _Part,
    _prepare,
    _store,
    conclude=_conclude,
    brings_data=True,
    repeatable=True,
)


def keep_outcome(ctx: Context, upload_id: int, rows: list[AnswerRow]) -> None:
    """Of two clerks who take one table at once, the first to finish says what became of it."""
    untaken = (col(GridUpload.id) == upload_id, col(GridUpload.taken_at).is_(None))
    ctx.db.exec(update(GridUpload).where(*untaken).values(rows=rows, taken_at=ctx.now))


def counts(rows: list[AnswerRow]) -> dict[str, int]:
    counted = Counter[str](row.effect for row in rows)
    return {effect: counted[effect] for effect in GRID_EFFECTS}


@due_query(before=now_minus(KEPT_FOR))
def _old(before: datetime) -> Executable:
    return select(GridUpload.id).where(col(GridUpload.created_at) < before)


erase_old = InPortions(deleting(_old))


def _in_turn(ctx: Context, rows: list[AnswerRow]) -> list[tuple[AnswerRow, GridMessage]]:
    """The rows that have a message. Each of the others is told why it has none."""
    pairs = []
    for row in (each for each in rows if each.answer):
        try:
            pairs.append((row, _message_of(ctx, row)))
        except Refused as refusal:
            row.effect, row.says = "problem", refusal.message
    return sorted(pairs, key=lambda pair: (_TURNS.index(pair[1].kind), pair[1].id))


def _message_of(ctx: Context, row: AnswerRow) -> GridMessage:
    typed = compact(row.reference)
    if typed.startswith(compact(REHEARSED)) and not ctx.settings.rehearsal:
        raise Refused(_("Diese Zeile stammt aus einem Probebetrieb."))
    key = typed.removeprefix(compact(REHEARSED)).removeprefix(compact(grid_messages.PREFIX))
    message = grid_messages.by_reference(ctx, grid_messages.PREFIX + key)
    if message is None:
        raise Refused(_("Eine Meldung mit dieser Referenz gibt es nicht."))
    contract = contract_by_id(ctx, message.contract_id)
    if row.account and number_key(row.account) != contract.number_key:
        raise Refused(_("Die Referenz gehört zu einem anderen Vertragskonto: {number}.", number=contract.number))
    row.account = contract.number
    return message
