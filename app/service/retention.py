"""Erasing what need no longer be kept. Each period runs from the end of its year (§ 147 AO, § 257 HGB)."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from sqlalchemy import ColumnElement, Executable
from sqlalchemy.orm import aliased
from sqlmodel import col, or_, select

from app.contracts.models import Contract
from app.customers import consents
from app.customers.models import Consent, Customer
from app.metering import load_claims
from app.platform.clock import local_instant
from app.platform.context import Context
from app.platform.due import Due, Given, due_query, now_minus
from app.platform.models import AuditEntry, Document, Job
from app.platform.post import documents
from app.platform.storage.database import found
from app.platform.sweeps import InPortions, Part
from app.service.models import Scan
from app.service.records import erase_by_id, table

BOOKS_YEARS, INVOICES_YEARS, LETTERS_YEARS = 10, 8, 6
CONSENT_YEARS = 5  # § 7a(2) UWG
STRANGERS_MAIL = timedelta(days=90)

# These show what was agreed, and stay as long as their contract.
_FOUNDING_KINDS = ("order_receipt", "confirmation", "mandate")


def _years_back(years: int) -> Given:
    return lambda ctx: date(ctx.today.year - years, 1, 1)


def _before(years: int) -> Given:
    return lambda ctx: local_instant(date(ctx.today.year - years, 1, 1))


def _erasing(name: str, rows: Due, *, counts: bool = True) -> Part:
    return Part(rows, lambda ctx, ids: erase_by_id(ctx, table(name), rows.among(ctx, ids)), counts)


@due_query(letters_before=_before(LETTERS_YEARS), others_before=now_minus(STRANGERS_MAIL))
def _old_jobs(letters_before: datetime, others_before: datetime) -> Executable:
    created = col(Job.created_at)
    no_letter = col(Job.customer_id).is_(None) | col(Job.kind).not_in(("mail", "letter"))
    old = (created < letters_before) | (no_letter & (created < others_before))
    return select(Job.id).where(Job.state != "waiting", old)


@due_query(before=_years_back(BOOKS_YEARS))
def _old_bank_lines(before: date) -> Executable:
    lines = table("bankline").c
    return select(lines.id).where(lines.day < before)


@due_query(before=_before(LETTERS_YEARS))
def _old_declarations_of_strangers(before: datetime) -> Executable:
    declarations = table("declaration").c
    return select(declarations.id).where(declarations.contract_id.is_(None), declarations.received_at < before)


@due_query(letters_before=_before(LETTERS_YEARS), invoices_before=_before(INVOICES_YEARS))
def _old_documents(letters_before: datetime, invoices_before: datetime) -> Executable:
    kind, issued = col(Document.kind), col(Document.issued_at)
    is_letter = kind.not_in((documents.LEGAL, documents.INVOICE, documents.BANK_FILE, *_FOUNDING_KINDS))
    invoices = kind.in_((documents.INVOICE, documents.BANK_FILE)) & (issued < invoices_before)
    # A scan may be the signed order or mandate, so it stays as long as its contract.
    scanned = select(Scan.id).where(Scan.document_id == Document.id).exists()
    return select(Document.id).where(((issued < letters_before) & is_letter & ~scanned) | invoices)


erase_old_documents = InPortions(
    _erasing("job", _old_jobs, counts=False),
    _erasing("bankline", _old_bank_lines, counts=False),
    _erasing("declaration", _old_declarations_of_strangers, counts=False),
    _erasing("document", _old_documents),
)


@due_query(
    ended_before=_years_back(BOOKS_YEARS), books_before=_before(BOOKS_YEARS), letters_before=_before(LETTERS_YEARS)
)
def _old_contracts(ended_before: date, books_before: datetime, letters_before: datetime) -> Executable:
    """A contract that was supplied is part of the books; one that never was is only correspondence."""
    supplied = col(Contract.end_date) < ended_before
    never = col(Contract.state).in_(("refused", "withdrawn")) & col(Contract.end_date).is_(None)
    return select(Contract.id).where((supplied & _quiet_since(books_before)) | (never & _quiet_since(letters_before)))


def _quiet_since(instant: datetime) -> ColumnElement[bool]:
    return ~select(AuditEntry.id).where(AuditEntry.contract_id == Contract.id, AuditEntry.at >= instant).exists()


def _erase_contracts(ctx: Context, contract_ids: Sequence[int]) -> int:
    doomed = _old_contracts.among(ctx, contract_ids)
    load_claims.erase_with_contracts(ctx, col(Contract.id).in_(doomed))
    return erase_by_id(ctx, table("contract"), doomed)


@due_query(before=_before(LETTERS_YEARS))
def _old_customers(before: datetime) -> Executable:
    has_contract = select(Contract.id).where(Contract.customer_id == Customer.id).exists()
    return select(Customer.id).where(col(Customer.created_at) < before, ~has_contract)


erase_old_contracts = InPortions(
    Part(_old_contracts, _erase_contracts), _erasing("customer", _old_customers, counts=False)
)


@due_query(before=_before(CONSENT_YEARS))
def _lapsed_consents(before: datetime) -> Executable:
    return select(Consent.id).where(col(Consent.granted).is_(False), Consent.at < before, _newest_advertising())


def _erase_histories(ctx: Context, consent_ids: Sequence[int]) -> int:
    """An advertising consent's history, five years after it was last revoked."""
    last = aliased(Consent)
    history = select(Consent.id).where(
        col(last.id).in_(_lapsed_consents.among(ctx, consent_ids)),
        Consent.customer_id == last.customer_id,
        Consent.kind == last.kind,
        Consent.id <= last.id,
    )
    return erase_by_id(ctx, table("consent"), ctx.db.exec(history).all())


erase_old_consents = InPortions(Part(_lapsed_consents, _erase_histories))


def _advertising_cutoff(ctx: Context) -> date | None:
    length = ctx.supplier.ordering.advertising_after_end
    return None if length is None else (length * -1).after(ctx.today)


@due_query(
    cutoff=_advertising_cutoff, given_before=lambda ctx: (day := _advertising_cutoff(ctx)) and local_instant(day)
)
def customers_past_advertising(cutoff: date, given_before: datetime) -> Executable:
    """Those whose consent was for a limited time after their last contract, and still stands."""
    recent = or_(
        col(Contract.end_date) >= cutoff,
        col(Contract.end_date).is_(None) & col(Contract.state).in_(("ordered", "concluded")),
    )
    query = select(Consent.customer_id).where(
        col(Consent.granted),
        Consent.at < given_before,
        _newest_advertising(),
        ~select(Contract.id).where(Contract.customer_id == Consent.customer_id, recent).exists(),
    )
    return query.distinct()


def end_advertising(ctx: Context, customer_id: int) -> None:
    consents.set_advertising(ctx, found(ctx.db.get(Customer, customer_id)), set())


def _newest_advertising() -> ColumnElement[bool]:
    later = aliased(Consent)
    newer = select(later.id).where(
        later.customer_id == Consent.customer_id, later.kind == Consent.kind, later.id > Consent.id
    )
    return col(Consent.kind).startswith("advertising_") & ~newer.exists()
