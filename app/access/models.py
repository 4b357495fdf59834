from datetime import datetime
from typing import Literal

from sqlalchemy import BigInteger, UniqueConstraint
from sqlmodel import AutoString, Field, SQLModel

from app.platform.storage.database import Row

Role = Literal["clerk", "admin"]


class Staff(Row, table=True):
    """`may_enrol` lets a mailed code set up the authenticator app, until the first sign-in.

    `totp_salt` is the app's salt, a colon, and a seal that tells the secret it was set up under. 0.1.0 stored no seal.
    """

    email: str = Field(unique=True)
    role: Role = Field(default="clerk", sa_type=AutoString)
    active: bool = True
    created_at: datetime
    may_enrol: bool = True
    totp_salt: str = ""
    totp_step: int = 0


class Owned(SQLModel):
    """A row of a customer, or of a member of staff."""

    customer_id: int | None = Field(default=None, foreign_key="customer.id", index=True)
    staff_id: int | None = Field(default=None, foreign_key="staff.id", index=True)


class Passkey(Row, Owned, table=True):
    credential_id: str = Field(unique=True)
    public_key: bytes
    sign_count: int = Field(sa_type=BigInteger)
    name: str
    created_at: datetime


class ExternalLogin(Row, Owned, table=True):
    __table_args__ = (UniqueConstraint("issuer", "subject", "for_staff"),)

    issuer: str
    subject: str
    for_staff: bool
    created_at: datetime


class Challenge(SQLModel, table=True):
    key: str = Field(primary_key=True)
    value: str
    expires_at: datetime = Field(index=True)


class WebSession(Owned, table=True):
    """A signed-in browser, of a customer or of staff. `key` is the fingerprint of its cookie.

    Someone who is ordering has no account yet, only a `proved_email`.
    """

    key: str = Field(primary_key=True)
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
