"""Changing what is on file about a customer."""

from app.customers.models import Customer
from app.customers.parties import Address
from app.i18n import N_
from app.platform import audit
from app.platform.context import Context


def change_address(ctx: Context, customer: Customer, address: Address) -> None:
    if address != customer.address:
        audit.record(
            ctx, customer.about, "customer.address", N_("Anschrift geändert"), f"{customer.address} → {address}"
        )
        customer.address = address


def change_preferences(ctx: Context, customer: Customer, *, phone: str, language: str, paper_bills: bool) -> None:
    for name, value, summary, detail in (
        ("phone", phone, N_("Telefonnummer geändert"), phone),
        ("language", language, N_("Sprache geändert"), language),
        (
            "paper_bills",
            paper_bills,
            N_("Rechnungen auf Papier") if paper_bills else N_("Rechnungen nur per E-Mail"),
            "",
        ),
    ):
        if getattr(customer, name) != value:
            setattr(customer, name, value)
            audit.record(ctx, customer.about, f"customer.{name}", summary, detail)
