"""Whose account it is. Only the person who signs in can give a mandate by a click; in doubt it is another's."""

from sqlmodel import col, select

from app.contracts.models import Contract
from app.customers.models import Customer
from app.customers.parties import Party
from app.payments.models import Mandate, MandateRequest
from app.platform.context import Context
from app.platform.models import AuditEntry
from app.rules.names import plain_words

_NO_NAMES = frozenset({"und", "u", "oder", "frau", "herr", "dr", "prof"})


def names(holder: str, party: Party) -> bool:
    """Whether `holder` is the party's company, or its first person, alone or with their partner."""
    words = plain_words(holder)
    if party.kind == "company" and words == plain_words(party.company):
        return True
    needed = {*plain_words(party.first_name)[:1], *plain_words(party.last_name)}
    known = plain_words(f"{party.person} {party.partner_first_name} {party.partner_last_name}")
    return bool(needed) and needed <= set(words) <= {*known, *_NO_NAMES}


def mailbox(email: str) -> str:
    """The same for all spellings that as a rule reach one inbox."""
    name, _at, domain = email.lower().rpartition("@")
    name = name.partition("+")[0]
    return f"{name.replace('.', '')}@gmail.com" if domain in ("gmail.com", "googlemail.com") else f"{name}@{domain}"


def is_customers_address(email: str, customers: str | None) -> bool:
    return bool(email and customers) and mailbox(email) == mailbox(customers or "")


def is_customer(ctx: Context, contract: Contract, holder: str) -> bool:
    """Not for a contract that they ordered in another's name, nor under a first name that they gave themselves."""
    own, party = contract.customer.party, contract.party
    acts_for_party = party.name == own.name or names(own.person, party)
    if not (names(holder, own) or (acts_for_party and names(holder, party))):
        return False
    before = _name_before_renaming(ctx, contract.customer)
    first_names = set(plain_words(f"{own.first_name} {own.partner_first_name}")) & set(plain_words(holder))
    return not before or first_names <= set(plain_words(before))


def last_known(ctx: Context, contract: Contract, iban: str) -> Mandate | MandateRequest | None:
    """What this customer last said about the account, on any of their contracts."""
    theirs = select(Contract.id).where(Contract.customer_id == contract.customer_id)
    requests = select(MandateRequest).where(col(MandateRequest.contract_id).in_(theirs), MandateRequest.iban == iban)
    given = select(Mandate).where(col(Mandate.contract_id).in_(theirs), Mandate.iban == iban)
    return (
        ctx.db.exec(requests.order_by(col(MandateRequest.id).desc())).first()
        or ctx.db.exec(given.order_by(col(Mandate.id).desc())).first()
    )


def was_customers(ctx: Context, contract: Contract, known: Mandate | MandateRequest) -> bool:
    """Of a mandate that was imported, or stored by release 0.1.0, only the name tells."""
    if isinstance(known, Mandate) and known.given_by:
        return known.given_by == "customer"
    if isinstance(known, MandateRequest) and known.holder_email:
        return False
    before = _name_before_renaming(ctx, contract.customer)
    return plain_words(known.holder) == plain_words(before) or is_customer(ctx, contract, known.holder)


def _name_before_renaming(ctx: Context, customer: Customer) -> str:
    """Empty unless the customer has changed their name since staff or an import last did."""
    query = select(AuditEntry).where(AuditEntry.customer_id == customer.id, AuditEntry.action == "customer.name")
    before = ""
    for entry in ctx.db.exec(query.order_by(col(AuditEntry.id))):
        before = (before or entry.detail.partition(" → ")[0]) if entry.actor_kind == "customer" else ""
    return before
