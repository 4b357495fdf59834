from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict
from sqlmodel import AutoString, Field

from app.platform.clock import local_date
from app.platform.database import Row, json_field

DeclarationState = Literal["open", "effective", "dismissed"]


class Statement(BaseModel):
    """What the sender declared, in their own words."""

    model_config = ConfigDict(frozen=True)

    name: str
    contract: str
    email: str
    address: str = ""
    ordered_on: str = ""


class Declaration(Row, table=True):
    """A legal declaration as it arrived. It is kept whether or not it can be matched.

    While it is open, `contract_id` is the portal's best guess. `token` opens the receipt, and
    `confirm_key` is the fingerprint of the link mailed to the address on file.
    """

    reference: str = Field(unique=True)
    kind: Literal["withdrawal"] = Field(sa_type=AutoString)
    statement: Statement = json_field(Statement)
    received_at: datetime
    token: str = Field(unique=True)
    confirm_key: str | None = Field(default=None, unique=True)
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)
    state: DeclarationState = Field(default="open", sa_type=AutoString)
    decision: str = ""
    receipt_id: int | None = Field(default=None, foreign_key="document.id")

    @property
    def received_date(self) -> date:
        return local_date(self.received_at)
