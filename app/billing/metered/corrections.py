"""Values or prices that changed after they were billed. The next bill carries the difference.

It is the line as it would be today, less the line as it was billed last. So however often a value changes, the
customer pays to the cent what a single right bill would have asked.
"""

from collections import Counter
from dataclasses import dataclass, replace
from decimal import Decimal

from app.billing.bill_figures import LINES, Line
from app.billing.circumstances import Circumstances
from app.billing.metered import billed
from app.billing.metered.values import Day
from app.billing.queries import standing_bills
from app.billing.spot.days import spot_prices
from app.i18n import N_
from app.metering.load_claims import own_days
from app.rules import charges, metered, money
from app.rules.periods import Period, Span
from app.rules.sheets import sheet_on

REACH_BACK = Span(-3, "year")  # § 18(2) StromGVV
CORRECTION = N_("Korrektur")


@dataclass(frozen=True)
class Correction:
    """Of all days that one price period of an earlier bill had. `counted` if they gave that bill its kWh."""

    period: Period
    old: list[Day]
    new: list[Day]
    lines: list[Line]
    counted: bool

    @property
    def wh(self) -> int:
        """What it adds to the meter's count."""
        return _wh(self.new) - _wh(self.old) if self.counted else 0

    @property
    def dynamic(self) -> bool:
        return bool(self.old[0].prices)


def due(circumstances: Circumstances) -> list[Correction]:
    ctx, contract = circumstances.ctx, circumstances.history.contract
    days = billed.outdated_days(ctx, contract, REACH_BACK.after(ctx.today))
    found: dict[Period, Correction] = {}
    for says in (bill.statement for bill in reversed(standing_bills(ctx, contract))) if days else ():
        for line in (line for line in says.lines if line.kind == "energy" and line.period not in found):
            if any(day in line.period for day in days):
                counted = any(meter.metered and line.period.first in meter.period for meter in says.meters)
                found[line.period] = _correction(circumstances, line, counted)
    return [each for each in found.values() if each.new != each.old]


def _correction(circumstances: Circumstances, energy: Line, counted: bool) -> Correction:
    ctx, contract, period = circumstances.ctx, circumstances.history.contract, energy.period
    old = billed.as_they_stand(ctx, contract, period)
    final = {row.day: row for row in own_days(ctx, contract, period) if row.billable}
    prices = spot_prices(ctx, period) if old[0].prices else {}
    new = [replace(each, wh=row.wh, states=row.states) if (row := final.get(each.day)) else each for each in old]
    new = [
        replace(each, prices=prices[each.day], price_estimated=False) if each.day in prices else each for each in new
    ]
    before, after = (_amounts(circumstances, energy, days) for days in (old, new))
    lines = [
        Line(
            kind="correction",
            corrects=kind,
            label=f"{CORRECTION}, {LINES.german(kind)}",
            period=period,
            quantity=1,
            price=Decimal(after[key] - before[key]),
            cents=after[key] - before[key],
            stated=stated,
            vat_percent=energy.vat_percent,
            before=before[key],
        )
        for key in dict.fromkeys([*after, *before])
        for kind, stated in [key]
        if after[key] != before[key] or (kind == "energy" and old[0].prices and _wh(new) != _wh(old))
    ]
    return Correction(period, old, new, lines, counted)


def _amounts(circumstances: Circumstances, energy: Line, days: list[Day]) -> Counter[tuple[str, money.Stated]]:
    """The lines that quarter-hours decide, at the band or rate that the bill had."""
    first, contract = energy.period.first, circumstances.history.contract
    sheet = sheet_on(contract.terms_on(first).tariff.sheets, first)
    rate = min(
        sheet.rates,
        key=lambda rate: abs(money.to_places(sheet.as_stated(rate.cents_per_kwh[0], first), 4) - energy.price),
    )
    sums = metered.add_up(
        ((each.day, each.wh) for each in days), {each.day: each.prices for each in days}, circumstances.times_on(first)
    )
    use = charges.Use(energy.period, (0,) * len(rate.cents_per_kwh), circumstances.on(first), sums)
    lines = (line for line in charges.lines(use, sheet, rate, 0) if line.wh is not None)
    return Counter({(line.kind, line.amount.stated): line.amount.cents for line in lines})


def _wh(days: list[Day]) -> int:
    return sum(sum(each.wh) for each in days)
