"""Opening the account of a customer whose e-mail address we do not have, with a code that comes by post."""

from datetime import timedelta

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select
from sqlmodel.sql.expression import SelectOfScalar

from app.access.invitations import Activation
from app.contracts.models import Contract
from app.contracts.queries import contract_by_number
from app.customers.models import Customer
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.limits import Limit
from app.platform.post import letters, messages
from app.platform.rendering.drawings import qr_code
from app.platform.storage.database import found
from app.platform.tokens import readable_code, seal
from app.rules.identifiers import compact
from app.service import identity

LIFETIME = timedelta(days=60)
# A stranger's request must not void a letter that is still on its way.
ASK_AGAIN_AFTER = timedelta(days=14)
WRONG_CODES = Limit("activation.wrong", 20, timedelta(hours=1))
LETTERS_ASKED = Limit("activation.asked", 5, timedelta(days=1))
LETTERS_IN_ALL = Limit("activation.all", letters.LETTERS_PER_BATCH, timedelta(days=1))


def uninvited(ctx: Context) -> SelectOfScalar[Customer]:
    running = select(Contract.id).where(
        Contract.customer_id == Customer.id,
        Contract.state == "concluded",
        func.coalesce(Contract.end_date, ctx.today) >= ctx.today,
    )
    invited = select(Activation.key).where(Activation.customer_id == Customer.id, _still_works(ctx))
    return select(Customer).where(col(Customer.email).is_(None), running.exists(), ~invited.exists())


def invite_next(ctx: Context) -> int:
    """As many as one print batch holds."""
    customers = ctx.db.exec(uninvited(ctx).order_by(col(Customer.id)).limit(letters.LETTERS_PER_BATCH)).all()
    for customer in customers:
        invite(ctx, customer)
    return len(customers)


def invite(ctx: Context, customer: Customer) -> None:
    """An earlier letter's code stops working."""
    code = "-".join(readable_code(4) for _group in range(4))
    ctx.db.merge(Activation(customer_id=customer.id, key=_key(ctx, code), issued_at=ctx.now))
    link, last_day = f"{ctx.settings.base_url}/aktivieren?code={code}", ctx.today + LIFETIME
    letter = messages.as_letter(ctx, customer.recipient, "activation", code=code, qr=qr_code(link), last_day=last_day)
    letters.queue(ctx, customer.recipient, [letter])
    audit.record(ctx, customer.about, "credential.letter", N_("Zugangsbrief erstellt"))


def ask_for_letter(ctx: Context, *, account: str, postcode: str, client: str) -> None:
    """It goes to the address on file, and whoever asks learns nothing."""
    contract = contract_by_number(ctx, account) if LETTERS_ASKED.allows(ctx, client) else None
    if contract and contract.supply_address.postcode == postcode and _reaches_only_its_owner(ctx, contract):
        last = ctx.db.exec(
            select(Activation).filter_by(customer_id=contract.customer_id).where(_still_works(ctx))
        ).first()
        if (last is None or last.issued_at + ASK_AGAIN_AFTER < ctx.now) and LETTERS_IN_ALL.allows(ctx):
            invite(ctx, contract.customer)


def _reaches_only_its_owner(ctx: Context, contract: Contract) -> bool:
    """After the end of supply, a letter to the supply point lies in the next tenant's box."""
    customer = contract.customer
    moved_out = not contract.is_open(ctx.today) and customer.address == contract.supply_address
    return not (customer.email or customer.closed_at or moved_out)


def key_for(ctx: Context, code: str, *, client: str) -> str:
    """Checks the letter's code without using it up."""
    if WRONG_CODES.is_reached(ctx, client) or _live(ctx, _key(ctx, code)) is None:
        WRONG_CODES.allows(ctx, client)
        raise Refused(_("Dieser Zugangscode stimmt nicht oder gilt nicht mehr."), "letter_code", keep=True)
    return _key(ctx, code)


def activate(ctx: Context, key: str, email: str) -> Customer:
    """`email` has been proved."""
    activation = _live(ctx, key)
    if activation is None:
        raise Refused(_("Dieser Zugangscode stimmt nicht oder gilt nicht mehr."))
    customer = found(ctx.db.get(Customer, activation.customer_id))
    ctx.db.delete(activation)
    if customer.email != email:
        identity.set_email(ctx, customer, email)
    return customer


def _live(ctx: Context, key: str) -> Activation | None:
    query = select(Activation).where(col(Activation.key).in_((key, key.partition(":")[0])), _still_works(ctx))
    return ctx.db.exec(query.with_for_update()).first()


def _still_works(ctx: Context) -> ColumnElement[bool]:
    """A key of 0.1.0 does not tell its secret, and counts until it expires."""
    key = col(Activation.key)
    under_this_secret = key.endswith(_secret_mark(ctx)) | ~key.contains(":")
    return under_this_secret & (col(Activation.issued_at) > ctx.now - LIFETIME - timedelta(days=1))


def _key(ctx: Context, code: str) -> str:
    return seal(ctx.settings, "activation", compact(code)) + _secret_mark(ctx)


def _secret_mark(ctx: Context) -> str:
    return f":{seal(ctx.settings, 'activation secret')[:16]}"
