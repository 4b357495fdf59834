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


def end_every_way_in(ctx: Context, customer: Customer) -> None:
    """Whoever read the old address may have set up any of them. A new way in must be added here."""
    sessions.end_all(ctx, customer)
    credentials.remove_all(ctx, customer)
    for table in (EmailChange, Activation):
        ctx.db.exec(delete(table).where(col(table.customer_id) == customer.id))
    customer.link_epoch += 1
    summary = N_("Alle bisherigen Zugänge beendet: Sitzungen, Passkeys, Anmeldungen, Links und Zugangsbrief")
    audit.record(ctx, customer.about, "credential.all_ended", summary)


def change_postal_address(ctx: Context, customer: Customer, address: Address) -> None:
    """What was posted to the old address, such as an access letter or a reading card, may lie in a stranger's box."""
    if address == customer.address:
        return
    details.change_address(ctx, customer, address)
    if customer.email is None:
        end_every_way_in(ctx, customer)
    elif ctx.db.exec(delete(Activation).where(col(Activation.customer_id) == customer.id)).rowcount:
        audit.record(ctx, customer.about, "credential.letter_ended", N_("Zugangsbrief gilt nicht mehr"))
