"""Which contract a declaration means."""

import re

from app.contracts.models import Contract
from app.contracts.queries import contract_by_number, contracts_of
from app.customers.models import Customer
from app.leaving.models import DeclarationText
from app.platform.context import Context


def named_contract(ctx: Context, statement: DeclarationText) -> Contract | None:
    """The contract whose number was typed, alone or among other words."""
    candidates = [statement.contract, *re.findall(r"[0-9][0-9 ]{3,}[0-9]", statement.contract)[:3]]
    return next(filter(None, (contract_by_number(ctx, candidate) for candidate in candidates)), None)


def own_contract(ctx: Context, statement: DeclarationText, customer: Customer) -> Contract | None:
    """The customer's contract that was named; or, where no number was given, their only open one."""
    if named := named_contract(ctx, statement):
        return named if named.customer_id == customer.id else None
    if re.search(r"[0-9]{5}", statement.contract.replace(" ", "")) and customer.number not in statement.contract:
        return None
    open_ones = [contract for contract in contracts_of(ctx, customer.id) if contract.is_open(ctx.today)]
    return open_ones[0] if len(open_ones) == 1 else None
