"""What a billing cycle means for one household, shown before it agrees."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import takewhile

from app.contracts.terms import ContractTerms
from app.rules import cycles, money, pricing, profile
from app.rules.connections import Connection
from app.rules.periods import Period, Span
from app.supplier.terms import Cycle


@dataclass(frozen=True)
class ExpectedBill:
    period: Period
    kwh: int
    power_cents: int
    fee_cents: int

    @property
    def cents(self) -> int:
        return self.power_cents + self.fee_cents


@dataclass(frozen=True)
class Outlook:
    cycle: Cycle
    fee_per_bill: int
    fee_per_year: int
    bills: tuple[ExpectedBill, ...]


def fee_per_bill(terms: ContractTerms, day: date, *, smart: bool) -> money.Amount:
    fee = terms.fees.extra_bill.amount(day)
    return money.Amount(0, fee.stated, fee.vat_percent) if smart and terms.bills.smart_meter_bills_free else fee


def outlook(
    terms: ContractTerms,
    cycle: Cycle,
    *,
    start: date,
    yearly_kwh: tuple[int, ...],
    smart: bool,
    connections: Sequence[Connection] = (),
) -> Outlook:
    """The bills of the first twelve months, with the use spread over the seasons by the household profile."""
    year_end = Span(1, "year").last_day_from(start)
    periods = cycles.billing_periods(start, cycle, calendar_year=terms.bills.year == "calendar")
    fee = money.total([fee_per_bill(terms, start, smart=smart)]).gross
    bills = []
    for part in takewhile(lambda part: part.period.first <= year_end, periods):
        kwh = [profile.expected_kwh(quantity, part.period) for quantity in yearly_kwh]
        power = pricing.quote(terms.tariff.sheets, kwh, part.period, connections).total.gross
        bills.append(ExpectedBill(part.period, sum(kwh), power, fee if part.extra else 0))
    return Outlook(cycle, fee, fee * cycles.extra_bills_per_year(cycle), tuple(bills))
