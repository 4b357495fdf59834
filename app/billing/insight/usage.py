"""Use and cost by month, day and hour, and how a month's cost stands to its bill."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import groupby
from typing import Literal

from app.billing.insight.measured import Measured, gross_cents
from app.billing.insight.prices import PriceDay, price_day
from app.billing.models import Bill
from app.billing.queries import standing_bills
from app.i18n import N_
from app.metering.load_days import MISSING, PRELIMINARY
from app.platform.rendering.labels import Labels
from app.rules import money
from app.rules.periods import DAY, Period, month_end
from app.rules.pricing import Quote

State = Literal["final", "preliminary", "incomplete", "missing"]

DAY_STATES = Labels(
    "DAY_STATES", preliminary=N_("vorläufig"), incomplete=N_("unvollständig"), missing=N_("keine Werte")
)
BILL_DIFFERENCES = Labels(
    "BILL_DIFFERENCES",
    other_lines=N_(
        "Die Rechnung enthält weitere Posten, etwa einen Bonus oder die Berichtigung eines früheren Monats."
    ),
    estimated=N_("Für die Rechnung mussten wir fehlende Werte oder Preise schätzen."),
    lacking=N_("Hier fehlen Tage oder sind vorläufig, die die Rechnung enthält."),
    changed=N_("Werte oder Preise wurden nach der Rechnung berichtigt. Den Unterschied rechnen wir gesondert ab."),
    whole_kwh=N_("Die Rechnung zählt ganze kWh und richtet sich nach Ihren Zählerständen."),
)


@dataclass(frozen=True)
class Month:
    """`period` has the days of supply that are over or have values. `cents` is for those with values and prices."""

    period: Period
    wh: int
    quotes: list[Quote]
    missing: list[date]
    unpriced: list[date]
    provisional: bool
    running: bool

    @property
    def first(self) -> date:
        return self.period.first.replace(day=1)

    @property
    def cents(self) -> int | None:
        return gross_cents(self.quotes) if self.quotes else None

    @property
    def is_whole(self) -> bool:
        return not (self.missing or self.unpriced or self.provisional or self.running)


@dataclass(frozen=True)
class Day:
    """`values` are the Wh of its quarter-hours. Its cost is without the fixed charges."""

    day: date
    state: State
    values: tuple[int, ...]
    prices: PriceDay

    @property
    def wh(self) -> int:
        return sum(self.values)

    @property
    def cents(self) -> int | None:
        exact = self.cost(slice(None))
        return None if exact is None else money.round_half_up(exact)

    def cost(self, part: slice) -> Fraction | None:
        if not (self.values and self.prices.slots):
            return None
        pairs = zip(self.values[part], self.prices.slots[part], strict=True)
        return sum((wh * slot.cents for wh, slot in pairs), Fraction()) / 1000


@dataclass(frozen=True)
class Billed:
    """`cents` is None where the bills are for other days than the month. `reasons` are keys of `BILL_DIFFERENCES`."""

    bills: list[Bill]
    cents: int | None = None
    reasons: tuple[str, ...] = ()


def months(measured: Measured) -> list[Month]:
    """Those that have values, oldest first."""
    contract, today = measured.contract, measured.circumstances.ctx.today
    unpriced = {day for day in measured.days if day not in measured.spot and contract.terms_on(day).tariff.dynamic}
    priced = [day for day in measured.days if day not in unpriced and len(contract.yearly_kwh) == 1]
    quotes, found = measured.by_own_tariffs(priced), []
    for first, group in groupby(measured.days.values(), lambda row: row.day.replace(day=1)):
        rows, last = list(group), min(month_end(first), contract.end_date or date.max)
        period = Period(max(first, contract.supply_from), max(min(last, today - DAY), rows[-1].day))
        found.append(
            Month(
                period,
                wh=sum(sum(row.wh) for row in rows),
                quotes=quotes.get(first, []),
                missing=[day for day in period if day not in measured.days],
                unpriced=[day for day in period if day in unpriced],
                provisional=not all(row.billable for row in rows),
                running=period.last < last,
            )
        )
    return found


def day_of(measured: Measured, month: Month, day: date) -> Day:
    if (row := measured.days.get(day)) is None:
        return Day(day, "missing", (), PriceDay(day))
    rate = next((line.rate for quote in month.quotes for line in quote.lines if day in line.period), None)
    state: State = "incomplete" if MISSING in row.states else "preliminary" if PRELIMINARY in row.states else "final"
    return Day(day, state, row.wh, price_day(measured.circumstances, day, measured.spot.get(day), rate))


def billed(measured: Measured, month: Month) -> Billed:
    period = month.period
    standing = standing_bills(measured.circumstances.ctx, measured.contract, most=40)
    bills = [bill for bill in reversed(standing) if bill.first_date <= period.last and period.first <= bill.last_date]
    if not bills or month.cents is None or (bills[0].first_date, bills[-1].last_date) != (period.first, period.last):
        return Billed(bills)
    cents = sum(bill.statement.gross for bill in bills)
    if cents == month.cents:
        return Billed(bills, cents)
    own, lines = [line for quote in month.quotes for line in quote.lines], [e for b in bills for e in b.statement.lines]
    by_wh = all(line.wh is not None for line in own if line.kind == "energy")
    other = [line for line in lines if line.kind not in {each.kind for each in own}]
    same_days = sum(line.cents for line in lines if line not in other) == sum(line.amount.cents for line in own)
    reasons = {
        "other_lines": bool(other),
        "estimated": any(bill.statement.gaps for bill in bills),
        "lacking": not month.is_whole,
        "changed": by_wh and month.is_whole and not same_days,
        "whole_kwh": not by_wh,
    }
    return Billed(bills, cents, tuple(reason for reason, holds in reasons.items() if holds))
