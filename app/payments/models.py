from datetime import datetime

from sqlalchemy import Index, text
from sqlmodel import Field

from app.customers.parties import Address
from app.i18n import N_
from app.platform.database import Row, json_field
from app.platform.labels import Labels

END_REASONS = Labels(
    "END_REASONS", replaced=N_("Ersetzt"), revoked=N_("Widerrufen"), contract_ended=N_("Mit dem Vertrag beendet")
)

_LIVE = text("ended_at IS NULL")


class Mandate(Row, table=True):
    """A recurring SEPA Core mandate. A contract has at most one that is live; ended ones stay as history."""

    __table_args__ = (Index("uq_mandate_live", "contract_id", unique=True, sqlite_where=_LIVE, postgresql_where=_LIVE),)

    contract_id: int = Field(foreign_key="contract.id", index=True)
    reference: str = Field(unique=True)
    holder: str
    holder_address: Address = json_field(Address)
    iban: str
    bic: str = ""
    bank: str = ""
    wording: str
    signed_at: datetime
    ended_at: datetime | None = None
    end_reason: str = ""
    document_id: int | None = Field(default=None, foreign_key="document.id", index=True)
