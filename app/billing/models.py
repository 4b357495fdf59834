from datetime import UTC, date, datetime
from typing import ClassVar, Literal

from pydantic import BaseModel
from sqlalchemy import BigInteger, Index, false, text
from sqlmodel import AutoString, Field, SQLModel

from app.billing.bill_figures import BillFigures
from app.contracts.invoicing import Invoicing
from app.platform.storage.database import Row, json_field
from app.rules.periods import Period
from app.supplier.terms import Cycle

_STANDS = text("NOT reversed AND reverses_id IS NULL")


class CycleChoice(Row, table=True):
    """The billing cycle from `start_date` on, unless a later request overtook it before it began."""

    # The `requested_at` of the monthly cycle that a dynamic tariff brings. That one is never stored.
    BY_TARIFF: ClassVar[datetime] = datetime(2000, 1, 1, tzinfo=UTC)

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cycle: Cycle = Field(sa_type=AutoString)
    start_date: date
    requested_at: datetime
    overtaken: bool = False

    @property
    def is_dynamic(self) -> bool:
        """It begins the calendar months of a dynamic tariff."""
        return self.requested_at == self.BY_TARIFF


class Bill(Row, table=True):
    """An issued bill, or with `reverses_id` the reversal of one. Only `reversed` ever changes.

    `instalment_ids` are the entries that it deducts or drops; no two bills that stand share one.
    The PDF of an `e_invoice` has its XML inside; `xrechnung_token` names the plain XML that a public body gets too.
    `invoicing` is what it names of its buyer.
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
    statement: BillFigures = json_field(BillFigures)
    entry_id: int = Field(foreign_key="entry.id", index=True)
    document_token: str = ""
    reverses_id: int | None = Field(default=None, foreign_key="bill.id", index=True)
    reversed: bool = False
    instalment_ids: tuple[int, ...] | None = json_field(tuple[int, ...], default=None)
    e_invoice: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    xrechnung_token: str = Field(default="", sa_column_kwargs={"server_default": ""})
    invoicing: Invoicing | None = json_field(Invoicing, default=None)

    @property
    def document_tokens(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.document_token, self.xrechnung_token)))

    @property
    def period(self) -> Period:
        return Period(self.first_date, self.last_date)


class BilledDay(SQLModel, table=True):
    """A day's quarter-hours as a bill priced them; `metered.values.Day` explains the fields.

    A bill that corrects an earlier day has it twice: as it is, and `taken_back` as it was billed before.
    """

    __table_args__ = (Index(None, "contract_id", "day"),)

    bill_id: int = Field(foreign_key="bill.id", primary_key=True)
    day: date = Field(primary_key=True)
    taken_back: bool = Field(primary_key=True)
    contract_id: int = Field(foreign_key="contract.id")
    wh: tuple[int, ...] = json_field(tuple[int, ...])
    states: str
    prices: tuple[int, ...] = json_field(tuple[int, ...])
    price_estimated: bool
    levels: str


ItemState = Literal["issued", "corrected", "held", "waiting"]


class Tally(BaseModel):
    """The items of a run that share a state and a reason. `claims` and `credits` sum the results above and below 0."""

    state: ItemState
    reason: str
    count: int
    gross: int
    claims: int
    credits: int
    estimated: int
    outliers: int
    deadline: date


class BillingRun(SQLModel, table=True):
    """One day's billing, however often it was started. `tallies` are stored once the day is over.

    `passes` is 0 on a day on which bills were only released or corrected. `finished_at` is that of the last pass.
    """

    run_date: date = Field(primary_key=True)
    passes: int = 0
    finished_at: datetime | None = None
    tallies: list[Tally] | None = json_field(list[Tally], default=None)


class BillRelease(Row, table=True):
    """Many held bills that a member of staff let go at once. They are issued in the background."""

    ordered_at: datetime
    ordered_by: str


class RunItem(Row, table=True):
    """Where the bill for one period stood in the runs from `since_date` until the day before `until_date`.

    Other figures or another reason make a new row, so its id names what staff saw. `digest` is that of the draft;
    a waiting item has none, and no figures.
    `limit_cents` is `bills.release_above` as it was then. A held item gets `bill_id` if it is issued unchanged.
    """

    OPEN: ClassVar[date] = date(9000, 1, 1)

    __table_args__ = (Index(None, "until_date", "state", "deadline"),)

    contract_id: int = Field(foreign_key="contract.id", index=True)
    first_date: date
    last_date: date
    deadline: date
    since_date: date
    until_date: date
    state: ItemState = Field(sa_type=AutoString)
    reason: str = ""
    digest: str = ""
    kwh: int = Field(default=0, sa_type=BigInteger)
    gross_cents: int = Field(default=0, sa_type=BigInteger)
    result_cents: int = Field(default=0, sa_type=BigInteger)
    estimated: bool = False
    outlier: str = ""
    limit_cents: int | None = None
    bill_id: int | None = Field(default=None, foreign_key="bill.id", index=True)
    release_id: int | None = Field(default=None, foreign_key="billrelease.id", index=True)

    @property
    def period(self) -> Period:
        return Period(self.first_date, self.last_date)

    @property
    def is_open(self) -> bool:
        return self.until_date == self.OPEN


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
