"""The link and the letter that were sent out to open an account."""

from datetime import datetime

from sqlmodel import Field, SQLModel


class EmailChange(SQLModel, table=True):
    """A new address that waits for its owner's click. `key` is the fingerprint of the link."""

    customer_id: int = Field(primary_key=True, foreign_key="customer.id")
    key: str = Field(unique=True)
    email: str
    expires_at: datetime


class Activation(SQLModel, table=True):
    """The letter that opens a customer's account. `key` is the seal of its code, and a mark of the secret."""

    customer_id: int = Field(primary_key=True, foreign_key="customer.id")
    key: str = Field(unique=True)
    issued_at: datetime
