"""The terms of a contract: how it arises, runs, is billed and ends."""

from datetime import date
from typing import Annotated, Literal

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from app.rules.notice import Duration, Notice
from app.rules.periods import Span
from app.supplier.values import Length, MonthDay, Section, Text, WebAddress

Use = Literal["household", "farm", "business"]
Cycle = Literal["yearly", "half_yearly", "quarterly", "monthly"]
Channel = Literal["email", "phone", "post"]
NoticeTo = Literal["any_day", "month_end"]
PaymentMethod = Literal["direct_debit", "transfer", "cash"]


def _term(value: object) -> Span | Literal["end of year"]:
    return "end of year" if value == "end of year" else Span.parse(str(value))


Term = Annotated[Span | Literal["end of year"], PlainValidator(_term), PlainSerializer(str)]


def _window(value: object, handler: ValidatorFunctionWrapHandler) -> object:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError('write a number of days from 1 to 365, or "none"') from None


WindowDays = Annotated[Annotated[int, Field(ge=1, le=365)] | Literal["none"], WrapValidator(_window)]


def least_price_notice(*, basic_supply: bool) -> Span:
    """§ 5(2) StromGVV, § 41(5) EnWG"""
    return Span(6, "week") if basic_supply else Span(1, "month")


class Terms(Section):
    acceptance: Literal["confirmation", "silence", "immediate"] = "confirmation"
    decide_within: Length = Span(2, "week")
    minimum_term: Term | None = None
    term_from: Literal["supply_start", "conclusion"] = "supply_start"
    renewal: Length | None = None
    notice: Length = Span(1, "month")
    notice_to: NoticeTo = "any_day"
    moving_notice: Length | None = None
    moving_notice_to: NoticeTo = "any_day"
    moving_needs_landlord: bool = False
    ends_on_moving_out: bool = False
    supplier_notice: Length | None = None
    supplier_notice_to: NoticeTo = "any_day"
    supplier_notice_above_kwh: int | None = Field(default=None, gt=0)
    tariff_change_any_time: bool = False
    price_change_notice: Length = Span(6, "week")
    price_change_by_letter: bool = False
    price_objection_within: Length | None = None
    price_guarantee_until: date | None = None
    price_guarantee_months: int | None = Field(default=None, ge=1, le=60)
    price_guarantee_covers: Literal["energy", "all"] = "energy"

    def guaranteed_until(self, supply_from: date) -> date | None:
        """Where there are a day and months, the later holds."""
        months = self.price_guarantee_months
        own = Span(months, "month").last_day_from(supply_from) if months else None
        return max(filter(None, (self.price_guarantee_until, own)), default=None)

    def duration(self, *, basic_supply: bool) -> Duration:
        moving = self.moving_notice
        return Duration(
            notice=Notice(self.notice, self.notice_to == "month_end"),
            minimum_term=self.minimum_term,
            term_from_conclusion=self.term_from == "conclusion",
            renewal=self.renewal,
            moving_notice=Notice(moving, self.moving_notice_to == "month_end") if moving else None,
            basic_supply=basic_supply,
            ends_on_moving_out=self.ends_on_moving_out,
        )


class CodeOfConduct(Section):
    """One that the supplier has submitted to (Art. 246c Nr. 5 EGBGB)."""

    name: Text
    url: WebAddress


class Ordering(Section):
    uses: tuple[Use, ...] = Field(default=("household", "farm", "business"), min_length=1)
    max_kwh: int = Field(default=100_000, gt=0)
    max_business_kwh: int | None = Field(default=None, gt=0)
    conditions: tuple[Text, ...] = ()
    credit_check: bool = False
    ask_birth_date: bool = False
    default_start: Literal["next_day", "first_of_month"] = "next_day"
    lead_working_days: int = Field(default=2, ge=0, le=30)
    advertising: tuple[Channel, ...] = ()
    advertising_after_end: Length | None = None
    codes_of_conduct: tuple[CodeOfConduct, ...] = ()


class Payment(Section):
    """`methods` and `debit_countries` say what is printed; transfer and every SEPA country are always taken."""

    methods: tuple[PaymentMethod, ...] = ("direct_debit", "transfer")
    debit_countries: tuple[str, ...] = ()
    due_day: int = Field(default=15, ge=1, le=28)
    cut_off_hour: int = Field(default=11, ge=0, le=24)
    deposit_months: int = Field(default=2, ge=1, le=12)
    prepayment_ends_after_months: int = Field(default=6, ge=1, le=24)
    authority_revokes_old_debit: bool = False

    @property
    def offered(self) -> tuple[PaymentMethod, ...]:
        """§ 41(2) EnWG wants a choice."""
        always: tuple[PaymentMethod, ...] = ("direct_debit", "transfer")
        return (*always, "cash") if "cash" in self.methods else always


class Billing(Section):
    year: Literal["rolling", "calendar"] = "rolling"
    instalments: Literal[11, 12] = 12
    cycle_notice: Length = Span(1, "month")
    instalment_cut_percent: int = Field(default=20, ge=0, le=100)
    instalment_raise_percent: int = Field(default=100, ge=0, le=1000)
    smart_meter_bills_free: bool = False


class Readings(Section):
    window_days: WindowDays = 14
    due_after_request: Length = Span(4, "week")
    yearly_due: MonthDay | None = None
    closing_due: Length | None = None

    @property
    def window(self) -> int | None:
        """Within how many days a self-reading must be sent, where the terms say so."""
        return None if self.window_days == "none" else self.window_days
