"""Pricing a contract's use in a period, across changes of tariff, price and VAT."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Protocol

from app.billing.circumstances import Circumstances
from app.contracts.models import Contract
from app.contracts.terms import ContractTerms
from app.rules import money, pricing
from app.rules.curve import Kwh
from app.rules.periods import Period

Priced = list[tuple[ContractTerms, pricing.Quote]]
# The sheet's component is the usual grid fee, which a module changes.
_MODULE = "Änderung des Netzentgelts nach § 14a EnWG"


class Consumption(Protocol):
    def used(self, period: Period) -> Kwh: ...


def price(contract: Contract, curve: Consumption, period: Period, circumstances: Circumstances | None = None) -> Priced:
    """One quote for each tariff that applied. Without `circumstances` it assumes a modern meter and no module."""
    priced = []
    for terms, cuts in price_periods(contract, period, circumstances):
        sheets = terms.tariff.sheets
        priced.append((terms, pricing.price_uses(sheets, [_use(cut, curve, sheets, circumstances) for cut in cuts])))
    return priced


def price_periods(
    contract: Contract, period: Period, circumstances: Circumstances | None
) -> Iterator[tuple[ContractTerms, list[Period]]]:
    for part in period.cut_before(each.start_date for each in contract.agreements[1:] if each.state == "concluded"):
        terms = contract.terms_on(part.first)
        yield (
            terms,
            pricing.price_periods(terms.tariff.sheets, part, circumstances.connections if circumstances else ()),
        )


def _use(
    period: Period, curve: Consumption, sheets: Sequence[pricing.Sheet], circumstances: Circumstances | None
) -> pricing.Use:
    if circumstances is None:
        return pricing.Use(period, curve.used(period))
    metered = circumstances.metered(pricing.sheet_on(sheets, period.first), period)
    return pricing.Use(period, curve.used(period), circumstances.on(period.first), metered)


def gross_cents(priced: Priced) -> int:
    return money.total(line.amount for _terms, quote in priced for line in quote.lines).gross


def components(priced: Priced, more_kwh: int = 0) -> dict[str, int]:
    """The taxes, levies and charges inside the net amount (§ 40(3) EnWG). `more_kwh` count at the last prices."""
    last = next((line for _terms, quote in priced[-1:] for line in quote.lines[::-1] if line.kind == "energy"), None)
    sums: dict[str, Fraction] = {}
    for terms, quote in priced:
        lines_seen: Counter[Period] = Counter()
        for line in (line for line in quote.lines if line.kind == "energy"):
            register = lines_seen[line.period]
            lines_seen[line.period] += 1
            kwh = (Fraction(line.wh, 1000) if line.wh else line.quantity) + (more_kwh if line is last else 0)
            for part in terms.tariff.prices_from(line.period.first)[0].components:
                cents = Fraction(part.per_kwh(terms.tariff.register_count)[register]) * kwh
                yearly = Fraction(part.eur_per_year) * 100 * line.period.days / 365 if register == 0 else 0
                sums[part.name] = sums.get(part.name, Fraction()) + cents + yearly
    relief = sum(
        line.amount.cents for _terms, quote in priced for line in quote.lines if line.kind.startswith("module")
    )
    if sums and relief:
        sums[_MODULE] = Fraction(relief)
    return {name: money.round_half_up(cents) for name, cents in sums.items()}
