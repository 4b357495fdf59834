"""The platform's tables."""

from datetime import date, datetime
from typing import Any, ClassVar, Literal

from sqlalchemy import Index, false
from sqlmodel import AutoString, Field, SQLModel

from app.platform.storage.database import Row, json_field

JobState = Literal["waiting", "done", "failed", "dropped", "printed", "returned"]


class Concerning(Row):
    """A row that may belong to a customer and a contract."""

    customer_id: int | None = Field(default=None, foreign_key="customer.id", index=True)
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)


class AuditEntry(Concerning, table=True):
    """`action` is a dotted name for programs; `summary` is its German text, translated when shown.

    An entry with a `feed_number` is also an event for other systems, which get its `data`.
    """

    UNNUMBERED: ClassVar[int] = 0

    at: datetime
    actor_kind: str
    actor_name: str
    action: str
    summary: str
    detail: str = ""
    data: dict[str, Any] | None = json_field(dict[str, Any], default=None)
    feed_number: int | None = Field(default=None, index=True)


class Job(Concerning, table=True):
    """An entry in the outbox. While a worker holds it, `due_at` is the end of its lease.

    A letter is "printed" until staff say that it was posted, and "returned" if it came back.
    """

    __table_args__ = (Index(None, "state", "lane", "priority", "due_at"), Index(None, "state", "lane", "id"))

    kind: str
    lane: str
    payload: dict[str, Any] = json_field(dict[str, Any])
    state: JobState = Field(default="waiting", sa_type=AutoString)
    priority: int = 1
    created_at: datetime
    due_at: datetime
    done_at: datetime | None = None
    attempts: int = 0
    last_error: str = ""


class LaneHold(SQLModel, table=True):
    """A lane of the outbox whose jobs would all fail alike just now."""

    lane: str = Field(primary_key=True)
    until: datetime


LongJobState = Literal["preparing", "storing", "done", "failed"]


class LongJob(Row, table=True):
    """Work that is too long for one transaction; `long_jobs.py` says how it goes.

    `attempt` counts preparations, and once one is accepted it names that one. No other worker looks at the job
    before `leased_until`. `result` is the work's own, and grows with each part.
    """

    __table_args__ = (Index(None, "state", "id"),)

    kind: str
    title: str = ""
    state: LongJobState = Field(default="preparing", sa_type=AutoString)
    arguments: dict[str, Any] = json_field(dict[str, Any])
    result: dict[str, Any] = json_field(dict[str, Any])
    failure: str = ""
    actor_kind: str
    actor_name: str
    language: str
    by_command: bool = False
    attempt: int = 0
    percent_prepared: int = 0
    parts: int = 0
    parts_stored: int = 0
    created_at: datetime
    leased_until: datetime | None = None
    finished_at: datetime | None = None


class LongJobPart(SQLModel, table=True):
    """What one step of a long job is to store, as compressed JSON. The step deletes it."""

    job_id: int = Field(primary_key=True, foreign_key="longjob.id")
    attempt: int = Field(primary_key=True)
    number: int = Field(primary_key=True)
    content: bytes


class Document(Concerning, table=True):
    """An issued document or an upload; neither ever changes. An `addressed` one fits a window envelope by itself."""

    token: str = Field(unique=True)
    kind: str
    title: str
    filename: str
    media_type: str = "application/pdf"
    addressed: bool = False
    issued_at: datetime


class DocumentBody(SQLModel, table=True):
    """The bulky part of a document, apart so that lists stay light. A PDF is made once from its `letter`."""

    document_id: int = Field(primary_key=True, foreign_key="document.id")
    letter: dict[str, Any] | None = json_field(dict[str, Any], default=None)
    content: bytes | None = None


class Task(Concerning, table=True):
    """Something that needs a person. `kind` and `subject_id` name the page that deals with it.

    It shows again on the day `put_off_until`. `done_by` is empty unless a member of staff decided it.
    """

    __table_args__ = (
        Index(None, "done_at", "due_date", "id"),
        Index(None, "done_at", "id"),
        Index(None, "kind", "done_at", "due_date", "id"),
        Index(None, "owner_id", "done_at", "due_date", "id"),
        Index(None, "done_at", "put_off_until", "id"),
        Index(None, "kind", "subject_id", "done_at"),
        Index(None, "contract_id", "done_at", "due_date"),
    )

    kind: str
    subject_id: int
    title: str
    detail: str = ""
    opened_at: datetime
    due_date: date
    done_at: datetime | None = None
    done_by: str = Field(default="", sa_column_kwargs={"server_default": ""})
    owner_id: int | None = Field(default=None, foreign_key="staff.id")
    put_off_until: date | None = None


class Counter(SQLModel, table=True):
    name: str = Field(primary_key=True)
    value: int


class Tally(SQLModel, table=True):
    """How often something was tried in a window of time."""

    key: str = Field(primary_key=True)
    count: int
    expires_at: datetime = Field(index=True)


class Submission(SQLModel, table=True):
    """A form that was taken, and where it led, so that sending it again does nothing twice.

    For a row of a bulk action, `location` holds what was said about it.
    """

    key: str = Field(primary_key=True)
    location: str = ""
    created_at: datetime = Field(index=True)


class DailyRun(SQLModel, table=True):
    run_date: date = Field(primary_key=True)
    leased_until: datetime
    finished_at: datetime | None = None


class Checkpoint(SQLModel, table=True):
    __tablename__ = "mark"

    kind: str = Field(primary_key=True)
    subject_id: int = Field(primary_key=True)


class PrintBatch(Row, table=True):
    """`envelopes` holds each letter's document ids, and `job_ids` its job; release 0.1.0 kept no jobs."""

    __table_args__ = (Index(None, "posted_date", "id"),)

    created_at: datetime
    envelopes: list[list[int]] = json_field(list[list[int]])
    job_ids: list[int] | None = json_field(list[int], default=None)
    posted_date: date | None = None
    discarded: bool = Field(default=False, sa_column_kwargs={"server_default": false()})


class PeriodStart(Concerning, table=True):
    """Ties a kind of period and its subject to the mail or letter `job_id`, which it needs.

    It runs once it has a `sent_date`. Until then `arrival_date` is the soonest that the message can still arrive.
    `worded_for` is the day of arrival on which the dates in the message rest.
    """

    __table_args__ = (Index("uq_periodstart_subject", "kind", "subject_id", unique=True),)

    kind: str
    subject_id: int
    # No foreign key: the outbox forgets a job long before its period stops mattering.
    job_id: int = Field(index=True)
    on_paper: bool
    sent_date: date | None = Field(default=None, index=True)
    arrival_date: date
    worded_for: date
    facts: dict[str, Any] = json_field(dict[str, Any])

    @property
    def runs(self) -> bool:
        return self.sent_date is not None
