from datetime import date, datetime
from typing import Literal

from sqlalchemy import BigInteger, Index, text
from sqlmodel import AutoString, Field

from app.customers.parties import Address
from app.i18n import N_
from app.platform.database import Row, json_field
from app.platform.labels import Labels

END_REASONS = Labels(
    "END_REASONS",
    replaced=N_("Ersetzt"),
    revoked=N_("Widerrufen"),
    lapsed=N_("Nach 36 Monaten erloschen"),
    returned=N_("Nach Rücklastschrift beendet"),
    contract_ended=N_("Mit dem Vertrag beendet"),
)

EntryKind = Literal["instalment", "dropped", "bill", "fee", "payment", "refund", "reversal", "opening", "deposit"]

_LIVE = text("ended_at IS NULL")


class Mandate(Row, table=True):
    """A recurring SEPA Core mandate. A contract has at most one that is live; ended ones stay as history."""

    __table_args__ = (Index("uq_mandate_live", "contract_id", unique=True, sqlite_where=_LIVE, postgresql_where=_LIVE),)

    contract_id: int = Field(foreign_key="contract.id", index=True)
    # Another system may have used one mandate for several contracts.
    reference: str = Field(index=True)
    holder: str
    holder_address: Address = json_field(Address)
    iban: str
    bic: str = ""
    bank: str = ""
    wording: str
    signed_at: datetime
    last_used_date: date | None = None
    ended_at: datetime | None = None
    end_reason: str = ""
    document_id: int | None = Field(default=None, foreign_key="document.id", index=True)


class Entry(Row, table=True):
    """A line of a contract's ledger; it never changes. Positive `cents` are owed by the customer.

    `due_date` is when a claim falls due, or when money moved. A claim may be debited only once it has an
    `announced_date`. "dropped" takes back an unpaid instalment when its bill comes.
    """

    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: EntryKind = Field(sa_type=AutoString)
    cents: int = Field(sa_type=BigInteger)
    text: str
    booked_date: date
    due_date: date
    announced_date: date | None = None
    settles_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    reverses_id: int | None = Field(default=None, foreign_key="entry.id", unique=True)
