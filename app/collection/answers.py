"""What a statement says about our own debits and refunds."""

import re
from datetime import timedelta

from sqlalchemy import ColumnElement
from sqlmodel import col, or_, select

from app.collection import bookings, refunds, rejects, returns
from app.collection.models import BankLine
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.formats.statements.reasons import reason_of
from app.i18n import N_
from app.payments import ledger
from app.payments.models import Entry, Instruction, Mandate, PaymentRun
from app.platform import tasks
from app.platform.context import Context
from app.platform.rendering import formatting
from app.platform.storage.database import exists, found

BANK_DAYS = timedelta(days=5)
RUN_AFTER_ALL = N_("Die Bank hat einen abgelehnten Posten doch gebucht: auf doppelte Zahlung prüfen")

_REACHED_THE_BANK = or_(col(Instruction.state) != "void", col(Instruction.rejected_date).is_not(None))


def instruction_for(ctx: Context, line: BankLine) -> Instruction | None:
    payment = line.payment
    named = select(Instruction).where(_REACHED_THE_BANK, Instruction.end_to_end_id == payment.end_to_end_id)
    if payment.end_to_end_id and (instruction := ctx.db.exec(named).first()):
        return instruction
    if not payment.mandate_reference:
        return None
    under_mandate = col(Mandate.reference) == payment.mandate_reference
    return debit_for(ctx, line, under_mandate, payment.cents, payment.original_cents)


def shown_by(ctx: Context, line: BankLine, earlier: BankLine) -> bool:
    """Whether the line names an instruction for which the earlier one was booked."""
    if not line.payment.end_to_end_id:
        return False
    booked = (col(Instruction.line_id) == earlier.id) | (col(Instruction.return_line_id) == earlier.id)
    return exists(ctx.db, select(Instruction.id).where(Instruction.end_to_end_id == line.payment.end_to_end_id, booked))


def debit_for(
    ctx: Context, line: BankLine, mandates: ColumnElement[bool], cents: int, original: int = 0
) -> Instruction | None:
    """The likeliest debit under these mandates that `cents` credit or take back."""
    query = select(Instruction).where(
        _REACHED_THE_BANK, Instruction.mandate_id == Mandate.id, mandates, Instruction.day <= line.day + BANK_DAYS
    )
    candidates = [
        each
        for each in ctx.db.exec(query.order_by(col(Instruction.day).desc(), col(Instruction.id)))
        if not each.came_back and (not each.rejected_date or each.line_id or line.day <= each.day + BANK_DAYS)
    ]
    if cents > 0:
        candidates.sort(key=lambda each: (each.state != "pending", each.day > line.day))
    else:
        candidates.sort(key=lambda each: (not (each.rejected_date and each.line_id), each.day > line.day))
    exact = [each for each in candidates if each.cents == (original or abs(cents))]
    # A return whose original amount is not given has the bank's charge in it.
    charged = [each for each in candidates if not original and 0 < -cents - each.cents <= returns.HIGHEST_CHARGE_CENTS]
    return next(iter(exact or charged), None)


def batches_near(ctx: Context, line: BankLine, *, debits: bool) -> dict[str, list[Instruction]]:
    """Those that the line names, else those of its days if it names no party."""
    payment = line.payment
    of_kind = col(Instruction.mandate_id).is_not(None) if debits else col(Instruction.mandate_id).is_(None)
    quoted = [payment.batch, *re.findall(r"[DR][0-9]+-[0-9A-F]{6}-[0-9]{4}", payment.text.replace(" ", ""))]
    query = select(Instruction).where(_REACHED_THE_BANK, of_kind).order_by(col(Instruction.id))
    rows = ctx.db.exec(query.where(col(Instruction.batch).in_(quoted))).all() if any(quoted) else []
    if not (rows or payment.iban or payment.name or payment.return_reason):
        rows = ctx.db.exec(query.where(col(Instruction.day).between(line.day - BANK_DAYS, line.day + BANK_DAYS))).all()
    batches: dict[str, list[Instruction]] = {}
    for each in rows:
        batches.setdefault(each.batch, []).append(each)
    return batches


def in_sum(batches: dict[str, list[Instruction]], cents: int) -> list[Instruction]:
    """A bank books a batch in full and its rejects singly, or net of them."""
    readings = [
        [each for each in batch if counts(each)]
        for counts in (
            lambda each: each.state == "pending",
            lambda each: not each.rejected_date,
            lambda each: True,
        )
        for batch in batches.values()
    ]
    fitting = [each for each in readings if each and sum(one.cents for one in each) == cents]
    return min(fitting, key=lambda each: not any(one.state == "pending" for one in each), default=[])


def answer(ctx: Context, instruction: Instruction, line: BankLine) -> bool:
    """False if the line cannot be what became of the instruction."""
    contract, payment = locked_contract(ctx, instruction.contract_id), line.payment
    if instruction.is_debit != (payment.cents > 0):
        return came_back(ctx, instruction, line, payment.cents)
    if payment.cents == instruction.signed_cents and not payment.return_reason and may_show(ctx, instruction, line):
        carried_out(ctx, instruction, line)
    elif instruction.is_debit:
        # A transfer that only quotes the debit, or a return that the bank takes back
        bookings.pay(ctx, line, contract, payment.cents)
    else:
        return False
    return True


def may_show(ctx: Context, instruction: Instruction, line: BankLine) -> bool:
    """A second file may show it again, as a batch's details do; but not on a later day."""
    if instruction.line_id:
        return line.day <= found(ctx.db.get(BankLine, instruction.line_id)).day
    return instruction.state == "pending" or line.day <= instruction.day + BANK_DAYS


def carried_out(ctx: Context, instruction: Instruction, line: BankLine) -> None:
    contract = locked_contract(ctx, instruction.contract_id)
    # The bank's statement counts for more than staff's word.
    after_all = instruction.state == "void" and not (instruction.reason or instruction.line_id or instruction.came_back)
    instruction.line_id = instruction.line_id or line.id
    if instruction.is_debit and (instruction.state == "pending" or after_all):
        rival = select(Instruction.id).where(Instruction.entry_id == instruction.entry_id, Instruction.state != "void")
        if not (after_all and exists(ctx.db, rival)):
            instruction.state = "done"
        instruction.payment_id = bookings.pay(
            ctx, line, contract, instruction.cents, "Lastschrift", instruction.entry_id
        ).id
    elif after_all:
        text = found(ctx.db.get(Entry, instruction.entry_id)).text
        instruction.entry_id = bookings.pay_out(ctx, line, contract, instruction.cents, text).id
        instruction.state = "done"
    else:
        instruction.state = "done" if instruction.state == "pending" else instruction.state
        line.passing_cents += instruction.signed_cents
    if after_all:
        run = found(ctx.db.get(PaymentRun, instruction.run_id))
        run.state, run.rejected_date = "sent", None
        tasks.add_chore(ctx, contract.about, RUN_AFTER_ALL, due=ctx.today, detail=formatting.eur(instruction.cents))


def came_back(ctx: Context, instruction: Instruction, line: BankLine, cents: int) -> bool:
    """`cents` is the instruction's share of the line. False if that is not its amount, less a charge."""
    contract = locked_contract(ctx, instruction.contract_id)
    charge = -instruction.signed_cents - cents
    stated = line.payment.original_cents == instruction.cents
    if instruction.came_back or charge < 0 or (charge > returns.HIGHEST_CHARGE_CENTS and not stated):
        return False
    code = line.payment.return_reason or reason_of(line.payment.text)
    instruction.return_line_id = line.id
    line.bank_charge_cents += charge
    if instruction.is_debit:
        _debit_came_back(ctx, contract, instruction, line, code, charge)
    elif instruction.state in ("pending", "done"):
        instruction.state = "returned"
        refunds.came_back(ctx, contract, instruction)
        bookings.trace(ctx, line, ctx.db.exec(select(Entry).where(Entry.reverses_id == instruction.entry_id)).one())
    else:
        line.passing_cents += instruction.cents
    return True


def _debit_came_back(
    ctx: Context, contract: Contract, instruction: Instruction, line: BankLine, code: str, charge: int
) -> None:
    paid = ctx.db.get(Entry, instruction.payment_id) if instruction.payment_id else None
    if paid and paid in ledger.account_of(ctx, contract).standing:
        bookings.trace(ctx, line, ledger.reverse(ctx, contract, paid, "Rücklastschrift"))
    else:
        line.passing_cents -= instruction.cents
    if instruction.state in ("pending", "done"):
        if instruction.rejected_date:
            rejects.reject(ctx, instruction, instruction.reason or code)
        else:
            returns.returned(ctx, contract, instruction, code, line=line, bank_charge=charge)
