"""Writing to an account holder who is not the customer, and the links by which they act without an account."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeVar

from app.contracts.models import Contract
from app.payments.holders import mailbox
from app.payments.models import Mandate, MandateRequest
from app.platform.context import Context
from app.platform.limits import Limit
from app.platform.post import documents, messages
from app.platform.post.recipients import Recipient
from app.platform.storage.database import found
from app.platform.tokens import same, seal

# A customer chooses the address, so nobody may be spammed through us.
BY_CUSTOMER = Limit("mandate.customer", 5, timedelta(days=1))
BY_ADDRESS = Limit("mandate.address", 5, timedelta(days=7))
IN_ALL = Limit("mandate.all", 500, timedelta(days=1))
DECLINED = Limit("mandate.declined", 1, timedelta(days=30))

Linked = TypeVar("Linked", Mandate, MandateRequest)


def may_ask(ctx: Context, contract: Contract, email: str) -> bool:
    """Counts one request by mail."""
    customer, inbox = str(contract.customer_id), mailbox(email)
    return (
        not DECLINED.is_reached(ctx, customer, inbox)
        and BY_CUSTOMER.allows(ctx, customer)
        and BY_ADDRESS.allows(ctx, inbox)
        and IN_ALL.allows(ctx)
    )


def leave_alone(ctx: Context, contract: Contract, email: str) -> None:
    DECLINED.allows(ctx, str(contract.customer_id), mailbox(email))


def token(ctx: Context, row: Mandate | MandateRequest) -> str:
    """A request's token can confirm it; a mandate's can only revoke."""
    return f"{row.id}-{seal(ctx.settings, type(row).__name__, str(row.id), row.reference, row.iban)[:32]}"


def by_token(ctx: Context, table: type[Linked], given: str) -> Linked:
    number = given.partition("-")[0]
    row = ctx.db.get(table, int(number)) if number.isdecimal() and len(number) < 10 else None
    return found(row if row and same(given, token(ctx, row)) else None)


def ask(ctx: Context, contract: Contract, request: MandateRequest) -> None:
    """Never by post, and without the name that the customer typed: nobody has proved either yet."""
    to = Recipient(request.holder_email, contract.customer.language, about=contract.about)
    messages.send(ctx, to, "mandate_asked", secret=True, contract=contract, request=request, token=token(ctx, request))


def confirm(ctx: Context, contract: Contract, mandate: Mandate) -> None:
    """Their copy lacks the customer's address. Who signed on paper has seen the sheet."""
    to, copies = _holder(contract, mandate), []
    if mandate.holder_email:
        copies = [
            documents.issue(ctx, replace(to, address=()), "mandate", contract=contract, mandate=mandate, to_sign=False)
        ]
    tell(ctx, contract, mandate, "mandate_confirmed", attach=copies)


def tell(ctx: Context, contract: Contract, mandate: Mandate, name: str, /, **data: Any) -> None:
    to = _holder(contract, mandate)
    messages.send(ctx, to, name, contract=contract, mandate=mandate, token=token(ctx, mandate), **data)


def _holder(contract: Contract, mandate: Mandate) -> Recipient:
    return Recipient(
        mandate.holder_email or None,
        contract.customer.language,
        name=mandate.holder,
        address=(mandate.holder, *mandate.holder_address.lines),
        references=(("Mandatsreferenz", mandate.reference),),
        about=contract.about,
    )
