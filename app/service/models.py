from datetime import date, datetime
from typing import Literal

from sqlmodel import AutoString, Field

from app.access.invitations import Activation as Activation
from app.access.invitations import EmailChange as EmailChange
from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field

RequestState = Literal["open", "asked", "resolved", "refused"]
NoteKind = Literal["note", "call", "scan", "paper_order"]

NOTE_KINDS = Labels(
    "NOTE_KINDS", note=N_("Notiz"), call=N_("Anruf"), scan=N_("Scan"), paper_order=N_("Bestellung auf Papier")
)
REQUEST_STATES = Labels(
    "REQUEST_STATES",
    open=N_("In Bearbeitung"),
    asked=N_("Rückfrage an Sie"),
    resolved=N_("Erledigt"),
    refused=N_("Abgelehnt"),
)


class ServiceRequest(Row, table=True):
    """Something a customer wants of the supplier. `kind` is a key of `request_kinds.KINDS`."""

    __tablename__ = "request"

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


class Note(Row, table=True):
    """What staff wrote down or filed about a contract. Of the customer's ways in, only the data export has it."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: NoteKind = Field(sa_type=AutoString)
    text: str
    at: datetime
    actor_name: str


class Scan(Row, table=True):
    note_id: int = Field(foreign_key="note.id", index=True)
    document_id: int = Field(foreign_key="document.id", unique=True)
