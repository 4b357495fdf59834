"""Work that is too long for one transaction, done so that no customer waits for it.

1. It is prepared outside the write lock, and put by in parts that nothing else reads. If it is refused or killed
   here, nothing has changed.
2. One short transaction accepts it. From then on all of it will be stored, by whichever process is alive.
3. Each part is stored in a short transaction that also counts it off, so none is lost or stored twice.
4. One last transaction finishes it.

Only one job is between 2 and 4 at a time.
"""

import importlib
import logging
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Generic, Literal, TypeVar, cast

from pydantic import TypeAdapter
from sqlalchemy import Executable
from sqlalchemy.exc import DBAPIError
from sqlmodel import col, delete, func, or_, select, update

from app.i18n import N_, _, language, speaking, translate
from app.platform import audit, progress, sweeps, tasks
from app.platform.context import NOBODY, Actor, Context, Portal
from app.platform.counters import next_number
from app.platform.due import due_query, now_minus
from app.platform.errors import Refused
from app.platform.models import LongJob, LongJobPart, LongJobState
from app.platform.storage.database import insert_many, lock, lost_a_race
from app.platform.storage.prepared import prepared
from app.rules import calendars, identifiers
from app.rules.caching import cached_property
from app.rules.typed import Unreadable

LEASE = timedelta(seconds=15)
RETRY_AFTER = timedelta(minutes=1)
ABANDONED_AFTER = timedelta(hours=1)
KEPT_FOR = timedelta(days=14)
MOST_ATTEMPTS = 10
# No preparation has this number.
_HANDED_ON = 0
OPEN = ("preparing", "storing")
STUCK = tasks.TaskKind("long_job", N_("Ein Auftrag kommt nicht weiter"))
INCOMPLETE = N_("Ein Auftrag wurde nur zum Teil ausgeführt: bitte wiederholen")
_INTERRUPTED = N_("Der Befehl wurde abgebrochen. Es wurde nichts übernommen.")
# Among a job's arguments once failing steps may be left out. It counts them.
_LEFT_OUT = "steps_left_out"

Part = TypeVar("Part")
# Told which share is prepared. Work calls it every few seconds, which also keeps other workers away.
Note = Callable[[float], None]
Stop = Callable[[], bool]
Standing = Literal["queued", "unattended", "preparing", "storing", "stuck", "failed", "done"]

KINDS: dict[str, "Work[Any]"] = {}

log = logging.getLogger(__name__)


class Stuck(RuntimeError):
    """A step of an accepted job has failed. The message is for operators."""


class Outdated(Exception):
    """What the parts rest on has changed, so the job is prepared again."""


@dataclass(frozen=True)
class Work(Generic[Part]):
    """A kind of long job. `title` is marked with `N_`, and `part_type` is anything that pydantic can write as JSON.

    `prepare` may set the job's `result`. It and `accept` may refuse; later steps may not. `accept` may also find
    the parts `Outdated`. `store` may give back further parts, which come next.
    Customers write between any two steps, so `store` locks
    what it changes and looks again. A part should take it about a tenth of a second. `conclude` may read at length,
    and gives the function that finishes the job in one short transaction. If the parts turned out to hold nothing,
    that function may say so as the job's `failure`.

    Work `brings_data` if bills would be wrong with half of it. It is `repeatable` if its parts stand alone, and doing
    it again makes up for one that was left out.
    """

    kind: str
    title: str
    part_type: Any
    prepare: Callable[[Portal, LongJob, Note], Iterable[Part]]
    store: Callable[[Context, LongJob, Part], list[Part] | None]
    accept: Callable[[Context, LongJob], None] = lambda ctx, job: None
    conclude: Callable[[Portal, LongJob, Note], Callable[[Context, LongJob], None]] | None = None
    # In the transaction that marks a job as failed
    give_up: Callable[[Context, LongJob], None] = lambda ctx, job: None
    brings_data: bool = False
    repeatable: bool = False

    def __post_init__(self) -> None:
        KINDS[self.kind] = self

    @cached_property
    def adapter(self) -> TypeAdapter[Part]:
        return TypeAdapter(self.part_type)

    def order(self, ctx: Context, arguments: dict[str, Any], *, title: str = "", file: bytes | None = None) -> LongJob:
        """For the worker. `title` tells this job from others of its kind, such as by a file's name.

        The `file` is kept for `file_of` until the job ends.
        """
        job = LongJob(
            kind=self.kind,
            title=title,
            arguments=arguments,
            result={},
            actor_kind=ctx.actor.kind,
            actor_name=ctx.actor.name,
            language=language(),
            created_at=ctx.now,
        )
        ctx.add(job)
        if file is not None:
            ctx.add(LongJobPart(job_id=job.id, attempt=0, number=0, content=file))
        return job

    def hand_over(self, ctx: Context, parts: list[Part], result: dict[str, Any], *, title: str = "") -> LongJob:
        """The rest of what this transaction has begun. It is accepted when the transaction commits."""
        next_number(ctx, "long job")
        if being_stored(ctx):
            raise Refused(_("Gerade wird ein anderer Auftrag gespeichert. Bitte versuchen Sie es danach noch einmal."))
        job = self.order(ctx, {}, title=title)
        job.state, job.attempt, job.result = "storing", 1, result
        _put_before(ctx, self, job, 0, parts)
        return job

    def run(
        self,
        portal: Portal,
        actor: Actor,
        arguments: dict[str, Any],
        parts: Callable[[Portal, LongJob, Note], Iterable[Part]] | None = None,
        *,
        title: str = "",
    ) -> LongJob:
        """For a command: here and to the end. `parts` replaces `prepare` where only this process has the file."""
        with portal.transaction(actor) as ctx:
            job = self.order(ctx, arguments, title=title)
            job.by_command = True
        try:
            _prepare(portal, job.id, parts or self.prepare, lambda: False)
        except (KeyboardInterrupt, Stuck):
            _fail(portal, job.id, _INTERRUPTED)
            raise
        _store(portal, job.id, lambda: False)
        return _read(portal, job.id)


def work_of(job: LongJob) -> Work[Any]:
    if job.kind not in KINDS:
        # A command may have to finish a job of any kind, and the worker imports them all.
        importlib.import_module("app.worker")
    return KINDS[job.kind]


def described(job: LongJob) -> str:
    """Its kind and its own title, in the language being spoken."""
    return f"{translate(work_of(job).title)} {job.title}".strip()


def standing(ctx: Context, job: LongJob) -> Standing:
    """Its state, or why nothing is happening to it."""
    if job.state not in OPEN:
        return job.state
    if job.failure:
        return "stuck"
    if job.leased_until and job.leased_until > ctx.real_now:
        return job.state
    is_new = job.leased_until is None and job.created_at + LEASE > ctx.now
    worker_is_busy = any(each.leased_until and each.leased_until > ctx.real_now for each in open_jobs(ctx))
    return "queued" if is_new or worker_is_busy else "unattended"


def file_of(portal: Portal, job: LongJob) -> bytes:
    """Empty if another worker has ended the job."""
    with portal.reading() as ctx:
        kept = ctx.db.get(LongJobPart, (job.id, 0, 0))
        return kept.content if kept else b""


def percent(job: LongJob) -> int:
    """Of the state that it is in."""
    return job.percent_prepared if job.state == "preparing" else 100 * job.parts_stored // max(job.parts, 1)


def hand_on(ctx: Context, job: LongJob, content: bytes) -> None:
    """Once in a step of `store`: keeps what `conclude` will need."""
    ctx.db.add(
        LongJobPart(job_id=job.id, attempt=_HANDED_ON, number=job.parts_stored, content=zlib.compress(content, 1))
    )


def handed_on(portal: Portal, job: LongJob) -> Iterator[bytes]:
    """In the order of the steps. It ends early if another worker finishes the job meanwhile."""
    for number in range(1, job.parts + 1):
        with portal.reading() as ctx:
            part = ctx.db.get(LongJobPart, (job.id, _HANDED_ON, number))
        if part:
            yield zlib.decompress(part.content)


def open_jobs(ctx: Context) -> list[LongJob]:
    return list(_open_jobs(ctx.db))


def being_stored(ctx: Context) -> LongJob | None:
    """While there is one, the data holds only a part of it."""
    return next((job for job in open_jobs(ctx) if job.state == "storing"), None)


def may_leave_out(job: LongJob) -> bool:
    return job.state == "storing" and bool(job.failure) and job.parts_stored < job.parts and work_of(job).repeatable


def leave_out_failing_steps(ctx: Context, job: LongJob) -> None:
    """The way out of a job that is stuck for good, behind which all others wait."""
    lock(ctx.db, job)
    if not may_leave_out(job):
        raise Refused(_("Darüber wurde schon entschieden."))
    job.arguments, job.failure, job.leased_until = {_LEFT_OUT: 0} | job.arguments, "", None
    audit.record(ctx, NOBODY, "long_job.steps_left_out", N_("Fehlerhafte Schritte auslassen"), _name(job))


def steps_left_out(job: LongJob) -> int:
    return int(job.arguments.get(_LEFT_OUT, 0))


def carry_on(portal: Portal, stop: Stop = lambda: False, *, take_over: bool = False) -> None:
    """The worker's part: the open jobs, oldest first. With `take_over`, also those that another may be doing."""
    with portal.reading() as ctx:
        jobs, now = sorted(open_jobs(ctx), key=lambda job: job.state != "storing"), ctx.real_now
    for job in jobs:
        if job.by_command and job.state == "preparing":
            continue
        if stop() or (job.leased_until and job.leased_until > now and not take_over):
            return
        try:
            if job.state == "preparing":
                _prepare(portal, job.id, work_of(job).prepare, stop)
            _store(portal, job.id, stop)
        except (Refused, Unreadable):
            continue


def finish_accepted(portal: Portal) -> int:
    """For whatever must not see half a job. Returns how many there were."""
    with portal.reading() as ctx:
        job = being_stored(ctx)
    if job:
        _store(portal, job.id, lambda: False)
    return int(job is not None)


@due_query(before=lambda ctx: ctx.real_now - ABANDONED_AFTER)
def _abandoned(before: datetime) -> Executable:
    """Those whose command was killed before anything was accepted."""
    silent = func.coalesce(LongJob.leased_until, LongJob.created_at) < before
    return select(LongJob.id).where(col(LongJob.by_command), LongJob.state == "preparing", silent)


def _give_up(ctx: Context, job_ids: Sequence[int]) -> int:
    jobs = [ctx.db.get_one(LongJob, each) for each in _abandoned.among(ctx, job_ids)]
    for job in jobs:
        _end(ctx, job, "failed", _INTERRUPTED)
    return len(jobs)


@due_query(before=now_minus(KEPT_FOR))
def _long_finished(before: datetime) -> Executable:
    return select(LongJob.id).where(col(LongJob.finished_at) < before)


def _erase(ctx: Context, job_ids: Sequence[int]) -> int:
    ctx.db.exec(delete(LongJobPart).where(col(LongJobPart.job_id).in_(_long_finished.among(ctx, job_ids))))
    return _long_finished.delete(ctx, job_ids)


erase_old = sweeps.InPortions(sweeps.Part(_abandoned, _give_up), sweeps.Part(_long_finished, _erase))


@prepared
def _open_jobs() -> Executable:
    return select(LongJob).where(or_(*(LongJob.state == each for each in OPEN))).order_by(col(LongJob.id))


def _read(portal: Portal, job_id: int) -> LongJob:
    with portal.reading() as ctx:
        return ctx.db.get_one(LongJob, job_id)


def _held(ctx: Context, job_id: int) -> LongJob:
    job = ctx.db.get_one(LongJob, job_id)
    lock(ctx.db, job)
    job.leased_until = ctx.real_now + LEASE
    return job


def _name(job: LongJob) -> str:
    return job.title or work_of(job).title


def _actor(job: LongJob) -> Actor:
    return Actor(cast(Any, job.actor_kind), job.actor_name)


def _prepare(
    portal: Portal, job_id: int, prepare: Callable[[Portal, LongJob, Note], Iterable[Any]], stop: Stop
) -> None:
    while True:
        with suppress(Outdated):
            return _prepare_once(portal, job_id, prepare, stop)


def _prepare_once(
    portal: Portal, job_id: int, prepare: Callable[[Portal, LongJob, Note], Iterable[Any]], stop: Stop
) -> None:
    """Two workers may prepare the same job. Each keeps its own parts, and the first to be ready wins."""
    finish_accepted(portal)
    with portal.transaction() as ctx:
        job = _held(ctx, job_id)
        if job.state != "preparing":
            return
        job.attempt += 1
    work, count = work_of(job), 0
    with speaking(job.language):
        try:
            # A file that brings the process down must not do so for ever.
            if job.attempt > MOST_ATTEMPTS:
                raise Refused(_("Die Vorbereitung wurde immer wieder unterbrochen. Es wurde nichts übernommen."))
            for count, part in enumerate(prepare(portal, job, _noting(portal, job_id)), 1):
                content = _packed(work, part)
                if stop():
                    return
                with portal.transaction() as ctx:
                    if _held(ctx, job_id).state != "preparing":
                        return
                    ctx.db.add(LongJobPart(job_id=job_id, attempt=job.attempt, number=count, content=content))
            while not _accept(portal, job, count):
                finish_accepted(portal)
        except (Outdated, Stuck):
            raise
        except (Refused, Unreadable) as refusal:
            _fail(portal, job_id, str(refusal))
            raise
        except Exception:
            _fail(portal, job_id, _("Ein technischer Fehler. Es wurde nichts übernommen."))
            raise


def _accept(portal: Portal, prepared_job: LongJob, parts: int) -> bool:
    """False while another job is being stored."""
    with portal.transaction(_actor(prepared_job)) as ctx:
        # The counter makes a second job wait for this answer.
        next_number(ctx, "long job")
        job = _held(ctx, prepared_job.id)
        if job.state != "preparing":
            return True
        if being_stored(ctx):
            return False
        job.state, job.attempt, job.parts, job.result = "storing", prepared_job.attempt, parts, prepared_job.result
        work_of(job).accept(ctx, job)
    return True


def _fail(portal: Portal, job_id: int, failure: str) -> None:
    with portal.transaction() as ctx:
        if (job := _held(ctx, job_id)).state == "preparing":
            _end(ctx, job, "failed", failure)
            work_of(job).give_up(ctx, job)


def _store(portal: Portal, job_id: int, stop: Stop) -> None:
    job = _read(portal, job_id)
    if job.state != "storing":
        return
    work, actor = work_of(job), _actor(job)
    _load_registers(portal)
    try:
        with speaking(job.language), progress.stage("Storing", job.parts) as stage:
            while job.parts_stored < job.parts:
                if stop():
                    return
                job = _step(portal, work, job)
                stage.done, stage.total = job.parts_stored, job.parts
                portal.let_others_write()
            finish = work.conclude(portal, job, _noting(portal, job_id)) if work.conclude else None
            with portal.transaction(actor) as ctx:
                if (job := _held(ctx, job_id)).state == "storing":
                    job.failure = ""
                    if finish:
                        finish(ctx, job)
                    if steps_left_out(job):
                        tasks.add_chore(ctx, NOBODY, INCOMPLETE, due=ctx.today, detail=_name(job))
                    _end(ctx, job, "failed" if job.failure else "done", job.failure)
    except Exception as error:
        with portal.transaction() as ctx:
            if (job := _held(ctx, job_id)).state != "storing":
                return
            job.leased_until, job.failure = ctx.real_now + RETRY_AFTER, type(error).__name__
            STUCK.open(ctx, NOBODY, job.id, due=ctx.today, detail=job.title)
        with speaking("en"):
            name = described(job)
        raise Stuck(f"Long job {job_id} is stuck: {name} ({job.failure}). The worker tries it again.") from error


def _load_registers(portal: Portal) -> None:
    """Those of banks and holidays, which a fresh process would otherwise load under the write lock."""
    with suppress(Unreadable):
        identifiers.bank_account(portal.supplier.company.iban)
    calendars.target_day_from(portal.clock().date())


def _step(portal: Portal, work: Work[Any], job: LongJob) -> LongJob:
    """A part locks many rows, so on PostgreSQL it and a customer may wait for each other. That is no reason to stop."""
    tries_left = 3
    while True:
        try:
            with portal.transaction(_actor(job)) as ctx:
                held = _held(ctx, job.id)
                _store_next(ctx, work, held)
            return held
        except Exception as error:
            tries_left -= 1
            if tries_left and isinstance(error, DBAPIError) and lost_a_race(error):
                continue
            if _LEFT_OUT not in job.arguments:
                raise
            log.exception("a step of long job %s is left out", job.id)
            return _leave_out(portal, job)


def _leave_out(portal: Portal, failed: LongJob) -> LongJob:
    with portal.transaction() as ctx:
        job = _held(ctx, failed.id)
        # If another worker has got on meanwhile, the next part may not be the one that failed.
        if job.parts_stored == failed.parts_stored and _count_off(ctx, job):
            job.arguments = job.arguments | {_LEFT_OUT: steps_left_out(job) + 1}
    return job


def _count_off(ctx: Context, job: LongJob) -> LongJobPart | None:
    """The next part, unless another worker has stored the last one meanwhile."""
    own = select(LongJobPart).where(LongJobPart.job_id == job.id, LongJobPart.attempt == job.attempt)
    if part := ctx.db.exec(own.order_by(col(LongJobPart.number)).limit(1)).first():
        ctx.db.delete(part)
        job.parts_stored, job.failure = job.parts_stored + 1, ""
    return part


def _store_next(ctx: Context, work: Work[Any], job: LongJob) -> None:
    if part := _count_off(ctx, job):
        number, content = part.number, work.adapter.validate_json(zlib.decompress(part.content))
        _put_before(ctx, work, job, number, work.store(ctx, job, content) or [])


def _put_before(ctx: Context, work: Work[Part], job: LongJob, number: int, parts: list[Part]) -> None:
    keys, numbered = {"job_id": job.id, "attempt": job.attempt}, enumerate(parts, number - len(parts))
    insert_many(ctx.db, LongJobPart, [keys | {"number": n, "content": _packed(work, each)} for n, each in numbered])
    job.parts += len(parts)


def _packed(work: Work[Part], part: Part) -> bytes:
    return zlib.compress(work.adapter.dump_json(part), 1)


def _end(ctx: Context, job: LongJob, state: LongJobState, failure: str = "") -> None:
    job.state, job.failure, job.finished_at = state, failure, ctx.now
    ctx.db.exec(delete(LongJobPart).where(col(LongJobPart.job_id) == job.id))
    STUCK.close(ctx, job.id)


def _noting(portal: Portal, job_id: int) -> Note:
    noted_at = time.monotonic()

    def note(share: float) -> None:
        nonlocal noted_at
        if time.monotonic() > noted_at + 1:
            noted_at = time.monotonic()
            with portal.transaction() as ctx:
                news = {"percent_prepared": int(100 * share), "leased_until": ctx.real_now + LEASE}
                ctx.db.exec(update(LongJob).where(col(LongJob.id) == job_id).values(news))

    return note
