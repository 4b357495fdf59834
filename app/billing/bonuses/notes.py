"""What a bill says of a bonus."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel

from app.rules.bonuses import When

Fate = Literal["earned", "partly", "moved", "lapsed", "void"]


class Advance(BaseModel):
    """The ledger entry that gave the bonus ahead of its bill, with the VAT inside it."""

    entry_id: int
    day: date
    percent: int
    net: int
    vat: int


class BonusNote(BaseModel):
    """`cents` is the gross credit of its line, and 0 without one. `percent` was taken of `base_cents`."""

    when: When
    agreement: int
    fate: Fate
    day: date
    cents: int = 0
    percent: Decimal | None = None
    base_cents: int | None = None
    advance: Advance | None = None

    @property
    def advanced_cents(self) -> int:
        return self.advance.net + self.advance.vat if self.advance else 0
