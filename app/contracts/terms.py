"""The part of the supplier file that a contract keeps, whatever the file says later."""

import time
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

from sqlmodel import AutoString, Field, Session, SQLModel, col, select

from app.contracts import revisions
from app.contracts.revisions import Clauses, Revision
from app.platform.context import Context
from app.platform.post import documents
from app.platform.storage.database import Row, found, insert_missing, json_field
from app.platform.tokens import fingerprint
from app.rules import notice
from app.supplier.schema import Supplier
from app.supplier.tariffs import Fees, PriceSheet, Separable, Tariff
from app.supplier.terms import Billing, Payment, Readings
from app.supplier.values import Section

SHOWN_FOR_SECONDS = 5


class Spared(Section):
    """Prices that a guarantee in months kept from a contract. They wait until they, or later ones, are told."""

    sheet: PriceSheet
    reason: str = ""
    share: tuple[Decimal, Decimal] | None = None
    waiting: bool = True


class ContractTerms(Section):
    """`documents` are the tokens of the supplier's legal documents in the wording of that day.

    `revisions` are later changes of terms and fees. Whoever reads a fee or a period asks for the terms `on` its day.
    """

    tariff_id: str
    tariff: Tariff
    fees: Fees
    bills: Billing
    readings: Readings
    payment: Payment
    documents: tuple[str, ...]
    revisions: tuple[Revision, ...] = ()
    spared: tuple[Spared, ...] = ()

    @property
    def origin(self) -> "ContractTerms":
        """The terms that `on` was asked of, as they are stored."""
        origin: ContractTerms = vars(self).get("_origin", self)
        return origin

    @cached_property
    def digest(self) -> str:
        return fingerprint(self.model_dump_json()) if self.origin is self else self.origin.digest

    @cached_property
    def clauses(self) -> Clauses:
        return revisions.read(self.model_dump(mode="json"))

    @cached_property
    def _stages(self) -> list[tuple[date, "ContractTerms"]]:
        """Newest first."""
        stages, stage = [], self
        for revision in sorted(self.revisions, key=lambda each: each.valid_from):
            stage = stage.with_clauses(revision.clauses)
            vars(stage)["_origin"] = self
            stages.append((revision.valid_from, stage))
        return stages[::-1]

    def on(self, day: date) -> "ContractTerms":
        if not self.revisions:
            return self
        return next((stage for first, stage in self.origin._stages if first <= day), self.origin)

    @cached_property
    def duration(self) -> notice.Duration:
        return self.tariff.terms.duration(basic_supply=self.tariff.basic_supply)

    def with_clauses(self, clauses: Clauses) -> "ContractTerms":
        return ContractTerms.model_validate(revisions.write(self.model_dump(mode="json"), clauses))

    def with_sheets(self, sheets: list[PriceSheet]) -> "ContractTerms":
        return self.rebuilt((*self.tariff.prices, *map(self.tariff.adapted, sheets)), self.revisions)

    @property
    def waiting(self) -> list[Spared]:
        """Oldest first."""
        return sorted((each for each in self.spared if each.waiting), key=lambda each: each.sheet.valid_from)

    def sparing(self, new: Spared) -> "ContractTerms":
        day = new.sheet.valid_from
        spared = (*(each for each in self.spared if each.sheet.valid_from != day), new)
        sheets = [each for each in self.tariff.prices if each.valid_from != day] or self.tariff.prices
        return self.rebuilt(sheets, self.revisions).replacing(spared=spared)

    def overtaken_on(self, day: date) -> "ContractTerms":
        """Prices from `day` on have reached the contract, so that no earlier ones will."""
        if not self.waiting:
            return self
        ended = {"waiting": False}
        return self.replacing(
            spared=tuple(
                each.model_copy(update=ended) if each.sheet.valid_from <= day else each for each in self.spared
            )
        )

    def replacing(self, **own: Any) -> "ContractTerms":
        return ContractTerms(**{name: getattr(self.origin, name) for name in ContractTerms.model_fields} | own)

    def leaving_out(self, without: tuple[Separable, ...]) -> "ContractTerms":
        """The variant without grid use or metering (§ 41a(3) EnWG). Sheets that are added later follow it."""
        if not without:
            return self
        return self.rebuilt((sheet.leaving_out(without) for sheet in self.tariff.prices), self.revisions)

    def rebuilt(self, sheets: Iterable[PriceSheet], revised: Iterable[Revision]) -> "ContractTerms":
        """Of two for one day, the later holds. Built anew, since a copy would carry what was cached."""
        origin, prices = self.origin, {sheet.valid_from: sheet for sheet in sheets}
        tariff = Tariff(
            **{name: getattr(origin.tariff, name) for name in Tariff.model_fields} | {"prices": tuple(prices.values())}
        )
        return self.replacing(tariff=tariff, revisions=tuple({each.valid_from: each for each in revised}.values()))

    def until(self, day: date) -> "ContractTerms":
        """Without the changes that come after `day`. A tariff that begins later keeps its first prices."""
        last = max(day, min(sheet.valid_from for sheet in self.tariff.prices))
        return self.rebuilt(
            (sheet for sheet in self.tariff.prices if sheet.valid_from <= last),
            (each for each in self.revisions if each.valid_from <= day),
        )

    def lawful_duration(self, concluded: date) -> notice.Duration:
        return notice.lawful(self.duration, concluded)


class KeptTerms(SQLModel, table=True):
    """One row serves all contracts on the same terms."""

    digest: str = Field(primary_key=True)
    content: str


class GeneralTerms(SQLModel, table=True):
    """What a tariff of basic supply said when it got its first contract.

    From then on the supplier file cannot change its prices, fees, periods or documents: new customers would get other
    ones than old customers (§ 36(1) EnWG).
    """

    tariff_id: str = Field(primary_key=True)
    terms_digest: str = Field(foreign_key="keptterms.digest")


class PriceChange(Row, table=True):
    """A price `sheet`, or `clauses` of the terms and fees, that staff announced.

    In basic supply it is "waiting" until its public notice is recorded, and then binds everyone. Otherwise new orders
    get it at once, and each contract when it has been told. `in_file` is what the supplier file said of the clauses.
    `share` is the change in the supplier's net cents per kWh and per year, where the components cannot show it.
    A "deferred" one brings prices to the contracts whose guarantee in months kept them off until its day.
    """

    tariff_id: str
    effective_date: date
    sheet: PriceSheet | None = json_field(PriceSheet, default=None)
    clauses: Clauses | None = json_field(Clauses, default=None)
    in_file: Clauses | None = json_field(Clauses, default=None)
    share: tuple[Decimal, Decimal] | None = json_field(tuple[Decimal, Decimal], default=None)
    reason: str
    announced_at: datetime
    state: Literal["waiting", "binding", "dropped", "deferred"] = Field(
        default="binding", sa_type=AutoString, sa_column_kwargs={"server_default": "binding"}
    )
    published_date: date | None = None
    # Later agreements were made after the public notice was recorded.
    last_agreement_id: int | None = None
    published_in: str = Field(default="", sa_column_kwargs={"server_default": ""})

    def is_in(self, terms: ContractTerms) -> bool:
        if self.sheet:
            announced = terms.tariff.adapted(self.sheet).model_dump()
            return any(sheet.model_dump() == announced for sheet in terms.tariff.prices)
        return any(each.valid_from == self.effective_date for each in terms.revisions)

    def added_to(self, terms: ContractTerms) -> ContractTerms:
        if self.sheet:
            return terms.with_sheets([self.sheet]).overtaken_on(self.effective_date)
        revision = Revision(valid_from=self.effective_date, clauses=self.clauses or {})
        return terms.rebuilt(terms.tariff.prices, (*terms.revisions, revision))

    def taken_from(self, terms: ContractTerms) -> ContractTerms:
        day, sheets = self.effective_date, terms.tariff.prices
        if not self.is_in(terms):
            return terms
        if self.sheet:
            return terms.rebuilt([each for each in sheets if each.valid_from != day] or sheets, terms.revisions)
        return terms.rebuilt(sheets, (each for each in terms.revisions if each.valid_from != day))


def binding_changes(ctx: Context, tariff_id: str) -> list[PriceChange]:
    query = select(PriceChange).where(PriceChange.tariff_id == tariff_id, PriceChange.state == "binding")
    return list(ctx.db.exec(query.order_by(col(PriceChange.effective_date), col(PriceChange.id))))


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
        terms = _as_announced(ctx, tariff_id)
        ctx.cache[_cache_key(tariff_id)] = (time.monotonic() + SHOWN_FOR_SECONDS, terms)
    assert isinstance(terms, ContractTerms)
    return terms.on(ctx.today)


def _as_announced(ctx: Context, tariff_id: str) -> ContractTerms:
    terms = _before_announcements(ctx, tariff_id)
    in_file, revised = terms.clauses, []
    changes = binding_changes(ctx, tariff_id)
    for change in changes:
        # Outside basic supply, what was edited in the file since then holds for new orders.
        clauses = {
            path: value
            for path, value in (change.clauses or {}).items()
            if terms.tariff.basic_supply or (change.in_file or {}).get(path) == in_file[path]
        }
        revised += [Revision(valid_from=change.effective_date, clauses=clauses)] if clauses else []
    return terms.rebuilt((*terms.tariff.prices, *(each.sheet for each in changes if each.sheet)), revised)


def _before_announcements(ctx: Context, tariff_id: str) -> ContractTerms:
    terms, general = terms_in_file(ctx.supplier, tariff_id), ctx.db.get(GeneralTerms, tariff_id)
    if general is None:
        return terms
    fixed = kept_terms(ctx.db, general.terms_digest)
    # The file may still add prices from before the first, and say what is inside a price.
    first = min(sheet.valid_from for sheet in fixed.tariff.prices)
    harmless = [each for each in terms.tariff.prices if each.valid_from < first or each.exact in fixed.tariff.sheets]
    terms = terms.with_clauses(fixed.clauses | {"tariff.basic_supply": True})
    return terms.rebuilt(sorted((*fixed.tariff.prices, *harmless), key=lambda sheet: sheet.valid_from), ())


def forget_offered(ctx: Context, tariff_id: str) -> None:
    ctx.cache.pop(_cache_key(tariff_id), None)


def _cache_key(tariff_id: str) -> str:
    return f"terms {tariff_id}"


def are_at_hand(cache: dict[str, Any], tariff_ids: Iterable[str]) -> bool:
    """Whether `offered_terms` would show these without a query."""
    soon = time.monotonic() + 0.1
    return all(cache.get(_cache_key(tariff_id), (0,))[0] > soon for tariff_id in tariff_ids)


def keep(ctx: Context, terms: ContractTerms) -> ContractTerms:
    insert_missing(ctx.db, KeptTerms(digest=terms.digest, content=terms.origin.model_dump_json()))
    return terms


def keep_terms(ctx: Context, tariff_id: str) -> ContractTerms:
    """Store the tariff's terms and documents as they stand today."""
    for paper in ctx.supplier.documents_for(tariff_id).values():
        documents.keep_legal(ctx, paper)
    base = _before_announcements(ctx, tariff_id)
    if base.tariff.basic_supply:
        digest = keep(ctx, base).digest
        if not insert_missing(ctx.db, GeneralTerms(tariff_id=tariff_id, terms_digest=digest)):
            ctx.db.get_one(GeneralTerms, tariff_id).terms_digest = digest
    return keep(ctx, offered_terms(ctx, tariff_id))


# Safe to share: a digest always names the same content.
parsed_terms: dict[str, ContractTerms] = {}


def kept_terms(db: Session, digest: str) -> ContractTerms:
    if digest not in parsed_terms:
        terms = ContractTerms.model_validate_json(found(db.get(KeptTerms, digest)).content)
        # It keeps the name that it was stored under, even once the schema has gained keys.
        vars(terms)["digest"] = digest
        parsed_terms[digest] = terms
    return parsed_terms[digest]
