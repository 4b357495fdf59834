"""What each module of § 14a EnWG would save a household in a year."""

from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from app.billing.connection import modules
from app.billing.connection.charges import connection_of
from app.billing.connection.models import module_key
from app.contracts.models import Contract
from app.contracts.summary import Summary, summary_of
from app.metering.history import history_of
from app.metering.load_claims import own_days
from app.platform.context import Context
from app.rules import metered, money
from app.rules.grid_fees import GridFee, Level, Module
from app.rules.periods import DAY, Period, add_months
from app.supplier.schema import Supplier

_MODULES: tuple[Module, ...] = (1, 2, 3)


@dataclass(frozen=True)
class Saving:
    """`cents` are gross, for a year, and after the `dearer_meter`. Module 3's leave the time of day aside."""

    module: Module
    cents: int
    dearer_meter: int
    fee: GridFee
    day: date
    obstacle: str

    @property
    def key(self) -> str:
        return module_key(self.module)


@dataclass(frozen=True)
class Shift:
    """What module 3's times of day would have saved on `days` days of the household's own quarter-hours, gross."""

    days: int
    cents: int


def savings(supplier: Supplier, summary: Summary) -> list[Saving]:
    """For the summary's meter and use. Empty where the grid operator's figures are lacking, or it bills them itself."""
    tariff, day = summary.terms.tariff, summary.start
    if (fee := modules.fee_on(supplier, tariff, day)) is None or "grid" in tariff.without:
        return []

    def costs(module: Module | None) -> tuple[int, int]:
        """In all, and for metering."""
        quote = replace(summary, connection=replace(summary.connection, module=module, grid_fee=fee)).quote
        return quote.total.gross, money.total(line.amount for line in quote.lines if line.kind == "metering").gross

    found, (usual, usual_meter) = [], costs(None)
    for module in _MODULES if fee.module_3 else _MODULES[:2]:
        total, meter = costs(module)
        obstacle = modules.obstacle(supplier, tariff, module, day, smart=summary.connection.meter == "smart")
        found.append(Saving(module, usual - total, meter - usual_meter, fee, day, obstacle))
    return found


def own_summary(ctx: Context, contract: Contract) -> Summary:
    day = modules.first_day(ctx, contract)
    summary = summary_of(
        contract, contract.agreement_on(day), priced_on=day, connection=connection_of(ctx, contract, day)
    )
    return replace(summary, yearly_kwh=history_of(ctx, contract).yearly_kwh)


def shift(ctx: Context, contract: Contract, fee: GridFee) -> Shift | None:
    first = max(add_months(ctx.today, -12), contract.supply_from)
    last = min(ctx.today - DAY, contract.end_date or date.max)
    if fee.module_3 is None or last < first:
        return None
    stored = own_days(ctx, contract, Period(first, last))
    days = [(each.day, each.wh) for each in stored if each.billable]
    sums = metered.add_up(days, {}, fee.module_3)
    by_level: dict[Level, int] = {"high": sums.high_wh, "low": sums.low_wh}
    net = sum((fee.surcharge(level) * wh for level, wh in by_level.items()), Fraction()) / 1000
    return Shift(len(days), money.round_half_up(-net * money.vat_factor(money.vat_percent(last)))) if days else None
