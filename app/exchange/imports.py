"""Running an import, for the command and for an upload. An upload is checked and stored by the worker."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from io import BytesIO
from typing import BinaryIO

from sqlalchemy import Executable
from sqlmodel import col, delete, select, update

from app.exchange import assignments, contract_import, reading_import
from app.exchange.models import ImportKind, ImportProblems, ImportRun
from app.exchange.report import Progress, Report
from app.formats.headings import Assignment
from app.formats.tables import size_of
from app.i18n import N_, _, language, speaking
from app.platform import audit, outbox
from app.platform.clock import local_date
from app.platform.context import NOBODY, Actor, Context, Portal
from app.platform.due import due_query, now_minus
from app.platform.errors import Refused
from app.platform.models import Document, DocumentBody, Job
from app.platform.post import documents
from app.platform.storage.database import found, lock
from app.platform.sweeps import InPortions, Part
from app.rules import typed
from app.supplier.schema import Supplier

UPLOADS_KEPT_FOR = timedelta(days=14)


@dataclass(frozen=True)
class Store:
    """Calling it stores a file in one transaction. `ahead` first stores its load curves, in short ones of its own."""

    rest: Callable[[Context, Progress], None]
    ahead: Callable[[Portal, Actor, Progress], None] = lambda portal, actor, progress: None

    def __call__(self, ctx: Context, progress: Progress) -> None:
        self.rest(ctx, progress)


@contextmanager
def reading_file(
    kind: ImportKind, file: BinaryIO, report: Report, *, supplier: Supplier | None, today: date, progress: Progress
) -> Iterator[Store]:
    """Reads the file into the report, and gives the function that stores what was read."""
    if kind == "readings":
        figures = reading_import.read(file, report, progress)
        curves = reading_import.curves_in(figures, report)
        yield Store(
            lambda ctx, progress: reading_import.store(ctx, figures, report, progress, curves), curves.store_ahead
        )
    else:
        with contract_import.checked_rows(file, report, supplier=supplier, today=today, progress=progress) as rows:
            yield Store(lambda ctx, progress: contract_import.store(ctx, rows, report, progress))


def upload(ctx: Context, kind: ImportKind, filename: str, file: BinaryIO) -> ImportRun:
    size_of(file)
    file.seek(0)
    document = documents.store(
        ctx,
        NOBODY,
        documents.UPLOAD,
        title="Import",
        content=file.read(),
        media_type="application/octet-stream",
        suffix="bin",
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
    _queue(ctx, run)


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
    with portal.reading() as ctx:
        run = found(ctx.db.get(ImportRun, job.payload["run_id"]))
        if run.state not in ("checking", "storing"):
            return
        file = BytesIO(found(ctx.db.get(DocumentBody, run.document_id)).content or b"")
        storing, actor = run.state == "storing", Actor("staff", job.payload["staff"])
        # What is stored is what the preview showed, even if the columns were assigned anew since.
        previewed = [Assignment(**each) for each in run.report.get("assignments", ())]
        report = Report(assignments=previewed if storing else assignments.remembered(ctx, run.kind))
    try:
        with (
            speaking(job.payload["language"]),
            reading_file(
                run.kind,
                file,
                report,
                supplier=portal.supplier,
                today=local_date(portal.clock()),
                progress=_noting(portal, run),
            ) as store,
        ):
            if storing:
                store.ahead(portal, actor, _noting(portal, run))
            with (portal.transaction if storing else portal.reading)(actor) as ctx:
                store(ctx, lambda share: None)
                if storing:
                    _finish(ctx, run, "done", report)
                    return
        state, failure = "checked", ""
    except (Refused, typed.Unreadable) as error:
        state, failure = "failed", str(error)
    with speaking(job.payload["language"]), portal.transaction() as ctx:
        _finish(ctx, run, state, report, failure)


@due_query(before=now_minus(UPLOADS_KEPT_FOR))
def _old_uploads(before: datetime) -> Executable:
    return select(ImportRun.id).where(ImportRun.created_at < before)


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


def _finish(ctx: Context, run: ImportRun, state: str, report: Report, failure: str = "") -> None:
    # A second worker, whose lease began while this one worked, must not overwrite the result.
    unfinished = update(ImportRun).where(col(ImportRun.id) == run.id, col(ImportRun.state) == run.state)
    if ctx.db.exec(unfinished.values(state=state, report=report.as_json() | {"failure": failure})).rowcount:
        ctx.db.merge(ImportProblems(run_id=run.id, content=report.problem_table()))


def _noting(portal: Portal, run: ImportRun) -> Progress:
    noted_at = time.monotonic()

    def note(share: float) -> None:
        nonlocal noted_at
        if time.monotonic() > noted_at + 1:
            noted_at = time.monotonic()
            with portal.transaction() as ctx:
                ctx.db.exec(update(ImportRun).where(col(ImportRun.id) == run.id).values(percent=int(100 * share)))

    return note
