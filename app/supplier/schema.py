"""The supplier file as a whole."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from app.rules.calendars import Calendar
from app.supplier.accounting import Accounting
from app.supplier.findings import Finding
from app.supplier.grid_areas import HOME, Directory, Streets, Unplaced, by_street, key_in_file, plain_id
from app.supplier.grid_fees import GridFee
from app.supplier.tariffs import Fees, Tariff
from app.supplier.terms import Billing, Ordering, Payment, Readings, Terms
from app.supplier.values import AccountCode, Key, Markdown, MonthDay, Percent, Postcode, Price, Section, Text

State = Literal["BB", "BE", "BW", "BY", "HB", "HE", "HH", "MV", "NI", "NW", "RP", "SH", "SL", "SN", "ST", "TH"]


class Firm(Section):
    name: Text
    street: Text
    postcode: Postcode
    city: Text
    register_court: Text
    register_number: Text

    @property
    def address(self) -> str:
        return f"{self.street}, {self.postcode} {self.city}"


class Company(Firm):
    state: State
    local_holidays: tuple[MonthDay, ...] = ()
    managers: Text
    vat_id: Text
    phone: Text
    email: Text
    website: Text
    hours: str = ""
    iban: AccountCode
    creditor_id: AccountCode


class Operator(Firm):
    code: Text


class Branding(Section):
    short_name: str = Field(default="", max_length=40)
    colour: Annotated[str, StringConstraints(pattern=r"^#[0-9a-fA-F]{6}$")] = "#0b6b5d"
    logo: Text | None = None


class Area(Section):
    """`places` maps each postcode that is supplied to its town.

    `name` and `streets` are those of the home area: the grid area that has whatever `grid_areas` do not claim.
    """

    description: Text
    places: dict[Postcode, Text] = Field(min_length=1)
    name: str = Field(default="", max_length=100)
    streets: Streets = Field(default_factory=dict)


class GridArea(Section):
    """`postcodes` lie in it whole; `streets` are its part of those that are split."""

    name: Text
    postcodes: tuple[Postcode, ...] = ()
    streets: Streets = Field(default_factory=dict)
    grid_operator: Operator
    meter_operator: Operator
    grid_fees: tuple[GridFee, ...] = Field(default=(), max_length=100)


class FuelMixColumn(Section):
    """Shares in percent (§ 42 EnWG)."""

    name: Text
    nuclear: Percent
    coal: Percent
    gas: Percent
    other_fossil: Percent
    eeg_renewables: Percent
    other_renewables: Percent
    tenant_power: Percent | None = None
    co2_g_per_kwh: Price
    waste_g_per_kwh: Price


class FuelMix(Section):
    """`origins` gives the countries of the guarantees of origin, in percent."""

    year: int = Field(ge=2000, le=2100)
    columns: dict[Key, FuelMixColumn] = Field(min_length=1)
    origins: dict[Text, Percent] = Field(default_factory=dict)


class LegalDocument(Section):
    """One of the supplier's own documents: Markdown in `text`, or a Markdown or PDF `file`."""

    title: Text
    text: Markdown | None = None
    file: Text | None = None
    tariffs: tuple[Key, ...] = ()


class Pages(Section):
    """Markdown. `imprint` follows the company's details."""

    privacy: Markdown
    accessibility: Markdown
    imprint: Markdown = ""


class Contact(Section):
    name: Text
    address: Text
    phone: Text
    email: Text
    website: Text


class Disputes(Section):
    """§ 41(1) Nr. 11 and 12, § 111a EnWG"""

    arbitration: Contact = Contact(
        name="Schlichtungsstelle Energie e. V.",
        address="Friedrichstraße 133, 10117 Berlin",
        phone="030 2757240-0",
        email="info@schlichtungsstelle-energie.de",
        website="https://www.schlichtungsstelle-energie.de",
    )
    consumer_service: Contact = Contact(
        name="Bundesnetzagentur, Verbraucherservice Energie",
        address="Postfach 8001, 53105 Bonn",
        phone="0228 14 15 16",
        email="verbraucherservice-energie@bnetza.de",
        website="https://www.bundesnetzagentur.de",
    )


class Bills(Billing):
    """With what is the supplier's own routine, and so no part of any contract's terms. `release_above` is in euros."""

    release_above: Decimal | None = Field(default=None, ge=0, le=10_000_000, decimal_places=2)


class Supplier(Section):
    format: Literal[1] = 1
    billing: Literal["internal", "external"] = "internal"
    # Keys whose values are the supplier's own, although an example has the same.
    confirmed: tuple[Text, ...] = ()
    company: Company
    branding: Branding = Branding()
    area: Area
    grid_operator: Operator
    meter_operator: Operator
    grid_fees: tuple[GridFee, ...] = Field(default=(), max_length=100)
    grid_areas: dict[Key, GridArea] = Field(default_factory=dict, max_length=200)
    ordering: Ordering = Ordering()
    payment: Payment = Payment()
    bills: Bills = Bills()
    readings: Readings = Readings()
    terms: Terms = Terms()
    fees: Fees = Fees()
    accounting: Accounting = Accounting()
    tariffs: dict[Key, Tariff] = Field(min_length=1)
    fuel_mix: FuelMix
    documents: dict[Key, LegalDocument] = Field(default_factory=dict)
    pages: Pages
    disputes: Disputes = Disputes()
    files: dict[str, bytes] = Field(default_factory=dict, exclude=True, repr=False)
    """The content of each file that `logo` and `documents` name, filled in by loading."""
    sheet_numbers: dict[str, list[int]] = Field(default_factory=dict, exclude=True, repr=False)
    """Where each tariff's sheets stand in the file, filled in by loading."""

    @property
    def short_name(self) -> str:
        return self.branding.short_name or self.company.name

    @property
    def bills_elsewhere(self) -> bool:
        return self.billing == "external"

    @property
    def datev_numbers_to_ask_for(self) -> list[str]:
        return [] if self.bills_elsewhere or "accounting" in self.confirmed else self.accounting.missing

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.company.state, self.company.local_holidays)

    def grid_fees_for(self, tariff: Tariff) -> list[GridFee]:
        """Oldest first."""
        area = self.areas.get(tariff.area)
        return sorted(area.grid_fees if area else (), key=lambda fee: fee.valid_from)

    @property
    def areas(self) -> dict[str, GridArea]:
        home = GridArea.model_construct(
            name=self.area.name or self.grid_operator.name,
            postcodes=(),
            streets=self.area.streets,
            grid_operator=self.grid_operator,
            meter_operator=self.meter_operator,
            grid_fees=self.grid_fees,
        )
        return {HOME: home, **self.grid_areas}

    @cached_property
    def directories(self) -> dict[str, Directory]:
        """Of each postcode that is split."""
        found = dict[str, Directory]()
        for key, area in self.areas.items():
            for postcode, stretches in area.streets.items():
                for each in stretches:
                    found.setdefault(postcode, {}).setdefault(each.key, []).append((each, key))
        return found

    def locate(self, postcode: str, street: str = "", house_number: str = "") -> str | Unplaced:
        """The key of an address's grid area."""
        if postcode in self.directories:
            return by_street(self.directories[postcode], street, house_number)
        return next((key for key, area in self.grid_areas.items() if postcode in area.postcodes), HOME)

    def area_of(self, tariff: Tariff) -> GridArea:
        return self.grid_areas.get(tariff.area) or self.areas[HOME]

    def title_of(self, tariff: Tariff) -> str:
        """For lists that have the tariffs of all areas."""
        return f"{tariff.name} ({self.area_of(tariff).name})" if tariff.area else tariff.name

    def as_written(self, found: Iterable[Finding]) -> list[Finding]:
        """With the keys of the file, and what holds for a tariff in all its areas only once."""
        return list(dict.fromkeys(replace(each, key=key_in_file(each.key, self.sheet_numbers)) for each in found))

    def documents_for(self, tariff_id: str) -> dict[str, LegalDocument]:
        plain = plain_id(tariff_id)
        return {key: paper for key, paper in self.documents.items() if plain in (paper.tariffs or (plain,))}
