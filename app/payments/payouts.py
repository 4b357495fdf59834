"""Refunds that were promised (§ 40c(3) EnWG). The refund run pays what stands here."""

from datetime import date

from sqlmodel import col, select

from app.contracts.models import Contract
from app.i18n import N_
from app.payments.models import Entry, Payout
from app.platform import audit
from app.platform.context import Context
from app.platform.rendering import formatting


def open_of(ctx: Context, contract: Contract) -> list[Payout]:
    if contract.refund_due_date is None:
        return []
    query = select(Payout).where(Payout.contract_id == contract.id, Payout.state == "open")
    return list(ctx.db.exec(query.order_by(col(Payout.id))))


def promised_cents(ctx: Context, contract: Contract) -> int:
    return sum(each.cents for each in open_of(ctx, contract))


def promise(ctx: Context, contract: Contract, cents: int, *, due: date, bill_entry_id: int | None = None) -> None:
    ctx.add(Payout(contract_id=contract.id, cents=cents, due_date=due, bill_entry_id=bill_entry_id))
    contract.refund_due_date = min(due, contract.refund_due_date or due)


def overtake(ctx: Context, contract: Contract, bill_entry_ids: set[int]) -> date | None:
    """These bills are reversed, and their promises with them. Returns the first day that was promised."""
    waiting = open_of(ctx, contract)
    ended = [each for each in waiting if each.bill_entry_id in bill_entry_ids]
    for each in ended:
        each.state = "overtaken"
    if ended:
        contract.refund_due_date = min((each.due_date for each in waiting if each.state == "open"), default=None)
    return min((each.due_date for each in ended), default=None)


def limit_to(ctx: Context, contract: Contract, credit: int) -> None:
    """Money that a promise rested on has gone back to its payer."""
    for each in open_of(ctx, contract):
        if each.cents > credit:
            each.state = "overtaken"
            detail = f"{formatting.eur(each.cents)} → {formatting.eur(credit)}"
            audit.record(ctx, contract.about, "refund.reduced", N_("Zugesagte Erstattung verringert"), detail)
            if credit:
                promise(ctx, contract, credit, due=each.due_date, bill_entry_id=each.bill_entry_id)
        credit = max(credit - each.cents, 0)


def mark_paid(ctx: Context, contract: Contract, refund: Entry) -> None:
    for each in open_of(ctx, contract):
        each.state, each.refund_entry_id = "paid", refund.id
    contract.refund_due_date = None


def reopen(ctx: Context, contract: Contract, refund: Entry) -> None:
    """The refund did not leave, or came back."""
    for each in ctx.db.exec(select(Payout).where(Payout.refund_entry_id == refund.id)).all():
        each.state, each.refund_entry_id = "open", None
    contract.refund_due_date = ctx.today
