from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict
from sqlmodel import AutoString, Field

from app.customers.parties import Address
from app.i18n import N_
from app.platform.clock import local_date
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field

DeclarationKind = Literal["withdrawal", "cancellation"]
DeclarationState = Literal["open", "effective", "dismissed"]

NOTICE_KINDS = Labels(
    "NOTICE_KINDS",
    ordinary=N_("Ordentliche Kündigung"),
    moving=N_("Kündigung wegen Umzugs"),
    price_change=N_("Kündigung wegen geänderter Preise oder Bedingungen"),
    extraordinary=N_("Außerordentliche Kündigung"),
)

PARTS = Labels(
    "WITHDRAWN_PARTS",
    contract=N_("Den ganzen Vertrag"),
    tariff_change=N_("Nur den Tarifwechsel"),
)


class DeclarationText(BaseModel):
    """What the sender declared, in their own words. The fields from `notice_kind` on are a cancellation's."""

    model_config = ConfigDict(frozen=True)

    name: str
    contract: str
    email: str
    address: str = ""
    ordered_on: str = ""
    part: str = ""
    notice_kind: str = ""
    reason: str = ""
    end_date: date | None = None
    new_address: str = ""


class Declaration(Row, table=True):
    """A legal declaration as it arrived. It is kept whether or not it can be matched.

    While it is open, `contract_id` is the portal's best guess. `token` opens the receipt, and
    `confirm_key` is the fingerprint of the link mailed to the address on file. Open ones with the same
    `fold` share one task.

    `sent_date` is the day on which a letter was posted. `answer` is the key of `PARTS` that was named after receipt.
    `file_id` is the signed paper form, and `file_refusal` says why it could not be kept.
    """

    reference: str = Field(unique=True)
    kind: DeclarationKind = Field(sa_type=AutoString)
    statement: DeclarationText = json_field(DeclarationText)
    received_at: datetime
    recorded_by_staff: bool = False
    in_flood: bool = False
    fold: str = Field(default="", index=True, sa_column_kwargs={"server_default": ""})
    token: str = Field(unique=True)
    confirm_key: str | None = Field(default=None, unique=True)
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)
    state: DeclarationState = Field(default="open", sa_type=AutoString)
    decision: str = ""
    receipt_id: int | None = Field(default=None, foreign_key="document.id", index=True)
    sent_date: date | None = None
    answer: str = Field(default="", sa_column_kwargs={"server_default": ""})
    file_id: int | None = Field(default=None, foreign_key="document.id", index=True)
    file_refusal: str = Field(default="", sa_column_kwargs={"server_default": ""})

    @property
    def received_date(self) -> date:
        return local_date(self.received_at)

    @property
    def declared_date(self) -> date:
        """Sending a withdrawal in time keeps its period (§ 355(1) BGB)."""
        return self.sent_date or self.received_date

    @property
    def part(self) -> str:
        return self.answer or self.statement.part


class Move(Row, table=True):
    """A notice of moving out. `next_contract_id` is the contract that continues at the new address."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    received_date: date
    move_date: date
    new_address: Address | None = json_field(Address, default=None)
    landlord: str = ""
    offered_date: date | None = None
    next_contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)
