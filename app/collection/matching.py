"""Finding whose money a line of a statement is."""

import re
from datetime import timedelta

from sqlmodel import col, func, select

from app.collection import refunds, returns
from app.collection.models import BankLine, PayoutAccount
from app.contracts import search
from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id, locked_contract
from app.i18n import N_, _
from app.payments import ledger
from app.payments.models import Instruction, Mandate
from app.platform import formatting
from app.platform.context import NOBODY, Context
from app.platform.database import lock
from app.platform.errors import Refused
from app.platform.tasks import TaskKind
from app.rules.identifiers import number_key

UNMATCHED = TaskKind("payment", N_("Zahlung zuordnen"))
MATCH_WITHIN = timedelta(days=3)
BANK_DAYS = timedelta(days=5)
SHORTEST_NUMBER = 5


def match(ctx: Context, line: BankLine) -> None:
    payment = line.payment
    if instruction := _instruction(ctx, line):
        line.state, line.contract_id = "matched", instruction.contract_id
        _answer(ctx, instruction, line)
    elif batch := _batch(ctx, line):
        line.state = "matched"
        for each in batch:
            _carried_out(ctx, each, line)
    elif payment.cents > 0 and not payment.return_reason and (contract_id := _named_contract(ctx, line)):
        assign(ctx, line, locked_contract(ctx, contract_id))
    elif payment.cents > 0 or payment.return_reason:
        detail = f"{payment.name} {formatting.eur(payment.cents)}".strip()
        UNMATCHED.open(ctx, NOBODY, line.id, due=ctx.today + MATCH_WITHIN, detail=detail)
    else:
        line.state = "other"


def assign(ctx: Context, line: BankLine, contract: Contract | None) -> None:
    """Book a waiting line on `contract`; without one, it is none of the portal's business."""
    lock(ctx.db, line)
    if line.state != "waiting":
        raise Refused(_("Darüber wurde schon entschieden."))
    line.state, line.contract_id = ("matched", contract.id) if contract else ("other", None)
    UNMATCHED.close(ctx, line.id)
    if contract and line.payment.cents > 0:
        ledger.record_payment(ctx, contract, line.payment.cents, paid=min(line.day, ctx.today), text="Überweisung")
    elif contract:
        returns.without_instruction(ctx, contract, line.payment)


def suggestions(ctx: Context, line: BankLine) -> list[Contract]:
    """Contracts with this bank account, then those under the payer's name; the likeliest amount first."""
    payment = line.payment
    by_account = (
        select(Mandate.contract_id)
        .where(Mandate.iban == payment.iban)
        .union(select(PayoutAccount.contract_id).where(PayoutAccount.iban == payment.iban))
    )
    found = list(ctx.db.exec(select(Contract).where(col(Contract.id).in_(by_account))))
    for words in (payment.name, *payment.name.split()[-1:]):
        ids = [each.id for each in search.search(ctx, words, 1).rows]
        named = contracts_by_id(ctx, ids)
        found += [named[each] for each in ids]
    unique = list({contract.id: contract for contract in found}.values())
    return sorted(unique, key=lambda each: payment.cents not in (each.balance_cents, each.instalment_cents))[:5]


def _instruction(ctx: Context, line: BankLine) -> Instruction | None:
    payment = line.payment
    live = select(Instruction).where(Instruction.state != "void")
    if payment.end_to_end_id and (
        named := ctx.db.exec(live.where(Instruction.end_to_end_id == payment.end_to_end_id)).first()
    ):
        return named
    if not payment.mandate_reference:
        return None
    under_mandate = live.where(
        Instruction.mandate_id == Mandate.id,
        Mandate.reference == payment.mandate_reference,
        Instruction.day <= line.day + BANK_DAYS,
        Instruction.state != "returned",
    )
    candidates = ctx.db.exec(under_mandate.order_by(col(Instruction.day).desc())).all()
    cents = payment.original_cents or abs(payment.cents)
    exact = [each for each in candidates if each.cents == cents]
    # A return whose original amount is not given has the bank's charge in it.
    charged = [
        each
        for each in candidates
        if payment.cents < 0 and not payment.original_cents and 0 < cents - each.cents <= returns.HIGHEST_CHARGE_CENTS
    ]
    return next(iter(exact or charged), None)


def _batch(ctx: Context, line: BankLine) -> list[Instruction]:
    """A whole run booked as one sum: known by its name, or by amount and day where no party is named."""
    payment = line.payment
    of_kind = col(Instruction.mandate_id).is_not(None) if payment.cents > 0 else col(Instruction.mandate_id).is_(None)
    sums = select(Instruction.batch).where(
        Instruction.state != "void", of_kind, col(Instruction.day).between(line.day - BANK_DAYS, line.day + BANK_DAYS)
    )
    for name in ctx.db.exec(
        sums.group_by(col(Instruction.batch)).having(func.sum(Instruction.cents) == abs(payment.cents))
    ).all():
        if name == payment.batch or name in payment.text or not (payment.iban or payment.name or payment.return_reason):
            return list(ctx.db.exec(select(Instruction).where(Instruction.batch == name)))
    return []


def _answer(ctx: Context, instruction: Instruction, line: BankLine) -> None:
    is_debit = instruction.mandate_id is not None
    contract, payment = locked_contract(ctx, instruction.contract_id), line.payment
    if is_debit == (payment.cents > 0):
        is_that_one = payment.cents == instruction.cents and (
            instruction.state == "pending" or line.day <= instruction.day + BANK_DAYS
        )
        if is_that_one or not is_debit:
            _carried_out(ctx, instruction, line)
        else:
            # A transfer that only quotes the debit.
            ledger.record_payment(ctx, contract, payment.cents, paid=min(line.day, ctx.today), text="Überweisung")
    elif instruction.state != "returned":
        instruction.state = "returned"
        if is_debit:
            returns.debit_returned(ctx, contract, instruction, payment)
        else:
            refunds.came_back(ctx, contract, instruction)


def _carried_out(ctx: Context, instruction: Instruction, line: BankLine) -> None:
    contract = locked_contract(ctx, instruction.contract_id)
    if instruction.state == "pending":
        instruction.state = "done"
        if instruction.mandate_id:
            paid = min(line.day, ctx.today)
            instruction.payment_id = ledger.record_payment(
                ctx, contract, instruction.cents, paid=paid, text="Lastschrift", settles_id=instruction.entry_id
            ).id


def _named_contract(ctx: Context, line: BankLine) -> int | None:
    """The one contract whose mandate or number the payment names, however the number is broken up."""
    payment = line.payment
    under_mandate = set(ctx.db.exec(select(Mandate.contract_id).where(Mandate.reference == payment.mandate_reference)))
    if len(under_mandate) == 1:
        return under_mandate.pop()
    keys = set()
    without_dates = re.sub(r"\b[0-9]{1,2}\.[0-9]{1,2}\.(20)?[0-9]{2}\b", ";", f"{payment.text};{payment.end_to_end_id}")
    for run in re.findall(r"[0-9]+(?:[ ./-][0-9]+)*", without_dates):
        groups = re.findall("[0-9]+", run)[:12]
        keys |= {
            number_key("".join(groups[start:end]))
            for start in range(len(groups))
            for end in range(start + 1, len(groups) + 1)
        }
    ids = ctx.db.exec(
        select(Contract.id).where(col(Contract.number_key).in_([key for key in keys if len(key) >= SHORTEST_NUMBER]))
    ).all()
    return ids[0] if len(ids) == 1 else None
