from datetime import date, datetime
from typing import Literal

from sqlalchemy import BigInteger, Index, text
from sqlmodel import AutoString, Field, SQLModel

from app.formats.statements.model import Payment
from app.i18n import N_
from app.platform.database import Row, json_field
from app.platform.labels import Labels

RunKind = Literal["debit", "refund"]
Stage = Literal["reminded", "threatened", "announced", "disconnected"]

RUN_KINDS = Labels("RUN_KINDS", debit=N_("Lastschriften"), refund=N_("Erstattungen"))
RUN_STATES = Labels("RUN_STATES", created=N_("Noch nicht bei der Bank"), sent=N_("Bei der Bank"), void=N_("Verworfen"))
DUNNING_STAGES = Labels(
    "DUNNING_STAGES",
    reminded=N_("Gemahnt"),
    threatened=N_("Sperre angedroht"),
    announced=N_("Sperre angekündigt"),
    disconnected=N_("Sperre beauftragt"),
)

INSTRUCTION_STATES = Labels(
    "INSTRUCTION_STATES", pending=N_("Wartet"), done=N_("Gebucht"), returned=N_("Zurückgekommen"), void=N_("Verworfen")
)
LINE_STATES = Labels("LINE_STATES", matched=N_("Zugeordnet"), waiting=N_("Zu prüfen"), other=N_("Anderer Umsatz"))
_NOT_VOID = text("state <> 'void'")


class PaymentRun(Row, table=True):
    """One file for the bank. `set_aside` holds the contract number and reason of each record left out."""

    kind: RunKind = Field(sa_type=AutoString)
    reference: str = Field(unique=True)
    state: Literal["created", "sent", "void"] = Field(default="created", sa_type=AutoString)
    created_at: datetime
    count: int = 0
    cents: int = Field(default=0, sa_type=BigInteger)
    set_aside: list[tuple[str, str]] = json_field(list[tuple[str, str]])
    document_token: str = ""


class Instruction(Row, table=True):
    """One debit of the claim `entry_id`, or the transfer of the refund `entry_id`. An entry has at most one."""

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


class BankLine(Row, table=True):
    """A payment from a statement. `fingerprint` recognises it in another file; "other" is none of our business."""

    fingerprint: str = Field(index=True)
    bank_reference: str
    day: date = Field(index=True)
    payment: Payment = json_field(Payment)
    state: Literal["matched", "waiting", "other"] = Field(default="waiting", sa_type=AutoString)
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)


class PayoutAccount(SQLModel, table=True):
    """Where the customer wants refunds."""

    contract_id: int = Field(primary_key=True, foreign_key="contract.id")
    holder: str
    iban: str


class Dunning(Row, table=True):
    """One run of arrears, from the reminder until it is paid. Each date is the day from which a period runs."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    stage: Stage = Field(default="reminded", sa_type=AutoString)
    reminded_date: date
    threatened_date: date | None = None
    disconnection_date: date | None = None
    welfare_date: date | None = None
    termination_warned_date: date | None = None
    closed_date: date | None = Field(default=None, index=True)


class Dispute(Row, table=True):
    """An amount that the customer contests, with us or at the arbitration body."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int
    settled: bool = False


class PaymentPlan(Row, table=True):
    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int
    state: Literal["offered", "accepted", "ended"] = Field(default="offered", sa_type=AutoString)
    months: int
    accepted_date: date | None = None


class Security(Row, table=True):
    """A prepayment or a deposit. `clean_since` is the day since which nothing was overdue."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: Literal["prepayment", "deposit"] = Field(sa_type=AutoString)
    cents: int
    clean_since: date
    entry_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    ended_date: date | None = None
