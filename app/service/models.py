from datetime import date, datetime
from typing import Literal

from sqlmodel import AutoString, Field, SQLModel

from app.i18n import N_
from app.platform.database import Row, json_field
from app.platform.labels import Labels

RequestState = Literal["open", "asked", "resolved", "refused"]

REQUEST_STATES = Labels(
    "REQUEST_STATES",
    open=N_("In Bearbeitung"),
    asked=N_("Rückfrage an Sie"),
    resolved=N_("Erledigt"),
    refused=N_("Abgelehnt"),
)


class Request(Row, table=True):
    """Something a customer wants of the supplier. `kind` is a key of `request_kinds.KINDS`."""

    reference: str = Field(unique=True)
    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: str
    state: RequestState = Field(default="open", sa_type=AutoString)
    received_date: date
    due_date: date


class RequestMessage(Row, table=True):
    request_id: int = Field(foreign_key="request.id", index=True)
    at: datetime
    from_customer: bool
    text: str
    attachment_tokens: tuple[str, ...] = json_field(tuple[str, ...])


class Appointment(Row, table=True):
    """An announced visit to the meter."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    purpose: str
    first_date: date
    second_date: date
    hours: str


class EmailChange(SQLModel, table=True):
    """A new address that waits for its owner's click. `key` is the fingerprint of the link."""

    customer_id: int = Field(primary_key=True, foreign_key="customer.id")
    key: str = Field(unique=True)
    email: str
    expires_at: datetime


class Activation(SQLModel, table=True):
    """The letter that opens a customer's account. `key` is the seal of its code."""

    customer_id: int = Field(primary_key=True, foreign_key="customer.id")
    key: str = Field(unique=True)
    issued_at: datetime
