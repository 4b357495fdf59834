"""What a tariff gives on top of its prices."""

from decimal import Decimal

from pydantic import Field

from app.rules.periods import Span
from app.supplier.values import Length, Section


class Reward(Section):
    """Either `eur`, with VAT inside, or `percent` of a year's gross cost, which `max_eur` may limit."""

    eur: Decimal | None = Field(default=None, gt=0, le=10_000, decimal_places=2)
    percent: Decimal | None = Field(default=None, gt=0, le=50, decimal_places=2)
    max_eur: Decimal | None = Field(default=None, gt=0, le=10_000, decimal_places=2)


class Bonus(Section):
    """A customer is new who has had no contract for `new_after`."""

    at_once: Reward | None = None
    paid_within: Length = Span(4, "week")
    after_12_months: Reward | None = None
    new_customers_only: bool = False
    new_after: Length = Span(6, "month")
