"""Debit and refund runs: creating the file, and saying what became of it."""

import re
import secrets
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice

from sqlalchemy import Executable
from sqlmodel import col, func, or_, select

from app.collection import coming, refunds
from app.collection.coming import ANNOUNCE_AHEAD as ANNOUNCE_AHEAD
from app.collection.coming import COLLECT_AHEAD as COLLECT_AHEAD
from app.collection.coming import MANDATE_LIFETIME as MANDATE_LIFETIME
from app.collection.coming import earliest_collection as earliest_collection
from app.collection.coming import has_lapsed as has_lapsed
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id, locked_contract
from app.formats import pain
from app.i18n import N_, _
from app.payments import ledger, mandates
from app.payments.models import Entry, Instruction, Mandate, PaymentRun, RunKind
from app.payments.queries import live_mandate
from app.platform import audit
from app.platform.clock import BERLIN
from app.platform.context import NOBODY, Context
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.post import documents
from app.platform.storage.database import exists, found, lock
from app.platform.storage.prepared import prepared
from app.platform.sweeps import InPortions, Part
from app.platform.tasks import TaskKind
from app.rules import identifiers
from app.rules.calendars import target_day_from
from app.rules.periods import DAY

RUN_DUE = TaskKind("run", N_("Lastschriften einziehen"))
UNSENT = TaskKind("unsent", N_("Datei bei der Bank einreichen"))
# The Bundesbank's identifier for tests, with any business code
_TEST_CREDITOR_ID = re.compile("DE98...09999999999")


def create(ctx: Context, kind: RunKind) -> PaymentRun:
    if kind == "debit":
        _require_own_creditor_id(ctx)
    # The counter also makes a second run wait for this one.
    reference = f"{kind[0].upper()}{next_number(ctx, 'payment run')}-{secrets.token_hex(3).upper()}"
    run = ctx.add(PaymentRun(kind=kind, reference=reference, created_at=ctx.now, set_aside=[]))
    set_aside: list[tuple[str, str]] = []
    transactions = list((_debits if kind == "debit" else _refunds)(ctx, run, set_aside))
    if not transactions:
        reasons = " ".join(f"{number}: {reason}" for number, reason in set_aside[:10])
        raise Refused(f"{_('Zurzeit ist nichts fällig.')} {reasons}".strip())
    company, created = ctx.supplier.company, ctx.now.astimezone(BERLIN)
    own = pain.Party(company.name, company.iban, identifiers.bank_account(company.iban).bic)
    content = (
        pain.debit_file(reference, created, own, company.creditor_id, transactions)
        if kind == "debit"
        else pain.transfer_file(reference, created, own, transactions)
    )
    document = documents.store(
        ctx, NOBODY, documents.BANK_FILE, title=reference, content=content, media_type="application/xml", suffix="xml"
    )
    run.document_token, run.set_aside = document.token, set_aside
    run.last_entry_id = ctx.db.exec(select(func.max(Entry.id))).one() or 0
    run.count, run.cents = len(transactions), sum(each.cents for each in transactions)
    (RUN_DUE if kind == "debit" else refunds.REFUNDS_DUE).close(ctx, 0)
    UNSENT.open(ctx, NOBODY, run.id, due=ctx.today, detail=reference)
    audit.record(ctx, NOBODY, f"{kind}_run.created", N_("Datei für die Bank erstellt"), reference)
    return run


def _require_own_creditor_id(ctx: Context) -> None:
    creditor_id = identifiers.compact(ctx.supplier.company.creditor_id)
    if _TEST_CREDITOR_ID.fullmatch(creditor_id) and not (ctx.settings.invented or ctx.settings.rehearsal):
        raise Refused(
            _(
                "{creditor_id} ist die Gläubiger-ID für Tests; damit zieht keine Bank ein. "
                "Bitte tragen Sie Ihre eigene als company.creditor_id in die Lieferantendatei ein.",
                creditor_id=creditor_id,
            )
        )


def mark_sent(ctx: Context, run: PaymentRun) -> None:
    _leave_created(ctx, run, "sent")
    for instruction in _instructions(ctx, run):
        if instruction.mandate_id:
            found(ctx.db.get(Mandate, instruction.mandate_id)).last_used_date = instruction.day


def void(ctx: Context, run: PaymentRun) -> None:
    _leave_created(ctx, run, "void")
    for instruction in _instructions(ctx, run):
        if instruction.state != "pending":
            raise Refused(_("Die Bank hat diese Datei schon ausgeführt."))
        instruction.state = "void"
        contract = locked_contract(ctx, instruction.contract_id)
        if run.kind == "refund":
            refunds.take_back(ctx, contract, instruction)
        else:
            ledger.settle(ctx, contract)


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
    owing = _owing(ctx.db).all()
    return list(islice((each for each in owing if any(_collectable(ctx, contract_by_id(ctx, each)))), 1))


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


def _leave_created(ctx: Context, run: PaymentRun, state: str) -> None:
    lock(ctx.db, run)
    if run.state != "created":
        raise Refused(_("Darüber wurde schon entschieden."))
    run.state = "sent" if state == "sent" else "void"
    UNSENT.close(ctx, run.id)
    audit.record(
        ctx,
        NOBODY,
        f"{run.kind}_run.{state}",
        N_("Bei der Bank") if state == "sent" else N_("Verworfen"),
        run.reference,
    )


def _instructions(ctx: Context, run: PaymentRun) -> list[Instruction]:
    return list(ctx.db.exec(select(Instruction).where(Instruction.run_id == run.id)))


@prepared
def _owing() -> Executable:
    """Contracts with a mandate that owe more than is on its way."""
    pending = (
        Instruction.contract_id == Contract.id,
        Instruction.state == "pending",
        col(Instruction.mandate_id).is_not(None),
    )
    on_its_way = select(func.coalesce(func.sum(Instruction.cents), 0)).where(*pending).scalar_subquery()
    query = select(Contract.id).where(Mandate.contract_id == Contract.id, col(Mandate.ended_at).is_(None))
    # A credit that is promised as a refund pays no instalment.
    owes = or_(col(Contract.balance_cents) > on_its_way, col(Contract.refund_due_date).is_not(None))
    return query.where(owes).order_by(col(Contract.id))


def _collectable(ctx: Context, contract: Contract) -> Iterator[tuple[Mandate, ledger.OpenItem, date]]:
    """What a run takes today, each with its day."""
    mandate, earliest = live_mandate(ctx, contract), earliest_collection(ctx)
    if mandate is None or has_lapsed(mandate, earliest):
        return
    for item, day in coming.Room(ctx, contract, mandate).booked(ledger.account_of(ctx, contract)):
        if day <= earliest + COLLECT_AHEAD and not item.is_held:
            yield mandate, item, day


def _debits(ctx: Context, run: PaymentRun, set_aside: list[tuple[str, str]]) -> Iterator[pain.Transaction]:
    for contract_id in _owing(ctx.db).all():
        contract = locked_contract(ctx, contract_id)
        for mandate, item, day in _collectable(ctx, contract):
            party = mandates.MandateDetails.like(mandate).debtor
            text = f"Vertragskonto {contract.number} {item.entry.text}"
            transaction = pain.Transaction(
                f"{run.reference}-{day:%m%d}",
                day,
                f"{run.reference}-{item.entry.id}",
                item.cents,
                party,
                text,
                mandate.reference,
                mandate.signed_date,
                new_account=mandates.needs_amendment(ctx, mandate),
            )
            if fault := pain.fault(transaction):
                set_aside.append((contract.number, fault))
            else:
                yield _instruct(ctx, run, item.entry, transaction, mandate.id)


def _refunds(ctx: Context, run: PaymentRun, set_aside: list[tuple[str, str]]) -> Iterator[pain.Transaction]:
    day = target_day_from(ctx.today)
    for contract_id in refunds.contracts_to_refund(ctx):
        contract = locked_contract(ctx, contract_id)
        party, cents = refunds.payee(ctx, contract), refunds.due_cents(ctx, contract)
        if not cents:
            continue
        if party is None:
            set_aside.append((contract.number, _("Wir kennen kein Konto für die Erstattung.")))
            continue
        transaction = pain.Transaction(
            f"{run.reference}-{day:%m%d}",
            day,
            f"{run.reference}-{contract.id}",
            cents,
            party,
            f"Erstattung Vertragskonto {contract.number}",
        )
        if fault := pain.fault(transaction):
            set_aside.append((contract.number, fault))
        else:
            yield _instruct(ctx, run, refunds.book(ctx, contract, cents, party.iban), transaction, None)


def _instruct(
    ctx: Context, run: PaymentRun, entry: Entry, transaction: pain.Transaction, mandate_id: int | None
) -> pain.Transaction:
    ctx.add(
        Instruction(
            run_id=run.id,
            contract_id=entry.contract_id,
            entry_id=entry.id,
            mandate_id=mandate_id,
            end_to_end_id=transaction.end_to_end_id,
            batch=transaction.batch,
            day=transaction.day,
            cents=transaction.cents,
        )
    )
    return transaction
