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

EntryKind = Literal[
    "instalment", "dropped", "bill", "fee", "payment", "refund", "reversal", "opening", "deposit",
    "goodwill", "write_off",
]  # fmt: skip

RunKind = Literal["debit", "refund"]
_NOT_VOID = text("state <> 'void'")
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
    `announced_date`, and for no more than the `announced_cents` that a bill named. "dropped" takes back an unpaid
    instalment when its bill comes.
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
    """One file for the bank. `set_aside` holds the contract number and reason of each record left out."""

    kind: RunKind = Field(sa_type=AutoString)
    reference: str = Field(unique=True)
    state: Literal["created", "sent", "void"] = Field(default="created", sa_type=AutoString)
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
    )

    run_id: int = Field(foreign_key="paymentrun.id", index=True)
    contract_id: int = Field(foreign_key="contract.id", index=True)
    entry_id: int = Field(foreign_key="entry.id")
    mandate_id: int | None = Field(default=None, foreign_key="mandate.id", index=True)
    end_to_end_id: str = Field(unique=True)
    batch: str = Field(index=True)
    day: date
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
