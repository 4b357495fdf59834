from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlalchemy import BigInteger, Index, false, text
from sqlmodel import AutoString, Field, SQLModel

from app.formats.statements.model import Payment
from app.i18n import N_
from app.payments.arrangements import Dispute as Dispute
from app.payments.arrangements import PaymentPlan as PaymentPlan
from app.payments.arrangements import PayoutAccount as PayoutAccount
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field

Stage = Literal["reminded", "threatened", "announced", "disconnected"]
# A query uses a partial index by repeating its condition. All others keep to the indexes that suit them better.
UNMATCHED_LINE = text("state <> 'matched'")

RUN_KINDS = Labels("RUN_KINDS", debit=N_("Lastschriften"), refund=N_("Erstattungen"))
RUN_STATES = Labels(
    "RUN_STATES",
    unfinished=N_("Wird erstellt"),
    created=N_("Noch nicht bei der Bank"),
    sent=N_("Bei der Bank"),
    void=N_("Verworfen"),
)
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
LINE_STATES = Labels(
    "LINE_STATES",
    matched=N_("Zugeordnet"),
    waiting=N_("Zu prüfen"),
    other=N_("Anderer Umsatz"),
    duplicate=N_("Schon bekannt"),
)
DOUBTS = Labels(
    "DOUBTS",
    unnamed=N_("Die Zahlung nennt kein Vertragskonto oder mehrere."),
    twin=N_("Ein sehr ähnlicher Umsatz ist schon eingelesen. Bitte sehen Sie bei der Bank nach, ob es zwei sind."),
    successor=N_("Am Zähler des genannten Vertrags ist eine andere Person gefolgt. Für wen ist das Geld?"),
    batch=N_(
        "Der Betrag passt nicht zur Summe unserer Datei. Lesen Sie den Statusbericht der Bank ein oder erfassen Sie "
        "die abgelehnten Posten; dann wird er von selbst gebucht."
    ),
    debit=N_("Diese Abbuchung könnte eine Rücklastschrift sein, passt aber zu keiner offenen Lastschrift."),
    outgoing=N_("Diese Abbuchung hat noch niemand angesehen."),
    undone=N_("Die Zuordnung wurde aufgehoben."),
)


@dataclass(frozen=True)
class Origin:
    """What a line's file said around it. `entry_cents` is the whole entry's amount, if the line is one part of it."""

    format: str = ""
    entry_cents: int | None = None
    balances: tuple[int, int] | None = None
    by_value_day: bool = False


class BankLine(Row, table=True):
    """A payment from a statement. "other" is none of our business; a "duplicate" repeats the line `twin_id`.

    `doubt` says why a person was asked. `contract_id` is empty where the line concerns several contracts.
    `BankBooking` explains `traced` and the amounts.
    """

    __table_args__ = (
        Index(None, "day", "id"),
        Index(None, "state", "day", "id", sqlite_where=UNMATCHED_LINE, postgresql_where=UNMATCHED_LINE),
    )

    fingerprint: str = Field(index=True)
    bank_reference: str
    day: date
    payment: Payment = json_field(Payment)
    state: Literal["matched", "waiting", "other", "duplicate"] = Field(default="waiting", sa_type=AutoString)
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)
    origin: Origin | None = json_field(Origin, default=None)
    doubt: str = Field(default="", index=True, sa_column_kwargs={"server_default": ""})
    twin_id: int | None = Field(default=None, foreign_key="bankline.id", index=True)
    traced: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    bank_charge_cents: int = Field(default=0, sa_type=BigInteger, sa_column_kwargs={"server_default": "0"})
    passing_cents: int = Field(default=0, sa_type=BigInteger, sa_column_kwargs={"server_default": "0"})


class BankBooking(SQLModel, table=True):
    """A ledger entry that a bank line caused. No entry has two lines.

    An entry of role "money" moves the line's own money: a payment, or the reversal of one that came back. One of role
    "charge" is the fee that the customer pays for a return; the terms set it, so it is in no sum. Undoing a match adds
    the entries that cancel the others, with the same roles, and marks them all `undone`.

    For each line that is `traced`:

    - its `undone` entries add up to zero, for each contract and role;
    - unless it is "matched", all its entries are `undone`, and `bank_charge_cents` and `passing_cents` are zero;
    - if it is "matched", then, with money in positive and an entry positive where the customer owes,

          line.payment.cents == -sum(cents of its "money" entries) + line.passing_cents - line.bank_charge_cents

    `bank_charge_cents` is what the bank kept. `passing_cents` is money of our own instructions that needs no entry from
    this line: a refund, which was booked with its file; a debit that another line has credited already; and a debit
    that is credited and taken back although it never counted as paid. While a batch's sum is booked or undone in steps,
    it also holds the part that has no entries.

    Lines that release 0.1.0 matched are not `traced`, and have no rows here.
    """

    entry_id: int = Field(primary_key=True, foreign_key="entry.id")
    line_id: int = Field(foreign_key="bankline.id", index=True)
    role: Literal["money", "charge"] = Field(default="money", sa_type=AutoString)
    undone: bool = False


class Dunning(Row, table=True):
    """One run of arrears, from the reminder until it is paid. Each date is the day from which a period runs."""

    __table_args__ = (
        Index(None, "closed_date", "id"),
        Index(None, "stage", "closed_date", "id"),
        Index(None, "contract_id", "closed_date"),
    )

    contract_id: int = Field(foreign_key="contract.id")
    stage: Stage = Field(default="reminded", sa_type=AutoString)
    reminded_date: date
    threatened_date: date | None = None
    disconnection_date: date | None = None
    welfare_date: date | None = None
    termination_warned_date: date | None = None
    closed_date: date | None = None


class Security(Row, table=True):
    """A prepayment or a deposit. `clean_since` is the day since which nothing was overdue."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: Literal["prepayment", "deposit"] = Field(sa_type=AutoString)
    cents: int
    clean_since: date
    entry_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    ended_date: date | None = None
