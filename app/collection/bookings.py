"""Which ledger entries a bank line caused, and putting a line before staff."""

from datetime import timedelta
from typing import Literal

from sqlmodel import col, select

from app.collection import arrears
from app.collection.models import BankBooking, BankLine
from app.contracts.models import Contract
from app.i18n import N_
from app.payments import clearing, ledger, payouts
from app.payments.models import Entry
from app.platform.context import NOBODY, Context
from app.platform.rendering import formatting
from app.platform.tasks import TaskKind

UNMATCHED = TaskKind("payment", N_("Zahlung zuordnen"))
MATCH_WITHIN = timedelta(days=3)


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
    paid = min(line.day, ctx.today)
    entry = trace(ctx, line, ledger.record_payment(ctx, contract, cents, paid=paid, text=text, settles_id=settles_id))
    arrears.review_order(ctx, contract)
    return entry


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
    return list(ctx.db.exec(query.order_by(col(Entry.contract_id), col(Entry.id)).limit(most)))


def line_of(ctx: Context, entry: Entry) -> BankLine | None:
    """The line whose money the entry is."""
    booking = ctx.db.get(BankBooking, entry.id)
    return ctx.db.get(BankLine, booking.line_id) if booking and booking.role == "money" else None


def ask_staff(ctx: Context, line: BankLine, doubt: str) -> None:
    """`doubt` is a key of `DOUBTS`."""
    line.state, line.doubt, line.contract_id = "waiting", doubt, None
    detail = f"{line.payment.name} {formatting.eur(line.payment.cents)}".strip()
    UNMATCHED.open(ctx, NOBODY, line.id, due=ctx.today + MATCH_WITHIN, detail=detail)
