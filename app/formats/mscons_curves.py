"""The quarter-hours in an MSCONS message with check ID 13025. A fault in one value refuses the whole message."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from itertools import pairwise

from app.formats import edifact
from app.i18n import _
from app.platform.rendering.formatting import short_instant
from app.rules import typed
from app.rules.identifiers import is_market_location_id
from app.rules.load_curves import MOST_WH, PRELIMINARY, SUBSTITUTE, TRUE, Curve
from app.rules.typed import YEARS, Unreadable

_STATES = {"220": TRUE, "67": SUBSTITUTE, "Z18": PRELIMINARY}
_USE = re.compile(r"1-[0-9]+:1\.29\.0(\*255)?")
_FROM, _UNTIL = "163", "164"
_QUARTER_HOUR = 900
_NEEDLESS = frozenset(("UNH", "BGM", "RFF", "NAD", "CTA", "COM", "UNS", "CCI", "FTX", "STS", "CNT", "UNT"))
# The same times and amounts come again for each meter, and looking them up is what makes a large file fast.
_REMEMBERED = 2**14

# Unix times, by their qualifier
_Times = dict[str, int]


@dataclass
class _Series:
    """The segments of one OBIS code. `stated` is the period that its location announces."""

    location: str
    obis: str
    stated: _Times
    values: list[tuple[str, _Times]] = field(default_factory=list)


def read(message: edifact.Message, written_at: datetime, sender: str, number: str) -> tuple[list[Curve], Counter[str]]:
    """The curves of use, and how many values were left out, by the name of their series."""
    curves, left_out = [], Counter[str]()
    for series in _series(message):
        if not _USE.fullmatch(series.obis):
            left_out[_series_name(series.obis)] += len(series.values)
            continue
        if not is_market_location_id(series.location):
            raise Unreadable(
                _(
                    "„{value}“ ist keine Marktlokations-ID: Die Länge oder die Prüfziffer stimmt nicht.",
                    value=series.location,
                )
            )
        try:
            start, wh, states = _quarter_hours(message.separators, series)
        except Unreadable as error:
            raise Unreadable(f"{series.location}: {error}") from None
        curves.append(Curve(series.location, start, wh, states, written_at, sender, number))
    for one, other in pairwise(sorted(curves, key=lambda each: (each.market_location_id, each.start))):
        if one.market_location_id == other.market_location_id and other.start < one.end:
            raise Unreadable(f"{other.market_location_id}: {_overlap(int(other.start.timestamp()))}")
    return curves, left_out


def _series(message: edifact.Message) -> list[_Series]:
    found: list[_Series] = []
    separators, location, current = message.separators, "", None
    times = stated = _Times()
    for text in message.texts:
        tag = text[:3]
        if tag == "DTM":
            qualifier, moment = _time(separators, text)
            if times.setdefault(qualifier, moment) != moment:
                raise edifact.damaged()
        elif tag == "QTY":
            if current is None:
                raise Unreadable(_("Bei einem Wert des Lastgangs fehlt die OBIS-Kennzahl."))
            current.values.append((text, times := {}))
        elif tag == "LOC":
            location, current = _shown(edifact.split(separators, text).part(1)), None
            times = stated = {}
        elif tag == "LIN":
            current = None
        elif tag == "PIA":
            found.append(current := _Series(location, _shown(edifact.split(separators, text).part(1)), stated))
        elif tag not in _NEEDLESS:
            raise edifact.damaged()
    return [each for each in found if each.values]


def _quarter_hours(separators: str, series: _Series) -> tuple[datetime, tuple[int, ...], str]:
    wh, states = [], []
    first = expected = series.stated.get(_FROM, series.values[0][1].get(_FROM, 0))
    if any(len(times.keys() & {_FROM, _UNTIL}) < 2 for _text, times in series.values):
        raise Unreadable(_("Bei einem Wert des Lastgangs fehlt Beginn oder Ende."))
    for text, times in sorted(series.values, key=lambda value: value[1][_FROM]):
        start, end = times[_FROM], times[_UNTIL]
        if start % _QUARTER_HOUR or end - start != _QUARTER_HOUR:
            raise Unreadable(
                _("Der Wert von {start} bis {end} gilt nicht für eine Viertelstunde der Uhr.", **_span(start, end))
            )
        if start != expected:
            raise _gap(expected, start) if start > expected else _outside(start) if start < first else _overlap(start)
        try:
            amount, state = _quantity(separators, text)
        except Unreadable as error:
            raise Unreadable(f"{_clock(start)}: {error}") from None
        wh.append(amount)
        states.append(state)
        expected = end
    if (last := series.stated.get(_UNTIL, expected)) != expected:
        raise _gap(expected, last) if last > expected else _outside(last)
    return datetime.fromtimestamp(first, UTC), tuple(wh), "".join(states)


@lru_cache(maxsize=_REMEMBERED)
def _time(separators: str, text: str) -> tuple[str, int]:
    """Only the beginning and the end of a value are read."""
    segment = edifact.split(separators, text)
    qualifier, written = segment.part(0), segment.part(0, 1)
    if qualifier not in (_FROM, _UNTIL):
        return "", 0
    moment = edifact.instant(written)
    if moment is None or moment.year not in YEARS:
        raise Unreadable(_("„{value}“ ist kein Zeitpunkt mit Zeitzone.", value=_shown(written)))
    return qualifier, int(moment.timestamp())


@lru_cache(maxsize=_REMEMBERED)
def _quantity(separators: str, text: str) -> tuple[int, str]:
    segment = edifact.split(separators, text)
    quality, amount, unit = (_shown(segment.part(0, at)) for at in range(3))
    if unit.upper() not in ("", "KWH"):
        with_unit = f"{amount} {unit}"
        raise Unreadable(_("Der Wert „{value}“ ist nicht in kWh.", value=with_unit))
    if quality not in _STATES:
        raise Unreadable(_("Der Status „{value}“ ist weder wahrer Wert, Ersatzwert noch vorläufig.", value=quality))
    match = re.fullmatch(r"(-?)([0-9]+)(?:[.,]([0-9]{1,3})0*)?", amount)
    # An unescaped plus would cut the amount short.
    if not match or len(segment.elements) > 1:
        raise Unreadable(_("„{value}“ ist keine Zahl mit höchstens drei Nachkommastellen.", value=amount))
    wh = int(match[2] + (match[3] or "").ljust(3, "0"))
    if wh and match[1]:
        raise Unreadable(_("Der Wert „{value}“ ist negativ.", value=amount))
    if wh > MOST_WH:
        raise Unreadable(_("Der Wert „{value}“ ist zu groß für eine Viertelstunde.", value=amount))
    return wh, _STATES[quality]


def _series_name(obis: str) -> str:
    kind = obis.partition(":")[2]
    name = _("Einspeisung") if kind.startswith("2.") else _("Blindarbeit") if re.match(r"[3-8]\.", kind) else ""
    return f"OBIS {obis} {name}".strip()


def _gap(start: int, end: int) -> Unreadable:
    return Unreadable(_("Der Lastgang hat eine Lücke von {start} bis {end}.", **_span(start, end)))


def _overlap(start: int) -> Unreadable:
    return Unreadable(_("Die Werte überlappen sich: Für {start} gibt es mehrere.", start=_clock(start)))


def _outside(start: int) -> Unreadable:
    return Unreadable(_("Der Wert für {start} liegt außerhalb des Zeitraums der Nachricht.", start=_clock(start)))


def _span(start: int, end: int) -> dict[str, str]:
    return {"start": _clock(start), "end": _clock(end)}


def _clock(moment: int) -> str:
    return short_instant(datetime.fromtimestamp(moment, UTC))


def _shown(text: str) -> str:
    return typed.line(text)[:40]
