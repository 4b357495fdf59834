from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import Executable
from sqlalchemy.orm import defer, lazyload
from sqlmodel import col, select

from app.contracts.models import Agreement, Contract
from app.customers.models import Customer
from app.platform.context import Context
from app.platform.storage.database import for_locking, found, lock, lock_all, lock_found, with_children
from app.platform.storage.prepared import prepared
from app.rules.identifiers import number_key


@prepared
def _of_customer(customer_id: int) -> Executable:
    """In one query: the customer is in the session already, and the agreements come along."""
    query = select(Contract, Agreement).outerjoin(Agreement, col(Agreement.contract_id) == Contract.id)
    return query.where(Contract.customer_id == customer_id).order_by(col(Contract.id).desc(), col(Agreement.id))


def contracts_of(ctx: Context, customer_id: int) -> list[Contract]:
    """Open contracts first, and among them the newest."""
    contracts = with_children(_of_customer(ctx.db, customer_id), "agreements")
    return sorted(contracts, key=lambda contract: not contract.is_open(ctx.today))


def own_contract(ctx: Context, customer_id: int, number: str) -> Contract:
    return found(next((each for each in contracts_of(ctx, customer_id) if each.number_key == number_key(number)), None))


@prepared
def _locking_own(customer_id: int, key: str) -> Executable:
    return for_locking(Contract, Contract.customer_id == customer_id, Contract.number_key == key)


@prepared
def _own_with_customer(customer_id: int, key: str) -> Executable:
    query = select(Contract, Agreement, Customer).select_from(Contract)
    query = query.join(Customer, col(Customer.id) == Contract.customer_id)
    query = query.outerjoin(Agreement, col(Agreement.contract_id) == Contract.id)
    return query.where(Contract.customer_id == customer_id, Contract.number_key == key).order_by(col(Agreement.id))


def locked_own_contract(ctx: Context, customer_id: int, number: str) -> Contract:
    """Locked before it is read, so that it is read once. A rival may have changed the customer meanwhile, too."""
    key = number_key(number)
    if not lock_found(ctx.db, Contract, _locking_own, customer_id, key):
        return own_contract(ctx, customer_id, number)
    rows = _own_with_customer(ctx.db, customer_id, key)
    contracts: list[Contract] = with_children((row[:2] for row in rows), "agreements")
    return found(contracts[0] if contracts else None)


def contract_by_number(ctx: Context, number: str) -> Contract | None:
    """Anybody's contract: for staff, and for matching what a stranger declares."""
    return ctx.db.exec(select(Contract).where(Contract.number_key == number_key(number))).first()


def contract_by_id(ctx: Context, contract_id: int | None) -> Contract:
    return found(ctx.db.get(Contract, contract_id) if contract_id else None)


def locked_contract(ctx: Context, contract_id: int | None) -> Contract:
    contract = contract_by_id(ctx, contract_id)
    lock(ctx.db, contract)
    return contract


def locked_contracts(ctx: Context, ids: Collection[int]) -> dict[int, Contract]:
    """While the result is kept, `locked_contract` needs no query for any of them."""
    lock_all(ctx.db, Contract, ids)
    return contracts_by_id(ctx, ids)


def locked_for_booking(ctx: Context, ids: Collection[int]) -> dict[int, Contract]:
    """`locked_contracts` without names and addresses, which are read if they are used."""
    lock_all(ctx.db, Contract, ids)
    table: Any = Contract
    later = (lazyload(table.customer), defer(table.party), defer(table.supply_address), defer(table.billing_address))
    query = select(Contract).options(*later).where(col(Contract.id).in_(list(ids)))
    return {contract.id: contract for contract in ctx.db.exec(query)}


def contracts_by_id(ctx: Context, ids: Iterable[int | None]) -> dict[int, Contract]:
    return {contract.id: contract for contract in ctx.db.exec(select(Contract).where(col(Contract.id).in_(list(ids))))}
