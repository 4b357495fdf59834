from datetime import date, datetime
from typing import Any

from sqlalchemy import BigInteger, Index
from sqlmodel import AutoString, Field, SQLModel

from app.accounting.kinds import Kind
from app.platform.storage.database import Row, json_field


class Movement(Row, table=True):
    """A line of the books, at one VAT rate. It never changes, and names no person.

    It counts on `day`. That is `moved_date`, unless that month was closed by then: then it is the open month's first.
    Erasure takes away only the three references. `account` is the contract's number, and `document` that of the bill,
    or else B and the entry's id, or U and the bank line's. A bill's `components` are on its last movement.
    `settles` has the earlier documents that its entry settled as it was booked, with their cents.
    """

    __table_args__ = (Index(None, "day", "id"),)

    day: date
    moved_date: date
    kind: Kind = Field(sa_type=AutoString)
    account: str
    document: str
    tariff: str
    percent: int
    gross: int = Field(sa_type=BigInteger)
    vat: int = Field(sa_type=BigInteger)
    kwh: int = Field(sa_type=BigInteger)
    components: dict[str, int] | None = json_field(dict[str, int], default=None)
    settles: dict[str, int] | None = json_field(dict[str, int], default=None)
    account_id: int | None = Field(default=None, foreign_key="contract.id", index=True)
    entry_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    line_id: int | None = Field(default=None, foreign_key="bankline.id", index=True)

    @property
    def net(self) -> int:
        return self.gross - self.vat


class PostingMark(SQLModel, table=True):
    """The ids up to which a contract's entries and clearings are in the books.

    Its writers hold its lock, so within one contract ids rise in the order of their commits.
    """

    contract_id: int = Field(foreign_key="contract.id", primary_key=True)
    last_entry: int
    last_clearing: int


class ClosedMonth(SQLModel, table=True):
    """No movement joins a month once it has this row. Its `figures` follow a moment later."""

    first_date: date = Field(primary_key=True)
    closed_at: datetime
    closed_by: str
    figures: dict[str, Any] | None = json_field(dict[str, Any], default=None)


class CloseOrder(SQLModel, table=True):
    """An admin's wish to close the month; it goes once that is done. With `findings`, the audit has refused it.

    `examples` are the first of them: the contract's number and the message.
    """

    first_date: date = Field(primary_key=True)
    ordered_by: str
    ordered_at: datetime
    findings: int = 0
    examples: list[tuple[str, str]] = json_field(list[tuple[str, str]])
