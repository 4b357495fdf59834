"""E-invoices from statements that are made in process, against the published schema and rules."""

import base64
import random
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from app.billing.bill_figures import LINES, BillFigures, Line, VatSum
from app.billing.bonuses.notes import Advance, BonusNote
from app.billing.e_invoices import figures
from app.contracts import invoicing
from app.formats import cii, pain
from app.rules import charges, money
from app.rules.periods import Period
from app.rules.typed import Unreadable
from tests.support.e_invoices import Read, assert_agrees, faults
from tests.support.files import rows_of

YEAR = Period(date(2027, 1, 1), date(2027, 12, 31))
IBAN, LEITWEG_ID = "DE89370400440532013000", "04011000-1234512345-06"
BUYER = cii.Party("Laden GmbH", ("Markt 1",), "12345", "Musterstadt")
SELLER = replace(BUYER, name="Stadtwerke", vat_id="DE123456788", email="info@example.org", phone="0123 456")
TRANSFER = cii.Payment("transfer", "Bitte überweisen.", date(2028, 1, 20), "Vertragskonto 1", IBAN)
DEBIT = replace(TRANSFER, means="debit", mandate_reference="M-1", creditor_id="DE98ZZZ09999999999")
HEADING = figures.Heading("R-2028-000001", date(2028, 1, 5), SELLER, BUYER, BUYER, "1", TRANSFER)


def line(kind, quantity, price, stated="net", percent=19, wh=None, **more):
    exact = Fraction(price)
    per = 365 if charges.unit_of(kind) == "day" else 1
    cents = money.round_half_up(exact * (Fraction(quantity, per) if wh is None else Fraction(wh, 1000)))
    priced = {"quantity": quantity, "price": money.to_places(exact, 4), "cents": cents, "wh": wh}
    return Line(
        kind=kind, label=LINES.get(kind, kind), period=YEAR, stated=stated, vat_percent=percent, **priced, **more
    )


def by_vat(amounts):
    return [VatSum(percent=key, net=each.net, vat=each.vat) for key, each in money.totals_by_vat(amounts).items()]


def statement(*lines, paid=(), advanced=0):
    net = money.divide(advanced * 100, 119)
    advance = Advance(entry_id=1, day=YEAR.first, percent=19, net=net, vat=advanced - net)
    note = BonusNote(when="at_once", agreement=0, fate="earned", day=YEAR.first, cents=advanced, advance=advance)
    return BillFigures(
        title="Jahresrechnung", period=YEAR, final=False, tariffs=["Gewerbe"], kwh=(3500,), meters=[], estimate="",
        lines=list(lines), vat=by_vat(money.Amount(each.cents, each.stated, each.vat_percent) for each in lines),
        paid=by_vat(money.Amount(cents, "gross", percent) for cents, percent in paid), components=[],
        year_before_kwh=None, yearly_kwh=3500, bonuses=[note] if advanced else [],
    )  # fmt: skip


def xml_of(says, guideline=cii.EN_16931, **changes):
    return cii.write(figures.invoice(says, replace(HEADING, **changes)), guideline)


USUAL = (line("energy", 3500, "28.17"), line("base", 365, 12000))
CASES = {
    "gross tariff": statement(line("energy", 3333, "33.99", "gross"), line("base", 200, 14990, "gross")),
    "credit balance": statement(*USUAL, paid=[(144000, 19)]),
    "two VAT rates": statement(*USUAL, line("energy", 1700, "31.5", "gross", 16), paid=[(60000, 19), (45000, 16)]),
    "bonus": statement(*USUAL, line("bonus", 1, -10000, "gross")),
    "bonus paid ahead": statement(*USUAL, line("bonus", 1, -5000, "gross"), advanced=5000),
    "module 1": statement(*USUAL, line("module_1", 365, -13045), line("module_1_limit", 1, 1210)),
    "modules 2 and 3": statement(
        *USUAL, line("module_2", 3500, "-5.124"), line("module_3_low", 812, "-6.1", wh=812345)
    ),
    "negative exchange prices": statement(
        line("energy", 90, "1.5", wh=90417), line("spot", 90, Fraction(-712345, 90417), wh=90417)
    ),
    "corrected quarter-hours": statement(
        *USUAL,
        line("correction", 1, -317, corrects="spot", before=4100),
        line("correction", 1, 0, corrects="energy"),
        line("difference", -12, "30.1234"),
    ),
    "year-end adjustment": statement(*USUAL, line("adjustment", 1, -2345, "gross", note="Zum Preis des Jahres")),
    "fee without VAT, and no use": statement(line("energy", 0, "28.17"), line("fee", 1, 500, percent=0)),
}


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_bill_is_valid_and_agrees_with_its_statement(case):
    says = CASES[case]
    assert_agrees(xml_of(says), says)
    assert faults(xml_of(says)) == []
    public = xml_of(says, cii.XRECHNUNG, buyer=replace(BUYER, leitweg_id=LEITWEG_ID), payment=DEBIT)
    assert faults(public, "xrechnung") == []


def test_a_broken_invoice_fails():
    good = xml_of(CASES["bonus"])
    assert "BR-CO-16" in str(faults(good.replace(b"<ram:DuePayableAmount>", b"<ram:DuePayableAmount>1")))
    assert "BR-27" in str(faults(good.replace(b"<ram:ChargeAmount>", b"<ram:ChargeAmount>-")))
    assert "not expected" in str(faults(good.replace(b"ram:InvoiceCurrencyCode", b"ram:Currency")))
    assert "BR-DE-15" in str(faults(xml_of(CASES["bonus"], cii.XRECHNUNG), "xrechnung"))
    with pytest.raises(AssertionError):
        assert_agrees(good.replace(b">0.2817<", b">0.2818<"), CASES["bonus"])


def test_a_listed_price_stays_and_a_credit_has_a_negative_quantity():
    lines = Read(xml_of(CASES["module 1"])).lines
    assert [(each["BilledQuantity"], each["ChargeAmount"], each["BasisQuantity"]) for each in lines] == [
        ("3500", "0.2817", "1"),
        ("365", "120.00", "365"),
        ("-365", "130.45", "365"),
        ("1", "12.10", "1"),
    ]


def test_what_was_paid_ahead_is_broken_down_by_vat():
    read = Read(xml_of(statement(*USUAL, paid=[(119000, 19), (11600, 16)], advanced=5950)))
    assert read["TotalPrepaidAmount"] == "1246.50"
    assert [list(row.values())[1:] for row in rows_of(base64.b64decode(read["AttachmentBinaryObject"]))] == [
        ["19", "1000,00", "190,00", "1190,00"],
        ["16", "100,00", "16,00", "116,00"],
        ["19", "-50,00", "-9,50", "-59,50"],
    ]


def test_a_country_is_one_of_the_standards_list_or_unknown():
    codes = [cii.country(pain.country_code(name)) for name in ("", "Kosovo", "Kanarische Inseln", "EU", "Atlantis")]
    assert codes == ["DE", "1A", "ES", None, None]
    assert faults(xml_of(CASES["bonus"], buyer=replace(BUYER, country="1A"))) == []
    assert faults(xml_of(CASES["bonus"], buyer=replace(BUYER, country="XK")))


def test_text_stays_text():
    name = "</ram:Name><b>&amp; ]]> „Łódź“ 😀"
    xml = xml_of(CASES["bonus"], buyer=replace(BUYER, name=f"{name}\x00\x0b\x1b\x85\ud800\uffff"), notes=("\x07",))
    assert Read(xml)["BuyerTradeParty/Name"] == name
    assert faults(xml) == []


def test_the_sums_hold_for_random_bills():
    chance = random.Random(16931)

    def any_line():
        kind, stated = chance.choice([*LINES, "difference", "adjustment"]), chance.choice(["net", "gross"])
        size, unit = 10 ** chance.randrange(8), "kwh" if kind == "difference" else charges.unit_of(kind)
        price = Fraction(chance.randint(-size, size), 1 if unit == "piece" else chance.choice([1, 7, 100, 119]))
        quantity = {"kwh": chance.randrange(10 ** chance.randrange(7)), "day": chance.randint(1, 366), "piece": 1}[unit]
        wh = quantity * 1000 + chance.randrange(500) if unit == "kwh" and chance.random() < 0.5 else None
        return line(kind, quantity, price, stated, chance.choice([19, 16]), wh)

    for round_number in range(150):
        lines = [any_line() for _ in range(chance.randint(1, 7))]
        says = statement(*lines, paid=[(chance.randrange(300000), 19)], advanced=chance.choice([0, 5000]))
        assert_agrees(xml := xml_of(says), says)
        for tax in says.vat:
            assert abs(tax.vat - Decimal(tax.net * tax.percent) / 100) < Decimal("1.1")
        assert round_number % 30 or faults(xml) == []


def test_ids_are_taken_as_people_type_them_and_checked():
    assert invoicing.vat_id("USt-IdNr.: de 123 456 788") == "DE123456788"
    assert invoicing.vat_id("atu12345675") == "ATU12345675"
    assert invoicing.leitweg_id(" 04011000 – 1234512345 – 06") == LEITWEG_ID
    for read, wrong in (
        (invoicing.vat_id, ("DE123456787", "123456788", "21/815/08150", "EU372022452", "–")),
        (invoicing.leitweg_id, ("04011000-1234512345-07", "04011000", "Bauamt")),
        (invoicing.buyer_reference, ("x" * 101,)),
    ):
        for text in wrong:
            with pytest.raises(Unreadable):
                read(text)
