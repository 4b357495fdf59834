"""Changes to a customer that reach their contracts or their sign-in: name, e-mail address, closing the account."""

from dataclasses import replace
from datetime import timedelta

from sqlmodel import select

from app.access import ownership
from app.access.invitations import EmailChange
from app.contracts import search
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.customers import consents
from app.customers.models import Customer
from app.customers.parties import Address, Party
from app.customers.queries import customer_by_email
from app.i18n import N_, _
from app.platform import audit, outbox
from app.platform.context import Context
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.models import Job
from app.platform.post import messages
from app.platform.storage.database import found
from app.platform.tokens import fingerprint, new_token
from app.rules.names import likeness, plain_words

LINK_LIFETIME = timedelta(hours=24)
EMAIL_CHANGES = Limit("email.change", 5, timedelta(days=1))


def change_name(ctx: Context, customer: Customer, party: Party, *, same_person: bool = False) -> None:
    """The same person under another name. Contracts in somebody else's name stay as they are.

    Staff say with `same_person` that they have checked it. A customer may change either part of their own name.
    """
    before = customer.party
    if party == before:
        return
    if party.kind != before.kind or likeness(before.compared, party.compared) == "other":
        if ctx.by_staff and not same_person:
            message = _("Eine andere Person braucht einen eigenen Vertrag. Ist es dieselbe, bestätigen Sie das bitte.")
            raise Refused(message, "same_person")
        keeps_a_part = set(plain_words(str(before.compared))) & set(plain_words(str(party.compared)))
        if not ctx.by_staff and (party.kind != before.kind or party.kind == "company" or not keeps_a_part):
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
    return customer


def set_email(ctx: Context, customer: Customer, email: str) -> None:
    """`email` has been proved. The old address is told."""
    if customer_by_email(ctx, email):
        raise Refused(_("Zu dieser Adresse gibt es schon ein Konto. Bitte rufen Sie uns an."))
    before = customer.recipient
    hand_over(ctx, customer, email)
    if before.email:
        messages.send(ctx, before, "email_changed", email=email)


def hand_over(ctx: Context, customer: Customer, email: str | None) -> None:
    """The one place where an account's address changes, whoever asks for it."""
    detail = f"{customer.email or '–'} → {email or '–'}"
    audit.record(ctx, customer.about, "customer.email", N_("E-Mail-Adresse geändert"), detail)
    _readdress_unsent_mail(ctx, customer, email)
    customer.email, customer.closed_at = email, None if email else customer.closed_at
    ownership.end_every_way_in(ctx, customer)
    _index(ctx, customer)


def _readdress_unsent_mail(ctx: Context, customer: Customer, email: str | None) -> None:
    unsent = select(Job).where(Job.customer_id == customer.id, Job.kind == "mail", Job.state == "waiting")
    for job in ctx.db.exec(unsent).all():
        if "secret" in job.payload:
            outbox.drop(ctx, job)
        elif job.payload["to"] == customer.email and email:
            job.payload = {**job.payload, "to": email}
        elif job.payload["to"] == customer.email:
            outbox.drop(ctx, job)
            messages.post_instead(ctx, job, customer.recipient)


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
    ownership.end_every_way_in(ctx, customer)
    customer.email, customer.phone, customer.closed_at = None, "", ctx.now
    audit.record(ctx, customer.about, "customer.closed", N_("Konto geschlossen"))
    _index(ctx, customer)


def _index(ctx: Context, customer: Customer) -> None:
    for contract in contracts_of(ctx, customer.id):
        search.index(ctx, contract)
