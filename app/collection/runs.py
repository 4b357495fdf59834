"""Debit and refund runs: creating the file, and saying what became of it."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Literal

from sqlmodel import col, select, update

from app.collection import collectable, refunds, run_files
from app.collection.coming import ANNOUNCE_AHEAD as ANNOUNCE_AHEAD
from app.collection.coming import COLLECT_AHEAD as COLLECT_AHEAD
from app.collection.coming import MANDATE_LIFETIME as MANDATE_LIFETIME
from app.collection.coming import earliest_collection as earliest_collection
from app.collection.coming import has_lapsed as has_lapsed
from app.contracts.queries import locked_contracts
from app.i18n import N_, _
from app.payments import ledger
from app.payments.account import open_items_of
from app.payments.models import Entry, Instruction, Mandate, PaymentRun, RunKind
from app.platform import audit, long_jobs
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.storage.database import exists, lock
from app.platform.sweeps import InPortions, Part
from app.platform.tasks import TaskKind
from app.rules import identifiers
from app.rules.periods import DAY

RUN_DUE = TaskKind("run", N_("Lastschriften einziehen"))
UNSENT = TaskKind("unsent", N_("Datei bei der Bank einreichen"))
# The Bundesbank's identifier for tests, with any business code
_TEST_CREDITOR_ID = re.compile("DE98...09999999999")


def create(ctx: Context, kind: RunKind) -> PaymentRun:
    """One file, in one transaction. `run_jobs.create` is for any number of contracts."""
    require_own_creditor_id(ctx, kind)
    run_files.wait_for_other_runs(ctx)
    _require_nothing_half_stored(ctx)
    taken = [run_files.take(ctx, kind, each) for each in run_files.steps(ctx, kind)]
    items, set_aside = [item for each in taken for item in each.items], [r for each in taken for r in each.set_aside]
    if not items:
        raise Refused(nothing_due(set_aside))
    run = run_files.begin(ctx, kind)
    run_files.keep(ctx, run, run_files.written(ctx.supplier, run, run_files.instruct(ctx, run, items)))
    finish(ctx, run, set_aside)
    return run


def nothing_due(set_aside: list[tuple[str, str]]) -> str:
    reasons = " ".join(f"{number}: {reason}" for number, reason in set_aside[:10])
    return f"{_('Zurzeit ist nichts fällig.')} {reasons}".strip()


def finish(ctx: Context, run: PaymentRun, set_aside: list[tuple[str, str]]) -> None:
    """From here on staff can hand in its file."""
    run.state, run.set_aside = "created", set_aside
    (RUN_DUE if run.kind == "debit" else refunds.REFUNDS_DUE).close(ctx, 0)
    UNSENT.open(ctx, NOBODY, run.id, due=ctx.today, detail=run.reference)
    audit.record(ctx, NOBODY, f"{run.kind}_run.created", N_("Datei für die Bank erstellt"), run.reference)


def _require_nothing_half_stored(ctx: Context) -> None:
    """The other half of a statement may pay what a run would take."""
    if long_jobs.being_stored(ctx):
        raise Refused(_("Gerade wird ein großer Auftrag gespeichert. Bitte versuchen Sie es danach noch einmal."))


def require_own_creditor_id(ctx: Context, kind: RunKind) -> None:
    creditor_id = identifiers.compact(ctx.supplier.company.creditor_id)
    is_real = not (ctx.settings.invented or ctx.settings.rehearsal)
    if kind == "debit" and is_real and _TEST_CREDITOR_ID.fullmatch(creditor_id):
        raise Refused(
            _(
                "{creditor_id} ist die Gläubiger-ID für Tests; damit zieht keine Bank ein. "
                "Bitte tragen Sie Ihre eigene als company.creditor_id in die Lieferantendatei ein.",
                creditor_id=creditor_id,
            )
        )


def mark_sent(ctx: Context, run: PaymentRun) -> None:
    _leave_created(ctx, run, "sent")
    UNSENT.close(ctx, run.id)
    days = select(col(Instruction.day)).where(Instruction.run_id == run.id).distinct()
    for day in sorted(ctx.db.exec(days)) if run.kind == "debit" else ():
        used = select(Instruction.mandate_id).where(Instruction.run_id == run.id, Instruction.day == day)
        ctx.db.connection().execute(update(Mandate).where(col(Mandate.id).in_(used)).values(last_used_date=day))
    ctx.db.expire_all()


def void(ctx: Context, run: PaymentRun) -> None:
    """In one transaction. `run_jobs.void` is for a run of any size."""
    _require_nothing_half_stored(ctx)
    begin_voiding(ctx, run)
    for contract_ids in contracts_in_steps(ctx, run):
        void_instructions(ctx, run, contract_ids)
    UNSENT.close(ctx, run.id)


def require_voidable(ctx: Context, run: PaymentRun) -> None:
    _require_created(ctx, run)
    if exists(ctx.db, select(Instruction.id).where(Instruction.run_id == run.id, Instruction.state != "pending")):
        raise Refused(_("Die Bank hat diese Datei schon ausgeführt."))


def begin_voiding(ctx: Context, run: PaymentRun) -> None:
    require_voidable(ctx, run)
    _leave_created(ctx, run, "void")


def contracts_in_steps(ctx: Context, run: PaymentRun) -> list[list[int]]:
    ids = sorted(set(ctx.db.exec(select(Instruction.contract_id).where(Instruction.run_id == run.id))))
    size = run_files.CONTRACTS_IN_A_STEP[run.kind]
    return [ids[start : start + size] for start in range(0, len(ids), size)]


def void_instructions(ctx: Context, run: PaymentRun, contract_ids: list[int]) -> None:
    """One that the bank has answered since the voiding began stays as the bank says."""
    contracts = locked_contracts(ctx, contract_ids)
    theirs = select(Instruction).where(col(Instruction.contract_id).in_(contract_ids), Instruction.run_id == run.id)
    waiting = [each for each in ctx.db.exec(theirs.order_by(col(Instruction.contract_id))) if each.state == "pending"]
    for instruction in waiting:
        instruction.state = "void"
        if run.kind == "refund":
            refunds.take_back(ctx, contracts[instruction.contract_id], instruction)
    if run.kind == "debit":
        for contract_id, items in open_items_of(ctx, contract_ids).items():
            # Money that came while the debit was on its way can settle the claim.
            if sum(item.cents for item in items) != contracts[contract_id].balance_cents:
                ledger.settle(ctx, contracts[contract_id])


def is_outdated(ctx: Context, run: PaymentRun) -> bool:
    """Whether a debit in an unsent file is now too late, has lost its mandate, or may no longer be owed."""
    query = select(Instruction.id).where(Instruction.run_id == run.id, Instruction.mandate_id == Mandate.id)
    stale = col(Mandate.ended_at).is_not(None) | (col(Instruction.day) < earliest_collection(ctx))
    stale |= (
        select(Entry.id)
        .where(Entry.contract_id == Instruction.contract_id, Entry.id > run.last_entry_id, Entry.cents < 0)
        .exists()
    )
    return run.state == "created" and exists(ctx.db, query.where(stale))


def first_to_collect(ctx: Context) -> list[int]:
    """One contract that a run would take, unless staff have been called already."""
    return [] if RUN_DUE.is_open(ctx, 0) else _first_collectable(ctx)


def _first_collectable(ctx: Context) -> list[int]:
    due = (each.contract.id for ids in run_files.steps(ctx, "debit") for each in collectable.of(ctx, ids))
    return list(islice(due, 1))


def remind_staff(ctx: Context, _contract_id: int) -> None:
    RUN_DUE.open(ctx, NOBODY, 0, due=ctx.today + DAY)


def _needless_calls(ctx: Context) -> list[TaskKind]:
    """Only a file closes a call for a run, and no file can be made once nothing is due."""
    causes = {RUN_DUE: _first_collectable, refunds.REFUNDS_DUE: refunds.contracts_to_refund}
    return [call for call, cause in causes.items() if call.is_open(ctx, 0) and not cause(ctx)]


def _drop_calls(ctx: Context, calls: Sequence[TaskKind]) -> int:
    for call in calls:
        call.close(ctx, 0)
    return len(calls)


drop_needless_calls = InPortions(Part(_needless_calls, _drop_calls))


def _require_created(ctx: Context, run: PaymentRun) -> None:
    lock(ctx.db, run)
    if run.state == "unfinished":
        raise Refused(_("Diese Datei wird noch erstellt."))
    if run.state != "created":
        raise Refused(_("Darüber wurde schon entschieden."))


def _leave_created(ctx: Context, run: PaymentRun, state: Literal["sent", "void"]) -> None:
    _require_created(ctx, run)
    run.state = state
    text = N_("Bei der Bank") if state == "sent" else N_("Verworfen")
    audit.record(ctx, NOBODY, f"{run.kind}_run.{state}", text, run.reference)
