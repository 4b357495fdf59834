"""A bill's lines as an e-invoice has them: net, with a price that is not negative and that gives the amount."""

from decimal import Decimal
from fractions import Fraction
from itertools import count

from app.billing.bill_figures import BillFigures, Line
from app.formats import cii
from app.platform.rendering import formatting
from app.rules import money
from app.rules.charges import DAYS_A_YEAR

# Of a price in cents, as the PDF prints it
_PLACES = 4


def items(statement: BillFigures) -> list[cii.Item]:
    """Each has the amount of the PDF's net column."""
    return [_item(line, net) for line, net, _gross in statement.columns]


def _item(line: Line, net: int) -> cii.Item:
    quantity, unit, per = _measure(line)
    listed = Fraction(line.price) / (money.vat_factor(line.vat_percent) if line.stated == "gross" else 1)
    if net and not quantity:
        quantity, unit, per = Decimal(1), "C62", 1
    is_credit = net < 0 if net else listed * Fraction(quantity) < 0
    price = _price(abs(listed), abs(Fraction(quantity)) / per, abs(net)).scaleb(-2).normalize()
    return cii.Item(
        name=line.label,
        note=_note(line),
        period=line.period,
        quantity=-abs(quantity) if is_credit else abs(quantity),
        unit=unit,
        price=price if price != round(price, 2) else round(price, 2),
        per=per,
        net=net,
        vat_percent=line.vat_percent,
    )


def _measure(line: Line) -> tuple[Decimal, cii.Unit, int]:
    if line.wh is not None:
        return Decimal(line.wh).scaleb(-3), "KWH", 1
    if line.unit == "day":
        return Decimal(line.quantity), "DAY", DAYS_A_YEAR
    return Decimal(line.quantity), "KWH" if line.unit == "kwh" else "C62", 1


def _price(listed: Fraction, times: Fraction, net: int) -> Decimal:
    """In cents. The listed one, unless the rounding of a gross price or of an average makes it miss the amount."""
    if money.round_half_up(Fraction(price := money.to_places(listed, _PLACES)) * times) == net:
        return price
    nearest = (money.to_places(net / times, places) for places in count(_PLACES))
    return next(price for price in nearest if money.round_half_up(Fraction(price) * times) == net)


def _note(line: Line) -> str:
    if line.corrects:
        stated = "netto" if line.stated == "net" else "brutto"
        return f"{formatting.eur(line.before + line.cents)} statt {formatting.eur(line.before)} {stated}"
    if line.kind == "spot":
        return "Summe aus Verbrauch mal Preis jeder Viertelstunde; der Preis ist ihr Durchschnitt."
    if line.stated == "gross" and line.unit != "piece":
        price = formatting.ct(line.price, _PLACES) if line.unit == "kwh" else formatting.eur(line.price, _PLACES)
        return f"Vereinbart ist der Bruttopreis von {price}{' im Jahr' if line.unit == 'day' else ''}."
    return line.note
