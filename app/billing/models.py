from datetime import date, datetime

from sqlalchemy import Index, text
from sqlmodel import AutoString, Field

from app.billing.statement import Statement
from app.platform.database import Row, json_field
from app.rules.periods import Period
from app.supplier.terms import Cycle

_STANDS = text("NOT reversed AND reverses_id IS NULL")


class CycleChoice(Row, table=True):
    """The billing cycle from `start_date` on, unless a later request overtook it before it began."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cycle: Cycle = Field(sa_type=AutoString)
    start_date: date
    requested_at: datetime
    overtaken: bool = False


class Bill(Row, table=True):
    """An issued bill, or with `reverses_id` the reversal of one. Only `reversed` ever changes.

    `instalment_ids` are the entries that it deducts or drops; no two bills that stand share one.
    """

    __table_args__ = (
        Index(
            "uq_bill_period", "contract_id", "first_date", unique=True, sqlite_where=_STANDS, postgresql_where=_STANDS
        ),
    )

    number: str = Field(unique=True)
    contract_id: int = Field(foreign_key="contract.id", index=True)
    first_date: date
    last_date: date
    issued_date: date = Field(index=True)
    statement: Statement = json_field(Statement)
    entry_id: int = Field(foreign_key="entry.id", index=True)
    document_token: str = ""
    reverses_id: int | None = Field(default=None, foreign_key="bill.id", index=True)
    reversed: bool = False
    instalment_ids: tuple[int, ...] | None = json_field(tuple[int, ...], default=None)

    @property
    def period(self) -> Period:
        return Period(self.first_date, self.last_date)


class InstalmentPlan(Row, table=True):
    """The amount from `first_date` on. Where plans overlap, the newest holds."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int
    due_day: int
    first_date: date
    announced_date: date


class InstalmentWish(Row, table=True):
    """A cut below the corridor, which staff decide."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int
    due_day: int
    reason: str
    decided: bool = False


class PriceNotice(Row, table=True):
    """One agreement and one change. Without `told_date` it was ordered with the change, or is spared it."""

    __table_args__ = (Index(None, "change_id", "agreement_id", unique=True),)

    change_id: int = Field(foreign_key="pricechange.id")
    agreement_id: int = Field(foreign_key="agreement.id", index=True)
    contract_id: int = Field(foreign_key="contract.id", index=True)
    effective_date: date
    told_date: date | None
    previous_terms_digest: str


class SwitchProof(Row, table=True):
    """The customer left basic supply by a notice received on `notice_date`, and proved a new contract in time."""

    contract_id: int = Field(foreign_key="contract.id", unique=True)
    notice_date: date
    proven_date: date
    evidence: str
