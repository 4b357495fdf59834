"""Contracts' ledgers as light rows, and the day on which each entry and clearing counts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlmodel import SQLModel, col

from app.billing.models import Bill
from app.collection.models import BankBooking, BankLine
from app.contracts.models import Contract
from app.exchange.takeover import PAID_BEFORE, brought_along
from app.payments.models import Clearing, Entry, Instruction
from app.platform.context import Context, Portal
from app.platform.storage.database import writes_alone

_RETURNS = ("Rücklastschrift", "Storno der Bank")


class Booked(NamedTuple):
    id: int
    kind: str
    cents: int
    text: str
    booked_date: date
    due_date: date
    settles_id: int | None
    reverses_id: int | None

    @property
    def is_from_old_system(self) -> bool:
        """The instalments that it received. `History.is_old_payment` knows their payment."""
        return self.kind == "instalment" and self.text == PAID_BEFORE

    @property
    def is_return(self) -> bool:
        """Staff type only the text of a payment, so that of a fee or a reversal can be trusted."""
        return self.kind in ("fee", "reversal") and self.text in _RETURNS

    @property
    def is_only_asked_for(self) -> bool:
        """An instalment or a deposit is no receivable."""
        return self.kind in ("instalment", "deposit") and self.cents > 0


class Cleared(NamedTuple):
    id: int
    credit_id: int
    claim_id: int
    cents: int
    booked_date: date


class Billed(NamedTuple):
    id: int
    entry_id: int
    number: str
    last_date: date
    instalment_ids: tuple[int, ...] | None


@dataclass
class History:
    """`bills` and `bank_days` are by entry."""

    contract_id: int
    number: str
    entries: dict[int, Booked] = field(default_factory=dict)
    clearings: list[Cleared] = field(default_factory=list)
    bills: dict[int, Billed] = field(default_factory=dict)
    bank_days: dict[int, date] = field(default_factory=dict)

    @cached_property
    def reversals(self) -> dict[int, Booked]:
        return {each.reverses_id: each for each in self.entries.values() if each.reverses_id}

    @cached_property
    def _first_other_use(self) -> dict[int, int]:
        """By credit: its first clearing that was undone, or that settled anything but an instalment."""
        return {
            each.credit_id: each.id
            for each in reversed(self.clearings)
            if each.cents < 0 or self.entries[each.claim_id].kind != "instalment"
        }

    @cached_property
    def _clearings_by_newer_entry(self) -> dict[int, list[Cleared]]:
        found = defaultdict(list)
        for each in self.clearings:
            found[max(each.credit_id, each.claim_id)].append(each)
        return found

    @cached_property
    def _brought_along(self) -> set[int]:
        return brought_along(self.entries.values())

    def is_old_payment(self, entry: Booked) -> bool:
        return entry.kind == "payment" and entry.text == PAID_BEFORE and entry.id in self._brought_along

    def original(self, entry: Booked) -> Booked:
        return self.entries[entry.reverses_id] if entry.reverses_id else entry

    def settled_by(self, entry: Booked) -> dict[str, int]:
        """The earlier documents that it settled as it was booked. A reversal opens the same ones again."""
        entry, found = self.original(entry), Counter[str]()
        for each in self._clearings_by_newer_entry.get(entry.id, ()):
            if each.cents < 0 or each.booked_date != entry.booked_date:
                continue
            older = min(each.credit_id, each.claim_id)
            # A bill may have deducted an instalment that was still at the bank.
            earlier = (bill for bill in reversed(self.bills.values()) if bill.entry_id < entry.id)
            bill = self.bills.get(older) or next((b for b in earlier if older in (b.instalment_ids or ())), None)
            if bill or not self.entries[older].is_only_asked_for:
                found[bill.number if bill else f"B{older}"] += each.cents
        return dict(found)

    def day_of(self, entry: Booked) -> date:
        """Money counts on the day it moved, and all else on the day it was booked."""
        if entry.kind == "payment" and not self.is_old_payment(entry):
            return self.bank_days.get(entry.id, entry.due_date)
        day = self.bank_days.get(entry.id, entry.booked_date)
        return max(day, self.day_of(self.original(entry))) if entry.reverses_id else day

    def cause_of(self, clearing: Cleared) -> Booked | None:
        """The payment or reversal whose day the clearing shares. A set-off has a day of its own."""
        credit = self.entries[clearing.credit_id]
        if clearing.cents < 0:
            reversal = self.reversals.get(credit.id)
            return reversal if reversal and reversal.booked_date == clearing.booked_date else None
        prepaid = self._first_other_use.get(credit.id, clearing.id + 1) > clearing.id
        at_once = credit.booked_date == clearing.booked_date
        return credit if credit.kind == "payment" and (prepaid or at_once) else None


@contextmanager
def snapshot(portal: Portal) -> Iterator[Context]:
    """All its queries see the same commits."""
    with portal.reading() as ctx:
        if not writes_alone(ctx.db):
            ctx.db.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        yield ctx


def load(ctx: Context, ids: Sequence[int]) -> list[History]:
    db = ctx.db.connection()

    def rows(table: Any, shape: Any) -> dict[int, list[Any]]:
        own, found = SQLModel.metadata.tables[table.__tablename__].c, defaultdict(list)
        query = select(own.contract_id, *(own[name] for name in shape._fields)).where(own.contract_id.in_(ids))
        for contract_id, *values in db.execute(query.order_by(own.contract_id, own.id)).all():
            found[contract_id].append(shape._make(values))
        return found

    entries, clearings, bills = rows(Entry, Booked), rows(Clearing, Cleared), rows(Bill, Billed)
    # The first order of each wins, so that a refund and its reversal keep their order.
    refunds = (
        select(col(Instruction.entry_id), col(Instruction.day))
        .where(col(Instruction.contract_id).in_(ids), col(Instruction.mandate_id).is_(None))
        .order_by(col(Instruction.id).desc())
    )
    # A payment bears its line's day itself.
    lines = (
        select(col(Entry.id), col(BankLine.day), col(Entry.booked_date))
        .join(BankBooking, col(BankBooking.entry_id) == Entry.id)
        .join(BankLine, col(BankLine.id) == BankBooking.line_id)
        .where(col(Entry.contract_id).in_(ids), col(BankBooking.role) == "money")
        .where((col(Entry.kind) != "payment") | col(BankBooking.undone))
    )
    days = {each.entry_id: each.day for each in db.execute(refunds)}
    days |= {key: min(day, booked) for key, day, booked in db.execute(lines)}
    numbers = select(col(Contract.id), col(Contract.number)).where(col(Contract.id).in_(ids)).order_by(col(Contract.id))
    return [
        History(key, number, {e.id: e for e in entries[key]}, clearings[key], {b.entry_id: b for b in bills[key]}, days)
        for key, number in db.execute(numbers).all()
    ]
