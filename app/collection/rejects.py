"""Debits and refunds that the bank does not carry out, and those of which it says nothing."""

from datetime import date, timedelta
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Executable
from sqlmodel import col, func, select

from app.collection import grace, half_booked, refunds, returns, runs
from app.collection.queries import claims_to_be_debited
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.formats.statements.model import Rejection
from app.formats.statements.reasons import UNKNOWN
from app.i18n import N_, _
from app.payments import ledger
from app.payments.models import Entry, Instruction, PaymentRun
from app.platform import audit, tasks
from app.platform.context import NOBODY, Context
from app.platform.due import due_query, today_minus
from app.platform.errors import Refused
from app.platform.models import Task
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.storage.database import exists, found, lock

ANSWER_WITHIN = timedelta(days=7)
UNANSWERED = tasks.TaskKind("unanswered", N_("Kein Kontoauszug zeigt diese Posten"))
UNCLEAR = N_("Ablehnung der Bank klären: Sie passt zu keinem offenen Posten")
SENT_TWICE = N_("Die Bank meldet eine Datei als doppelt: prüfen, ob sie die erste ausführt")
REJECTED_AGAIN = N_("Die Bank hat denselben Posten wieder abgelehnt: Ursache klären")

_DUPLICATE_FILE = ("AM05", "DU01", "DU02")
_BAD_PAYEE = ("AC01", "AC03", "AC04", "AC06", "AC07", "AG01", "BE01", "MD07", "MS02", "MS03")


class Rejected(NamedTuple):
    """Instructions of one run, which `reject_all` has yet to reject. `void_if_all_rejected` follows it."""

    run_id: int
    instruction_ids: list[int]
    code: str
    note: str


Outcome = Literal["rejected", "known", "waiting"]


def take(ctx: Context, rejection: Rejection) -> Outcome:
    outcome, rejected = examine(ctx, rejection)
    if rejected:
        _reject_whole(ctx, rejected)
    return outcome


def examine(ctx: Context, rejection: Rejection) -> tuple[Outcome, Rejected | None]:
    """From the bank's report. What is not plain goes to staff and changes nothing."""
    named = _named(rejection)
    run_id = None if rejection.unclear else ctx.db.exec(select(Instruction.run_id).where(named).limit(1)).first()
    if run_id is None:
        return _ask(ctx, UNCLEAR, rejection), None
    if not rejection.end_to_end_id and rejection.reason in _DUPLICATE_FILE:
        # To debit them again might take the money twice.
        return _ask(ctx, SENT_TWICE, rejection), None
    run = found(ctx.db.get(PaymentRun, run_id))
    lock(ctx.db, run)
    if run.state == "created":
        runs.mark_sent(ctx, run)
    query = select(Instruction.id, Instruction.state, col(Instruction.rejected_date)).where(named)
    rows = ctx.db.exec(query.order_by(col(Instruction.contract_id), col(Instruction.id))).all()
    booked = any(state == "done" and not rejected_date for _id, state, rejected_date in rows)
    if booked and not rejection.end_to_end_id:
        return _ask(ctx, UNCLEAR, rejection), None
    # What is wrong with a whole batch is never one customer's doing: a closed account would be ours.
    code = (rejection.end_to_end_id and rejection.reason) or UNKNOWN
    is_news = booked or any(state == "pending" for _id, state, _date in rows)
    return "rejected" if is_news else "known", Rejected(run_id, [row[0] for row in rows], code, rejection.reason)


def reject_all(ctx: Context, instruction_ids: list[int], code: str, note: str) -> None:
    for instruction_id in instruction_ids:
        each = ctx.db.get_one(Instruction, instruction_id)
        locked_contract(ctx, each.contract_id)
        if each.state == "pending":
            reject(ctx, each, code, note)
        elif each.state == "done" and not each.rejected_date:
            # It was booked with its batch, so a statement will show it coming back.
            each.rejected_date, each.reason = ctx.today, code
        elif each.rejected_date and not each.reason:
            each.reason = code


def _reject_whole(ctx: Context, rejected: Rejected) -> None:
    reject_all(ctx, rejected.instruction_ids, rejected.code, rejected.note)
    void_if_all_rejected(ctx, rejected.run_id, rejected.note)


def reject_by_hand(ctx: Context, run: PaymentRun, only: Instruction | None, *, code: str, note: str) -> None:
    _reject_whole(ctx, named_by_hand(ctx, run, only, code=code, note=note))
    review(ctx, run.id)


def named_by_hand(ctx: Context, run: PaymentRun, only: Instruction | None, *, code: str, note: str) -> Rejected:
    """One instruction, or all of a sent run that still wait."""
    half_booked.take_turn(ctx)
    lock(ctx.db, run)
    named = Instruction.id == only.id if only else Instruction.run_id == run.id
    waiting = select(Instruction.id).where(named, Instruction.state == "pending")
    ids = list(ctx.db.exec(waiting.order_by(col(Instruction.contract_id), col(Instruction.id))))
    if run.state != "sent" or not ids:
        raise Refused(_("Darüber wurde schon entschieden."))
    return Rejected(run.id, ids, code, note)


def reject(ctx: Context, instruction: Instruction, code: str, note: str = "") -> None:
    """It costs the customer nothing. The next run takes it, unless the reason lies with their account."""
    contract = locked_contract(ctx, instruction.contract_id)
    theirs = code in (returns.REASONS if instruction.is_debit else _BAD_PAYEE)
    instruction.state = "returned" if theirs else "void"
    instruction.rejected_date, instruction.reason = instruction.rejected_date or ctx.today, code
    detail = f"{formatting.eur(instruction.cents)} {note or code}".strip()
    if instruction.is_debit:
        audit.record(ctx, contract.about, "debit.rejected", N_("Lastschrift von der Bank abgelehnt"), detail)
        if theirs:
            returns.returned(ctx, contract, instruction, code)
        else:
            _debit_later(ctx, contract, instruction)
    else:
        audit.record(ctx, contract.about, "refund.rejected", N_("Erstattung von der Bank abgelehnt"), detail)
        (refunds.came_back if theirs else refunds.take_back)(ctx, contract, instruction)
        refunds.REFUNDS_DUE.open(ctx, NOBODY, 0, due=ctx.today)


def _debit_later(ctx: Context, contract: Contract, instruction: Instruction) -> None:
    ledger.settle(ctx, contract)
    account, claim = ledger.account_of(ctx, contract), found(ctx.db.get(Entry, instruction.entry_id))
    if not (cents := account.open_of(claim)):
        return
    again = claim.id in claims_to_be_debited(ctx, contract, account)
    starts = [] if again else [grace.grant(ctx, contract)]
    if again:
        runs.remind_staff(ctx, contract.id)
    # A file that is replaced in time changes nothing for the customer.
    if not again or instruction.day < runs.earliest_collection(ctx):
        messages.send(
            ctx,
            contract.recipient,
            "debit_delayed",
            contract=contract,
            debit=instruction,
            cents=cents,
            again=again,
            pay_by=contract.remind_from,
            starts=starts,
        )
    # Items are only counted where the bank has named them.
    tries = select(func.count()).where(
        Instruction.contract_id == contract.id,
        Instruction.entry_id == claim.id,
        col(Instruction.reason).not_in(("", UNKNOWN)),
    )
    if instruction.reason not in ("", UNKNOWN) and ctx.db.exec(tries).one() > 1:
        tasks.add_chore(ctx, contract.about, REJECTED_AGAIN, due=ctx.today, detail=instruction.reason)


def _named(rejection: Rejection) -> ColumnElement[bool]:
    if rejection.end_to_end_id:
        return col(Instruction.end_to_end_id) == rejection.end_to_end_id
    if rejection.batch:
        return col(Instruction.batch) == rejection.batch
    run_id = select(PaymentRun.id).where(PaymentRun.reference == rejection.message).scalar_subquery()
    return col(Instruction.run_id) == run_id


def _ask(ctx: Context, title: str, rejection: Rejection) -> Literal["waiting"]:
    """One task for each file, however many of its items are named."""
    detail = rejection.message or rejection.end_to_end_id
    if not exists(ctx.db, tasks.open_tasks().where(Task.title == title, Task.detail == detail)):
        tasks.add_chore(ctx, NOBODY, title, due=ctx.today, detail=detail)
    return "waiting"


def void_if_all_rejected(ctx: Context, run_id: int, note: str) -> None:
    run = found(ctx.db.get(PaymentRun, run_id))
    lock(ctx.db, run)
    others = select(Instruction.id).where(
        Instruction.run_id == run.id, col(Instruction.rejected_date).is_(None) | (col(Instruction.state) == "done")
    )
    # From the end, since a report lists them from the start.
    if run.state == "sent" and not exists(ctx.db, others.order_by(col(Instruction.id).desc())):
        run.state, run.rejected_date = "void", ctx.today
        audit.record(ctx, NOBODY, f"{run.kind}_run.rejected", N_("Von der Bank abgelehnt"), f"{run.reference} {note}")


def overdue(ctx: Context) -> ColumnElement[bool]:
    return _pending_before(ctx.today - ANSWER_WITHIN)


def _pending_before(day: date) -> ColumnElement[bool]:
    return (col(Instruction.state) == "pending") & (col(Instruction.day) < day)


@due_query(before=today_minus(ANSWER_WITHIN))
def _unanswered_runs(before: date) -> Executable:
    sent = select(Instruction.run_id).where(Instruction.run_id == PaymentRun.id, PaymentRun.state == "sent")
    return sent.where(_pending_before(before)).distinct()


@due_query()
def _runs_with_task() -> Executable:
    return select(Task.subject_id).where(Task.kind == UNANSWERED.name, col(Task.done_at).is_(None))


def runs_to_review(ctx: Context) -> list[int]:
    """Those that need the task and lack it, and those that have it and need it no more."""
    return sorted(set(_unanswered_runs(ctx)) ^ set(_runs_with_task(ctx)))


def review(ctx: Context, run_id: int) -> None:
    run = found(ctx.db.get(PaymentRun, run_id))
    lock(ctx.db, run)
    if _unanswered_runs.among(ctx, [run_id]):
        UNANSWERED.open(ctx, NOBODY, run_id, due=ctx.today, detail=run.reference)
    else:
        UNANSWERED.close(ctx, run_id)


def close_answered(ctx: Context) -> None:
    for run_id in runs_to_review(ctx):
        if UNANSWERED.is_open(ctx, run_id):
            review(ctx, run_id)
