"""Which ledger entries a bank line caused, and putting a line before staff."""

from datetime import timedelta
from typing import Literal

from sqlalchemy import bindparam
from sqlalchemy.orm.attributes import set_committed_value
from sqlmodel import col, select, update

from app.collection import arrears
from app.collection.models import BankBooking, BankLine
from app.contracts.models import Contract
from app.i18n import N_
from app.payments import clearing, ledger, payouts
from app.payments.models import Entry, Instruction
from app.platform.context import NOBODY, Context
from app.platform.rendering import formatting
from app.platform.storage.database import insert_many
from app.platform.tasks import TaskKind

UNMATCHED = TaskKind("payment", N_("Zahlung zuordnen"))
MATCH_WITHIN = timedelta(days=3)
_NOTE_PAYMENT = (
    update(Instruction).where(col(Instruction.id) == bindparam("debit_id")).values(payment_id=bindparam("entry"))
)


def trace(
    ctx: Context, line: BankLine, entry: Entry, role: Literal["money", "charge"] = "money", *, undone: bool = False
) -> Entry:
    ctx.db.add(BankBooking(line_id=line.id, entry_id=entry.id, role=role, undone=undone))
    return entry


def pay(
    ctx: Context,
    line: BankLine,
    contract: Contract,
    cents: int,
    text: str = "Überweisung",
    settles_id: int | None = None,
) -> Entry:
    till = Till(ctx, waits=True)
    till.pay(line, contract, cents, text, settles_id)
    return till.book()[0]


class Till:
    """Money in. One that `waits` books it for many contracts together; call `book` before anything reads an account."""

    def __init__(self, ctx: Context, *, waits: bool = False) -> None:
        self.ctx, self.waits = ctx, waits
        self._held: dict[int, tuple[int, ledger.Receipt, Instruction | None]] = {}

    def pay(
        self,
        line: BankLine,
        contract: Contract,
        cents: int,
        text: str = "Überweisung",
        settles_id: int | None = None,
        debit: Instruction | None = None,
    ) -> None:
        if contract.id in self._held:
            self.book()
        receipt = ledger.Receipt(contract, cents, min(line.day, self.ctx.today), text, settles_id)
        self._held[contract.id] = (line.id, receipt, debit)
        if not self.waits:
            self.book()

    def book(self) -> list[Entry]:
        if not self._held:
            return []
        held, self._held = list(self._held.values()), {}
        receipts = [receipt for _line_id, receipt, _debit in held]
        entries, traces, paid = ledger.record_payments(self.ctx, receipts), [], []
        for (line_id, _receipt, debit), entry in zip(held, entries, strict=True):
            traces.append({"line_id": line_id, "entry_id": entry.id, "role": "money", "undone": False})
            if debit:
                paid.append({"debit_id": debit.id, "entry": entry.id})
                set_committed_value(debit, "payment_id", entry.id)
        insert_many(self.ctx.db, BankBooking, traces)
        if paid:
            self.ctx.db.connection().execute(_NOTE_PAYMENT, paid)
        arrears.review_orders(self.ctx, [receipt.contract for receipt in receipts])
        return entries


def pay_out(ctx: Context, line: BankLine, contract: Contract, cents: int, text: str) -> Entry:
    """Money that left without a waiting instruction. What was promised is not paid a second time."""
    entry = ledger.enter(ctx, contract, "refund", cents, text)
    clearing.offset(ctx, contract, clearing.in_turn(ledger.account_of(ctx, contract)), [entry])
    if cents == payouts.promised_cents(ctx, contract):
        payouts.mark_paid(ctx, contract, entry)
    else:
        payouts.limit_to(ctx, contract, ledger.account_of(ctx, contract).credit)
    return trace(ctx, line, entry)


def of_line(ctx: Context, line: BankLine, most: int | None = None) -> list[tuple[BankBooking, Entry]]:
    """Those that are not undone."""
    query = select(BankBooking, Entry).where(
        BankBooking.line_id == line.id, BankBooking.entry_id == Entry.id, col(BankBooking.undone).is_(False)
    )
    rows = ctx.db.exec(query.order_by(col(BankBooking.entry_id)).limit(most))
    return sorted(rows, key=lambda row: row[1].contract_id)


def line_of(ctx: Context, entry: Entry) -> BankLine | None:
    """The line whose money the entry is."""
    booking = ctx.db.get(BankBooking, entry.id)
    return ctx.db.get(BankLine, booking.line_id) if booking and booking.role == "money" else None


def ask_staff(ctx: Context, line: BankLine, doubt: str) -> None:
    """`doubt` is a key of `DOUBTS`."""
    line.state, line.doubt, line.contract_id = "waiting", doubt, None
    detail = f"{line.payment.name} {formatting.eur(line.payment.cents)}".strip()
    UNMATCHED.open(ctx, NOBODY, line.id, due=ctx.today + MATCH_WITHIN, detail=detail)
