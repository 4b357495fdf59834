"""What the demo's stories are told with. They act through the same code as the pages."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from sqlmodel import select

from app.contracts import areas
from app.contracts.eligibility import Declared
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.customers.parties import Address, Party
from app.metering import readings
from app.metering.models import ReadingRequest
from app.ordering import calculator, deciding, placing
from app.ordering.application import Applicant, Application, Choice, Occasion, Paying, SupplyPoint
from app.ordering.conditions import orderable_tariffs
from app.ordering.offer import offer_for
from app.ordering.queries import order_for
from app.payments import ledger
from app.payments.mandates import MandateDetails
from app.payments.queries import pending_debits
from app.platform.context import Actor, Context
from app.platform.storage.database import exists, found
from app.rules import identifiers, profile
from app.rules.periods import DAY, Period
from app.supplier.schema import Supplier
from app.supplier.tariffs import Tariff

CUSTOMER = Actor("customer")
CLERK = Actor("staff", "service@example.org")
ADMIN = Actor("staff", "leitung@example.org")

TEST_IBAN = "DE89370400440532013000"


@dataclass
class Household:
    """An invented customer with one contract. `story` says on the demo page what there is to see."""

    first_name: str
    last_name: str
    street: str
    yearly_kwh: int
    story: str
    prefers: Callable[[Tariff], bool] = lambda tariff: not tariff.basic_supply and tariff.register_count == 1
    by_debit: bool = True
    reads_when_asked: bool = True
    pays: bool = True
    meter_offset: int = 0
    contract_id: int = 0
    first_day: date = field(default=date.min)

    @property
    def email(self) -> str:
        return f"{self.first_name.lower()}@example.org"

    @property
    def meter_number(self) -> str:
        return f"1EBZ01{sum(map(ord, self.street)) * 7919 % 10**8:08d}"

    def contract(self, ctx: Context) -> Contract:
        return contract_by_id(ctx, self.contract_id)

    def address(self, supplier: Supplier) -> Address:
        postcode, city = next(iter(supplier.area.places.items()))
        street, _space, number = self.street.rpartition(" ")
        return Address(street=street, house_number=number, postcode=postcode, city=city)

    def order(self, ctx: Context) -> None:
        supplier = ctx.supplier
        area = areas.area_at(supplier, self.address(supplier))
        offered = sorted(orderable_tariffs(supplier, ctx.today, area).items(), key=lambda each: not each[1].is_for_all)
        on_offer = {key: each for key, each in offered if not each.requires and each.conditions.covers(self.yearly_kwh)}
        tariff_id = next((key for key, tariff in on_offer.items() if self.prefers(tariff)), next(iter(on_offer)))
        address, party = self.address(supplier), Party(first_name=self.first_name, last_name=self.last_name)
        yearly_kwh = calculator.by_register(self.yearly_kwh, on_offer[tariff_id].register_count)
        mandate = MandateDetails(party.name, address, identifiers.bank_account(TEST_IBAN))
        application = Application(
            Choice(tariff_id, address.postcode, yearly_kwh, "household"),
            Occasion("switch", previous_supplier="Altstrom AG"),
            SupplyPoint(address, self.meter_number),
            Applicant(party, self.email),
            Paying(method="direct_debit", mandate=mandate) if self.by_debit else Paying(),
            consents=("electronic_bills",),
            declared=Declared.meeting(on_offer[tariff_id]),
        )
        self.contract_id, self.first_day = placing.place(ctx, offer_for(ctx, application)).id, ctx.today

    def conclude(self, ctx: Context) -> None:
        self.order(ctx)
        agreement = self.contract(ctx).agreements[0]
        if agreement.state == "ordered":
            deciding.accept(replace(ctx, actor=CLERK), found(order_for(ctx, agreement)))

    def meter_shows(self, ctx: Context, day: date) -> tuple[int, ...]:
        """A steady household: its meter follows the profile, a little above what it said in the order."""
        registers = calculator.by_register(self.yearly_kwh, len(self.contract(ctx).yearly_kwh))
        years = profile.year_share(Period(self.first_day - DAY, day))
        return tuple(int(4 * kwh + 217 + kwh * years * 104 / 100) - self.meter_offset for kwh in registers)

    def read(self, ctx: Context, *, days_ago: int = 0, extra_kwh: int = 0, remark: str = "") -> None:
        day = ctx.today - timedelta(days=days_ago)
        kwh = tuple(value + extra_kwh for value in self.meter_shows(ctx, day))
        readings.submit(ctx, self.contract(ctx), readings.Entered(day, kwh, remark=remark))

    def answer_requests(self, ctx: Context) -> bool:
        asked = select(ReadingRequest.id).where(
            ReadingRequest.contract_id == self.contract_id, ReadingRequest.state == "open"
        )
        if not (self.reads_when_asked and exists(ctx.db, asked)):
            return False
        self.read(ctx)
        return True

    def transmit(self, ctx: Context) -> None:
        """Only a smart meter sends anything by itself."""

    def pay(self, ctx: Context) -> None:
        """Stands in for the bank: what was due until yesterday has been paid."""
        contract = ctx.db.get(Contract, self.contract_id)
        if contract is None or not self.pays:
            return
        debits = pending_debits(ctx, contract)
        for item in ledger.account_of(ctx, contract).open_items:
            debit = debits.get(item.entry.id)
            if (day := debit.day if debit else item.entry.due_date) < ctx.today:
                text = "Lastschrift" if self.by_debit else "Überweisung"
                payment = ledger.record_payment(
                    ctx, contract, item.cents, paid=day, text=text, settles_id=item.entry.id
                )
                if debit:
                    debit.state, debit.payment_id = "done", payment.id


@dataclass(frozen=True)
class Scene:
    days_ago: int
    actor: Actor
    play: Callable[[Context], object]


@dataclass(frozen=True)
class Story:
    households: list[Household]
    scenes: list[Scene]
