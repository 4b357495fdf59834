"""A contract's entries, and what the stored clearings leave of each."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import Executable
from sqlmodel import col, func, select
from sqlmodel.sql.expression import Select, SelectOfScalar

from app.contracts.models import Contract
from app.payments.models import Clearing, Entry
from app.platform.context import Context
from app.platform.models import PeriodStart
from app.platform.storage.prepared import prepared
from app.rules import allocation
from app.rules.clearing import APART
from app.rules.deadlines import PAYMENT_PERIOD

DEMAND_KIND = "demand"


class Cleared(NamedTuple):
    """What an account needs of a `Clearing`."""

    credit_id: int
    claim_id: int
    cents: int


@dataclass(frozen=True)
class OpenItem:
    """`demand` ties the claim to the message that asks for it."""

    entry: Entry
    cents: int
    demand: PeriodStart | None = field(default=None, compare=False)

    @property
    def is_held(self) -> bool:
        """Its demand has not been sent, or came back. It is neither late nor debited."""
        return self.demand is not None and not self.demand.runs

    @property
    def due_date(self) -> date:
        """Later than the entry's, if its demand arrived later than planned."""
        if self.demand is None:
            return self.entry.due_date
        arrived, days = self.demand.arrival_date, self.demand.facts.get("days")
        return max(self.entry.due_date, arrived + timedelta(days=days) if days else PAYMENT_PERIOD.after(arrived))

    def is_late(self, today: date) -> bool:
        return self.due_date < today and not self.is_held


@dataclass(frozen=True)
class Account:
    """Without `clearings`, such as for entries that are not stored, money goes to the claim that is due longest."""

    entries: list[Entry]
    clearings: Sequence[Clearing | Cleared] | None = None
    demands: dict[int, PeriodStart] = field(default_factory=dict)

    def plus(self, entries: Sequence[Entry] = (), clearings: Sequence[Cleared] = ()) -> "Account":
        return Account([*self.entries, *entries], [*(self.clearings or ()), *clearings], self.demands)

    @property
    def balance(self) -> int:
        """Positive where the customer owes."""
        return sum(entry.cents for entry in self.entries)

    @cached_property
    def standing(self) -> list[Entry]:
        live = allocation.standing(self.entries)
        return [entry for entry in self.entries if entry.id in live]

    @cached_property
    def _left(self) -> dict[int, int]:
        """By entry: positive where a claim is open, negative where money is free."""
        if self.clearings is None:
            return allocation.allocate(self.entries, {each.id for each in self.entries if each.kind in APART}).open
        left = {entry.id: entry.cents for entry in self.entries}
        for each in self.clearings:
            left[each.credit_id] += each.cents
            left[each.claim_id] -= each.cents
        return left

    @property
    def credit(self) -> int:
        """Money that has settled nothing yet. It may wait for an instalment or a refund while another claim is open."""
        return sum(cents for cents in self._left.values() if cents > 0) - self.balance

    @property
    def open_items(self) -> list[OpenItem]:
        """The one due longest first."""
        items = (self.item(entry) for entry in self.entries if self.open_of(entry))
        return sorted(items, key=lambda item: item.due_date)

    def item(self, entry: Entry) -> OpenItem:
        return OpenItem(entry, self.open_of(entry), self.demands.get(entry.id))

    def open_of(self, entry: Entry) -> int:
        return max(self._left.get(entry.id, 0), 0)

    def free_of(self, entry: Entry) -> int:
        return max(-self._left.get(entry.id, 0), 0)

    def cleared_with(self, entry: Entry) -> list[tuple[Entry, int]]:
        """The claims that a credit has settled, or the credits that have settled a claim."""
        sums = Counter[int]()
        for each in self.clearings or ():
            if entry.id in (each.credit_id, each.claim_id):
                sums[each.claim_id if entry.id == each.credit_id else each.credit_id] += each.cents
        return [(other, sums[other.id]) for other in self.entries if sums[other.id]]


def _with_demands() -> Select[Entry, PeriodStart]:
    its_demand = (col(PeriodStart.kind) == DEMAND_KIND) & (col(PeriodStart.subject_id) == Entry.id)
    return select(Entry, PeriodStart).outerjoin(PeriodStart, its_demand)


@prepared
def _entries(contract_id: int) -> Executable:
    return _with_demands().where(Entry.contract_id == contract_id).order_by(col(Entry.id))


@prepared
def _entries_of_many(ids: list[int]) -> Executable:
    return _with_demands().where(col(Entry.contract_id).in_(ids)).order_by(col(Entry.contract_id), col(Entry.id))


@prepared
def _clearings_of_many(ids: list[int]) -> Executable:
    query = select(Clearing.contract_id, Clearing.credit_id, Clearing.claim_id, Clearing.cents)
    return query.where(col(Clearing.contract_id).in_(ids)).order_by(col(Clearing.contract_id), col(Clearing.id))


@prepared
def _clearings(contract_id: int) -> SelectOfScalar[Clearing]:
    return select(Clearing).where(Clearing.contract_id == contract_id).order_by(col(Clearing.id))


def account_of(ctx: Context, contract: Contract) -> Account:
    rows = _entries(ctx.db, contract.id).all()
    clearings = list(_clearings(ctx.db, contract.id)) if len(rows) > 1 else []
    return Account(
        [entry for entry, _demand in rows], clearings, {entry.id: demand for entry, demand in rows if demand}
    )


def accounts_of(ctx: Context, contract_ids: Collection[int]) -> dict[int, Account]:
    """Of some hundred contracts, in two queries."""
    entries: dict[int, list[Entry]] = {each: [] for each in contract_ids}
    clearings: dict[int, list[Cleared]] = {each: [] for each in contract_ids}
    demands: dict[int, dict[int, PeriodStart]] = {each: {} for each in contract_ids}
    for entry, demand in _entries_of_many(ctx.db, list(entries)).all():
        entries[entry.contract_id].append(entry)
        if demand:
            demands[entry.contract_id][entry.id] = demand
    for contract_id, *cleared in _clearings_of_many(ctx.db, list(entries)).all():
        clearings[contract_id].append(Cleared(*cleared))
    return {each: Account(entries[each], clearings[each], demands[each]) for each in entries}


_CLEARED = select(func.coalesce(func.sum(Clearing.cents), 0)).where(Clearing.claim_id == Entry.id).scalar_subquery()
# Of a claim, in cents.
STILL_OPEN = col(Entry.cents) - _CLEARED


@prepared
def _open_claims(ids: list[int]) -> Executable:
    query = (
        _with_demands()
        .add_columns(STILL_OPEN)
        .where(col(Entry.contract_id).in_(ids), col(Entry.cents) > 0, STILL_OPEN > 0)
    )
    return query.order_by(col(Entry.contract_id), col(Entry.id))


def open_items_of(ctx: Context, contract_ids: Collection[int]) -> dict[int, list[OpenItem]]:
    """`Account.open_items` of some hundred contracts, without loading the years that are settled."""
    items: dict[int, list[OpenItem]] = {each: [] for each in contract_ids}
    for entry, demand, cents in _open_claims(ctx.db, list(items)).all():
        items[entry.contract_id].append(OpenItem(entry, int(cents), demand))
    return {each: sorted(found, key=lambda item: item.due_date) for each, found in items.items()}
