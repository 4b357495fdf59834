"""What the quarter-hours add to one bill, and how they move the meter's count.

The count runs in whole kWh, and each bill hands the Wh that are left over to the next. Where a register reading
disagrees with it, the register is right, and the difference is billed or credited.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from app.billing import costs
from app.billing.bill_figures import BillFigures, Carried, Line
from app.billing.circumstances import Circumstances
from app.billing.metered import corrections, values
from app.billing.metered.corrections import Correction
from app.billing.metered.values import Day
from app.i18n import N_
from app.rules import money
from app.rules.curve import Kwh
from app.rules.periods import DAY, Period
from app.rules.sheets import sheet_on

# A register shows whole kWh, so this much says nothing.
ROUNDING_KWH = 1


@dataclass
class Tally:
    """`kwh` has the whole kWh of each counted day, and `corrected` those of each correction.

    `flowing` are the corrected kWh that move the count. `difference` is what the register shows beyond the count.
    """

    circumstances: Circumstances
    days: list[Day] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    stretches: list[Period] = field(default_factory=list)
    kwh: dict[date, int] = field(default_factory=dict)
    corrected: dict[Period, int] = field(default_factory=dict)
    carried: Carried = field(default_factory=Carried)
    flowing: int = 0
    difference: int = 0

    def advance(self, stretch: Period) -> int:
        """How far the quarter-hours move the count. Corrections go with the bill's last meter."""
        own = sum(self.kwh[day] for day in values.each_day(stretch))
        return own + (self.flowing if stretch == self.stretches[-1] else 0)

    def after(self, day: date, stretch: Period) -> int:
        """The kWh from the end of `day` to the end of the stretch."""
        return sum(kwh for each, kwh in self.kwh.items() if day < each <= stretch.last)

    def reconcile(self, stretch: Period, beyond: int, *, read: date | None) -> None:
        """The count ends `beyond` what `advance` said. `read` is the day up to which the register has decided."""
        if abs(beyond) > ROUNDING_KWH:
            self.difference += beyond
        else:
            # Handed on, so that a kWh too many each month adds up to a difference.
            self.kwh[stretch.last] += beyond
            self.carried.wh -= beyond * 1000
        self.carried.read_until = read or self.carried.read_until

    def _whole(self, wh: int, *, least: int | None = None) -> int:
        kwh = (self.carried.wh + wh + 500) // 1000
        kwh = kwh if least is None else max(kwh, least)
        self.carried.wh += wh - kwh * 1000
        return kwh


def begin(circumstances: Circumstances, period: Period, last: BillFigures | None) -> Tally:
    """`last` is the bill before. An ordinary bill of a contract that never had such days costs no query."""
    history = circumstances.history
    tally = Tally(circumstances, values.of_period(circumstances, period))
    if last and last.carried:
        tally.carried, tally.corrections = last.carried.model_copy(), corrections.due(circumstances)
    for each in tally.corrections:
        tally.corrected[each.period] = kwh = tally._whole(each.wh)
        # The register has already decided how much was used until then.
        tally.flowing += kwh if each.period.last > (tally.carried.read_until or date.min) else 0
    wh = {each.day: sum(each.wh) for each in tally.days if len(history.contract.yearly_kwh) == 1}
    for stretch in period.cut_before(meter.removed_date + DAY for meter in history.meters if meter.removed_date):
        if wh and all(day in wh for day in values.each_day(stretch)):
            tally.stretches.append(stretch)
            tally.kwh |= {day: tally._whole(wh[day], least=0) for day in values.each_day(stretch)}
    tally.flowing *= bool(tally.stretches)
    return tally


@dataclass(frozen=True)
class Shares:
    """The kWh of a bill's energy lines: by the quarter-hours on counted days, and otherwise by the readings."""

    by_readings: costs.Consumption
    counted: dict[date, int]
    shifted: Counter[date]

    def used(self, period: Period) -> Kwh:
        own = {day: kwh for day, kwh in self.counted.items() if day in period}
        edges = [day for day in own if day - DAY not in own] + [day + DAY for day in own if day + DAY not in own]
        read = [self.by_readings.used(part) for part in period.cut_before(edges) if part.first not in own]
        first, *others = map(sum, zip(*read, strict=True)) if read else (0,)
        return first + sum(own.values()) + sum(kwh for day, kwh in self.shifted.items() if day in period), *others


@dataclass(frozen=True)
class Result:
    """`lines` come on top of the period's own, and bring their `kwh`. `unexplained` still needs its price."""

    shares: Shares
    lines: list[Line]
    unexplained: int


def close(tally: Tally, by_readings: costs.Consumption, period: Period) -> Result:
    """A fixed price is the same for every kWh, so there the energy line takes whatever the count has moved beyond."""
    lines = [
        line.model_copy(update={"kwh": tally.corrected[each.period]}) if line.corrects == "energy" else line
        for each in tally.corrections
        for line in each.lines
    ]
    beyond = tally.flowing + tally.difference - sum(line.kwh for line in lines)
    if tally.stretches and tally.days[-1].prices:
        return Result(Shares(by_readings, tally.kwh, Counter()), lines, beyond)
    return Result(Shares(by_readings, tally.kwh, Counter({period.last: beyond})), lines, 0)


def difference_lines(priced: costs.Priced, kwh: int) -> list[Line]:
    """Nobody knows when those kWh were used, so they cost what the last period's kWh cost on average."""
    if not kwh:
        return []
    terms, quote = priced[-1]
    use = quote.uses[-1]
    sheet, own = sheet_on(terms.tariff.sheets, use.period.first), [e for e in quote.lines if e.period == use.period]
    percent, price = own[0].amount.vat_percent, Fraction()
    for line in (line for line in own if line.kind in ("energy", "spot", "module_2")):
        each = sheet.spot.expected if sheet.spot and line.kind == "spot" and not line.wh else line.price
        price += each / money.vat_factor(percent) if line.amount.stated == "gross" else each
    shown: Decimal = money.to_places(price, 4)
    return [
        Line(
            kind="difference",
            label=N_("Abgleich mit dem Zählerstand"),
            period=use.period,
            quantity=kwh,
            kwh=kwh,
            price=shown,
            cents=money.round_half_up(shown * kwh),
            stated="net",
            vat_percent=percent,
        )
    ]


def pricing_by(circumstances: Circumstances, days: list[Day]) -> Circumstances:
    """Circumstances that price these very values, whatever is stored."""
    return replace(circumstances, given={each.day: (each.wh, each.prices) for each in days}) if days else circumstances
