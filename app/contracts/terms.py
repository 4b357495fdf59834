"""The part of the supplier file that a contract keeps, whatever the file says later."""

from datetime import date
from functools import cached_property

from sqlmodel import Field, Session, SQLModel

from app.platform import documents
from app.platform.context import Context
from app.platform.database import found, insert_missing
from app.platform.tokens import fingerprint
from app.rules import notice
from app.supplier.schema import Supplier
from app.supplier.tariffs import Fees, Tariff
from app.supplier.terms import Billing, Payment, Readings
from app.supplier.values import Section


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

    def lawful_duration(self, concluded: date) -> notice.Duration:
        return notice.lawful(self.duration, concluded)


class KeptTerms(SQLModel, table=True):
    """One row serves all contracts on the same terms."""

    digest: str = Field(primary_key=True)
    content: str


def offered_terms(supplier: Supplier, tariff_id: str) -> ContractTerms:
    return ContractTerms(
        tariff_id=tariff_id,
        tariff=supplier.tariffs[tariff_id],
        fees=supplier.fees,
        bills=supplier.bills,
        readings=supplier.readings,
        payment=supplier.payment,
        documents=tuple(documents.legal_token(supplier, paper) for paper in supplier.documents_for(tariff_id).values()),
    )


def keep_terms(ctx: Context, tariff_id: str) -> ContractTerms:
    """Store the tariff's terms and documents as they stand today."""
    terms = offered_terms(ctx.supplier, tariff_id)
    if insert_missing(ctx.db, KeptTerms(digest=terms.digest, content=terms.model_dump_json())):
        for paper in ctx.supplier.documents_for(tariff_id).values():
            documents.keep_legal(ctx, paper)
    return terms


# Safe to share: a digest always names the same content.
_parsed: dict[str, ContractTerms] = {}


def kept_terms(db: Session, digest: str) -> ContractTerms:
    if digest not in _parsed:
        _parsed[digest] = ContractTerms.model_validate_json(found(db.get(KeptTerms, digest)).content)
    return _parsed[digest]
