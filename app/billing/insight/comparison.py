"""What a fixed tariff's own last months would have cost on the dynamic one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from app.billing.insight.measured import Measured, gross_cents
from app.metering.history import History
from app.platform.context import Context
from app.rules.periods import Period
from app.rules.sheets import Sheet


@dataclass(frozen=True)
class Compared:
    """Gross cents for the same `days`, with every running charge on both sides."""

    month: date
    days: int
    own: int
    dynamic: int


@dataclass(frozen=True)
class Comparison:
    period: Period
    wh: int
    months: list[Compared]

    @property
    def days(self) -> int:
        return sum(month.days for month in self.months)

    @property
    def own(self) -> int:
        return sum(month.own for month in self.months)

    @property
    def dynamic(self) -> int:
        return sum(month.dynamic for month in self.months)


def is_offered(ctx: Context, history: History) -> bool:
    """It asks no database."""
    contract = history.contract
    area = contract.terms_on(ctx.today).tariff.area
    return (
        history.last_meter.kind == "smart"
        and contract.stage(ctx.today) in ("supplied", "ending")
        and not contract.terms_on(ctx.today).tariff.dynamic
        and any(each.dynamic and each.orderable and each.area == area for each in ctx.supplier.tariffs.values())
    )


def compare(measured: Measured, dynamic: Sequence[Sheet]) -> Comparison | None:
    """Only days with final values, exchange prices, and prices of both tariffs count. None without such a day."""
    contract, priced_from = measured.contract, min(sheet.valid_from for sheet in dynamic)
    days = [
        day
        for day, row in measured.days.items()
        if row.billable and day in measured.spot and day >= priced_from and not contract.terms_on(day).tariff.dynamic
    ]
    if not days or len(contract.yearly_kwh) > 1:
        return None
    own, other = measured.by_own_tariffs(days), measured.by_sheets(dynamic, days)
    months = [
        Compared(month, count, gross_cents(own[month]), other[month].total.gross)
        for month, count in Counter(day.replace(day=1) for day in days).items()
    ]
    return Comparison(Period(days[0], days[-1]), sum(sum(measured.days[day].wh) for day in days), months)
