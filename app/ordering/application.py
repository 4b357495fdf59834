"""Everything that an order says, once each step has been read."""

from dataclasses import dataclass, field
from datetime import date

from app.billing.connection.models import Device
from app.contracts.eligibility import Declared
from app.contracts.models import is_consumer
from app.customers.models import Customer
from app.customers.parties import Address, Party
from app.ordering.models import Reason
from app.payments.mandates import MandateDetails
from app.rules.grid_fees import Module
from app.supplier.terms import Cycle, PaymentMethod, Use


@dataclass(frozen=True)
class Choice:
    tariff_id: str
    postcode: str
    yearly_kwh: tuple[int, ...]
    use: Use


@dataclass(frozen=True)
class Occasion:
    reason: Reason
    wish_date: date | None = None
    previous_supplier: str = ""
    previous_customer_number: str = ""
    may_cancel_previous: bool = False


@dataclass(frozen=True)
class SupplyPoint:
    address: Address
    meter_number: str = ""
    market_location_id: str = ""
    read_date: date | None = None
    reading_kwh: tuple[int, ...] = ()


@dataclass(frozen=True)
class Applicant:
    party: Party
    email: str
    phone: str = ""
    home_address: Address | None = None
    billing_address: Address | None = None


@dataclass(frozen=True)
class Paying:
    cycle: Cycle = "yearly"
    method: PaymentMethod = "transfer"
    mandate: MandateDetails | None = None


@dataclass(frozen=True)
class Paper:
    """What only a signed form has. `customer` is the account that staff have found for it.

    `names_new_prices` says whether the form shows prices that begin after its signature; None until staff are asked.
    """

    signed_date: date
    received_date: date
    mandate_date: date | None = None
    customer: Customer | None = None
    names_new_prices: bool | None = None


@dataclass(frozen=True)
class Application:
    """`consents` are the kinds that were ticked. On `paper` the e-mail address is unproved, and may be empty."""

    choice: Choice
    occasion: Occasion
    point: SupplyPoint
    applicant: Applicant
    paying: Paying
    consents: tuple[str, ...] = ()
    paper: Paper | None = None
    declared: Declared = field(default_factory=Declared)
    module: tuple[Module, Device] | None = None

    @property
    def is_consumer(self) -> bool:
        return is_consumer(self.applicant.party, self.choice.use)
