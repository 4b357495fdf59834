from datetime import datetime
from typing import Literal

from sqlmodel import AutoString, Field, SQLModel

from app.platform.database import Row

Role = Literal["clerk", "admin"]


class Staff(Row, table=True):
    email: str = Field(unique=True)
    role: Role = Field(default="clerk", sa_type=AutoString)
    active: bool = True
    created_at: datetime


class WebSession(SQLModel, table=True):
    """A signed-in browser, of a customer or of staff. `key` is the fingerprint of its cookie.

    Someone who is ordering has no account yet, only a `proved_email`.
    """

    key: str = Field(primary_key=True)
    customer_id: int | None = Field(default=None, foreign_key="customer.id", index=True)
    staff_id: int | None = Field(default=None, foreign_key="staff.id", index=True)
    proved_email: str | None = None
    signed_in_at: datetime
    seen_at: datetime = Field(index=True)


class MailedCode(SQLModel, table=True):
    """The code that one browser is waiting for. `key` is the fingerprint of purpose and browser."""

    key: str = Field(primary_key=True)
    email: str
    sealed_code: str
    tries: int = 0
    expires_at: datetime = Field(index=True)
