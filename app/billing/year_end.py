"""Bands, best-of rates and the limit of module 1 hold for a billing year, so that the cycle changes only the fees."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from app.billing import costs
from app.billing.bill_figures import BillFigures, Line
from app.billing.circumstances import Circumstances
from app.contracts.models import Contract
from app.i18n import N_
from app.platform.rendering import formatting
from app.rules import pricing
from app.rules.curve import Kwh
from app.rules.money import Stated
from app.rules.periods import Period

MODULE_1_LIMIT = N_("§ 14a Modul 1, begrenzt auf das Netzentgelt des ganzen Abrechnungsjahres")


@dataclass(frozen=True)
class _Billed:
    """The year's use: as its earlier bills state it, and then as the curve has it."""

    lines: list[Line]
    curve: costs.Consumption
    period: Period

    def used(self, period: Period) -> Kwh:
        count = len(self.curve.used(self.period))
        own = self.period.first <= period.last
        kwh = list(self.curve.used(Period(max(period.first, self.period.first), period.last)) if own else (0,) * count)
        for place, line in enumerate(line for line in self.lines if line.kind == "energy"):
            kwh[place % count] += line.quantity if line.period.first in period else 0
        return tuple(kwh)


def settle(
    contract: Contract,
    curve: costs.Consumption,
    period: Period,
    earlier: Sequence[BillFigures],
    circumstances: Circumstances | None = None,
    corrections: Sequence[Line] = (),
) -> tuple[costs.Priced, list[Line]]:
    """The period at the whole year's rate, and what that rate changes for the `earlier` bills, oldest first."""
    alone = costs.price(contract, curve, period, circumstances)
    if not earlier:
        return alone, []
    billed = [line for statement in earlier for line in statement.lines]
    year = Period(earlier[0].period.first, period.last)
    whole = costs.price(contract, _Billed(billed, curve, period), year, circumstances)
    banded = any(len(sheet.rates) > 1 for terms, _quote in whole for sheet in terms.tariff.sheets)
    settled = ("module_1_limit", "adjustment", *(("energy", "base") if banded else ()))
    own = [
        (terms, pricing.at_rates_of(quote, terms.tariff.sheets, part.uses))
        for (terms, quote), (_terms, part) in zip(whole[-len(alone) :], alone, strict=True)
    ]
    missing = Counter[tuple[Stated, int]]()
    for sign, priced in ((1, whole), (-1, own)):
        for amount in (line.amount for _terms, quote in priced for line in quote.lines if line.kind in settled):
            missing[amount.stated, amount.vat_percent] += sign * amount.cents
    # `whole` has the quarter-hours as they are today, so their corrections count as billed.
    for line in (line for line in (*billed, *corrections) if (line.corrects or line.kind) in settled):
        if line.corrects and line.period.first < year.first:
            continue
        missing[line.stated, line.vat_percent] -= line.cents
    kwh = sum(line.quantity for _terms, quote in whole for line in quote.lines if line.kind == "energy")
    note = f"Die früheren Rechnungen zu dem Preis, der für {formatting.kwh(kwh)} im ganzen Abrechnungsjahr gilt"
    note = note if banded else MODULE_1_LIMIT
    return own, [
        Line(
            kind="adjustment",
            label="Jahresausgleich",
            period=Period(year.first, earlier[-1].period.last),
            quantity=1,
            price=Decimal(cents),
            cents=cents,
            stated=stated,
            vat_percent=percent,
            note=note,
        )
        for (stated, percent), cents in missing.items()
        if cents
    ]
