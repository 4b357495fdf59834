"""What a stored bill says, read from its JSON."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from pydantic import TypeAdapter

from app.auditing import rows

Figures = tuple[int, ...]


@dataclass(slots=True)
class Days:
    first: date
    last: date


@dataclass(slots=True)
class Line:
    kind: str
    label: str
    period: Days
    quantity: int
    price: Decimal
    cents: int
    stated: str
    vat_percent: int
    wh: int | None = None
    corrects: str = ""
    kwh: int = 0


@dataclass(slots=True)
class VatSum:
    percent: int
    net: int
    vat: int


@dataclass(slots=True)
class Stretch:
    period: Days
    start: Figures | None
    end: Figures | None
    metered: bool = False


@dataclass(slots=True)
class Carried:
    wh: int


@dataclass(slots=True)
class Settlement:
    to_pay: int = 0
    credit: int = 0
    set_off: bool = False
    deferred: int = 0
    disputed: int = 0
    corrected: int = 0
    reversed: int = 0
    replaces: list[str] = field(default_factory=list)
    settled_by: str = ""


@dataclass(slots=True)
class Promise:
    when: str
    cents: int
    percent: Decimal | None
    most_cents: int | None
    withheld: str
    agreement: int
    came_from: int | None
    earned_date: date | None


@dataclass(slots=True)
class Advance:
    entry_id: int
    net: int
    vat: int


@dataclass(slots=True)
class BonusNote:
    when: str
    agreement: int
    fate: str
    day: date
    cents: int
    base_cents: int | None
    advance: Advance | None


@dataclass(slots=True)
class BillFigures:
    period: Days
    final: bool
    kwh: Figures
    meters: list[Stretch]
    lines: list[Line]
    vat: list[VatSum]
    paid: list[VatSum]
    outcome: Settlement
    by_quarter_hours: bool = False
    gaps: dict[str, object] | None = None
    corrected: list[Days] = field(default_factory=list)
    carried: Carried | None = None
    bonuses: list[BonusNote] = field(default_factory=list)

    @property
    def paid_cents(self) -> int:
        return sum(each.net + each.vat for each in self.paid)

    @property
    def result(self) -> int:
        advanced = sum(each.advance.net + each.advance.vat for each in self.bonuses if each.advance)
        return sum(each.net + each.vat for each in self.vat) - self.paid_cents + advanced


@dataclass(slots=True)
class Paper:
    row: rows.Bill
    says: BillFigures
    instalment_ids: Figures


_STATEMENT, _NUMBERS = TypeAdapter(BillFigures), TypeAdapter(Figures)


def read(bill: rows.Bill) -> Paper:
    """Raises `ValueError` if the JSON is no bill."""
    return Paper(bill, _STATEMENT.validate_json(bill.statement), _NUMBERS.validate_json(bill.instalment_ids or "[]"))


def kwh_of(reading: rows.Reading) -> Figures:
    return tuple(wh // 1000 for wh in _NUMBERS.validate_json(reading.wh))


def tile(parts: list[Days], whole: Days) -> bool:
    """Whether the parts, in their order, cover each day once."""
    next_day = whole.first.toordinal()
    for part in parts:
        if part.first.toordinal() != next_day or part.last < part.first:
            return False
        next_day = part.last.toordinal() + 1
    return next_day == whole.last.toordinal() + 1
