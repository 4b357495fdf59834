from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from sqlalchemy import BigInteger, Index, text
from sqlmodel import AutoString, Field

from app.customers.parties import Address
from app.i18n import N_
from app.platform.clock import local_date
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field

END_REASONS = Labels(
    "END_REASONS",
    replaced=N_("Ersetzt"),
    revoked=N_("Widerrufen"),
    lapsed=N_("Nach 36 Monaten erloschen"),
    returned=N_("Nach Rücklastschrift beendet"),
    contract_ended=N_("Mit dem Vertrag beendet"),
)
GIVEN_BY = Labels("GIVEN_BY", customer=N_("Erteilt"), link=N_("Per Link bestätigt"), paper=N_("Auf Papier bestätigt"))
REQUEST_STATES = Labels(
    "MANDATE_REQUEST_STATES",
    declined=N_("Vom Kontoinhaber abgelehnt"),
    expired=N_("Nicht rechtzeitig bestätigt"),
    taken_back=N_("Anfrage zurückgenommen"),
)

RequestState = Literal["waiting", "confirmed", "declined", "expired", "taken_back"]
EntryKind = Literal[
    "instalment", "dropped", "bill", "fee", "payment", "refund", "reversal", "opening", "deposit",
    "goodwill", "write_off", "bonus",
]  # fmt: skip

RunKind = Literal["debit", "refund"]
_NOT_VOID = text("state <> 'void'")
_LIVE = text("ended_at IS NULL")
_WAITING = text("closed_at IS NULL")


class Mandate(Row, table=True):
    """A recurring SEPA Core mandate. A contract has at most one that is live; ended ones stay as history.

    `given_by` is a key of `GIVEN_BY`, or empty where the mandate was imported or stored by release 0.1.0.
    `signed_at` is when it took effect here; one on paper bears the earlier `paper_date`.
    """

    __table_args__ = (Index("uq_mandate_live", "contract_id", unique=True, sqlite_where=_LIVE, postgresql_where=_LIVE),)

    contract_id: int = Field(foreign_key="contract.id", index=True)
    # Another system may have used one mandate for several contracts.
    reference: str = Field(index=True)
    holder: str
    holder_address: Address = json_field(Address)
    iban: str = Field(index=True)
    bic: str = ""
    bank: str = ""
    wording: str
    signed_at: datetime
    last_used_date: date | None = None
    ended_at: datetime | None = None
    end_reason: str = ""
    document_id: int | None = Field(default=None, foreign_key="document.id", index=True)
    given_by: str = Field(default="", sa_column_kwargs={"server_default": ""})
    holder_email: str = Field(default="", sa_column_kwargs={"server_default": ""})
    paper_date: date | None = None

    @property
    def is_anothers(self) -> bool:
        """Its holder is not the customer, and has confirmed it."""
        return self.given_by in ("link", "paper")

    @property
    def signed_date(self) -> date:
        return self.paper_date or local_date(self.signed_at)


class MandateRequest(Row, table=True):
    """A mandate that its account's holder is asked to give by `last_date`. Only their yes makes a `Mandate` of it.

    Without `holder_email` there is no link, only the sheet to sign, which is `document_id`.
    """

    __table_args__ = (
        Index(
            "uq_mandaterequest_waiting", "contract_id", unique=True, sqlite_where=_WAITING, postgresql_where=_WAITING
        ),
    )

    contract_id: int = Field(foreign_key="contract.id", index=True)
    reference: str = Field(unique=True)
    holder: str
    holder_address: Address = json_field(Address)
    holder_email: str
    iban: str
    bic: str
    bank: str
    wording: str
    asked_at: datetime
    by_staff: bool
    last_date: date
    reminded: bool = False
    state: RequestState = Field(default="waiting", sa_type=AutoString, index=True)
    closed_at: datetime | None = None
    document_id: int | None = Field(default=None, foreign_key="document.id", index=True)


@dataclass(frozen=True)
class Announced:
    """At most `cents` are debited for the `claim`, and not before `day`."""

    claim: str
    day: date
    cents: int


class AdvanceNotice(Row, table=True):
    """What the holder of another's account was told. The newest replaces those before it."""

    mandate_id: int = Field(foreign_key="mandate.id", index=True)
    sent_date: date
    debits: list[Announced] = json_field(list[Announced])


class Entry(Row, table=True):
    """A line of a contract's ledger; it never changes. Positive `cents` are owed by the customer.

    `due_date` is when a claim falls due, or when money moved. A claim may be debited only once it has an
    `announced_date`, and for no more than the `announced_cents` that a bill named. "dropped" takes back an unpaid
    instalment when its bill comes. A "bonus" is paid ahead of the bill that credits it, and that bill adds it back.
    """

    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: EntryKind = Field(sa_type=AutoString)
    cents: int = Field(sa_type=BigInteger)
    text: str
    booked_date: date
    due_date: date
    announced_date: date | None = None
    announced_cents: int | None = Field(default=None, sa_type=BigInteger)
    settles_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    reverses_id: int | None = Field(default=None, foreign_key="entry.id", unique=True)


class Clearing(Row, table=True):
    """So much of the credit entry settled the claim entry. It never changes; a row with negative `cents` undoes it."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    credit_id: int = Field(foreign_key="entry.id", index=True)
    claim_id: int = Field(foreign_key="entry.id", index=True)
    cents: int = Field(sa_type=BigInteger)
    booked_date: date


class Payout(Row, table=True):
    """A refund that was promised. While it is open, that much credit settles no claim.

    `bill_entry_id` is the bill that promised it, and `refund_entry_id` the refund that paid it.
    """

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int = Field(sa_type=BigInteger)
    due_date: date
    state: Literal["open", "paid", "overtaken"] = Field(default="open", sa_type=AutoString)
    bill_entry_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    refund_entry_id: int | None = Field(default=None, foreign_key="entry.id", index=True)


class PaymentRun(Row, table=True):
    """One file for the bank. `set_aside` holds the contract number and reason of each record left out.

    It is "unfinished" while a long job fills it.
    """

    __table_args__ = (Index(None, "kind", "id"), Index(None, "state", "id"))

    kind: RunKind = Field(sa_type=AutoString)
    reference: str = Field(unique=True)
    state: Literal["unfinished", "created", "sent", "void"] = Field(default="created", sa_type=AutoString)
    created_at: datetime
    # Money booked after this entry may have made a debit needless.
    last_entry_id: int = 0
    count: int = 0
    cents: int = Field(default=0, sa_type=BigInteger)
    set_aside: list[tuple[str, str]] = json_field(list[tuple[str, str]])
    document_token: str = ""
    # A run is void once all its instructions are rejected.
    rejected_date: date | None = None


class Instruction(Row, table=True):
    """One debit of the claim `entry_id`, or the transfer of the refund `entry_id`. An entry has at most one.

    One that the bank rejected has a `rejected_date`. It is then "void", so that the next run takes its entry, or
    "returned" if the `reason` lies with the customer's account. `reason` is empty where only staff say so.
    `line_id` is the bank line that shows it carried out, and `return_line_id` the one that shows it coming back.
    """

    __table_args__ = (
        Index("uq_instruction_entry", "entry_id", unique=True, sqlite_where=_NOT_VOID, postgresql_where=_NOT_VOID),
        # Erasing an entry looks for its instructions, void or not.
        Index("ix_instruction_entry_id", "entry_id"),
    )

    run_id: int = Field(foreign_key="paymentrun.id", index=True)
    contract_id: int = Field(foreign_key="contract.id", index=True)
    entry_id: int = Field(foreign_key="entry.id")
    mandate_id: int | None = Field(default=None, foreign_key="mandate.id", index=True)
    end_to_end_id: str = Field(unique=True)
    batch: str = Field(index=True)
    day: date = Field(index=True)
    cents: int
    state: Literal["pending", "done", "returned", "void"] = Field(default="pending", sa_type=AutoString, index=True)
    payment_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    rejected_date: date | None = None
    reason: str = Field(default="", sa_column_kwargs={"server_default": ""})
    line_id: int | None = Field(default=None, foreign_key="bankline.id", index=True)
    return_line_id: int | None = Field(default=None, foreign_key="bankline.id", index=True)

    @property
    def is_debit(self) -> bool:
        return self.mandate_id is not None

    @property
    def signed_cents(self) -> int:
        """As our account sees it."""
        return self.cents if self.is_debit else -self.cents

    @property
    def came_back(self) -> bool:
        """Whether a statement has shown that. Release 0.1.0 kept no line."""
        return self.return_line_id is not None or (self.state == "returned" and self.rejected_date is None)
