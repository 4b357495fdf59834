"""Ending the ways into an account when it may no longer be in the same hands."""

from sqlmodel import col, delete

from app.access import credentials, sessions
from app.access.invitations import Activation, EmailChange
from app.customers import details
from app.customers.models import Customer
from app.customers.parties import Address
from app.i18n import N_
from app.platform import audit
from app.platform.context import Context


def sign_out_everywhere(ctx: Context, person: credentials.Someone) -> None:
    """A lost phone also holds a reading link."""
    sessions.end_all(ctx, person)
    if isinstance(person, Customer):
        person.link_epoch += 1


def end_every_way_in(ctx: Context, customer: Customer) -> None:
    """Whoever read the old address may have set up any of them. A new way in must be added here."""
    sign_out_everywhere(ctx, customer)
    credentials.remove_all(ctx, customer)
    for table in (EmailChange, Activation):
        ctx.db.exec(delete(table).where(col(table.customer_id) == customer.id))
    summary = N_("Alle bisherigen Zugänge beendet: Sitzungen, Passkeys, Anmeldungen, Links und Zugangsbrief")
    audit.record(ctx, customer.about, "credential.all_ended", summary)


def change_postal_address(ctx: Context, customer: Customer, address: Address) -> None:
    if address != customer.address:
        details.change_address(ctx, customer, address)
        end_ways_by_post(ctx, customer)


def end_ways_by_post(ctx: Context, customer: Customer) -> None:
    """What was posted so far, such as an access letter or a reading card, may lie in a stranger's box."""
    if customer.email is None:
        end_every_way_in(ctx, customer)
    elif ctx.db.exec(delete(Activation).where(col(Activation.customer_id) == customer.id)).rowcount:
        audit.record(ctx, customer.about, "credential.letter_ended", N_("Zugangsbrief gilt nicht mehr"))
