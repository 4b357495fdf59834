"""Pricing a contract's use in a period, across changes of tariff, price and VAT."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

from app.billing.circumstances import Circumstances
from app.contracts.models import Contract
from app.contracts.terms import ContractTerms
from app.rules import money, pricing
from app.rules.curve import Kwh
from app.rules.periods import Period

Priced = list[tuple[ContractTerms, pricing.Quote]]


class Consumption(Protocol):
    def used(self, period: Period) -> Kwh: ...


def price(contract: Contract, curve: Consumption, period: Period, circumstances: Circumstances | None = None) -> Priced:
    """One quote for each tariff that applied. Without `circumstances` it assumes a modern meter and no module."""
    priced = []
    for part in period.cut_before(each.start_date for each in contract.agreements[1:] if each.state == "concluded"):
        terms = contract.terms_on(part.first)
        sheets = terms.tariff.sheets
        cuts = pricing.price_periods(sheets, part, circumstances.connections if circumstances else ())
        priced.append((terms, pricing.price_uses(sheets, [_use(cut, curve, sheets, circumstances) for cut in cuts])))
    return priced


def _use(
    period: Period, curve: Consumption, sheets: Sequence[pricing.Sheet], circumstances: Circumstances | None
) -> pricing.Use:
    if circumstances is None:
        return pricing.Use(period, curve.used(period))
    metered = circumstances.metered(pricing.sheet_on(sheets, period.first), period)
    return pricing.Use(period, curve.used(period), circumstances.on(period.first), metered)


def gross_cents(priced: Priced) -> int:
    return money.total(line.amount for _terms, quote in priced for line in quote.lines).gross


def components(priced: Priced) -> dict[str, int]:
    """The taxes, levies and charges inside the net amount (§ 40(3) EnWG)."""
    sums: dict[str, Fraction] = {}
    for terms, quote in priced:
        lines_seen: Counter[Period] = Counter()
        for line in (line for line in quote.lines if line.kind == "energy"):
            register = lines_seen[line.period]
            lines_seen[line.period] += 1
            for part in terms.tariff.prices_from(line.period.first)[0].components:
                cents = Fraction(part.per_kwh(terms.tariff.register_count)[register]) * line.quantity
                yearly = Fraction(part.eur_per_year) * 100 * line.period.days / 365 if register == 0 else 0
                sums[part.name] = sums.get(part.name, Fraction()) + cents + yearly
    return {name: money.round_half_up(cents) for name, cents in sums.items()}
