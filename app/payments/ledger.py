"""A contract's ledger. Entries are only ever added; balance and open items derive from them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.contracts.models import Contract
from app.i18n import N_, _
from app.payments.models import Entry, EntryKind
from app.platform import audit, formatting
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.prepared import prepared
from app.rules import allocation

# Claims that must not swallow what a customer pays as instalments.
APART = ("deposit", "opening")


@dataclass(frozen=True)
class OpenItem:
    entry: Entry
    cents: int


@dataclass(frozen=True)
class Account:
    entries: list[Entry]

    @property
    def balance(self) -> int:
        """Positive where the customer owes."""
        return sum(entry.cents for entry in self.entries)

    @cached_property
    def standing(self) -> list[Entry]:
        live = allocation.standing(self.entries)
        return [entry for entry in self.entries if entry.id in live]

    @cached_property
    def _allocation(self) -> allocation.Allocation:
        return allocation.allocate(self.entries, {entry.id for entry in self.entries if entry.kind in APART})

    @property
    def credit(self) -> int:
        return self._allocation.credit

    @property
    def open_items(self) -> list[OpenItem]:
        """The one due longest first."""
        items = (OpenItem(entry, self.open_of(entry)) for entry in self.entries if self.open_of(entry))
        return sorted(items, key=lambda item: item.entry.due_date)

    def open_of(self, entry: Entry) -> int:
        return self._allocation.open.get(entry.id, 0)


def require_own_billing(ctx: Context) -> None:
    if ctx.supplier.bills_elsewhere:
        raise Refused(_("Abrechnung und Zahlungen laufen in einem anderen System."))


@prepared
def _entries(contract_id: int) -> SelectOfScalar[Entry]:
    return select(Entry).where(Entry.contract_id == contract_id).order_by(col(Entry.id))


def account_of(ctx: Context, contract: Contract) -> Account:
    return Account(list(_entries(ctx.db, contract.id)))


def book(
    ctx: Context, contract: Contract, kind: EntryKind, cents: int, text: str, *, due: date | None = None, **more: Any
) -> Entry:
    """The contract must be locked. `text` is German, like the bills that quote it."""
    require_own_billing(ctx)
    contract.balance_cents += cents
    return ctx.add(
        Entry(
            contract_id=contract.id,
            kind=kind,
            cents=cents,
            text=text,
            booked_date=ctx.today,
            due_date=due or ctx.today,
            **more,
        )
    )


def reverse(ctx: Context, contract: Contract, entry: Entry, text: str = "") -> Entry:
    if entry not in account_of(ctx, contract).standing:
        raise Refused(_("Diese Buchung ist schon storniert."))
    return book(ctx, contract, "reversal", -entry.cents, text or f"Storno: {entry.text}", reverses_id=entry.id)


def record_payment(
    ctx: Context, contract: Contract, cents: int, *, paid: date, text: str, settles_id: int | None = None
) -> Entry:
    if paid > ctx.today:
        raise Refused(_("Dieser Tag liegt in der Zukunft."), "paid")
    audit.record(ctx, contract.about, "payment.received", N_("Zahlung gebucht"), formatting.eur(cents))
    return book(
        ctx, contract, "payment", -cents, text, due=paid, settles_id=settles_id or _meant_for(ctx, contract, cents)
    )


def _meant_for(ctx: Context, contract: Contract, cents: int) -> int | None:
    """A deposit or opening balance: if the amount fits it, or is no instalment while nothing else is due."""
    items = account_of(ctx, contract).open_items
    due = sum(item.cents for item in items if item.entry.kind not in APART and item.entry.due_date <= ctx.today)
    odd = not contract.instalment_cents or cents % contract.instalment_cents
    apart = (item for item in items if item.entry.kind in APART)
    return next((item.entry.id for item in apart if cents in (item.cents, item.cents + due) or (odd and not due)), None)
