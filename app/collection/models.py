from datetime import date
from typing import Literal

from sqlmodel import AutoString, Field

from app.formats.statements.model import Payment
from app.i18n import N_
from app.payments.arrangements import Dispute as Dispute
from app.payments.arrangements import PaymentPlan as PaymentPlan
from app.payments.arrangements import PayoutAccount as PayoutAccount
from app.platform.database import Row, json_field
from app.platform.labels import Labels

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


class BankLine(Row, table=True):
    """A payment from a statement. `fingerprint` recognises it in another file; "other" is none of our business."""

    fingerprint: str = Field(index=True)
    bank_reference: str
    day: date = Field(index=True)
    payment: Payment = json_field(Payment)
    state: Literal["matched", "waiting", "other"] = Field(default="waiting", sa_type=AutoString)
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)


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


class Security(Row, table=True):
    """A prepayment or a deposit. `clean_since` is the day since which nothing was overdue."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: Literal["prepayment", "deposit"] = Field(sa_type=AutoString)
    cents: int
    clean_since: date
    entry_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    ended_date: date | None = None
