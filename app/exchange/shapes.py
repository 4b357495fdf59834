"""The API's JSON. Its names are BO4E's where BO4E has one, and otherwise German in the same style."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import AfterValidator, Base64Bytes, BaseModel, ConfigDict, Field

from app.rules import typed

T = TypeVar("T")
Euros = Annotated[Decimal, Field(max_digits=9, decimal_places=2, examples=["75.00"])]
Line = Annotated[str, AfterValidator(typed.line), Field(min_length=1, max_length=100)]
Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2100, 12, 31))]

_NAMES = {
    "account": "vertragsnummer", "customer_number": "kundennummer", "state": "status", "customer": "endkunde",
    "first_name": "vorname", "last_name": "nachname", "company": "organisationsname", "address": "adresse",
    "street": "strasse", "house_number": "hausnummer", "postcode": "postleitzahl", "city": "ort", "country": "land",
    "addressee": "adresszusatz", "phone": "telefon", "language": "sprache", "paper_bills": "papierrechnung",
    "advertising": "werbeeinwilligungen", "party": "vertragspartner", "supply_address": "lokationsadresse",
    "billing_address": "rechnungsadresse", "market_location": "marktlokationsId", "tariff": "tarif",
    "tariffs": "vertragsteile", "concluded": "vertragsschluss", "supply_from": "vertragsbeginn",
    "end_date": "vertragsende", "end_ground": "beendigungsgrund", "yearly_kwh": "jahresverbrauch",
    "yearly_kwh_nt": "jahresverbrauchNt", "instalment": "abschlag", "due_day": "faelligkeitstag",
    "cycles": "abrechnungsrhythmen", "cycle": "rhythmus", "first_date": "startdatum", "last_date": "enddatum",
    "meter": "zaehlernummer", "register_codes": "obisKennzahlen", "payment": "zahlungsinformation",
    "method": "zahlungsart", "holder": "kontoinhaber", "mandate_reference": "sepaReferenz",
    "holder_email": "emailKontoinhaber", "waiting_mandate": "unbestaetigtesMandat",
    "mandate_date": "mandatsdatum", "mandate_used": "letzteLastschrift", "read_date": "ablesedatum",
    "registers": "zaehlwerke", "code": "obisKennzahl", "value": "wert", "quality": "messwertstatus",
    "source": "herkunft", "received_at": "eingang", "reading": "zaehlerstand", "reading_nt": "zaehlerstandNt",
    "reason": "grund", "occasion": "anlass", "decide_by": "entscheidenBis", "previous_supplier": "vorlieferant",
    "previous_customer_number": "kundennummerVorlieferant", "may_cancel_previous": "kuendigungsvollmacht",
    "title": "titel", "kind": "art", "content": "inhalt", "notify": "benachrichtigen", "bill": "rechnung",
    "number": "rechnungsnummer", "period": "rechnungsperiode", "to_pay": "zuZahlen", "due_date": "faelligkeitsdatum",
    "issued_at": "erstellt", "balance": "saldo", "as_of": "stichtag", "open_items": "offenePosten",
    "amount": "betrag", "billed_until": "abgerechnetBis", "paid_instalments": "gezahlteAbschlaege",
    "refund": "erstattung", "set_off": "verrechnet", "deferred": "gestundet", "disputed": "bestritten",
    "instalments": "abschlaege", "settled_by": "ausgeglichenMit", "issued_date": "rechnungsdatum", "kwh": "verbrauch",
    "reversed": "storniert", "net": "gesamtnetto", "gross": "gesamtbrutto", "settlement": "ausgleich",
    "start": "beginn", "values": "werte", "day": "datum", "billable": "abrechenbar",
    "meter_kind": "zaehlertyp", "meter_operator": "messstellenbetreiber", "module": "modul", "modules": "module",
    "module_from": "modulAb", "guaranteed_until": "preisgarantieBis", "grid_operator": "netzbetreibercodenr",
    "bonuses": "boni", "bonus": "offenerBonus", "bonus_date": "bonusVerdientAm", "percent": "prozent",
    "most": "hoechstbetrag", "bonus_advanced": "vorabGezahlterBonus", "bonus_credited": "bonus",
    "vat_id": "umsatzsteuerId", "buyer_reference": "kaeuferreferenz", "leitweg_id": "leitwegId",
    "e_invoice": "eRechnung", "documents": "dokumente", "reversal_documents": "stornodokumente",
    "media_type": "medientyp",
    "next_cursor": "nextCursor", "has_more": "hasMore", "for_staff": "forStaff",
}  # fmt: skip


def json_name(name: str) -> str:
    return _NAMES.get(name, name)


class Shape(BaseModel):
    model_config = ConfigDict(alias_generator=json_name, populate_by_name=True, extra="forbid")


class Listing(Shape, Generic[T]):
    """Pass `nextCursor` as `cursor` for what follows, also later, when `hasMore` is false."""

    items: list[T]
    next_cursor: str
    has_more: bool


class Address(Shape):
    street: str
    house_number: str = ""
    postcode: str
    city: str
    addressee: str = ""
    country: str = Field(default="", description="Empty for Germany")


class Party(Shape):
    name: str
    first_name: str
    last_name: str
    company: str


class Customer(Party):
    customer_number: str
    address: Address
    email: str | None
    phone: str
    language: str
    paper_bills: bool
    advertising: list[str]


class TariffPart(Shape):
    tariff: str
    state: str
    concluded: date | None
    first_date: date
    guaranteed_until: date | None


class CycleChoice(Shape):
    cycle: str
    first_date: date


class WaitingMandate(Shape):
    """Its account's holder has not confirmed it. It has no IBAN here, so that nobody debits it."""

    mandate_reference: str
    holder: str
    last_date: date


class Payment(Shape):
    method: str
    iban: str | None = None
    bic: str | None = None
    holder: str | None = None
    mandate_reference: str | None = None
    mandate_date: date | None = None
    holder_email: str | None = None
    waiting_mandate: WaitingMandate | None = None


class ModuleFrom(Shape):
    module: Literal[1, 2, 3] | None = Field(description="Null ends the one before")
    first_date: Day


class Bonus(Shape):
    kind: Literal["at_once", "after_12_months"]
    state: Literal["promised", "coming", "paying", "paid", "billed", "moved", "lapsed", "void"]
    amount: Euros = Field(description="With VAT. A percentage of twelve months is an estimate until it is billed.")
    percent: Decimal | None
    most: Euros | None
    day: date = Field(description="When it is earned, is to be paid by, or was credited")
    number: str | None = Field(description="The bill that credits it")


class Contract(Shape):
    account: str
    state: Literal["IN_ARBEIT", "ANGENOMMEN", "AKTIV", "GEKUENDIGT", "BEENDET", "ABGELEHNT", "WIDERRUFEN"]
    party: Party
    customer: Customer
    supply_address: Address
    billing_address: Address
    market_location: str
    meter: str
    register_codes: tuple[str, ...]
    meter_kind: Literal["conventional", "modern", "smart"]
    meter_operator: str = Field(description="Only one that the customer chose")
    grid_operator: str = Field(description="Its code number")
    modules: list[ModuleFrom] = Field(description="Of § 14a EnWG, oldest first")
    tariff: str
    tariffs: list[TariffPart]
    supply_from: date
    end_date: date | None = Field(description="The last day of supply")
    end_ground: str
    yearly_kwh: tuple[int, ...]
    instalment: Euros
    due_day: int
    cycles: list[CycleChoice]
    bonuses: list[Bonus] = []
    vat_id: str = ""
    buyer_reference: str = ""
    leitweg_id: str = Field(default="", description="With one, each bill is also issued as XRechnung")
    payment: Payment


class ContractIn(Shape):
    """A row of the contract import. What is left out stays as it is."""

    account: str
    customer_number: str | None = None
    first_name: str | None = None
    last_name: str | None = None
    company: str | None = None
    email: str | None = None
    phone: str | None = None
    supply_address: Address
    billing_address: Address | None = None
    tariff: str
    concluded: Day
    supply_from: Day
    end_date: Day | None = None
    market_location: str | None = None
    meter: str
    meter_kind: Literal["conventional", "modern", "smart"] | None = None
    meter_operator: str | None = None
    module: Literal[1, 2, 3] | None = None
    module_from: Day | None = None
    reading: int | None = None
    reading_nt: int | None = None
    read_date: Day | None = None
    yearly_kwh: int
    yearly_kwh_nt: int | None = None
    instalment: Euros
    due_day: int | None = None
    iban: str | None = None
    bic: str | None = None
    holder: str | None = None
    mandate_reference: str | None = None
    mandate_date: Day | None = None
    mandate_used: Day | None = None
    balance: Euros | None = None
    billed_until: Day | None = None
    paid_instalments: Euros | None = None
    bonus: Euros | None = None
    bonus_date: Day | None = None
    vat_id: str | None = None
    buyer_reference: str | None = None
    leitweg_id: str | None = None


class Imported(Shape):
    created: int
    updated: int
    unchanged: int
    for_staff: int = Field(default=0, description="Rows that name another person, and were not taken")
    warnings: list[str]


class Register(Shape):
    code: Literal["1.8.0", "1.8.1", "1.8.2"]
    value: Decimal = Field(ge=0, le=typed.MAX_KWH, description="kWh; decimals are dropped")


class ReadingIn(Shape):
    read_date: Day = Field(description="The reading stands for the end of this day")
    registers: list[Register] = Field(min_length=1, max_length=3)
    quality: Literal["ABGELESEN", "ERSATZWERT"] = "ABGELESEN"


class Reading(ReadingIn):
    id: int
    account: str
    meter: str
    source: str
    state: Literal["counts", "late", "queried", "rejected", "replaced"]
    received_at: datetime


class Order(Shape):
    id: int
    account: str
    state: Literal["ordered", "concluded", "refused", "withdrawn"]
    occasion: str
    tariff: str
    received_at: datetime
    decide_by: date
    supply_from: date
    previous_supplier: str
    previous_customer_number: str
    may_cancel_previous: bool


class Confirmation(Shape):
    supply_from: Day | None = None


class Refusal(Shape):
    reason: Annotated[str, AfterValidator(typed.paragraphs), Field(min_length=1, max_length=5000)]


class Period(Shape):
    """Both days included."""

    first_date: Day
    last_date: Day


class Bill(Shape):
    number: Line
    period: Period
    to_pay: Euros = Field(description="Negative for a credit")
    due_date: Day | None = None


class PlannedInstalment(Shape):
    due_date: date
    amount: Euros


class Settlement(Shape):
    """What the bill announced, and what the debit and refund runs carry out."""

    to_pay: Euros
    refund: Euros
    set_off: Euros = Field(description="A credit that goes against the next instalment")
    deferred: Euros
    disputed: Euros
    due_date: date
    method: Literal["direct_debit", "transfer"]
    instalments: list[PlannedInstalment]
    settled_by: str | None = Field(description="In a correction, the bill that settles this one too")


class IssuedBill(Shape):
    number: str
    period: Period
    issued_date: date
    reversed: bool
    kwh: tuple[int, ...]
    net: Euros
    gross: Euros
    paid_instalments: Euros
    bonus_credited: Euros = Field(default=Decimal(0), description="Already taken off the gross amount")
    bonus_advanced: Euros = Field(default=Decimal(0), description="Paid before this bill, which adds it back")
    settlement: Settlement | None
    e_invoice: bool = Field(default=False, description="Its PDF is a ZUGFeRD invoice")
    documents: list[int] = Field(default=[], description="The IDs of its PDF and, for a public body, its XRechnung")
    reversal_documents: list[int] = Field(default=[], description="The same for its reversal")


class DocumentIn(Shape):
    title: Line
    content: Base64Bytes = Field(description="A PDF of at most 10 MB")
    bill: Bill | None = None
    notify: bool = Field(default=True, description="Mail it to the customer")


class Document(Shape):
    id: int
    kind: str
    title: str
    issued_at: datetime
    media_type: str = "application/pdf"


class OpenItem(Shape):
    text: Line
    due_date: Day
    amount: Euros


class Balance(Shape):
    balance: Euros = Field(description="Positive where the customer owes")
    as_of: Day
    open_items: list[OpenItem] = Field(default_factory=list, max_length=200)


class Instalment(Shape):
    amount: Euros = Field(ge=0)
    due_day: int | None = Field(default=None, ge=1, le=28)


class Event(Shape):
    id: int
    type: str
    timestamp: datetime
    actor: str
    account: str | None
    customer_number: str | None
    detail: str = Field(description="For people; it may change")
    data: dict[str, Any]


class Problem(BaseModel):
    """RFC 9457"""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[dict[str, str]] = []
