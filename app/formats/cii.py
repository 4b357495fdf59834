"""An invoice of EN 16931 in the syntax Cross Industry Invoice, as ZUGFeRD and XRechnung use it."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from app.rules.money import euros
from app.rules.periods import Period

MEDIA_TYPE = "application/xml"
EN_16931 = "urn:cen.eu:en16931:2017"
XRECHNUNG = f"{EN_16931}#compliant#urn:xeinkauf.de:kosit:xrechnung_3.0"
_BILLING_PROCESS = "urn:fdc:peppol.eu:2017:poacc:billing:01:1.0"
_NAMESPACES = {
    prefix: f"urn:un:unece:uncefact:data:standard:{name}:100"
    for prefix, name in {
        "rsm": "CrossIndustryInvoice",
        "ram": "ReusableAggregateBusinessInformationEntity",
        "qdt": "QualifiedDataType",
        "udt": "UnqualifiedDataType",
    }.items()
}
_NOT_IN_XML = re.compile("[^\t\n\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
# UNTDID 4461
_MEANS = {"transfer": "58", "debit": "59", "clearing": "97", "open": "1"}
# Regions of CLDR that the standard's list of countries (BR-CL-14) has under another code, or not at all
_REGIONS = {"XK": "1A", "IC": "ES", "EA": "ES", "AC": "SH", "TA": "SH", "DG": "IO", "CQ": "GG", "CP": "FR"}
_NO_COUNTRIES = ("EU", "EZ", "UN", "QO", "XA", "XB", "ZZ", "SS")

Unit = Literal["KWH", "DAY", "C62"]
Means = Literal["transfer", "debit", "clearing", "open"]


@dataclass(frozen=True)
class Party:
    """`lines` are at most three, before the postcode. `country` is an ISO code."""

    name: str
    lines: tuple[str, ...]
    postcode: str
    city: str
    country: str = "DE"
    number: str = ""
    register_entry: str = ""
    vat_id: str = ""
    email: str = ""
    phone: str = ""
    leitweg_id: str = ""


@dataclass(frozen=True)
class Item:
    """`price` is in euros, net, for `per` units, and never negative (BR-27)."""

    name: str
    note: str
    period: Period
    quantity: Decimal
    unit: Unit
    price: Decimal
    per: int
    net: int
    vat_percent: int


@dataclass(frozen=True)
class Tax:
    percent: int
    net: int
    vat: int


@dataclass(frozen=True)
class Payment:
    """`iban` is the seller's for a transfer, and the buyer's for a debit."""

    means: Means
    terms: str
    due_date: date | None = None
    reference: str = ""
    iban: str = ""
    mandate_reference: str = ""
    creditor_id: str = ""


@dataclass(frozen=True)
class Table:
    """A CSV file that travels inside the invoice."""

    title: str
    filename: str
    content: bytes


@dataclass(frozen=True)
class Invoice:
    """Amounts are cents. One that `reverses` is a credit note with the amounts of the `preceding` invoice."""

    number: str
    issued_date: date
    period: Period
    seller: Party
    buyer: Party
    supplied: Party
    contract_number: str
    items: Sequence[Item]
    taxes: Sequence[Tax]
    prepaid: int
    payment: Payment
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    buyer_reference: str = ""
    preceding: tuple[str, date] | None = None
    reverses: bool = False


# A tag, with its text or its children, and perhaps attributes. What is empty is left out.
_Node = tuple[str, Any] | tuple[str, Any, dict[str, str]] | None


def country(region: str | None) -> str | None:
    return None if region is None or region in _NO_COUNTRIES else _REGIONS.get(region, region)


def write(invoice: Invoice, guideline: str = EN_16931) -> bytes:
    from lxml import etree

    def add(parent: Any, tag: str, content: Any, attributes: dict[str, str] | None = None) -> None:
        prefix, _colon, name = tag.rpartition(":")
        element = etree.SubElement(parent, etree.QName(_NAMESPACES[prefix or "ram"], name), attributes)
        if isinstance(content, list):
            for child in filter(None, content):
                add(element, *child)
        else:
            element.text = _NOT_IN_XML.sub("", content).strip()
        if not (len(element) or element.text):
            parent.remove(element)

    root = etree.Element(etree.QName(_NAMESPACES["rsm"], "CrossIndustryInvoice"), nsmap=_NAMESPACES)
    process = _BILLING_PROCESS if guideline == XRECHNUNG else ""
    context = [
        ("BusinessProcessSpecifiedDocumentContextParameter", [("ID", process)]),
        ("GuidelineSpecifiedDocumentContextParameter", [("ID", guideline)]),
    ]
    add(root, "rsm:ExchangedDocumentContext", context)
    add(root, "rsm:ExchangedDocument", _document(invoice))
    add(root, "rsm:SupplyChainTradeTransaction", _transaction(invoice))
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _document(invoice: Invoice) -> list[_Node]:
    return [
        ("ID", invoice.number),
        ("TypeCode", "381" if invoice.reverses else "380"),
        _day("IssueDateTime", invoice.issued_date),
        *(("IncludedNote", [("Content", note)]) for note in invoice.notes),
    ]


def _transaction(invoice: Invoice) -> list[_Node]:
    # A Leitweg-ID takes the place of the buyer's own reference, which then goes as the number of the order.
    leitweg_id = invoice.buyer.leitweg_id
    agreement = [
        ("BuyerReference", leitweg_id or invoice.buyer_reference),
        ("SellerTradeParty", _party(invoice.seller)),
        ("BuyerTradeParty", _party(invoice.buyer)),
        ("BuyerOrderReferencedDocument", [("IssuerAssignedID", invoice.buyer_reference if leitweg_id else "")]),
        ("ContractReferencedDocument", [("IssuerAssignedID", invoice.contract_number)]),
        *map(_table, invoice.tables),
    ]
    delivery = [
        ("ShipToTradeParty", _party(invoice.supplied)),
        ("ActualDeliverySupplyChainEvent", [_day("OccurrenceDateTime", invoice.period.last)]),
    ]
    return [
        *(_item(number, item) for number, item in enumerate(invoice.items, 1)),
        ("ApplicableHeaderTradeAgreement", agreement),
        ("ApplicableHeaderTradeDelivery", delivery),
        ("ApplicableHeaderTradeSettlement", _settlement(invoice)),
    ]


def _item(number: int, item: Item) -> _Node:
    unit = {"unitCode": item.unit}
    price = [("ChargeAmount", f"{item.price:f}"), ("BasisQuantity", str(item.per), unit)]
    settlement = [
        ("ApplicableTradeTax", [("TypeCode", "VAT"), *_rate(item.vat_percent)]),
        _period(item.period),
        ("SpecifiedTradeSettlementLineMonetarySummation", [_amount("LineTotalAmount", item.net)]),
    ]
    return "IncludedSupplyChainTradeLineItem", [
        ("AssociatedDocumentLineDocument", [("LineID", str(number)), ("IncludedNote", [("Content", item.note)])]),
        ("SpecifiedTradeProduct", [("Name", item.name)]),
        ("SpecifiedLineTradeAgreement", [("NetPriceProductTradePrice", price)]),
        ("SpecifiedLineTradeDelivery", [("BilledQuantity", f"{item.quantity:f}", unit)]),
        ("SpecifiedLineTradeSettlement", settlement),
    ]


def _party(party: Party) -> list[_Node]:
    contact = [
        ("DepartmentName", "Kundenservice"),
        ("TelephoneUniversalCommunication", [("CompleteNumber", party.phone)]),
        ("EmailURIUniversalCommunication", [("URIID", party.email)]),
    ]
    address = [
        ("PostcodeCode", party.postcode),
        *zip(("LineOne", "LineTwo", "LineThree"), party.lines, strict=False),
        ("CityName", party.city),
        ("CountryID", party.country),
    ]
    inbox = ("URIID", party.leitweg_id or party.email, {"schemeID": "0204" if party.leitweg_id else "EM"})
    return [
        ("ID", party.number),
        ("Name", party.name),
        ("SpecifiedLegalOrganization", [("ID", party.register_entry)]),
        ("DefinedTradeContact", contact) if party.phone else None,
        ("PostalTradeAddress", address),
        ("URIUniversalCommunication", [inbox]),
        ("SpecifiedTaxRegistration", [("ID", party.vat_id, {"schemeID": "VA"})]),
    ]


def _table(table: Table) -> _Node:
    attributes = {"mimeCode": "text/csv", "filename": table.filename}
    return "AdditionalReferencedDocument", [
        ("IssuerAssignedID", table.filename),
        ("TypeCode", "916"),
        ("Name", table.title),
        ("AttachmentBinaryObject", base64.b64encode(table.content).decode(), attributes),
    ]


def _settlement(invoice: Invoice) -> list[_Node]:
    payment = invoice.payment
    net, vat = sum(each.net for each in invoice.taxes), sum(each.vat for each in invoice.taxes)
    account = "PayerPartyDebtorFinancialAccount" if payment.means == "debit" else "PayeePartyCreditorFinancialAccount"
    terms = [
        ("Description", payment.terms),
        _day("DueDateDateTime", payment.due_date) if payment.due_date else None,
        ("DirectDebitMandateID", payment.mandate_reference),
    ]
    sums = [
        _amount("LineTotalAmount", sum(item.net for item in invoice.items)),
        _amount("TaxBasisTotalAmount", net),
        ("TaxTotalAmount", f"{euros(vat):f}", {"currencyID": "EUR"}),
        _amount("GrandTotalAmount", net + vat),
        _amount("TotalPrepaidAmount", invoice.prepaid),
        _amount("DuePayableAmount", net + vat - invoice.prepaid),
    ]
    return [
        ("CreditorReferenceID", payment.creditor_id),
        ("PaymentReference", payment.reference),
        ("InvoiceCurrencyCode", "EUR"),
        (
            "SpecifiedTradeSettlementPaymentMeans",
            [("TypeCode", _MEANS[payment.means]), (account, [("IBANID", payment.iban)])],
        ),
        *map(_tax, invoice.taxes),
        _period(invoice.period),
        ("SpecifiedTradePaymentTerms", terms),
        ("SpecifiedTradeSettlementHeaderMonetarySummation", sums),
        _preceding(*invoice.preceding) if invoice.preceding else None,
    ]


def _preceding(number: str, issued: date) -> _Node:
    return "InvoiceReferencedDocument", [("IssuerAssignedID", number), _day("FormattedIssueDateTime", issued, "qdt")]


def _tax(tax: Tax) -> _Node:
    return "ApplicableTradeTax", [
        _amount("CalculatedAmount", tax.vat),
        ("TypeCode", "VAT"),
        ("ExemptionReason", "" if tax.percent else "Entgelt ohne Umsatzsteuer"),
        _amount("BasisAmount", tax.net),
        *_rate(tax.percent),
    ]


def _rate(percent: int) -> list[_Node]:
    # "Not subject to VAT" may not stand beside taxed lines (BR-O-11), so a fee without VAT goes as exempt.
    return [("CategoryCode", "S" if percent else "E"), ("RateApplicablePercent", str(percent))]


def _period(period: Period) -> _Node:
    return "BillingSpecifiedPeriod", [_day("StartDateTime", period.first), _day("EndDateTime", period.last)]


def _day(tag: str, day: date, prefix: str = "udt") -> _Node:
    return tag, [(f"{prefix}:DateTimeString", f"{day:%Y%m%d}", {"format": "102"})]


def _amount(tag: str, cents: int) -> _Node:
    return tag, f"{euros(cents):f}"
