"""The grid operator's meter readings: MSCONS with check ID 13017."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal

from app.i18n import N_, _, translate
from app.platform.clock import local_date
from app.rules.typed import MAX_KWH, YEARS, Unreadable

MSCONS_BYTES = 20_000_000
# The longest that the format has, free text, stays under 3,000.
SEGMENT_LENGTH = 5000
READINGS = "13017"
BILLED_REGISTERS = ("1.8.0", "1.8.1", "1.8.2")
_OTHER_MESSAGES = {"13002": N_("Gas"), "13006": N_("Storno"), "13018": N_("Lastgang"), "13025": N_("Lastgang")}
_TRUE, _SUBSTITUTE = "220", "67"
# The moment that a value is used for comes before the day on which it was read.
_DAY_QUALIFIERS = ("7", "9", "164", "163")

Segment = tuple[str, list[list[str]]]


@dataclass(frozen=True)
class Figure:
    """What one register showed at the end of `day`."""

    meter: str
    register: str
    kwh: Decimal
    day: date
    estimated: bool = False


@dataclass
class Figures:
    """`not_taken` counts what was left out, by its name."""

    figures: list[Figure] = field(default_factory=list)
    not_taken: Counter[str] = field(default_factory=Counter)


def read(text: str) -> Figures:
    result, message, messages, ended = Figures(), None, 0, False
    for tag, elements in _segments(text):
        ended = tag == "UNZ"
        if tag == "UNH" and message is None:
            message = [(tag, elements)]
        elif tag == "UNT" and message:
            if _part(elements, 0) != str(len(message) + 1):
                raise _damaged()
            _read_message(message, result)
            message, messages = None, messages + 1
        elif message:
            message.append((tag, elements))
    if message or not messages or not (ended or "UNB" not in text[:30]):
        raise _damaged()
    return result


def _damaged() -> Unreadable:
    return Unreadable(_("Die MSCONS-Datei ist beschädigt oder unvollständig."))


def _segments(text: str) -> list[Segment]:
    from pydifact.parser import Parser

    # A file may be broken into lines anywhere, or nowhere.
    joined = re.sub(r"(?<=[^?]')\s+", "", text.strip().replace("\n", ""))
    escape, end = (joined[6], joined[8]) if joined.startswith("UNA") and len(joined) > 8 else "?'"
    lengths = list(map(len, joined.replace(escape * 2, "xx").replace(escape + end, "xx").split(end)))
    # Real segments have about twenty characters, and each takes its time.
    if len(lengths) > 100 + len(joined) // 8:
        raise _damaged()
    if max(lengths) > SEGMENT_LENGTH:
        raise Unreadable(_("Ein Segment der MSCONS-Datei hat mehr als {count} Zeichen.", count=SEGMENT_LENGTH))
    try:
        with warnings.catch_warnings(action="ignore"):
            return [
                (segment.tag, [each if isinstance(each, list) else [each or ""] for each in segment.elements])
                for segment in Parser().parse(joined)
            ]
    except Exception as error:  # the library raises several kinds
        raise _damaged() from error


def _part(elements: list[list[str]], element: int, component: int = 0) -> str:
    return elements[element][component] if element < len(elements) and component < len(elements[element]) else ""


def _read_message(message: list[Segment], result: Figures) -> None:
    check_id = next((_part(each, 0, 1) for tag, each in message if (tag, _part(each, 0)) == ("RFF", "Z13")), "?")
    kind = _part(message[0][1], 1)
    if (kind, check_id) != ("MSCONS", READINGS):
        result.not_taken[f"{kind[:10]} {check_id[:10]} {translate(_OTHER_MESSAGES.get(check_id, ''))}".strip()] += 1
        return
    for meter, obis, (quality, amount), days in _values(message):
        match = re.fullmatch(r"1-[0-9]+:([0-9.]+)(\*255)?", obis)
        if not match or match[1] not in BILLED_REGISTERS:
            result.not_taken[f"OBIS {obis[:30]}"] += 1
        elif quality not in (_TRUE, _SUBSTITUTE):
            result.not_taken[f"QTY {quality[:10]}"] += 1
        else:
            moment = next((days[qualifier] for qualifier in _DAY_QUALIFIERS if qualifier in days), "")
            if not (meter and re.fullmatch(r"[0-9]{1,9}([.,][0-9]{1,25})?", amount)):
                raise Unreadable(_("Beim Wert „{value}“ fehlen Zähler, Zahl oder Tag.", value=amount[:30]))
            kwh = Decimal(amount.replace(",", "."))
            if kwh > MAX_KWH:
                raise Unreadable(_("„{value}“ ist negativ oder zu groß.", value=amount))
            result.figures.append(Figure(meter[:40], match[1], kwh, _day(moment, amount), quality == _SUBSTITUTE))


def _values(message: list[Segment]) -> Iterator[tuple[str, str, tuple[str, str], dict[str, str]]]:
    """Each quantity with its meter, register and dates. Its own dates win over those of its location."""
    found, meter, obis = [], "", ""
    days = shared_days = dict[str, str]()
    for tag, elements in message:
        if tag == "LOC":
            meter, days = "", {}
            shared_days = days
        elif tag == "RFF" and _part(elements, 0) == "MG":
            meter = _part(elements, 0, 1)
        elif tag == "PIA":
            obis = _part(elements, 1)[:40]
        elif tag == "QTY":
            days = {}
            found.append((meter, obis, (_part(elements, 0), _part(elements, 0, 1)), days, shared_days))
        elif tag == "DTM":
            days[_part(elements, 0)] = _part(elements, 0, 1)
    return ((meter, obis, quantity, own or shared) for meter, obis, quantity, own, shared in found)


def _day(moment: str, amount: str) -> date:
    """Midnight in Germany is the end of the day before."""
    with suppress(ValueError, OverflowError):
        if len(moment) == 8:
            day = date.fromisoformat(moment)
        else:
            day = local_date(datetime.strptime(f"{moment}00", "%Y%m%d%H%M%z") - timedelta(seconds=1))
        if day.year in YEARS:
            return day
    raise Unreadable(_("Beim Wert „{value}“ fehlen Zähler, Zahl oder Tag.", value=amount[:30]))
