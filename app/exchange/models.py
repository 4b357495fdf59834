from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel
from sqlalchemy import BigInteger, UniqueConstraint
from sqlmodel import AutoString, Field, SQLModel

from app.contracts.grid_models import Answer
from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field

ImportKind = Literal["contracts", "readings"]
IMPORT_KINDS = Labels("IMPORT_KINDS", contracts=N_("Verträge"), readings=N_("Zählerstände"))
IMPORT_STATES = Labels(
    "IMPORT_STATES",
    checking=N_("Wird geprüft"),
    checked=N_("Geprüft, noch nicht übernommen"),
    storing=N_("Wird übernommen"),
    done=N_("Übernommen"),
    partly=N_("Zum Teil übernommen"),
    failed=N_("Nichts übernommen"),
)
Effect = Literal["problem", "task", "change", "taken", "known"]
# The most pressing first.
GRID_EFFECTS = Labels(
    "GRID_EFFECTS",
    problem=N_("Nicht übernommen"),
    task=N_("Zu klären"),
    change=N_("Ändert den Vertrag"),
    taken=N_("In Ordnung"),
    known=N_("Schon bekannt"),
)


class ImportedRow(SQLModel, table=True):
    """What the last import said of a contract. The next one applies only what differs from it."""

    contract_id: int = Field(primary_key=True, foreign_key="contract.id")
    values: dict[str, Any] = json_field(dict[str, Any])


class ImportRun(Row, table=True):
    """An uploaded file, which is checked, shown, and stored once staff agree. A command's has no document."""

    kind: ImportKind = Field(sa_type=AutoString)
    filename: str
    document_id: int | None = Field(default=None, foreign_key="document.id", index=True)
    state: Literal["checking", "checked", "storing", "done", "partly", "failed"] = Field(
        default="checking", sa_type=AutoString
    )
    percent: int = 0
    report: dict[str, Any] = json_field(dict[str, Any])
    created_at: datetime


class ImportProblems(SQLModel, table=True):
    """All of a run's errors and warnings as CSV, which may be in gzip. Apart from the run, since they can be many."""

    run_id: int = Field(primary_key=True, foreign_key="importrun.id")
    content: bytes


class ImportWarnings(SQLModel, table=True):
    """What one step of an import warned of, as compressed JSON. Those `of_file` came up before anything was stored."""

    job_id: int = Field(primary_key=True, foreign_key="longjob.id", ondelete="CASCADE")
    step: int = Field(primary_key=True)
    of_file: bool
    content: bytes


class KeptAssignment(SQLModel, table=True):
    """How staff assigned a file's columns. `key` is a digest of the kind and the headings."""

    key: str = Field(primary_key=True)
    kind: ImportKind = Field(sa_type=AutoString)
    columns: dict[str, str] = json_field(dict[str, str])
    decimal_mark: str = ""


class StrayReading(Row, table=True):
    """An imported reading that fits no contract. `kwh` is by register code."""

    __table_args__ = (UniqueConstraint("meter", "read_date", "digest"),)

    meter: str
    read_date: date
    digest: str
    kwh: dict[str, int] = json_field(dict[str, int])
    estimated: bool
    reason: str
    settled: bool = False
    contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)


class ApiToken(Row, table=True):
    """`key` is the token's fingerprint."""

    name: str
    key: str = Field(unique=True)
    scopes: tuple[str, ...] = json_field(tuple[str, ...])
    created_at: datetime
    revoked_at: datetime | None = None


class KeptAnswer(SQLModel, table=True):
    """The answer to a request with an idempotency key."""

    key: str = Field(primary_key=True)
    request_digest: str
    body: str = ""
    created_at: datetime = Field(index=True)


class Delivery(Row, table=True):
    """One try at a webhook."""

    job_id: int = Field(foreign_key="job.id", index=True)
    at: datetime
    delivered: bool
    outcome: str


class ExternalBill(Row, table=True):
    """A bill that the supplier's own system issued. `cents` is what it asks for; a credit is negative."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    number: str = Field(unique=True)
    first_date: date
    last_date: date
    cents: int = Field(sa_type=BigInteger)
    due_date: date | None = None
    document_token: str


class ExternalAccount(SQLModel, table=True):
    """When that system last sent the balance, and the open items as text, due day and cents."""

    contract_id: int = Field(primary_key=True, foreign_key="contract.id")
    as_of: date
    open_items: list[tuple[str, date, int]] = json_field(list[tuple[str, date, int]])


class Succession(Row, table=True):
    """An imported row that names another person under a contract's number. It waits for staff to decide."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    values: dict[str, Any] = json_field(dict[str, Any])
    state: Literal["open", "same", "new", "mistake"] = Field(default="open", sa_type=AutoString)
    next_contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)


class AnswerRow(BaseModel):
    """A row of a table of answers, and what it does. One that cannot be read has no `answer`."""

    place: str
    reference: str
    account: str = ""
    answer: Answer | None = None
    effect: Effect = "problem"
    says: str = ""


class GridUpload(Row, table=True):
    """A table of answers, which is shown with its effects and taken once staff agree."""

    filename: str
    created_at: datetime = Field(index=True)
    taken_at: datetime | None = None
    rows: list[AnswerRow] = json_field(list[AnswerRow])
