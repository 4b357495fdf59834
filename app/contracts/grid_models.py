"""The messages to the grid operator and the previous supplier, and the tables that carry them."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict
from sqlmodel import AutoString, Field, Relationship

from app.i18n import N_
from app.platform.models import Task
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field

Kind = Literal["start", "end", "previous", "cancel_start", "cancel_end"]
State = Literal["to_send", "sent", "answered", "overtaken"]

GRID_KINDS = Labels(
    "GRID_KINDS",
    start=N_("Anmeldung zum Lieferbeginn"),
    end=N_("Abmeldung zum Lieferende"),
    previous=N_("Kündigung beim bisherigen Lieferanten"),
    cancel_start=N_("Storno der Anmeldung"),
    cancel_end=N_("Storno der Abmeldung"),
)
GRID_STATES = Labels(
    "GRID_STATES", to_send=N_("Zu senden"), sent=N_("Gesendet"), answered=N_("Beantwortet"), overtaken=N_("Überholt")
)
GRID_BATCH_STATES = Labels(
    "GRID_BATCH_STATES", created=N_("Noch nicht übergeben"), sent=N_("Übergeben"), void=N_("Verworfen")
)


class Answer(BaseModel):
    """`day` is the confirmed one, and None in a refusal. `given_date` is the day of the answer itself."""

    model_config = ConfigDict(frozen=True)

    confirmed: bool
    day: date | None = None
    location: str = ""
    reason: str = ""
    given_date: date | None = None


class GridBatch(Row, table=True):
    """One table for the market service. It is "sent" once staff say that they have handed it over."""

    state: Literal["created", "sent", "void"] = Field(default="created", sa_type=AutoString)
    created_at: datetime
    count: int = 0
    sent_date: date | None = None


class GridMessage(Row, table=True):
    """`day` is the first day of supply for a start, and the last for an end or the previous contract.

    `task` is its chore. `cells` is its row as the batch has it. The last of `answers` holds, and is `settled` once
    staff have chosen not to follow it.
    """

    reference: str = Field(unique=True)
    contract_id: int = Field(foreign_key="contract.id", index=True)
    kind: Kind = Field(sa_type=AutoString)
    day: date
    note: str = ""
    cancels: str = ""
    state: State = Field(default="to_send", sa_type=AutoString, index=True)
    created_at: datetime
    task_id: int = Field(default=None, foreign_key="task.id", index=True)
    batch_id: int | None = Field(default=None, foreign_key="gridbatch.id", index=True)
    cells: dict[str, str] | None = json_field(dict[str, str], default=None)
    sent_date: date | None = None
    answer_by: date | None = Field(default=None, index=True)
    answers: tuple[Answer, ...] = json_field(tuple[Answer, ...], default=())
    settled: bool = False

    task: Task = Relationship(sa_relationship_kwargs={"lazy": "joined", "innerjoin": True})

    @property
    def stage(self) -> State:
        """Who ticks off the chore says that the message has left by another way."""
        return "sent" if self.state == "to_send" and self.task.done_at else self.state

    @property
    def may_have_left(self) -> bool:
        """A table can be with the market service before anybody has said so."""
        return self.stage == "sent" or bool(self.batch_id or self.sent_date or self.answers)

    @property
    def answer(self) -> Answer | None:
        return self.answers[-1] if self.answers else None

    @property
    def is_refused(self) -> bool:
        return self.answer is not None and not self.answer.confirmed

    @property
    def market_day(self) -> date:
        """The day that the grid operator has: the confirmed one, or else the one asked for."""
        return (self.answer and self.answer.day) or self.day
