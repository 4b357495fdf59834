"""The facts of a tariff agreement that a customer must see before ordering and gets confirmed afterwards."""

from dataclasses import dataclass, replace
from datetime import date

from app.contracts.bonuses import Promise, offered
from app.contracts.models import Agreement, Contract
from app.contracts.terms import ContractTerms
from app.rules import money, notice, pricing
from app.rules.bonuses import credit
from app.rules.caching import cached_property
from app.rules.connections import USUAL, Connection


@dataclass(frozen=True)
class Summary:
    """Priced on `start`. `concluded` is the expected day while the order is open."""

    terms: ContractTerms
    yearly_kwh: tuple[int, ...]
    concluded: date
    start: date
    term_start: date | None = None
    connection: Connection = USUAL
    # As decided for one order. Until then the tariff's bonus is assumed.
    promises: tuple[Promise, ...] | None = None

    @cached_property
    def quote(self) -> pricing.Quote:
        return pricing.yearly_quote(self.terms.tariff.sheets, self.yearly_kwh, self.start, self.connection)

    @cached_property
    def sheet(self) -> pricing.Sheet:
        return pricing.sheet_on(self.terms.tariff.sheets, self.start)

    @cached_property
    def yearly_cents(self) -> int:
        return self.quote.total.gross

    @cached_property
    def bonus_terms(self) -> tuple[Promise, ...]:
        return offered(self.terms.tariff.bonus, self.yearly_cents) if self.promises is None else self.promises

    @cached_property
    def bonuses(self) -> list[Promise]:
        return [each for each in self.bonus_terms if not each.withheld]

    @property
    def first_year_cents(self) -> int:
        """Only this counts the bonus. Instalments and comparisons go by `yearly_cents`."""
        credits = [credit(each.cents, self.start) for each in self.bonuses]
        return money.total([*(line.amount for line in self.quote.lines), *credits]).gross

    @property
    def monthly_cents(self) -> int:
        return money.divide(self.yearly_cents, 12)

    @property
    def instalment_cents(self) -> int:
        return money.instalment_cents(self.yearly_cents, self.terms.bills.instalments)

    @property
    def is_estimate(self) -> bool:
        """The cost rests on an assumed exchange price, and each month is billed as it was used."""
        return self.sheet.spot is not None and self.connection.meter == "smart"

    @property
    def metering_cents(self) -> int:
        """Gross, for a year."""
        return money.total(line.amount for line in self.quote.lines if line.kind == "metering").gross

    @property
    def module_cents(self) -> int:
        """What a module of § 14a EnWG saves in a year, gross."""
        return -money.total(line.amount for line in self.quote.lines if line.kind.startswith("module_")).gross

    @property
    def with_smart_meter(self) -> "Summary":
        return replace(self, connection=replace(self.connection, meter="smart"))

    @property
    def duration(self) -> notice.Duration:
        return self.terms.lawful_duration(self.concluded)

    @property
    def term_end(self) -> date | None:
        return notice.term_end(self.terms.duration, concluded=self.concluded, supply_from=self.term_start or self.start)

    @property
    def guaranteed_until(self) -> date | None:
        last_day = self.terms.tariff.terms.guaranteed_until(self.term_start or self.start)
        return last_day if last_day and last_day >= self.start else None


def summary_of(
    contract: Contract, agreement: Agreement, *, priced_on: date = date.min, connection: Connection = USUAL
) -> Summary:
    days, start = agreement.term_days, max(agreement.start_date, priced_on)
    own = tuple(each for each in contract.bonuses or () if contract.agreements[each.agreement] is agreement)
    return Summary(
        agreement.terms.on(start), contract.yearly_kwh, days["concluded"], start, days["supply_from"], connection, own
    )
