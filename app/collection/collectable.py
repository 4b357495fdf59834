"""What a debit run takes today, read for many contracts at once. The rules are those of `coming.Room`."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Executable
from sqlalchemy.orm import defer, lazyload, load_only
from sqlmodel import col, func, or_, select

from app.collection import coming
from app.collection.queries import debitable_among
from app.contracts.models import Contract
from app.payments import arrangements, mandates
from app.payments.account import STILL_OPEN, OpenItem, open_items_of
from app.payments.arrangements import Dispute, PaymentPlan
from app.payments.models import Entry, Instruction, Mandate
from app.platform.context import Context
from app.platform.storage.prepared import prepared

_PENDING_DEBIT = (col(Instruction.state) == "pending") & col(Instruction.mandate_id).is_not(None)
# Not as a WHERE: SQLite would go by the index on the state, and after a run the whole town is pending.
_ON_ITS_WAY = func.coalesce(func.sum(Instruction.cents).filter(_PENDING_DEBIT), 0)


class Collectable(NamedTuple):
    contract: Contract
    mandate: Mandate
    item: OpenItem
    day: date
    new_account: bool


# A credit that is promised as a refund pays no instalment.
_HAS_PROMISE = col(Contract.refund_due_date) > date.min


@prepared
def _owing(after: int, most: int, due_by: date, announced_by: date) -> Executable:
    on_its_way = select(_ON_ITS_WAY).where(Instruction.contract_id == Contract.id).scalar_subquery()
    owes = or_((col(Contract.balance_cents) > 0) & (col(Contract.balance_cents) > on_its_way), _HAS_PROMISE)
    has_mandate = select(Mandate.id).where(Mandate.contract_id == Contract.id, col(Mandate.ended_at).is_(None)).exists()
    # These days are the earliest that the rules can arrive at.
    ripe = select(Entry.id).where(
        Entry.contract_id == Contract.id,
        col(Entry.due_date) <= due_by,
        col(Entry.announced_date) <= announced_by,
        STILL_OPEN > 0,
    )
    query = select(Contract.id).where(Contract.id > after, owes, has_mandate, ripe.exists())
    return query.order_by(col(Contract.id)).limit(most)


def owing(ctx: Context, *, after: int, most: int) -> list[int]:
    """The next contracts with a mandate that owe more than is on its way, some of it within a run's reach."""
    reach = coming.earliest_collection(ctx) + coming.COLLECT_AHEAD
    return list(_owing(ctx.db, after, most, reach, reach - coming.ANNOUNCE_AHEAD))


def at_most(ctx: Context, contracts: int) -> bool:
    """Whether no more than so many can owe anything. It asks the indexes alone, so the write lock may be held."""
    found = (
        select(Contract.id).where(each).limit(contracts + 1) for each in (Contract.balance_cents > 0, _HAS_PROMISE)
    )
    return len({each for query in found for each in ctx.db.exec(query)}) <= contracts


@prepared
def _with_live_mandates(ids: list[int]) -> Executable:
    contract: Any = Contract
    mandate: Any = Mandate
    query = select(Contract, Mandate).where(
        col(Contract.id).in_(ids), Mandate.contract_id == Contract.id, col(Mandate.ended_at).is_(None)
    )
    needed = load_only(contract.number, contract.balance_cents, contract.refund_due_date)
    return query.options(needed, lazyload(contract.customer), defer(mandate.wording)).order_by(col(Contract.id))


@prepared
def _at_bank(ids: list[int]) -> Executable:
    query = select(Instruction.contract_id, _ON_ITS_WAY).where(col(Instruction.contract_id).in_(ids))
    return query.group_by(col(Instruction.contract_id))


@prepared
def _tried(entry_ids: list[int]) -> Executable:
    return select(Instruction.entry_id).where(col(Instruction.entry_id).in_(entry_ids), Instruction.state != "void")


@prepared
def _live_plans(ids: list[int]) -> Executable:
    return select(PaymentPlan).where(col(PaymentPlan.contract_id).in_(ids), PaymentPlan.state != "ended")


@prepared
def _disputing(ids: list[int]) -> Executable:
    return select(Dispute.contract_id).where(col(Dispute.contract_id).in_(ids), col(Dispute.settled).is_(False))


@prepared
def _earlier_references(ids: list[int]) -> Executable:
    query = select(Mandate.contract_id, Mandate.reference)
    return query.where(col(Mandate.contract_id).in_(ids), col(Mandate.ended_at).is_not(None))


def of(ctx: Context, contract_ids: Collection[int]) -> Iterator[Collectable]:
    """Only the few with a dispute, a promised refund, another's account or a changed one cost queries of their own."""
    ids, earliest = list(contract_ids), coming.earliest_collection(ctx)
    open_items = open_items_of(ctx, ids)
    tried = set(_tried(ctx.db, [item.entry.id for items in open_items.values() for item in items]))
    at_bank = dict(_at_bank(ctx.db, ids).all())
    plans = {plan.contract_id: plan for plan in _live_plans(ctx.db, ids)}
    disputing, used_before = set(_disputing(ctx.db, ids)), set(map(tuple, _earlier_references(ctx.db, ids)))

    for contract, mandate in _with_live_mandates(ctx.db, ids).all():
        plan = plans.get(contract.id)
        claims = debitable_among(open_items[contract.id], tried, plan)
        if not claims or coming.has_lapsed(mandate, earliest):
            continue
        disputed = arrangements.disputed_cents(ctx, contract) if contract.id in disputing else 0
        room = coming.Room(ctx, contract, mandate, coming.Arranged(plan, disputed))
        new_account = (contract.id, mandate.reference) in used_before and mandates.needs_amendment(ctx, mandate)
        for item, day in room.claimed(claims, at_bank=at_bank.get(contract.id, 0)):
            if day <= earliest + coming.COLLECT_AHEAD and not item.is_held:
                yield Collectable(contract, mandate, item, day, new_account)
