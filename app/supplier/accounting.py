"""The supplier's books in DATEV."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from app.supplier.values import Section

# In SKR03 and SKR04. A name that ends in a number is for gross amounts with that rate of VAT, except `vat_…` itself.
PRESETS = {
    "receivables": (1410, 1210),
    "bank": (1200, 1800),
    "unmatched": (1590, 1370),
    "opening": (9000, 9000),
    "deposits": (1732, 3550),
    "deposit_interest": (2110, 7310),
    "bank_charges": (4970, 6855),
    "vat_19": (1776, 3806),
    "vat_16": (1775, 3805),
    "revenue_19": (8400, 4400),
    "revenue_16": (8340, 4340),
    "revenue_0": (2742, 4970),
    "fees_19": (8400, 4400),
    "fees_16": (8340, 4340),
    "fees_0": (2742, 4970),
    "instalments_19": (1718, 3272),
    "instalments_16": (1717, 3270),
    "bonuses_19": (8720, 4720),
    "bonuses_16": (8700, 4700),
    "goodwill_19": (8720, 4720),
    "goodwill_16": (8700, 4700),
    "goodwill_0": (8700, 4700),
    "bad_debts_19": (2406, 6936),
    "bad_debts_16": (2400, 6930),
    "bad_debts_0": (2400, 6930),
}
_NOT_AUTOMATIC = ("goodwill_0", "bad_debts_0")

AccountNumber = Annotated[int, Field(ge=1, le=999_999_999, strict=True)]


class Accounting(Section):
    """`with_tax_key` lists the accounts that do not work out VAT themselves, so that each booking must say the rate."""

    chart: Literal["SKR03", "SKR04"] = "SKR03"
    adviser: int | None = Field(default=None, ge=1001, le=9_999_999)
    client: int | None = Field(default=None, ge=1, le=99_999)
    first_month: int = Field(default=1, ge=1, le=12)
    account_length: int = Field(default=4, ge=4, le=8)
    accounts: dict[str, AccountNumber] = Field(default_factory=dict, max_length=100)
    with_tax_key: tuple[AccountNumber, ...] = Field(default=(), max_length=100)

    @property
    def missing(self) -> list[str]:
        return [f"accounting.{name}" for name in ("adviser", "client") if getattr(self, name) is None]

    @cached_property
    def presets(self) -> dict[str, int]:
        """A longer account number has zeros at its end."""
        scale = 10 ** (self.account_length - 4)
        return {name: pair[self.chart == "SKR04"] * scale for name, pair in PRESETS.items()}

    @cached_property
    def numbers(self) -> dict[str, int]:
        return self.presets | self.accounts

    @cached_property
    def keyed(self) -> frozenset[int]:
        return frozenset((*self.with_tax_key, *(self.presets[name] for name in _NOT_AUTOMATIC)))


def vat_percent_of(name: str) -> int:
    """The VAT that is inside what is booked to this account."""
    purpose, _, percent = name.rpartition("_")
    return int(percent) if percent.isdigit() and purpose != "vat" else 0
