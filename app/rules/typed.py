"""Reading numbers, dates and addresses as people type them."""

import re
import unicodedata
from datetime import date
from decimal import Decimal

from app.i18n import _
from app.rules.decoding import composed

MAX_KWH = 99_999_999
# Every such number fits the database's integers.
WHOLE_DIGITS = 9
YEARS = range(1900, 2101)


class Unreadable(ValueError):
    """The message tells the person what to type instead."""


def line(text: str) -> str:
    """One line of text with single spaces and no control or invisible characters."""
    spaced = " ".join(composed(text).split())
    if spaced.isprintable():
        return spaced
    return "".join(char for char in spaced if unicodedata.category(char) not in ("Cc", "Cf", "Cs")).strip()


def paragraphs(text: str) -> str:
    return "\n".join(line(row) for row in text.splitlines()).strip()


def whole_number(text: str) -> int | None:
    """An ID or a count that a program sent. `int` alone takes signs and other scripts, and fails on long input."""
    return int(text) if len(text) <= WHOLE_DIGITS and text.isascii() and text.isdecimal() else None


def kwh(text: str) -> int:
    """Whole kWh from 3000, 3.000, 3 000, 012345, 12345,6 or "3000 kWh". Decimals are dropped, as on a meter."""
    typed = re.sub(r"\s*kwh$", "", line(composed(text, "NFKC")).lower())
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", typed):
        whole, rest = typed.split(",")
        raise Unreadable(
            _("Meinen Sie {large} oder {small}? Bitte ohne Komma eingeben.", large=whole + rest, small=whole)
        )
    match = re.fullmatch(r"([0-9]{1,3}(?:[.'][0-9]{3})+)(?:,[0-9]*)?|([0-9][0-9 ]*)(?:[.,] ?[0-9]{0,3})?", typed)
    if not match:
        raise Unreadable(_("Bitte geben Sie nur Ziffern ein, zum Beispiel 2500."))
    value = whole_number(re.sub(r"[.' ]", "", match[1] or match[2]).lstrip("0") or "0")
    if value is None or value > MAX_KWH:
        raise Unreadable(_("Diese Zahl hat zu viele Stellen."))
    return value


def cents(text: str) -> int:
    """A positive amount from 75, 75,5, 75.50, 1.234,50 or "75 €"."""
    typed = re.sub(r"(?i)\s|€|eur(o)?|,[-–]$", "", line(text))
    match = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]{3}){1,2})(?:,([0-9]{1,2}))?|([0-9]{1,7})(?:[.,]([0-9]{1,2}))?", typed)
    value = (
        int((match[1] or match[3]).replace(".", "")) * 100 + int((match[2] or match[4] or "").ljust(2, "0"))
        if match
        else 0
    )
    if not 0 < value < 10**9:
        raise Unreadable(_("Bitte geben Sie einen Betrag wie 75 oder 75,50 ein."))
    return value


def signed_price(text: str) -> Decimal:
    if not re.fullmatch(r"-?[0-9]{1,4}([.,][0-9]{1,6})?", typed := line(text).replace("−", "-")):
        raise Unreadable(_("Bitte geben Sie einen Preis wie 29,66 ein."))
    return Decimal(typed.replace(",", "."))


def price(text: str) -> Decimal:
    if (value := signed_price(text)) < 0:
        raise Unreadable(_("Bitte geben Sie einen Preis wie 29,66 ein."))
    return value


def day(text: str) -> date:
    """A date from 1.2.27, 01.02.2027, 01022027 or 2027-02-01."""
    typed = line(text).replace(" ", "")
    if match := re.fullmatch(r"([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})", typed):
        year, month, day_of_month = map(int, match.groups())
    elif match := (
        re.fullmatch(r"([0-9]{1,2})[.,]([0-9]{1,2})[.,]([0-9]{4}|[0-9]{2})\.?", typed)
        or re.fullmatch(r"([0-9]{2})([0-9]{2})([0-9]{4})", typed)
    ):
        day_of_month, month, year = map(int, match.groups())
        year += 2000 if len(match[3]) == 2 else 0
    else:
        raise Unreadable(_("Bitte geben Sie Tag, Monat und Jahr mit Punkten ein, zum Beispiel 1.2.2027."))
    try:
        value = date(year, month, day_of_month)
    except ValueError:
        raise Unreadable(_("Diesen Tag gibt es nicht. Bitte prüfen Sie Tag und Monat.")) from None
    if year not in YEARS:
        raise Unreadable(_("Bitte prüfen Sie die Jahreszahl."))
    return value


def postcode(text: str) -> str:
    typed = line(text).replace(" ", "").upper().removeprefix("D-")
    if not re.fullmatch(r"[0-9]{5}", typed):
        raise Unreadable(_("Eine Postleitzahl hat fünf Ziffern."))
    return typed


def email(text: str) -> str:
    """The address in lower case, with its domain in ASCII so that every mail server takes it."""
    from email_validator import EmailNotValidError, validate_email

    try:
        checked = validate_email(line(text), check_deliverability=False, allow_smtputf8=False, allow_display_name=True)
    except EmailNotValidError:
        raise Unreadable(_("Bitte geben Sie eine E-Mail-Adresse wie name@example.org ein.")) from None
    return (checked.ascii_email or checked.normalized).lower()


def phone(text: str) -> str:
    typed = line(text)
    if not re.fullmatch(r"\+?[0-9 ()/.\-–]{5,30}", typed) or sum(char.isdigit() for char in typed) < 5:
        raise Unreadable(_("Bitte geben Sie eine Telefonnummer mit Vorwahl ein, zum Beispiel 030 1234567."))
    return typed
