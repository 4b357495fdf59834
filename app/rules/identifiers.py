"""Checking and comparing IBANs, creditor IDs, market locations and meter numbers."""

import re
from dataclasses import dataclass
from functools import lru_cache

from app.i18n import _
from app.rules.decoding import composed
from app.rules.typed import Unreadable

# The countries of the SEPA schemes (EPC409-09) outside the EEA, whose banks need a BIC and the holder's address.
OUTSIDE_EEA = frozenset({"AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"})
# A meter's number ends in a serial number this long (DIN 43863-5). Less would be too easy to guess.
SERIAL_LENGTH = 8
# Only a label that is set apart, since a number may itself begin with such letters.
_SPACED_LABEL = re.compile(r"(?i)^\s*(?:(?:strom)?zähler[- ]?)?(?:nummer|nr)[.:\s]+")
_METER_LABEL = re.compile(r"^(STROM)?(Z(Ä|AE|A)HLER|GERÄTE|SERIEN|EIGENTUMS|METER|SERIAL)?(NUMMER|NUMBER|NR|NO|SN)?")


def compact(text: str) -> str:
    """Upper case, without spaces, separators or invisible characters."""
    if text.isascii() and text.isalnum():
        return text.upper()
    return "".join(char for char in composed(text, "NFKC").upper() if char.isalnum())


def number_key(text: str) -> str:
    """Meter and account numbers are equal whatever their spacing, case or leading zeros."""
    return compact(text).lstrip("0")


def names_meter(typed: str, number: str) -> bool:
    """Whether `typed` is the meter's number or its serial part, with or without a label, and with O for 0."""
    whole, text = compact(number).replace("O", "0"), compact(typed)
    for reading in (text, _METER_LABEL.sub("", text)):
        given = reading.replace("O", "0")
        if number_key(given) == number_key(whole) != "" or (len(given) >= SERIAL_LENGTH and whole.endswith(given)):
            return True
    return False


def is_market_location_id(value: str) -> bool:
    if not re.fullmatch(r"[1-9][0-9]{10}", value):
        return False
    digits = [int(char) for char in value]
    # Not Luhn: a doubled digit keeps its tens.
    return -(sum(digits[0:10:2]) + 2 * sum(digits[1:10:2])) % 10 == digits[10]


def is_creditor_id(value: str) -> bool:
    from stdnum.eu import at_02

    return bool(at_02.is_valid(value))


@dataclass(frozen=True)
class BankAccount:
    """`bic` and `bank` are empty where the bank register does not know the bank."""

    iban: str
    bic: str
    bank: str


def bank_account(text: str) -> BankAccount:
    """The SEPA account that `text` names, as people type or paste an IBAN."""
    from schwifty import IBAN, exceptions

    typed = compact(text).removeprefix("IBAN")
    try:
        iban = IBAN(typed)
    except exceptions.InvalidLength:
        if typed.startswith("DE"):
            message = _("Eine deutsche IBAN hat 22 Zeichen, Ihre Eingabe hat {count}.", count=len(typed))
        else:
            message = _("Diese IBAN ist zu kurz oder zu lang. Bitte vergleichen Sie sie mit Ihrer Bankkarte.")
        raise Unreadable(message) from None
    except exceptions.SchwiftyException:
        raise Unreadable(_("Diese IBAN stimmt nicht. Bitte vergleichen Sie sie mit Ihrer Bankkarte.")) from None
    if not (iban.in_sepa_zone or iban.country_code in OUTSIDE_EEA):
        raise Unreadable(_("Von diesem Konto ist keine SEPA-Lastschrift möglich. Bitte nennen Sie ein anderes."))
    if iban.country_code == "DE":
        return BankAccount(str(iban), *_german_bank(iban.bank_code))
    return BankAccount(iban=str(iban), bic=str(iban.bic or ""), bank=iban.bank_name or "")


@lru_cache(maxsize=1000)
def _german_bank(code: str) -> tuple[str, str]:
    """Its BIC and name. Looking them up costs more than checking an IBAN, and a town has few banks."""
    from schwifty import IBAN

    iban = IBAN(f"DE00{code}{'0' * 10}", allow_invalid=True)
    return str(iban.bic or ""), iban.bank_name or ""


def bic(text: str) -> str:
    value = compact(text)
    if not re.fullmatch(r"[A-Z0-9]{4}[A-Z]{2}[A-Z0-9]{2}([A-Z0-9]{3})?", value) or value == "NOTPROVIDED":
        raise Unreadable(_("Ein BIC hat 8 oder 11 Zeichen, zum Beispiel COBADEFFXXX."))
    return value


def market_location_id(text: str) -> str:
    if not is_market_location_id(value := compact(text)):
        raise Unreadable(_("Diese Marktlokations-ID stimmt nicht. Sie hat 11 Ziffern und steht auf Ihrer Rechnung."))
    return value


def meter_number(text: str) -> str:
    value = compact(_SPACED_LABEL.sub("", text))
    if not re.fullmatch(r"[A-Z0-9]{3,30}", value) or not re.search(r"[1-9]", value):
        raise Unreadable(_("Eine Zählernummer sieht zum Beispiel so aus: 1EBZ0100000024 oder 31140584."))
    return value


def spaced_iban(iban: str) -> str:
    return " ".join(iban[start : start + 4] for start in range(0, len(iban), 4))


def masked_iban(iban: str) -> str:
    return f"{iban[:2]}•• •••• {iban[-4:]}"
