"""The long job that books what the bank says: a statement, or what staff decide about a batch."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from sqlmodel import col, select

from app.collection import booking_steps, half_booked, statement_plan, statements
from app.collection.booking_steps import Step, Tally
from app.formats.statements.model import BankStatement
from app.formats.statements.reading import STATEMENT_BYTES, read_files, read_from
from app.i18n import N_, _
from app.payments.ledger import require_own_billing
from app.platform import leases, long_jobs
from app.platform.context import SYSTEM, Context, Portal
from app.platform.errors import Refused
from app.platform.long_jobs import Note
from app.platform.models import LongJob

# A larger file is left to the worker unread.
READ_AT_ONCE_BYTES = 500_000
SHOWN_NOT_TAKEN = 5
# Reading a file and comparing a day each take long without a pause.
NOTE_EVERY_SECONDS = 2
Result = dict[str, Any]


@dataclass(frozen=True)
class Upload:
    """Made outside any transaction. `read` is None where the worker is to read it."""

    name: str
    packed: bytes
    read: list[BankStatement] | None

    @classmethod
    def of(cls, name: str, content: bytes) -> "Upload":
        read = None if READ_AT_ONCE_BYTES < len(content) <= STATEMENT_BYTES else read_files(content)
        return cls(name, zlib.compress(content, 1), read)


def take_upload(ctx: Context, upload: Upload, *, confirmed: bool) -> Result | LongJob:
    """What a job's `result` would be, if it could all be booked at once."""
    require_own_billing(ctx)
    if upload.read is not None:
        summary = statements.require_importable(ctx.supplier, upload.read, confirmed=confirmed)
        half_booked.count_turn(ctx)
        in_turn = not any(job.state == "storing" or job.kind == WORK.kind for job in long_jobs.open_jobs(ctx))
        if in_turn and statements.is_small(ctx, upload.read):
            if refused := last_refused(ctx):
                refused.result = {"overtaken": True}
            tally, left = statements.begin(ctx, upload.read)
            result = _of_file(upload.read, summary) | {"tally": vars(tally)}
            return _hand_over(ctx, left, result, upload.name) if left else result
    return WORK.order(ctx, {"confirmed": confirmed}, title=upload.name, file=upload.packed)


def carry_out(ctx: Context, steps: list[Step], *, title: str, then: str) -> LongJob | None:
    """The steps of a decision. The worker gets those that have no room here; the page `then` shows the result."""
    tally = Tally()
    left = booking_steps.take(ctx, steps, tally)
    return _hand_over(ctx, left, {"then": then, "tally": vars(tally)}, title) if left else None


def run(portal: Portal, name: str, read: list[BankStatement], *, confirmed: bool) -> dict[str, int]:
    """For the command. Returns what `statements.book` does."""
    statements.require_importable(portal.supplier, read, confirmed=confirmed)
    return outcome_of(WORK.run(portal, SYSTEM, {"confirmed": confirmed}, partial(_parts, read), title=name).result)


def outcome_of(result: Result) -> dict[str, int]:
    return {name: result["tally"]["outcome"].get(name, 0) for name in statements.OUTCOMES}


def last_refused(ctx: Context) -> LongJob | None:
    """The newest job, if it is an upload that the worker refused and no other has followed."""
    job = ctx.db.exec(
        select(LongJob).where(LongJob.kind == WORK.kind).order_by(col(LongJob.id).desc()).limit(1)
    ).first()
    return job if job and job.state == "failed" and not (job.by_command or "overtaken" in job.result) else None


def _hand_over(ctx: Context, steps: list[Step], result: Result, title: str) -> LongJob:
    return WORK.hand_over(ctx, list(booking_steps.in_portions(steps)), result, title=title)


def _of_file(read: list[BankStatement], summary: statements.Figures) -> Result:
    is_report = any(each.format == "pain.002" for each in read)
    return {"is_report": is_report, "not_taken": list(summary.not_taken[: SHOWN_NOT_TAKEN + 1])}


def _prepare(portal: Portal, job: LongJob, note: Note) -> Iterator[list[Step]]:
    if not (packed := long_jobs.file_of(portal, job)):
        return
    with leases.heartbeat(lambda: note(0), every_seconds=NOTE_EVERY_SECONDS), TemporaryFile() as file:
        _unpack(packed, file)
        del packed
        read = read_from(file)
    try:
        yield from _parts(read, portal, job, note)
    except Refused as refusal:
        if refusal.field != "confirmed":
            raise
        advice = _("Soll er dennoch gebucht werden, laden Sie ihn mit „Trotzdem einlesen“ noch einmal hoch.")
        raise Refused(f"{refusal.message} {advice}") from None


def _unpack(packed: bytes, file: BinaryIO) -> None:
    unpacking, size = zlib.decompressobj(), 2**14
    file.writelines(unpacking.decompress(packed[at : at + size]) for at in range(0, len(packed), size))


def _parts(read: list[BankStatement], portal: Portal, job: LongJob, note: Note) -> Iterator[list[Step]]:
    summary = statements.require_importable(portal.supplier, read, confirmed=job.arguments["confirmed"])
    with portal.reading() as ctx:
        job.result = _of_file(read, summary) | {"tally": vars(Tally(after_id=statement_plan.last_line_id(ctx)))}
    total, done = sum(len(entry.payments) for each in read for entry in each.entries) + summary.rejections + 1, 0
    with leases.heartbeat(lambda: note(min(done / total, 1)), every_seconds=NOTE_EVERY_SECONDS):
        for part in booking_steps.in_portions(statement_plan.plan(portal.reading, read)):
            yield part
            done += sum(len(step.arrivals) if isinstance(step, booking_steps.Lines) else 1 for step in part)


def _accept(ctx: Context, job: LongJob) -> None:
    half_booked.count_turn(ctx)
    if statement_plan.last_line_id(ctx) != job.result["tally"]["after_id"]:
        raise long_jobs.Outdated


def _store(ctx: Context, job: LongJob, part: list[Step]) -> list[list[Step]]:
    tally = Tally(**job.result["tally"])
    left = booking_steps.take(ctx, part, tally)
    job.result = job.result | {"tally": vars(tally)}
    return list(booking_steps.in_portions(left))


WORK = long_jobs.Work(
    half_booked.JOB_KIND, N_("Umsätze der Bank buchen"), list[Step], _prepare, _store, _accept, brings_data=True
)
