"""Finding whose money a line of a statement is."""

from datetime import timedelta
from typing import Literal

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.collection import answers, bookings, payers, returns
from app.collection.answers import BANK_DAYS as BANK_DAYS
from app.collection.bookings import MATCH_WITHIN as MATCH_WITHIN
from app.collection.bookings import UNMATCHED as UNMATCHED
from app.collection.duplicates import is_sum
from app.collection.models import BankLine
from app.collection.payers import SHORTEST_NUMBER as SHORTEST_NUMBER
from app.collection.payers import suggestions as suggestions
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.payments import ledger
from app.payments.models import Entry, Mandate
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.storage.database import lock
from app.platform.tasks import TaskKind
from app.rules.identifiers import compact

OUTGOING = TaskKind("outgoing", N_("Abbuchungen ohne Erklärung ansehen"))
REVERSED_WITHIN = timedelta(days=14)


def match(ctx: Context, line: BankLine) -> None:
    line.state, line.doubt, line.traced = "matched", "", True
    doubt = _book(ctx, line)
    if doubt == "outgoing":
        line.state, line.doubt = "other", doubt
        OUTGOING.open(ctx, NOBODY, 0, due=ctx.today + MATCH_WITHIN)
    elif doubt:
        bookings.ask_staff(ctx, line, doubt)


def match_waiting_batches(ctx: Context) -> None:
    """A sum that was credited net fits once its rejects are known."""
    for line in ctx.db.exec(select(BankLine).where(BankLine.doubt == "batch", BankLine.state == "waiting")).all():
        lock(ctx.db, line)
        if line.state == "waiting" and not _book_batch(ctx, line):
            line.state, line.doubt = "matched", ""
            UNMATCHED.close(ctx, line.id)


def _book(ctx: Context, line: BankLine) -> str:
    """Returns what stands against it, as a key of `DOUBTS`."""
    payment = line.payment
    if instruction := answers.instruction_for(ctx, line):
        line.contract_id = instruction.contract_id
        return "" if answers.answer(ctx, instruction, line) else "debit" if payment.cents < 0 else "unnamed"
    if not (doubt := _book_batch(ctx, line)):
        return ""
    named = payers.named_contracts(ctx, payment)
    if payment.cents > 0:
        if len(named) != 1 or payment.return_reason:
            return "batch" if doubt == "batch" else "unnamed"
        contract = locked_contract(ctx, named[0])
        if payers.may_be_successors(ctx, contract, line):
            return "successor"
        line.contract_id = bookings.pay(ctx, line, contract, payment.cents).contract_id
        return ""
    if payment.reversal and _reverse_transfer(ctx, line):
        return ""
    if payment.return_reason or named or payers.contracts_with_account(ctx, payment.iban):
        return "debit"
    return doubt if doubt == "batch" else "outgoing"


def _book_batch(ctx: Context, line: BankLine) -> str:
    """A whole batch as one sum. Returns "batch" if the line looks like one that it does not fit."""
    payment = line.payment
    batches = answers.batches_near(ctx, line, debits=(payment.cents > 0) != bool(payment.return_reason))
    if payment.return_reason:
        batches = {name: [each for each in batch if not each.came_back] for name, batch in batches.items()}
    # A named party's share of a batch is not the batch.
    part = line.origin is not None and line.origin.entry_cents is not None
    instructions = [] if part else answers.in_sum(batches, abs(payment.cents))
    if not (payment.return_reason or any(answers.may_show(ctx, each, line) for each in instructions)):
        instructions = []
    for each in sorted(instructions, key=lambda each: each.contract_id):
        if payment.return_reason:
            answers.came_back(ctx, each, line, -each.signed_cents)
        else:
            answers.carried_out(ctx, each, line)
    if instructions:
        return ""
    awaited = (sum(each.cents for each in batch if each.state == "pending") for batch in batches.values())
    return "batch" if not payment.return_reason and max(awaited, default=0) > abs(payment.cents) else "unnamed"


def _reverse_transfer(ctx: Context, line: BankLine) -> bool:
    """The bank cancels a credit, and only one that still stands fits."""
    payment = line.payment
    recent = select(BankLine).where(
        col(BankLine.day).between(line.day - REVERSED_WITHIN, line.day),
        BankLine.state == "matched",
        col(BankLine.payment)["cents"].as_float() == -payment.cents,
        col(BankLine.payment)["iban"].as_string() == payment.iban,
    )
    fitting = [
        (credit, entries)
        for credit in ctx.db.exec(recent).all()
        if credit.payment.text and compact(credit.payment.text) in compact(payment.text)
        if (entries := _standing_transfers(ctx, credit)) and sum(each.cents for each in entries) == payment.cents
    ]
    if len(fitting) != 1:
        return False
    credit, entries = fitting[0]
    line.contract_id = credit.contract_id
    for entry in entries:
        returns.transfer_reversed(ctx, locked_contract(ctx, entry.contract_id), entry, line)
    return True


def _standing_transfers(ctx: Context, line: BankLine) -> list[Entry]:
    return [
        entry
        for _booking, entry in bookings.of_line(ctx, line)
        if entry.text != "Lastschrift"
        and entry in ledger.account_of(ctx, locked_contract(ctx, entry.contract_id)).standing
    ]


def assign(ctx: Context, line: BankLine, contract: Contract | None) -> None:
    """Book a waiting line on `contract`; without one, it is none of the portal's business."""
    _decide(ctx, line, "matched" if contract else "other")
    if contract:
        line.contract_id = contract.id
        _book_share(ctx, line, contract, line.payment.cents, line.payment.original_cents)


def split(ctx: Context, line: BankLine, shares: list[tuple[Contract, int]], reason: str) -> None:
    """The shares are positive. What they leave of a sum of returns is the bank's charge."""
    _decide(ctx, line, "matched")
    total = line.payment.cents
    rest = abs(total) - sum(cents for _contract, cents in shares)
    if not 0 <= rest <= (returns.HIGHEST_CHARGE_CENTS * len(shares) if total < 0 else 0):
        amounts = {"shares": formatting.eur(abs(total) - rest), "total": formatting.eur(abs(total))}
        raise Refused(_("Die Teile ergeben {shares}, der Umsatz beträgt {total}.", **amounts))
    for named, cents in sorted(shares, key=lambda share: share[0].id):
        contract = locked_contract(ctx, named.id)
        _book_share(ctx, line, contract, cents if total > 0 else -cents)
        detail = f"{formatting.eur(cents)} / {formatting.eur(abs(total))}: {reason}"
        audit.record(ctx, contract.about, "payment.split", N_("Umsatz aufgeteilt"), detail)
    line.bank_charge_cents += rest


def decide_twin(ctx: Context, line: BankLine, *, same: bool) -> None:
    """A line that is not the same as its twin is matched like any other."""
    _decide(ctx, line, "duplicate")
    if line.doubt != "twin":
        raise Refused(_("Darüber wurde schon entschieden."))
    summary = N_("Umsatz ist schon bekannt") if same else N_("Umsatz ist ein weiterer")
    audit.record(ctx, NOBODY, "payment.compared", summary, f"{line.day} {formatting.eur(line.payment.cents)}")
    if not same:
        line.twin_id = None
        match(ctx, line)


def match_again(ctx: Context, line: BankLine) -> None:
    """For a match that was undone by mistake, such as a whole batch's."""
    _decide(ctx, line, "matched")
    if line.doubt != "undone":
        raise Refused(_("Darüber wurde schon entschieden."))
    match(ctx, line)


def unseen_outgoing() -> SelectOfScalar[BankLine]:
    return select(BankLine).where(BankLine.doubt == "outgoing").order_by(col(BankLine.id))


def note_outgoing(ctx: Context, up_to_id: int) -> bool:
    """Staff have seen these lines. Returns whether that was all."""
    for line in ctx.db.exec(unseen_outgoing().where(BankLine.id <= up_to_id)).all():
        line.doubt = ""
    if ctx.db.exec(unseen_outgoing().limit(1)).first():
        return False
    OUTGOING.close(ctx, 0)
    return True


def _decide(ctx: Context, line: BankLine, state: Literal["matched", "other", "duplicate"]) -> None:
    lock(ctx.db, line)
    if line.state != "waiting":
        raise Refused(_("Darüber wurde schon entschieden."))
    line.state, line.traced, line.doubt = state, True, line.doubt or "unnamed"
    UNMATCHED.close(ctx, line.id)


def _book_share(ctx: Context, line: BankLine, contract: Contract, cents: int, original: int = 0) -> None:
    named = answers.instruction_for(ctx, line)
    is_our_refund = named and not named.is_debit and (named.contract_id, line.payment.cents) == (contract.id, cents)
    if named and is_our_refund and answers.answer(ctx, named, line):
        return
    debit = answers.debit_for(ctx, line, col(Mandate.contract_id) == contract.id, cents, original)
    collected = is_sum(line) or line.payment.mandate_reference or line.payment.batch
    if (
        cents > 0
        and debit
        and debit.state == "pending"
        and (collected or debit.end_to_end_id == line.payment.end_to_end_id)
    ):
        answers.carried_out(ctx, debit, line)
    elif cents > 0:
        bookings.pay(ctx, line, contract, cents)
    elif line.payment.reversal and (transfer := _last_transfer(ctx, contract, cents)):
        returns.transfer_reversed(ctx, contract, transfer, line)
    elif not (debit and answers.came_back(ctx, debit, line, cents)):
        if line.payment.return_reason or is_sum(line):
            returns.collected_elsewhere(ctx, contract, line, cents, original)
        else:
            bookings.pay_out(ctx, line, contract, -cents, "Auszahlung")


def _last_transfer(ctx: Context, contract: Contract, cents: int) -> Entry | None:
    payments = (each for each in reversed(ledger.account_of(ctx, contract).standing) if each.kind == "payment")
    return next((each for each in payments if each.cents == cents and each.text != "Lastschrift"), None)
