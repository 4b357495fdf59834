"""Erasing what need no longer be kept. Each period runs from the end of its year (§ 147 AO, § 257 HGB)."""

from datetime import date, datetime, timedelta

from sqlalchemy import ColumnElement
from sqlmodel import col, func, or_, select

from app.contracts.models import Contract
from app.customers import consents
from app.customers.models import Consent, Customer
from app.metering import load_claims
from app.platform.clock import local_instant
from app.platform.context import Context
from app.platform.models import AuditEntry, Document, Job
from app.platform.post import documents
from app.platform.storage.database import found
from app.service.models import Scan
from app.service.records import erase, table

BOOKS_YEARS, INVOICES_YEARS, LETTERS_YEARS = 10, 8, 6
CONSENT_YEARS = 5  # § 7a(2) UWG
STRANGERS_MAIL = timedelta(days=90)

# These show what was agreed, and stay as long as their contract.
_FOUNDING_KINDS = ("order_receipt", "confirmation", "mandate")


def _before(ctx: Context, years: int) -> datetime:
    return local_instant(date(ctx.today.year - years, 1, 1))


def erase_old_documents(ctx: Context) -> int:
    kind, issued = col(Document.kind), col(Document.issued_at)
    letters = kind.not_in((documents.LEGAL, documents.INVOICE, documents.BANK_FILE, *_FOUNDING_KINDS)) & (
        issued < _before(ctx, LETTERS_YEARS)
    )
    invoices = kind.in_((documents.INVOICE, documents.BANK_FILE)) & (issued < _before(ctx, INVOICES_YEARS))
    created, done = col(Job.created_at), col(Job.state) != "waiting"
    no_letter = col(Job.customer_id).is_(None) | col(Job.kind).not_in(("mail", "letter"))
    erase(
        ctx,
        table("job"),
        done & ((created < _before(ctx, LETTERS_YEARS)) | (no_letter & (created < ctx.now - STRANGERS_MAIL))),
    )
    lines = table("bankline")
    erase(ctx, lines, lines.c.day < date(ctx.today.year - BOOKS_YEARS, 1, 1))
    declarations = table("declaration")
    erase(
        ctx,
        declarations,
        declarations.c.contract_id.is_(None) & (declarations.c.received_at < _before(ctx, LETTERS_YEARS)),
    )
    # A scan may be the signed order or mandate, so it stays as long as its contract.
    scanned = select(Scan.id).where(Scan.document_id == Document.id).exists()
    return erase(ctx, table("document"), (letters & ~scanned) | invoices)


def erase_old_contracts(ctx: Context) -> int:
    """A contract that was supplied is part of the books; one that never was is only correspondence."""
    supplied = col(Contract.end_date) < date(ctx.today.year - BOOKS_YEARS, 1, 1)
    never = col(Contract.state).in_(("refused", "withdrawn")) & col(Contract.end_date).is_(None)
    doomed = (supplied & _quiet(ctx, BOOKS_YEARS)) | (never & _quiet(ctx, LETTERS_YEARS))
    load_claims.erase_with_contracts(ctx, doomed)
    erased = erase(ctx, table("contract"), doomed)
    has_contract = select(Contract.id).where(Contract.customer_id == Customer.id).exists()
    erase(ctx, table("customer"), ~has_contract & (col(Customer.created_at) < _before(ctx, LETTERS_YEARS)))
    return erased


def _quiet(ctx: Context, years: int) -> ColumnElement[bool]:
    return (
        ~select(AuditEntry.id)
        .where(AuditEntry.contract_id == Contract.id, AuditEntry.at >= _before(ctx, years))
        .exists()
    )


def erase_old_consents(ctx: Context) -> int:
    """An advertising consent's history, five years after it was last revoked."""
    lapsed = select(Consent).where(
        _newest_advertising(), col(Consent.granted).is_(False), Consent.at < _before(ctx, CONSENT_YEARS)
    )
    return sum(
        erase(ctx, table("consent"), (col(Consent.customer_id) == customer_id) & (col(Consent.kind) == kind))
        for customer_id, kind in [(consent.customer_id, consent.kind) for consent in ctx.db.exec(lapsed)]
    )


def customers_past_advertising(ctx: Context) -> list[int]:
    """Those whose consent was for a limited time after their last contract, and still stands."""
    length = ctx.supplier.ordering.advertising_after_end
    if length is None:
        return []
    cutoff = (length * -1).after(ctx.today)
    recent = or_(
        col(Contract.end_date) >= cutoff,
        col(Contract.end_date).is_(None) & col(Contract.state).in_(("ordered", "concluded")),
    )
    query = select(Consent.customer_id).where(
        _newest_advertising(),
        col(Consent.granted),
        Consent.at < local_instant(cutoff),
        ~select(Contract.id).where(Contract.customer_id == Consent.customer_id, recent).exists(),
    )
    return list(ctx.db.exec(query.distinct()))


def end_advertising(ctx: Context, customer_id: int) -> None:
    consents.set_advertising(ctx, found(ctx.db.get(Customer, customer_id)), set())


def _newest_advertising() -> ColumnElement[bool]:
    advertising = select(func.max(Consent.id)).where(col(Consent.kind).startswith("advertising_"))
    return col(Consent.id).in_(advertising.group_by(col(Consent.customer_id), col(Consent.kind)).correlate(None))
