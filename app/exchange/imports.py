"""Running an import, for the command and for an upload. An upload is checked and stored by the worker."""

import gzip
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from io import BytesIO
from tempfile import TemporaryFile
from typing import Any, BinaryIO

from sqlalchemy import Executable
from sqlmodel import col, delete, select, update

from app.exchange import assignments, contract_import, import_steps, problems, reading_import
from app.exchange.import_steps import Step
from app.exchange.models import ImportKind, ImportProblems, ImportRun
from app.exchange.report import Progress, Report
from app.exchange.table_readings import TableReadings
from app.formats.headings import Assignment
from app.formats.tables import size_of
from app.i18n import N_, _, language, speaking
from app.platform import audit, long_jobs, outbox
from app.platform.clock import local_date
from app.platform.context import NOBODY, Actor, Context, Portal
from app.platform.due import due_query, now_minus
from app.platform.errors import Refused
from app.platform.models import Document, DocumentBody, Job, LongJob
from app.platform.post import documents
from app.platform.progress import stage
from app.platform.storage.database import found, lock, refresh_statistics
from app.platform.sweeps import InPortions, Part
from app.rules import typed
from app.supplier.schema import Supplier

UPLOADS_KEPT_FOR = timedelta(days=14)
_GZIP = "application/gzip"
# With fewer steps than these, the database's statistics still hold.
_MANY_STEPS = 5

Steps = Callable[[Portal, LongJob, Progress], Iterable[Step]]


@dataclass(frozen=True)
class Store:
    """Calling it stores a file in one transaction. `ahead` first stores its load curves, in short ones of its own.

    `steps` checks the file and cuts it up for a long job, which holds nobody up.
    """

    rest: Callable[[Context, Progress], None]
    ahead: Callable[[Portal, Actor, Progress], None] = lambda portal, actor, progress: None
    steps: Steps = lambda portal, job, progress: ()

    def __call__(self, ctx: Context, progress: Progress) -> None:
        self.rest(ctx, progress)


@contextmanager
def reading_file(
    kind: ImportKind, file: BinaryIO, report: Report, *, supplier: Supplier | None, today: date, progress: Progress
) -> Iterator[Store]:
    """Reads the file into the report, and gives the function that stores what was read."""
    if kind == "contracts":
        with contract_import.checked_rows(file, report, supplier=supplier, today=today, progress=progress) as rows:
            yield Store(
                lambda ctx, progress: contract_import.store(ctx, rows, report, progress),
                steps=lambda portal, job, progress: import_steps.of_contracts(portal, job, rows, report, progress),
            )
    elif isinstance(read := reading_import.read_compactly(file, report, progress), TableReadings):
        yield Store(
            lambda ctx, progress: read.store(ctx, report, progress),
            steps=lambda portal, job, progress: import_steps.of_table_readings(portal, read, report, progress),
        )
    else:
        curves = reading_import.curves_in(read, report)
        yield Store(
            lambda ctx, progress: reading_import.store(ctx, read, report, progress, curves),
            curves.store_ahead,
            lambda portal, job, progress: import_steps.of_messages(portal, read, report, progress),
        )


def store_in_steps(
    portal: Portal,
    actor: Actor,
    steps: Steps,
    report: Report,
    *,
    title: str,
    listed_as: ImportKind | None = None,
) -> None:
    """Here and to the end. With `listed_as`, staff find the report among the imports, whoever finishes the job."""

    def prepare(portal: Portal, job: LongJob, note: Progress) -> Iterator[Step]:
        with stage("Checking the rows") as checking:

            def tell_both(share: float) -> None:
                note(share)
                checking.reach(share)

            yield from import_steps.with_report(steps(portal, job, tell_both), job, report)
        job.result = job.result | ({"report": report.as_json()} if listed_as else {})

    job = IMPORT.run(portal, actor, {"kind": listed_as}, prepare, title=typed.line(title)[:100])
    with portal.reading() as ctx:
        import_steps.complete(ctx, job, report)


def upload(ctx: Context, kind: ImportKind, filename: str, file: BinaryIO) -> ImportRun:
    return upload_packed(ctx, kind, filename, packed(file))


def packed(file: BinaryIO) -> bytes:
    """A table shrinks to a fraction, and so does the time for which storing it holds the write lock."""
    size_of(file)
    file.seek(0)
    return _gzipped(iter(partial(file.read, 1 << 20), b""))


def upload_packed(ctx: Context, kind: ImportKind, filename: str, content: bytes) -> ImportRun:
    document = documents.store(
        ctx, NOBODY, documents.UPLOAD, title="Import", content=content, media_type=_GZIP, suffix="gz"
    )
    run = ImportRun(
        kind=kind, filename=typed.line(filename)[:100], document_id=document.id, report={}, created_at=ctx.now
    )
    _queue(ctx, ctx.add(run))
    return run


def agree(ctx: Context, run: ImportRun) -> None:
    lock(ctx.db, run)
    if run.state != "checked" or run.document_id is None:
        raise Refused(_("Darüber wurde schon entschieden."))
    run.state, run.percent = "storing", 0
    audit.record(ctx, NOBODY, "import.agreed", N_("Import übernommen"), run.filename)
    _order(ctx, run)


def job_of(ctx: Context, run: ImportRun) -> LongJob | None:
    """While the run is being stored."""
    own = (job for job in long_jobs.open_jobs(ctx) if job.kind == IMPORT.kind)
    return next((job for job in own if job.arguments.get("run_id") == run.id), None)


def problem_table(ctx: Context, run_id: int) -> bytes:
    content = found(ctx.db.get(ImportProblems, run_id)).content
    return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content


def assign(ctx: Context, run: ImportRun, columns: dict[str, str], decimal_mark: str) -> None:
    """Remembers the assignment, and has the file checked again."""
    lock(ctx.db, run)
    if run.state not in ("checked", "failed") or run.document_id is None:
        raise Refused(_("Darüber wurde schon entschieden."))
    assignments.remember(ctx, run.kind, columns, decimal_mark)
    run.state, run.percent = "checking", 0
    audit.record(ctx, NOBODY, "import.assigned", N_("Spalten zugeordnet"), run.filename)
    _queue(ctx, run)


def assignment_of(run: ImportRun) -> Assignment:
    """How the run's columns were read."""
    columns = {heading: name for heading, name, _examples in run.report.get("layout", ())}
    return Assignment(columns, next((each["decimal_mark"] for each in run.report.get("assignments", ())), ""))


def handle_job(portal: Portal, job: Job) -> None:
    """Checks an upload."""
    with speaking(job.payload["language"]):
        with portal.transaction(actor := Actor("staff", job.payload["staff"])) as ctx:
            lock(ctx.db, run := found(ctx.db.get(ImportRun, job.payload["run_id"])))
            # An earlier release stored through the outbox.
            if run.state == "storing" and job_of(ctx, run) is None:
                _order(ctx, run)
            if run.state != "checking":
                return
            report = Report(assignments=assignments.remembered(ctx, run.kind))
        note = _noting(portal, run)
        try:
            with _reading_upload(portal, run, report, lambda share: note(share / 2)) as store:
                # The file is checked again before it is stored.
                with suppress(long_jobs.Stuck):
                    long_jobs.finish_accepted(portal)
                with portal.reading(actor) as ctx:
                    store(ctx, lambda share: note(0.5 + share / 2))
            state, failure = "checked", ""
        except (Refused, typed.Unreadable) as error:
            state, failure = "failed", str(error)
        shown, table = report.as_json() | {"failure": failure}, _packed_problems(report)
    with portal.transaction() as ctx:
        _finish(ctx, run, state, shown, table)


@contextmanager
def _reading_upload(portal: Portal, run: ImportRun, report: Report, progress: Progress) -> Iterator[Store]:
    with TemporaryFile() as file:
        _unpack(portal, run, file)
        today = local_date(portal.clock())
        with reading_file(run.kind, file, report, supplier=portal.supplier, today=today, progress=progress) as store:
            yield store


def _unpack(portal: Portal, run: ImportRun, file: BinaryIO) -> None:
    with portal.reading() as ctx:
        stored = BytesIO(found(ctx.db.get(DocumentBody, run.document_id)).content or b"")
        is_packed = ctx.db.get_one(Document, run.document_id).media_type == _GZIP
    shutil.copyfileobj(gzip.GzipFile(fileobj=stored) if is_packed else stored, file)
    file.seek(0)


def _prepare_upload(portal: Portal, job: LongJob, note: Progress) -> Iterator[Step]:
    with portal.reading() as ctx:
        run = ctx.db.get_one(ImportRun, job.arguments["run_id"])
    # What is stored is what the preview showed, even if the columns were assigned anew since.
    report = Report(assignments=[Assignment(**each) for each in run.report.get("assignments", ())])
    try:
        with _reading_upload(portal, run, report, lambda share: note(share / 2)) as store:
            steps = store.steps(portal, job, lambda share: note(0.5 + share / 2))
            yield from import_steps.with_report(steps, job, report)
    except (Refused, typed.Unreadable) as error:
        shown, table = report.as_json() | {"failure": str(error)}, _packed_problems(report)
        with portal.transaction() as ctx:
            # Another worker may have had its own preparation accepted.
            lock(ctx.db, current := ctx.db.get_one(LongJob, job.id))
            if current.state == "preparing":
                _finish(ctx, run, "failed", shown, table)
        raise
    job.result = job.result | {"report": report.as_json()}


def _accept(ctx: Context, job: LongJob) -> None:
    """The report is the run's from here on, so that no step has to load it."""
    report, job.result = job.result.get("report"), {key: each for key, each in job.result.items() if key != "report"}
    if "run_id" in job.arguments:
        run = ctx.db.get_one(ImportRun, job.arguments["run_id"])
        run.state, run.report = "storing", report or {}
    elif report:
        run = ImportRun(
            kind=job.arguments["kind"], filename=job.title, state="storing", report=report, created_at=ctx.now
        )
        job.arguments = job.arguments | {"run_id": ctx.add(run).id}
    import_steps.accept(ctx, job)


def _conclude(portal: Portal, job: LongJob, note: Progress) -> Callable[[Context, LongJob], None]:
    if job.parts > _MANY_STEPS:
        with portal.transaction() as ctx:
            refresh_statistics(ctx.db)
    if "run_id" not in job.arguments:
        return lambda ctx, job: None
    with portal.reading() as ctx:
        run = ctx.db.get_one(ImportRun, job.arguments["run_id"])
        groups = (problems.Group(**each) for each in run.report["warning_groups"])
        report = Report(
            warnings=[problems.Problem(**each) for each in run.report["warnings"]],
            all_warnings=problems.Problems(groups, import_steps.warnings_of(ctx, job, of_file=True)),
        )
        import_steps.complete(ctx, job, report)
    news = {key: each for key, each in report.as_json().items() if key in ("outcome", "warnings", "warning_groups")}
    table = _packed_problems(report)
    state = "partly" if long_jobs.steps_left_out(job) else "done"
    return lambda ctx, job: _finish(ctx, run, state, run.report | news | {"failure": ""}, table)


def _give_up(ctx: Context, job: LongJob) -> None:
    run = ctx.db.get(ImportRun, job.arguments["run_id"]) if "run_id" in job.arguments else None
    if run and run.state == "storing":
        run.state, run.report = "failed", run.report | {"failure": job.failure}


IMPORT: long_jobs.Work[Step] = long_jobs.Work(
    "import",
    N_("Import"),
    Step,
    _prepare_upload,
    import_steps.store,
    _accept,
    _conclude,
    give_up=_give_up,
    brings_data=True,
    repeatable=True,
)


@due_query(before=now_minus(UPLOADS_KEPT_FOR))
def _old_uploads(before: datetime) -> Executable:
    return select(ImportRun.id).where(ImportRun.created_at < before, ImportRun.state != "storing")


def _erase_uploads(ctx: Context, run_ids: Sequence[int]) -> int:
    old = col(ImportRun.id).in_(_old_uploads.among(ctx, run_ids))
    ctx.db.exec(delete(ImportProblems).where(col(ImportProblems.run_id).in_(select(ImportRun.id).where(old))))
    document_ids = list(ctx.db.exec(delete(ImportRun).where(old).returning(col(ImportRun.document_id))).scalars())
    ctx.db.exec(delete(DocumentBody).where(col(DocumentBody.document_id).in_(document_ids)))
    ctx.db.exec(delete(Document).where(col(Document.id).in_(document_ids)))
    return len(document_ids)


erase_old_uploads = InPortions(Part(_old_uploads, _erase_uploads))


def _queue(ctx: Context, run: ImportRun) -> None:
    outbox.enqueue(ctx, NOBODY, "import", {"run_id": run.id, "staff": ctx.actor.name, "language": language()})


def _order(ctx: Context, run: ImportRun) -> None:
    IMPORT.order(ctx, {"run_id": run.id}, title=run.filename)


def _finish(ctx: Context, run: ImportRun, state: str, report: dict[str, Any], table: bytes) -> None:
    # A second worker, whose lease began while this one worked, must not overwrite the result.
    unfinished = update(ImportRun).where(col(ImportRun.id) == run.id, col(ImportRun.state) == run.state)
    if ctx.db.exec(unfinished.values(state=state, report=report)).rowcount:
        ctx.db.merge(ImportProblems(run_id=run.id, content=table))


def _packed_problems(report: Report) -> bytes:
    return _gzipped(problems.lines(report.all_errors, report.all_warnings))


def _gzipped(pieces: Iterable[bytes]) -> bytes:
    with gzip.GzipFile(fileobj=(content := BytesIO()), mode="wb", compresslevel=3, mtime=0) as file:
        file.writelines(pieces)
    return content.getvalue()


def _noting(portal: Portal, run: ImportRun) -> Progress:
    noted_at = time.monotonic()

    def note(share: float) -> None:
        nonlocal noted_at
        if time.monotonic() > noted_at + 1:
            noted_at = time.monotonic()
            with portal.transaction() as ctx:
                ctx.db.exec(update(ImportRun).where(col(ImportRun.id) == run.id).values(percent=int(100 * share)))

    return note
