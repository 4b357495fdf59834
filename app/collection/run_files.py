"""Filling a debit or refund run, some contracts at a time, and writing its file.

What a contract adds is decided under its lock, in the step that stores it. So nothing that a customer did before
can be missed; what they do afterwards, `runs.is_outdated` notices.
"""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sqlmodel import func, select

from app.collection import collectable, refunds
from app.contracts.models import Contract
from app.contracts.queries import locked_contracts
from app.formats import pain
from app.i18n import _
from app.payments import mandates
from app.payments.models import Entry, Instruction, PaymentRun, RunKind
from app.platform.clock import BERLIN
from app.platform.context import NOBODY, Context
from app.platform.counters import next_number
from app.platform.post import documents
from app.platform.storage.database import insert_many, lock_all
from app.rules import identifiers
from app.rules.calendars import target_day_from
from app.supplier.schema import Supplier

# For about a tenth of a second. A refund is booked, a debit only noted.
CONTRACTS_IN_A_STEP: dict[RunKind, int] = {"debit": 200, "refund": 20}
_NUMBERS = "payment run"


class Item(NamedTuple):
    """`key` tells it from the others of its run. The transaction is named once the run is known."""

    transaction: pain.Transaction
    key: int
    contract_id: int
    entry_id: int
    mandate_id: int | None


@dataclass
class Taken:
    """`set_aside` holds the contract number and reason of each record left out."""

    items: list[Item] = field(default_factory=list)
    set_aside: list[tuple[str, str]] = field(default_factory=list)

    def admits(self, contract: Contract, transaction: pain.Transaction) -> bool:
        if fault := pain.fault(transaction):
            self.set_aside.append((contract.number, fault))
        return not fault


def wait_for_other_runs(ctx: Context) -> None:
    """Before any contract is locked."""
    next_number(ctx, _NUMBERS, by=0)


def fits_one_step(ctx: Context, kind: RunKind) -> bool:
    size = CONTRACTS_IN_A_STEP[kind]
    return collectable.at_most(ctx, size) if kind == "debit" else len(refunds.contracts_to_refund(ctx)) <= size


def steps(ctx: Context, kind: RunKind) -> Iterator[list[int]]:
    """The contracts that a run must look at."""
    size = CONTRACTS_IN_A_STEP[kind]
    if kind == "refund":
        ids = refunds.contracts_to_refund(ctx)
        yield from (ids[start : start + size] for start in range(0, len(ids), size))
        return
    after = 0
    while ids := collectable.owing(ctx, after=after, most=size):
        yield ids
        if len(ids) < size:
            return
        after = ids[-1]


def take(ctx: Context, kind: RunKind, contract_ids: list[int]) -> Taken:
    """Refunds are booked here, so `instruct` must follow in the same transaction."""
    return (_debits if kind == "debit" else _refunds)(ctx, contract_ids)


def begin(ctx: Context, kind: RunKind) -> PaymentRun:
    reference = f"{kind[0].upper()}{next_number(ctx, _NUMBERS)}-{secrets.token_hex(3).upper()}"
    run = PaymentRun(kind=kind, reference=reference, state="unfinished", created_at=ctx.now, set_aside=[])
    run.last_entry_id = ctx.db.exec(select(func.max(Entry.id))).one() or 0
    return ctx.add(run)


def instruct(ctx: Context, run: PaymentRun, items: Sequence[Item]) -> list[pain.Transaction]:
    reference, run_id, transactions, rows = run.reference, run.id, [], []
    for item in items:
        day, cents = item.transaction.day, item.transaction.cents
        names = {"batch": f"{reference}-{day:%m%d}", "end_to_end_id": f"{reference}-{item.key}"}
        transactions.append(replace(item.transaction, batch=names["batch"], end_to_end_id=names["end_to_end_id"]))
        owners = {"contract_id": item.contract_id, "entry_id": item.entry_id, "mandate_id": item.mandate_id}
        rows.append({"run_id": run_id, "day": day, "cents": cents, **names, **owners})
    insert_many(ctx.db, Instruction, rows)
    run.count += len(transactions)
    run.cents += sum(each.cents for each in transactions)
    return transactions


def written(supplier: Supplier, run: PaymentRun, transactions: Sequence[pain.Transaction]) -> bytes:
    if (len(transactions), sum(each.cents for each in transactions)) != (run.count, run.cents):
        raise ValueError(f"the file of run {run.reference} would differ from its instructions")
    company, created = supplier.company, run.created_at.astimezone(BERLIN)
    own = pain.Party(company.name, company.iban, identifiers.bank_account(company.iban).bic)
    if run.kind == "debit":
        return pain.debit_file(run.reference, created, own, company.creditor_id, transactions)
    return pain.transfer_file(run.reference, created, own, transactions)


def keep(ctx: Context, run: PaymentRun, content: bytes) -> None:
    run.document_token = documents.store(
        ctx,
        NOBODY,
        documents.BANK_FILE,
        title=run.reference,
        content=content,
        media_type="application/xml",
        suffix="xml",
    ).token


def _debits(ctx: Context, contract_ids: list[int]) -> Taken:
    lock_all(ctx.db, Contract, contract_ids)
    taken = Taken()
    for contract, mandate, item, day, new_account in collectable.of(ctx, contract_ids):
        transaction = pain.Transaction(
            batch="",
            day=day,
            end_to_end_id="",
            cents=item.cents,
            party=mandates.MandateDetails.like(mandate).debtor,
            text=f"Vertragskonto {contract.number} {item.entry.text}",
            mandate_reference=mandate.reference,
            mandate_date=mandate.signed_date,
            new_account=new_account,
        )
        if taken.admits(contract, transaction):
            taken.items.append(Item(transaction, item.entry.id, contract.id, item.entry.id, mandate.id))
    return taken


def _refunds(ctx: Context, contract_ids: list[int]) -> Taken:
    taken, day = Taken(), target_day_from(ctx.today)
    for _id, contract in sorted(locked_contracts(ctx, contract_ids).items()):
        if not (cents := contract.refund_due_date and refunds.due_cents(ctx, contract)):
            continue
        if (party := refunds.payee(ctx, contract)) is None:
            taken.set_aside.append((contract.number, _("Wir kennen kein Konto für die Erstattung.")))
            continue
        transaction = pain.Transaction("", day, "", cents, party, f"Erstattung Vertragskonto {contract.number}")
        if taken.admits(contract, transaction):
            entry = refunds.book(ctx, contract, cents, party.iban)
            taken.items.append(Item(transaction, contract.id, contract.id, entry.id, None))
    return taken
