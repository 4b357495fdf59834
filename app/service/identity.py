"""Changes to a customer that reach their contracts or their sign-in: name, e-mail address, closing the account."""

from dataclasses import replace
from datetime import timedelta

from sqlmodel import select

from app.access import credentials, sessions
from app.contracts import search
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.customers import consents
from app.customers.models import Customer
from app.customers.parties import Address, Party
from app.customers.queries import customer_by_email
from app.i18n import N_, _
from app.platform import audit, messages
from app.platform.context import Context
from app.platform.database import found
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.tokens import fingerprint, new_token
from app.service.models import EmailChange

LINK_LIFETIME = timedelta(hours=24)
EMAIL_CHANGES = Limit("email.change", 5, timedelta(days=1))


def change_name(ctx: Context, customer: Customer, party: Party) -> None:
    """The same person under another name. Contracts in somebody else's name stay as they are."""
    before = customer.party
    if party == before:
        return
    if party.kind != before.kind and not ctx.by_staff:
        raise Refused(_("Ein anderer Vertragspartner braucht unsere Zustimmung. Bitte schreiben Sie uns."))
    customer.party = party
    for contract in contracts_of(ctx, customer.id):
        if contract.party.name == before.name:
            contract.party = party
            search.index(ctx, contract)
    audit.record(ctx, customer.about, "customer.name", N_("Name geändert"), f"{before.name} → {party.name}")


def change_billing_address(ctx: Context, contract: Contract, address: Address | None) -> None:
    contract.billing_address = address
    detail = str(address or contract.customer.address)
    audit.record(ctx, contract.about, "contract.billing_address", N_("Rechnungsanschrift geändert"), detail)


def ask_for_email(ctx: Context, customer: Customer, email: str) -> None:
    """Whether the address has an account already is told only to its owner, who opens the link."""
    if email == customer.email:
        raise Refused(_("Das ist schon Ihre Adresse."), "email")
    if not EMAIL_CHANGES.allows(ctx, str(customer.id)):
        raise TooOften(_("Bitte versuchen Sie es morgen noch einmal."), "email")
    token = new_token()
    ctx.db.merge(
        EmailChange(customer_id=customer.id, key=fingerprint(token), email=email, expires_at=ctx.now + LINK_LIFETIME)
    )
    audit.record(ctx, customer.about, "customer.email_asked", N_("Neue E-Mail-Adresse angefragt"), email)
    messages.send(ctx, replace(customer.recipient, email=email, name=""), "email_confirm", secret=True, token=token)


def pending_email(ctx: Context, token: str) -> EmailChange | None:
    return ctx.db.exec(
        select(EmailChange).where(EmailChange.key == fingerprint(token), EmailChange.expires_at > ctx.now)
    ).first()


def confirm_email(ctx: Context, change: EmailChange) -> Customer:
    customer = found(ctx.db.get(Customer, change.customer_id))
    set_email(ctx, customer, change.email)
    ctx.db.delete(change)
    return customer


def set_email(ctx: Context, customer: Customer, email: str) -> None:
    """`email` has been proved. The old address is told."""
    if customer_by_email(ctx, email):
        raise Refused(_("Zu dieser Adresse gibt es schon ein Konto. Bitte rufen Sie uns an."))
    if customer.email:
        messages.send(ctx, customer.recipient, "email_changed", email=email)
    audit.record(
        ctx, customer.about, "customer.email", N_("E-Mail-Adresse geändert"), f"{customer.email or '–'} → {email}"
    )
    customer.email, customer.closed_at = email, None
    sessions.end_all(ctx, customer)
    _index(ctx, customer)


def closing_obstacle(ctx: Context, customer: Customer) -> str | None:
    contracts = contracts_of(ctx, customer.id)
    if any(contract.is_open(ctx.today) for contract in contracts):
        return _("Sie haben noch einen laufenden Vertrag. Nach seinem Ende können Sie das Konto schließen.")
    if any(contract.balance_cents for contract in contracts):
        return _("Auf Ihrem Vertragskonto steht noch ein Betrag. Danach können Sie das Konto schließen.")
    return None


def close_account(ctx: Context, customer: Customer) -> None:
    """Sign-in and contact data go now. What the law wants kept goes when its time is up, and bills come by post."""
    if reason := closing_obstacle(ctx, customer):
        raise Refused(reason)
    if customer.email:
        messages.send(ctx, customer.recipient, "account_closed")
    consents.set_advertising(ctx, customer, set())
    sessions.end_all(ctx, customer)
    credentials.remove_all(ctx, customer)
    if change := ctx.db.get(EmailChange, customer.id):
        ctx.db.delete(change)
    customer.email, customer.phone, customer.closed_at = None, "", ctx.now
    audit.record(ctx, customer.about, "customer.closed", N_("Konto geschlossen"))
    _index(ctx, customer)


def _index(ctx: Context, customer: Customer) -> None:
    for contract in contracts_of(ctx, customer.id):
        search.index(ctx, contract)
