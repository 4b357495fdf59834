"""Creating and voiding runs as long jobs. What fits into one step is done at once."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from pydantic import TypeAdapter
from sqlmodel import func, select

from app.collection import run_files, runs
from app.contracts.models import Contract
from app.formats import pain
from app.i18n import N_
from app.payments.models import PaymentRun, RunKind
from app.platform import long_jobs
from app.platform.context import Context, Portal
from app.platform.models import LongJob
from app.platform.storage.database import lock

# About 8 MB, which is stored in one short step and downloaded without straining the server.
ITEMS_IN_A_FILE = 10_000


def create(ctx: Context, kind: RunKind) -> PaymentRun | LongJob:
    """Whoever asks while such a run is being made gets that one."""
    run_files.wait_for_other_runs(ctx)
    if job := _open(ctx, CREATING[kind]):
        return job
    if not long_jobs.being_stored(ctx) and run_files.fits_one_step(ctx, kind):
        return runs.create(ctx, kind)
    runs.require_own_creditor_id(ctx, kind)
    return CREATING[kind].order(ctx, {"kind": kind})


def void(ctx: Context, run: PaymentRun) -> LongJob | None:
    lock(ctx.db, run)
    if job := voiding(ctx, run):
        return job
    if not long_jobs.being_stored(ctx) and run.count <= run_files.CONTRACTS_IN_A_STEP[run.kind]:
        runs.void(ctx, run)
        return None
    runs.require_voidable(ctx, run)
    return VOIDING.order(ctx, {"run_id": run.id}, title=run.reference)


def voiding(ctx: Context, run: PaymentRun) -> LongJob | None:
    return _open(ctx, VOIDING, run_id=run.id)


def _open(ctx: Context, work: long_jobs.Work[Any], **arguments: int) -> LongJob | None:
    jobs = (job for job in long_jobs.open_jobs(ctx) if job.kind == work.kind)
    return next((job for job in jobs if arguments.items() <= job.arguments.items()), None)


# Creating. The job's result lists its `runs`, one for each file.


@dataclass(frozen=True)
class _Stored:
    """What a step hands on for the file."""

    run_id: int | None
    transactions: list[pain.Transaction]
    set_aside: list[tuple[str, str]]


_STORED = TypeAdapter(_Stored)


def _contracts(portal: Portal, job: LongJob, note: long_jobs.Note) -> list[list[int]]:
    job.result, steps = {"runs": []}, []
    with portal.reading() as ctx:
        runs.require_own_creditor_id(ctx, job.arguments["kind"])
        last_id = ctx.db.exec(select(func.max(Contract.id))).one() or 1
        for contract_ids in run_files.steps(ctx, job.arguments["kind"]):
            steps.append(contract_ids)
            note(min(contract_ids[-1] / last_id, 1))
    return steps


def _store(ctx: Context, job: LongJob, contract_ids: list[int]) -> None:
    run_files.wait_for_other_runs(ctx)
    kind, run_ids = job.arguments["kind"], job.result["runs"]
    taken = run_files.take(ctx, kind, contract_ids)
    run = ctx.db.get_one(PaymentRun, run_ids[-1]) if run_ids else None
    if taken.items and (run is None or run.count + len(taken.items) > ITEMS_IN_A_FILE):
        run = run_files.begin(ctx, kind)
        job.result = {"runs": [*run_ids, run.id]}
    transactions = run_files.instruct(ctx, run, taken.items) if run else []
    long_jobs.hand_on(ctx, job, _STORED.dump_json(_Stored(run.id if run else None, transactions, taken.set_aside)))


def _write_files(portal: Portal, job: LongJob, note: long_jobs.Note) -> Callable[[Context, LongJob], None]:
    set_aside: list[tuple[str, str]] = []
    for run_id, steps in groupby(map(_STORED.validate_json, long_jobs.handed_on(portal, job)), lambda s: s.run_id):
        transactions = []
        for step in steps:
            transactions += step.transactions
            set_aside += step.set_aside
        if run_id:
            _write_file(portal, run_id, transactions)
        note(1)

    def finish(ctx: Context, job: LongJob) -> None:
        for place, run_id in enumerate(job.result["runs"]):
            runs.finish(ctx, ctx.db.get_one(PaymentRun, run_id), [] if place else set_aside)
        if not job.result["runs"]:
            job.failure = runs.nothing_due(set_aside)

    return finish


def _write_file(portal: Portal, run_id: int, transactions: list[pain.Transaction]) -> None:
    """Nothing leads to it until the run is finished."""
    with portal.reading() as ctx:
        run = ctx.db.get_one(PaymentRun, run_id)
    if run.document_token:
        return
    content = run_files.written(portal.supplier, run, transactions)
    with portal.transaction() as ctx:
        lock(ctx.db, run := ctx.db.get_one(PaymentRun, run_id))
        if not run.document_token:
            run_files.keep(ctx, run, content)


def _creating(kind: RunKind, title: str) -> long_jobs.Work[list[int]]:
    return long_jobs.Work(f"{kind}_run", title, list[int], _contracts, _store, conclude=_write_files, repeatable=True)


CREATING: dict[RunKind, long_jobs.Work[list[int]]] = {
    "debit": _creating("debit", N_("Lastschriftdatei erstellen")),
    "refund": _creating("refund", N_("Erstattungsdatei erstellen")),
}


# Voiding. The run is void from the first step on, so that nobody hands in its file meanwhile.


def _run_of(ctx: Context, job: LongJob) -> PaymentRun:
    return ctx.db.get_one(PaymentRun, job.arguments["run_id"])


def _instructed(portal: Portal, job: LongJob, _note: long_jobs.Note) -> list[list[int]]:
    with portal.reading() as ctx:
        return runs.contracts_in_steps(ctx, _run_of(ctx, job))


VOIDING: long_jobs.Work[list[int]] = long_jobs.Work(
    "void_run",
    N_("Datei verwerfen"),
    list[int],
    prepare=_instructed,
    accept=lambda ctx, job: runs.begin_voiding(ctx, _run_of(ctx, job)),
    store=lambda ctx, job, contract_ids: runs.void_instructions(ctx, _run_of(ctx, job), contract_ids),
    conclude=lambda _portal, _job, _note: lambda ctx, job: runs.UNSENT.close(ctx, job.arguments["run_id"]),
)
