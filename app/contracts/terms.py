"""The part of the supplier file that a contract keeps, whatever the file says later."""

import time
from collections.abc import Iterable
from datetime import date, datetime
from functools import cached_property
from typing import Any

from sqlmodel import Field, Session, SQLModel, select

from app.platform import documents
from app.platform.context import Context
from app.platform.database import Row, found, insert_missing, json_field
from app.platform.tokens import fingerprint
from app.rules import notice
from app.supplier.schema import Supplier
from app.supplier.tariffs import Fees, PriceSheet, Tariff
from app.supplier.terms import Billing, Payment, Readings
from app.supplier.values import Section

SHOWN_FOR_SECONDS = 5


class ContractTerms(Section):
    """`documents` are the tokens of the supplier's legal documents in the wording of that day."""

    tariff_id: str
    tariff: Tariff
    fees: Fees
    bills: Billing
    readings: Readings
    payment: Payment
    documents: tuple[str, ...]

    @cached_property
    def digest(self) -> str:
        return fingerprint(self.model_dump_json())

    @cached_property
    def duration(self) -> notice.Duration:
        return self.tariff.terms.duration(basic_supply=self.tariff.basic_supply)

    def with_sheets(self, sheets: list[PriceSheet]) -> "ContractTerms":
        prices = {sheet.valid_from: sheet for sheet in (*self.tariff.prices, *sheets)}
        # Built anew, since a copy would carry what was cached for the old prices.
        tariff = Tariff(
            **{name: getattr(self.tariff, name) for name in Tariff.model_fields} | {"prices": tuple(prices.values())}
        )
        return ContractTerms(**{name: getattr(self, name) for name in ContractTerms.model_fields} | {"tariff": tariff})

    def lawful_duration(self, concluded: date) -> notice.Duration:
        return notice.lawful(self.duration, concluded)


class KeptTerms(SQLModel, table=True):
    """One row serves all contracts on the same terms."""

    digest: str = Field(primary_key=True)
    content: str


class PriceChange(Row, table=True):
    """A price sheet that staff announced. New orders get it at once, and each contract when it has been told."""

    tariff_id: str
    effective_date: date
    sheet: PriceSheet = json_field(PriceSheet)
    reason: str
    announced_at: datetime


def terms_in_file(supplier: Supplier, tariff_id: str) -> ContractTerms:
    return ContractTerms(
        tariff_id=tariff_id,
        tariff=supplier.tariffs[tariff_id],
        fees=supplier.fees,
        bills=supplier.bills,
        readings=supplier.readings,
        payment=supplier.payment,
        documents=tuple(documents.legal_token(supplier, paper) for paper in supplier.documents_for(tariff_id).values()),
    )


def offered_terms(ctx: Context, tariff_id: str) -> ContractTerms:
    """What a new order gets. A page may show it a few seconds old; an order never takes it so."""
    good_until, terms = ctx.cache.get(_cache_key(tariff_id), (0, None))
    if terms is None or ctx.writes or time.monotonic() > good_until:
        announced = ctx.db.exec(select(PriceChange).where(PriceChange.tariff_id == tariff_id))
        terms = terms_in_file(ctx.supplier, tariff_id).with_sheets([change.sheet for change in announced])
        ctx.cache[_cache_key(tariff_id)] = (time.monotonic() + SHOWN_FOR_SECONDS, terms)
    assert isinstance(terms, ContractTerms)
    return terms


def forget_offered(ctx: Context, tariff_id: str) -> None:
    ctx.cache.pop(_cache_key(tariff_id), None)


def _cache_key(tariff_id: str) -> str:
    return f"terms {tariff_id}"


def are_at_hand(cache: dict[str, Any], tariff_ids: Iterable[str]) -> bool:
    """Whether `offered_terms` would show these without a query."""
    soon = time.monotonic() + 0.1
    return all(cache.get(_cache_key(tariff_id), (0,))[0] > soon for tariff_id in tariff_ids)


def keep(ctx: Context, terms: ContractTerms) -> ContractTerms:
    insert_missing(ctx.db, KeptTerms(digest=terms.digest, content=terms.model_dump_json()))
    return terms


def keep_terms(ctx: Context, tariff_id: str) -> ContractTerms:
    """Store the tariff's terms and documents as they stand today."""
    for paper in ctx.supplier.documents_for(tariff_id).values():
        documents.keep_legal(ctx, paper)
    return keep(ctx, offered_terms(ctx, tariff_id))


# Safe to share: a digest always names the same content.
_parsed: dict[str, ContractTerms] = {}


def kept_terms(db: Session, digest: str) -> ContractTerms:
    if digest not in _parsed:
        terms = ContractTerms.model_validate_json(found(db.get(KeptTerms, digest)).content)
        # It keeps the name that it was stored under, even once the schema has gained keys.
        vars(terms)["digest"] = digest
        _parsed[digest] = terms
    return _parsed[digest]
