"""What a bonus comes to. It lowers the price of the power, so it carries the power's VAT (§ 17(1) UStG)."""

from datetime import date
from decimal import Decimal
from typing import Literal

from app.rules import money, profile
from app.rules.charges import Unit
from app.rules.money import Amount
from app.rules.periods import DAY, Period, Span

When = Literal["at_once", "after_12_months"]
TWELVE_MONTHS = Span(12, "month")


def share(cents: int, percent: Decimal, most_cents: int | None) -> int:
    exact = max(money.round_half_up(cents * percent / 100), 0)
    return min(exact, most_cents or exact)


def credit(cents: int, day: date) -> Amount:
    """Stated gross, so that the customer gets the advertised figure to the cent."""
    return Amount(-cents, "gross", money.vat_percent(day))


def part_within(cents: int, unit: Unit, period: Period, window: Period) -> int:
    """Of a line that reaches beyond `window`: by days where it is priced by days, and else by the household profile."""
    parts = period.cut_before([window.first, window.last + DAY])
    inside = next((part for part in parts if part.first in window), None)
    if inside is None or inside == period:
        return cents if inside else 0
    if unit == "day":
        return money.divide(cents * inside.days, period.days)
    return (-1 if cents < 0 else 1) * profile.share_out(abs(cents), parts)[parts.index(inside)]
