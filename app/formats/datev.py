"""DATEV's booking batch (EXTF Buchungsstapel), format version 13."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby

from anyascii import anyascii

from app.platform.clock import BERLIN

ENCODING = "cp1252"
MEDIA_TYPE = "text/csv; charset=windows-1252"
MOST_BOOKINGS = 99_999

# A star marks a column of text, which is quoted even where it is empty.
_COLUMNS = (
    *("Umsatz (ohne Soll/Haben-Kz)", "*Soll/Haben-Kennzeichen", "*WKZ Umsatz", "Kurs", "Basis-Umsatz"),
    *("*WKZ Basis-Umsatz", "Konto", "Gegenkonto (ohne BU-Schlüssel)", "*BU-Schlüssel", "Belegdatum", "*Belegfeld 1"),
    *("*Belegfeld 2", "Skonto", "*Buchungstext", "Postensperre", "*Diverse Adressnummer", "Geschäftspartnerbank"),
    *("Sachverhalt", "Zinssperre", "*Beleglink"),
    *(f"*Beleginfo - {part} {number}" for number in range(1, 9) for part in ("Art", "Inhalt")),
    *("*KOST1 - Kostenstelle", "*KOST2 - Kostenstelle", "Kost-Menge", "*EU-Land u. UStID (Bestimmung)"),
    *("EU-Steuersatz (Bestimmung)", "*Abw. Versteuerungsart", "Sachverhalt L+L", "Funktionsergänzung L+L"),
    *("BU 49 Hauptfunktionstyp", "BU 49 Hauptfunktionsnummer", "BU 49 Funktionsergänzung"),
    *(f"*Zusatzinformation{part} {number}" for number in range(1, 21) for part in (" - Art", "- Inhalt")),
    *("Stück", "Gewicht", "Zahlweise", "*Forderungsart", "Veranlagungsjahr", "Zugeordnete Fälligkeit", "Skontotyp"),
    *("*Auftragsnummer", "*Buchungstyp", "USt-Schlüssel (Anzahlungen)", "*EU-Land (Anzahlungen)"),
    *("Sachverhalt L+L (Anzahlungen)", "EU-Steuersatz (Anzahlungen)", "Erlöskonto (Anzahlungen)", "*Herkunft-Kz"),
    *("*Buchungs GUID", "KOST-Datum", "*SEPA-Mandatsreferenz", "Skontosperre", "*Gesellschaftername"),
    *("Beteiligtennummer", "*Identifikationsnummer", "*Zeichnernummer", "Postensperre bis"),
    *("*Bezeichnung SoBil-Sachverhalt", "Kennzeichen SoBil-Buchung", "Festschreibung", "Leistungsdatum"),
    *("Datum Zuord. Steuerperiode", "Fälligkeit", "*Generalumkehr (GU)", "Steuersatz", "*Land"),
    *("*Abrechnungsreferenz", "BVV-Position", "*EU-Land u. UStID (Ursprung)", "EU-Steuersatz (Ursprung)"),
    "Abw. Skontokonto",
)
_FILLED = {
    "Umsatz (ohne Soll/Haben-Kz)": "{amount}",
    "*Soll/Haben-Kennzeichen": '"{side}"',
    "Konto": "{account}",
    "Gegenkonto (ohne BU-Schlüssel)": "{contra_account}",
    "*BU-Schlüssel": '"{tax_key}"',
    "Belegdatum": "{day.day:02}{day.month:02}",
    "*Belegfeld 1": '"{document}"',
    "*Buchungstext": "{text}",
    # Left empty, this would lock the batch for good as it is imported.
    "Festschreibung": "0",
}
_ROW = ";".join(_FILLED.get(name, '""' if name.startswith("*") else "") for name in _COLUMNS) + "\r\n"
_NOT_IN_A_NUMBER = re.compile(r"[^A-Za-z0-9$&%*+/-]+")
_PRINTABLE = frozenset(bytes(range(33, 256)).decode(ENCODING, "ignore")) - {"\x7f", "\xad"}


@dataclass(frozen=True)
class Heading:
    adviser: int
    client: int
    year_start: date
    account_length: int
    chart: str
    first_day: date
    last_day: date
    label: str
    made_at: datetime


@dataclass(frozen=True, slots=True)
class Booking:
    """Positive `cents` debit the `account`, negative ones credit it. They include the VAT that DATEV takes out."""

    cents: int
    account: int
    contra_account: int
    day: date
    document: str
    text: str
    tax_key: str = ""


def files(heading: Heading, groups: Iterable[Sequence[Booking]]) -> Iterator[Iterator[bytes]]:
    """As many as the bookings need, each to be read before the next. A group stays in one file."""
    number = count = 0

    def file_of(group: Sequence[Booking]) -> int:
        nonlocal number, count
        count += len(group)
        if count > MOST_BOOKINGS:
            number, count = number + 1, len(group)
        return number

    for index, own in groupby(filter(None, groups), file_of):
        yield _lines(heading, index + 1, own)


def _lines(heading: Heading, number: int, groups: Iterable[Sequence[Booking]]) -> Iterator[bytes]:
    yield _header(heading, number).encode(ENCODING)
    yield (";".join(name.removeprefix("*") for name in _COLUMNS) + "\r\n").encode(ENCODING)
    for group in groups:
        yield "".join(map(_row, group)).encode(ENCODING)


def _header(heading: Heading, number: int) -> str:
    made, part = heading.made_at.astimezone(BERLIN), f" ({number})" if number > 1 else ""
    return (
        f'"EXTF";700;21;"Buchungsstapel";13;{made:%Y%m%d%H%M%S}{made.microsecond // 1000:03};;"RE";"";"";'
        f"{heading.adviser};{heading.client};{heading.year_start:%Y%m%d};{heading.account_length};"
        f"{heading.first_day:%Y%m%d};{heading.last_day:%Y%m%d};{_quoted(heading.label + part, 30)};"
        f'"";1;0;0;"EUR";;"";;;"{heading.chart}";;;"";""\r\n'
    )


def _row(booking: Booking) -> str:
    euros, cents = divmod(abs(booking.cents), 100)
    return _ROW.format(
        amount=f"{euros},{cents:02}",
        side="S" if booking.cents > 0 else "H",
        account=booking.account,
        contra_account=booking.contra_account,
        tax_key=booking.tax_key,
        day=booking.day,
        document=_NOT_IN_A_NUMBER.sub("-", anyascii(booking.document)).lstrip("+-")[:36],
        text=_quoted(booking.text, 60),
    )


def _quoted(text: str, most: int) -> str:
    """One line of Windows-1252."""
    if not _PRINTABLE.issuperset(text.replace(" ", "")):
        text = "".join(map(_printable, unicodedata.normalize("NFC", text)))
    text = " ".join(text.split())
    # A spreadsheet would run it as a formula.
    text = f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
    return '"' + text[:most].rstrip().replace('"', '""') + '"'


def _printable(character: str) -> str:
    if character in _PRINTABLE:
        return character
    return " " if unicodedata.category(character) in ("Cc", "Zs", "Zl", "Zp") else anyascii(character)
