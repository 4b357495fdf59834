"""Receiving a legal declaration. None is refused or lost, and the receipt tells a stranger nothing."""

import secrets
from datetime import timedelta

from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.customers.models import Customer
from app.customers.queries import customer_by_email
from app.i18n import N_, _, language
from app.leaving import matching, withdrawal
from app.leaving.models import Declaration, Statement
from app.platform import audit, documents, messages
from app.platform.context import NOBODY, Context
from app.platform.database import found, lock
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.recipients import Recipient
from app.platform.tasks import TaskKind
from app.platform.tokens import fingerprint, new_token

UNSETTLED = TaskKind("declaration", N_("Widerruf prüfen"))
SETTLE_WITHIN = timedelta(days=7)

# No characters that are easily taken for one another on the phone.
_REFERENCE_ALPHABET = "ACDEFHJKLMNPRTUVWXY3479"


def receive(ctx: Context, statement: Statement, *, sender: Customer | None) -> Declaration:
    """`sender` is the signed-in customer. Anyone else must confirm from the address on file, or staff decide."""
    declaration = _keep_and_acknowledge(ctx, statement)
    claimed = sender or customer_by_email(ctx, statement.email)
    own = matching.own_contract(ctx, statement, claimed) if claimed else None
    if own:
        lock(ctx.db, own)
    contract = own or matching.named_contract(ctx, statement)
    declaration.contract_id = contract.id if contract else None
    about = contract.about if contract else NOBODY
    audit.record(ctx, about, "withdrawal.received", N_("Widerruf eingegangen"), declaration.reference)
    clear = own is not None and withdrawal.is_clear(ctx, declaration, own)
    if own and clear and sender:
        carry_out(ctx, declaration, own)
        return declaration
    UNSETTLED.open(ctx, about, declaration.id, due=ctx.today + SETTLE_WITHIN, detail=statement.name)
    if own and clear:
        token = new_token()
        declaration.confirm_key = fingerprint(token)
        messages.send(ctx, own.recipient, "declaration_confirm", secret=True, declaration=declaration, token=token)
    return declaration


def confirm(ctx: Context, declaration: Declaration) -> None:
    """The owner of the address on file says that it was theirs. The day of receipt counts, not today."""
    if declaration.state == "open":
        carry_out(ctx, declaration, contract_by_id(ctx, declaration.contract_id))


def carry_out(ctx: Context, declaration: Declaration, contract: Contract) -> None:
    lock(ctx.db, contract)
    _settle(ctx, declaration)
    withdrawal.apply(ctx, declaration, contract)
    declaration.state, declaration.contract_id = "effective", contract.id
    receipt = found(ctx.db.get(Document, declaration.receipt_id))
    receipt.customer_id, receipt.contract_id = contract.customer_id, contract.id


def dismiss(ctx: Context, declaration: Declaration, *, reason: str) -> None:
    _settle(ctx, declaration)
    declaration.state, declaration.decision = "dismissed", reason
    about = contract_by_id(ctx, declaration.contract_id).about if declaration.contract_id else NOBODY
    audit.record(
        ctx, about, "withdrawal.dismissed", N_("Widerruf zurückgewiesen"), f"{declaration.reference}: {reason}"
    )
    messages.send(ctx, _sender(declaration.statement, "de"), "declaration_dismissed", declaration=declaration)


def _settle(ctx: Context, declaration: Declaration) -> None:
    lock(ctx.db, declaration)
    if declaration.state != "open":
        raise Refused(_("Diese Erklärung ist schon erledigt."))
    UNSETTLED.close(ctx, declaration.id)


def _keep_and_acknowledge(ctx: Context, statement: Statement) -> Declaration:
    """Content, date and time, at once and on a durable medium (§ 356a(4) BGB)."""
    # Random, so that it does not tell how many others there are.
    reference = "W-" + "".join(secrets.choice(_REFERENCE_ALPHABET) for _index in range(10))
    declaration = ctx.add(
        Declaration(reference=reference, kind="withdrawal", statement=statement, received_at=ctx.now, token=new_token())
    )
    to = _sender(statement, language())
    receipt = documents.issue(ctx, to, "withdrawal_receipt", declaration=declaration)
    declaration.receipt_id = receipt.id
    messages.send(ctx, to, "withdrawal_receipt", attach=[receipt], declaration=declaration)
    return declaration


def _sender(statement: Statement, spoken: str) -> Recipient:
    return Recipient(statement.email, spoken)
