from dataclasses import replace
from datetime import date, datetime
from typing import ClassVar, Literal, TypedDict

from sqlalchemy import BigInteger, Column, Index, String, false, text
from sqlalchemy.orm import object_session
from sqlmodel import AutoString, Field, Relationship, Session, SQLModel

from app.contracts.bonuses import Promise
from app.contracts.invoicing import Invoicing
from app.contracts.terms import ContractTerms, kept_terms, parsed_terms
from app.customers.models import Customer
from app.customers.parties import Address, Party
from app.i18n import N_, speaking
from app.platform.clock import local_date
from app.platform.context import About
from app.platform.post.recipients import Recipient
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field
from app.rules.grid_fees import Module
from app.supplier.terms import Use

State = Literal["ordered", "concluded", "refused", "withdrawn"]
Modules = tuple[tuple[date, Module | None], ...]
Bands = tuple[tuple[date, int], ...]
# A query uses a partial index by repeating its condition. All others keep to the indexes that suit them better.
UNCONCLUDED = text("state <> 'concluded'")

STAGES = Labels(
    "STAGES",
    ordered=N_("Bestellt"),
    upcoming=N_("Bestätigt"),
    supplied=N_("In Belieferung"),
    substitute=N_("Ersatzversorgung"),
    ending=N_("Gekündigt"),
    ended=N_("Beendet"),
    refused=N_("Abgelehnt"),
    withdrawn=N_("Widerrufen"),
)


class TermDays(TypedDict):
    concluded: date
    supply_from: date


class Agreement(Row, table=True):
    """A tariff agreed for a contract from `start_date` on. A change of tariff adds another."""

    __table_args__ = (Index(None, "state", "id", sqlite_where=UNCONCLUDED, postgresql_where=UNCONCLUDED),)

    contract_id: int = Field(default=None, foreign_key="contract.id", index=True)
    tariff_id: str = Field(index=True)
    terms_digest: str = Field(foreign_key="keptterms.digest")
    state: State = Field(default="ordered", sa_type=AutoString)
    ordered_at: datetime
    concluded_date: date | None = None
    start_date: date
    early_start: bool = False
    withdraw_until: date | None = None
    # Set where the contract came along from an earlier address, so that its term does not begin again.
    term_start_date: date | None = None
    # An order on paper was signed before `ordered_at`, when it was typed in.
    paper_date: date | None = None

    @property
    def term_days(self) -> TermDays:
        """The days that the term counts from. While the order is open, its day stands in for the conclusion."""
        concluded = self.concluded_date or local_date(self.ordered_at)
        return {"concluded": concluded, "supply_from": self.term_start_date or self.start_date}

    @property
    def terms(self) -> ContractTerms:
        if known := parsed_terms.get(self.terms_digest):
            return known
        db = object_session(self)
        assert isinstance(db, Session)
        return kept_terms(db, self.terms_digest)


class Contract(Row, table=True):
    """One customer's supply at one supply point, under one contract account `number`.

    `supply_from` is only expected while the state is "ordered", to which a refusal by the grid operator sets it back.
    `end_date` is the last day of supply.
    `payment_method` applies while there is no live mandate.
    """

    __table_args__ = (
        Index(None, "state", "id", sqlite_where=UNCONCLUDED, postgresql_where=UNCONCLUDED),
        Index(None, "supply_from", "id"),
        Index(None, "supply_from", "state", "end_date"),
        Index(None, "end_date", "id"),
        Index(None, "balance_cents", "id"),
    )

    NEVER: ClassVar[date] = date(9000, 1, 1)

    number: str
    number_key: str = Field(unique=True)
    customer_id: int = Field(default=None, foreign_key="customer.id", index=True)
    main_contract_id: int | None = Field(default=None, foreign_key="contract.id", index=True)
    state: State = Field(default="ordered", sa_type=AutoString)
    party: Party = json_field(Party)
    use: Use = Field(default="household", sa_type=AutoString)
    supply_address: Address = json_field(Address)
    billing_address: Address | None = json_field(Address, default=None)
    market_location_id: str = Field(default="", index=True)
    yearly_kwh: tuple[int, ...] = json_field(tuple[int, ...])
    supply_from: date
    end_date: date | None = None
    end_ground: str = Field(default="", index=True)
    substitute: bool = False
    read_by_supplier: bool = False
    imported_date: date | None = None
    billed_from: date | None = None
    billed_until: date | None = None
    # The last day that imported instalments were paid for. The bill that deducts them must reach it.
    prepaid_until: date | None = None
    # The last day of the period to be billed next. Whatever may move it sets None, and the daily run works it out.
    period_end: date | None = Field(default=None, index=True)
    reminder_date: date | None = Field(default=None, index=True)
    information_date: date | None = Field(default=None, index=True)
    information_months: int = 6
    next_instalment_date: date | None = Field(default=None, index=True)
    # The ledger's sum, kept here so that debts and credits can be found without reading every ledger.
    balance_cents: int = Field(default=0, sa_type=BigInteger)
    refund_due_date: date | None = Field(default=None, index=True)
    # After a returned debit the customer has until this day before a reminder.
    remind_from: date | None = None
    hardship: bool = False
    prepays: bool = False
    payment_method: Literal["transfer", "cash"] = Field(default="transfer", sa_type=AutoString)
    instalment_cents: int
    due_day: int
    # The module of § 14a EnWG from each day on, oldest first; None ends one.
    modules: Modules | None = json_field(Modules, default=None)
    # The yearly kWh that pick a smart meter's charge from each day on, oldest first. The first bill fixes the first.
    bands: Bands | None = json_field(Bands, default=None)
    bonuses: tuple[Promise, ...] | None = json_field(tuple[Promise, ...], default=None)
    # A bonus at once waits for its day.
    bonus_to_pay: bool = Field(default=False, index=True, sa_column_kwargs={"server_default": false()})
    invoicing: Invoicing | None = json_field(Invoicing, default=None)

    customer: Customer = Relationship(sa_relationship_kwargs={"lazy": "joined", "innerjoin": True})
    agreements: list[Agreement] = Relationship(sa_relationship_kwargs={"order_by": "Agreement.id"})

    @property
    def about(self) -> About:
        return About(self.customer_id, self.id)

    @property
    def is_consumer(self) -> bool:
        return is_consumer(self.party, self.use)

    @property
    def gets_e_invoices(self) -> bool:
        """A business does (§ 14(2) UStG). A sole trader on a household's contract is one by naming their details."""
        return not self.is_consumer or self.invoicing is not None

    @property
    def awaits_registration(self) -> bool:
        """It is concluded, but the grid operator has refused its start."""
        return self.state == "ordered" and self.agreements[0].state == "concluded"

    @property
    def promised_bonuses(self) -> list[Promise]:
        live = [place for place, each in enumerate(self.agreements) if each.state in ("ordered", "concluded")]
        return [each for each in self.bonuses or () if each.agreement in live and not each.withheld]

    @property
    def recipient(self) -> Recipient:
        customer = self.customer.recipient
        with speaking(customer.language):
            name = self.party.greeted
        return replace(
            customer,
            name=name,
            address=(self.party.name, *(self.billing_address or self.customer.address).lines),
            references=(("Vertragskonto", self.number), *customer.references),
            about=self.about,
        )

    def agreement_on(self, day: date) -> Agreement:
        """The agreement in force on `day`; before supply starts, the first."""
        agreements = self.agreements
        for later in agreements[:0:-1]:
            if later.state == "concluded" and later.start_date <= day:
                return later
        return agreements[0]

    def terms_on(self, day: date) -> ContractTerms:
        return self.agreement_on(day).terms.on(day)

    def module_on(self, day: date) -> Module | None:
        return next((module for first, module in reversed(self.modules or ()) if first <= day), None)

    def band_kwh_on(self, day: date) -> int:
        if not self.bands:
            return sum(self.yearly_kwh)
        return next((kwh for first, kwh in reversed(self.bands) if first <= day), self.bands[0][1])

    def withdrawable_on(self, day: date) -> Agreement | None:
        """The agreement that a withdrawal sent on `day` undoes. One is possible before conclusion too."""
        for agreement in reversed(self.agreements if self.is_consumer else []):
            last_day = agreement.withdraw_until
            if agreement.state == "ordered" or (agreement.state == "concluded" and last_day and day <= last_day):
                return agreement
        return None

    def is_open(self, today: date) -> bool:
        """Ordered or running, so that there is still something to change."""
        return self.stage(today) in ("ordered", "upcoming", "supplied", "substitute", "ending")

    def stage(self, today: date) -> str:
        return stage_of(today, self.state, self.supply_from, self.end_date, self.substitute)


def stage_of(today: date, state: State, supply_from: date, end_date: date | None, substitute: bool) -> str:
    """A key of `STAGES`."""
    if state != "concluded":
        return state
    if end_date and substitute and today <= end_date:
        return "substitute"
    if end_date:
        return "ending" if today <= end_date else "ended"
    return "upcoming" if today < supply_from else "supplied"


class SearchWord(SQLModel, table=True):
    """The search index. `source` is empty for the contract's own words, and names the meter for a meter's."""

    __table_args__ = (Index(None, "contract_id", "word"), {"sqlite_with_rowid": False})

    # Compared byte by byte on both databases, so that a range finds a prefix.
    word: str = Field(sa_column=Column(String().with_variant(String(collation="C"), "postgresql"), primary_key=True))
    contract_id: int = Field(primary_key=True, foreign_key="contract.id")
    source: str = Field(primary_key=True)


def is_consumer(party: Party, use: Use) -> bool:
    """Only consumers (§ 13 BGB) can withdraw."""
    return party.kind != "company" and use == "household"
