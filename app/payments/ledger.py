"""A contract's ledger. Entries are only ever added, and each is cleared as it is booked."""

from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import insert

from app.contracts.models import Contract
from app.i18n import N_, _
from app.payments import clearing, payouts
from app.payments.account import Account as Account
from app.payments.account import OpenItem as OpenItem
from app.payments.account import account_of as account_of
from app.payments.account import accounts_of as accounts_of
from app.payments.clearing import settle as settle
from app.payments.models import Entry, EntryKind
from app.payments.queries import pending_debits
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.rules.clearing import APART as APART


class Receipt(NamedTuple):
    """Money that came in on the day `paid`, and the claim that it names."""

    contract: Contract
    cents: int
    paid: date
    text: str
    settles_id: int | None = None


def require_own_billing(ctx: Context) -> None:
    if ctx.supplier.bills_elsewhere:
        raise Refused(_("Abrechnung und Zahlungen laufen in einem anderen System."))


def book(
    ctx: Context, contract: Contract, kind: EntryKind, cents: int, text: str, *, due: date | None = None, **more: Any
) -> Entry:
    """The contract must be locked. `text` is German, like the bills that quote it."""
    entry = enter(ctx, contract, kind, cents, text, due=due, **more)
    settle(ctx, contract)
    return entry


def enter(
    ctx: Context, contract: Contract, kind: EntryKind, cents: int, text: str, *, due: date | None = None, **more: Any
) -> Entry:
    """Book, and clear only the claim that the entry names. For one of several steps, the last of which settles."""
    entry = ctx.add(Entry(**_entered(ctx, contract, kind, cents, text, due), **more))
    if entry.settles_id:
        clearing.offset(ctx, contract, [entry], [ctx.db.get_one(Entry, entry.settles_id)])
    return entry


def _entered(
    ctx: Context, contract: Contract, kind: EntryKind, cents: int, text: str, due: date | None
) -> dict[str, Any]:
    """Moves the balance, and gives the values of the entry that must be stored for it."""
    require_own_billing(ctx)
    contract.balance_cents += cents
    days = {"booked_date": ctx.today, "due_date": due or ctx.today}
    return {"contract_id": contract.id, "kind": kind, "cents": cents, "text": text, **days}


def reverse(ctx: Context, contract: Contract, entry: Entry, text: str = "") -> Entry:
    """What the entry had settled is open again, and what had settled it is free."""
    account = _account_with(ctx, contract, entry)
    clearing.undo(ctx, account, entry)
    reversal = enter(ctx, contract, "reversal", -entry.cents, text or f"Storno: {entry.text}", reverses_id=entry.id)
    clearing.pair(ctx, entry, reversal, abs(entry.cents))
    # What took a claim back has nothing left to take.
    for each in account.standing:
        if each.kind in ("dropped", "write_off") and each.settles_id == entry.id:
            undone = enter(ctx, contract, "reversal", -each.cents, f"Storno: {each.text}", reverses_id=each.id)
            clearing.offset(ctx, contract, [each], [undone])
    if entry.kind == "refund":
        payouts.reopen(ctx, contract, entry)
    if contract.refund_due_date:
        payouts.limit_to(ctx, contract, account_of(ctx, contract).credit)
    settle(ctx, contract)
    return reversal


def reverse_bill(ctx: Context, contract: Contract, entry: Entry, text: str, *, due: date) -> Entry:
    """What was paid, is at the bank or was set off stays so. The reversal carries it over to the bills that follow."""
    account, debit = _account_with(ctx, contract, entry), pending_debits(ctx, contract).get(entry.id)
    options: dict[str, Any] = {"due": due, "announced_date": ctx.today} if entry.cents < 0 else {}
    reversal = enter(ctx, contract, "reversal", -entry.cents, text, reverses_id=entry.id, **options)
    unsettled = max(account.open_of(entry) - (debit.cents if debit else 0), 0) + account.free_of(entry)
    clearing.pair(ctx, entry, reversal, unsettled)
    return reversal


def _account_with(ctx: Context, contract: Contract, entry: Entry) -> Account:
    account = account_of(ctx, contract)
    if entry.id not in (each.id for each in account.standing):
        raise Refused(_("Diese Buchung ist schon storniert."))
    return account


def record_payment(
    ctx: Context, contract: Contract, cents: int, *, paid: date, text: str, settles_id: int | None = None
) -> Entry:
    return record_payments(ctx, [Receipt(contract, cents, paid, text, settles_id)])[0]


def record_payments(ctx: Context, receipts: list[Receipt]) -> list[Entry]:
    """At most one for each contract, since each is cleared against the account as it was before them all."""
    if any(each.paid > ctx.today for each in receipts):
        raise Refused(_("Dieser Tag liegt in der Zukunft."), "paid")
    accounts = accounts_of(ctx, [each.contract.id for each in receipts])
    if len(accounts) != len(receipts):
        raise ValueError("two receipts for one contract")
    details = ((each.contract.about, formatting.eur(each.cents)) for each in receipts)
    audit.record_each(ctx, "payment.received", N_("Zahlung gebucht"), details)
    rows = [
        _entered(ctx, contract, "payment", -cents, text, paid)
        | {"settles_id": settles_id or _meant_for(ctx, contract, accounts[contract.id], cents)}
        for contract, cents, paid, text, settles_id in receipts
    ]
    stored = ctx.db.scalars(insert(Entry).returning(Entry).execution_options(render_nulls=True), rows)
    entries = {entry.contract_id: entry for entry in stored}
    paid_in = [(each.contract, entries[each.contract.id]) for each in receipts]
    clearing.place(ctx, [(contract, accounts[contract.id].plus([entry]), entry) for contract, entry in paid_in])
    return [entry for _contract, entry in paid_in]


def _meant_for(ctx: Context, contract: Contract, account: Account, cents: int) -> int | None:
    """A deposit or opening balance: if the amount fits it, or is no instalment while nothing else is due."""
    items = account.open_items
    due = sum(item.cents for item in items if item.entry.kind not in APART and item.entry.due_date <= ctx.today)
    odd = not contract.instalment_cents or cents % contract.instalment_cents
    apart = (item for item in items if item.entry.kind in APART)
    return next((item.entry.id for item in apart if cents in (item.cents, item.cents + due) or (odd and not due)), None)
