"""Everything that a bill says, copied so that nothing can change it afterwards."""

from datetime import date
from decimal import Decimal

from pydantic import BaseModel

from app.rules.money import Stated
from app.rules.periods import Period


class Line(BaseModel):
    """`price` is in cents per kWh, per year or per piece, as `kind` has it."""

    kind: str
    label: str
    period: Period
    quantity: int
    price: Decimal
    cents: int
    stated: Stated
    vat_percent: int


class VatSum(BaseModel):
    percent: int
    net: int
    vat: int


class MeterStretch(BaseModel):
    """One meter's part of the period. The figures are None for a meter that was never read."""

    number: str
    period: Period
    start: tuple[int, ...] | None
    start_how: str
    end: tuple[int, ...] | None
    end_how: str


class Component(BaseModel):
    name: str
    cents: int


class Outcome(BaseModel):
    """What follows for the account, once the bill is booked."""

    due_date: date
    to_pay: int = 0
    other_open: int = 0
    credit: int = 0
    set_off: bool = False
    masked_iban: str = ""
    mandate_reference: str = ""
    instalments: list[tuple[date, int]] = []


class Statement(BaseModel):
    """`estimate` holds the reason and factors, where use was estimated."""

    title: str
    period: Period
    final: bool
    tariffs: list[str]
    kwh: tuple[int, ...]
    meters: list[MeterStretch]
    estimate: str
    lines: list[Line]
    vat: list[VatSum]
    paid: list[VatSum]
    components: list[Component]
    year_before_kwh: int | None
    yearly_kwh: int
    outcome: Outcome | None = None

    @property
    def net(self) -> int:
        return sum(each.net for each in self.vat)

    @property
    def gross(self) -> int:
        return sum(each.net + each.vat for each in self.vat)

    @property
    def paid_cents(self) -> int:
        return sum(each.net + each.vat for each in self.paid)

    @property
    def result(self) -> int:
        return self.gross - self.paid_cents
