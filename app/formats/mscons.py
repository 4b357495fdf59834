"""MSCONS: meter readings with check ID 13017, load curves with 13025, and their cancellations with 13006."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal

from app.formats import edifact, mscons_curves
from app.formats.edifact import SEGMENT_LENGTH as SEGMENT_LENGTH
from app.formats.edifact import Segment as Segment
from app.i18n import N_, _, translate
from app.platform.clock import local_date
from app.rules import typed
from app.rules.identifiers import number_key
from app.rules.load_curves import Curve
from app.rules.typed import MAX_KWH, YEARS, Unreadable

# Of all that is not a load curve
MSCONS_BYTES = 20_000_000
MOST_CURVES = 100_000
READINGS, CURVES, CANCELLATION = "13017", "13025", "13006"
BILLED_REGISTERS = ("1.8.0", "1.8.1", "1.8.2")
_OTHER_MESSAGES = {"13002": N_("Gas"), "13008": N_("Lastgang"), "13018": N_("Lastgang")}
_TRUE, _SUBSTITUTE = "220", "67"
# The moment that a value is used for comes before the day on which it was read.
_DAY_QUALIFIERS = ("7", "9", "164", "163")
# What a message does, in BGM
_CANCELS, _REPLACES = "1", "5"
_REASON_FOR_CORRECTION = "Z34"
_NAME_LENGTH = 70
# The format's other segments. Any tag besides may be a damaged value.
_NEEDLESS = "UNH BGM CUX RFF NAD CTA COM UNS CCI IMD PRI MOA MEA FTX STS CNT UNT"


@dataclass(frozen=True, slots=True)
class Document:
    """A message as a cancellation names it. `written` is its time in UTC, as text that sorts; it may be empty."""

    sender: str
    number: str
    written: str = ""


@dataclass(frozen=True, slots=True)
class Figure:
    """What one register showed at the end of `day`. A smart meter has a `configuration` in place of `meter`."""

    meter: str
    register: str
    kwh: Decimal
    day: date
    estimated: bool = False
    location: str = ""
    configuration: str = ""
    document: Document | None = None
    corrects: bool = False

    @property
    def label(self) -> str:
        return self.meter or self.location or self.configuration

    @property
    def point(self) -> str:
        """The same for all values of one meter."""
        return number_key(self.meter) if self.meter else f"@{self.label}"


@dataclass(frozen=True, slots=True)
class Cancellation:
    """Of the sender's message with this number. `location` says where to look first."""

    sender: str
    number: str
    location: str = field(default="", compare=False)


@dataclass
class Figures:
    """`not_taken` counts what was left out, by its name. The others have their message's place.

    `problems` leave one message out. `faults` are those of load curves, with which nothing of the file may be stored.
    """

    items: list[tuple[int, Figure | Cancellation]] = field(default_factory=list)
    not_taken: Counter[str] = field(default_factory=Counter)
    problems: list[tuple[int, str]] = field(default_factory=list)
    curves: list[tuple[int, Curve]] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)

    @property
    def figures(self) -> list[Figure]:
        return [each for _place, each in self.items if isinstance(each, Figure)]

    def object_to(self, place: int, problem: str) -> None:
        self.problems.append((place, problem))
        self.not_taken[_("Nicht lesbar")] += 1


@dataclass
class _Value:
    """A quantity with all that was said before and after it."""

    names: dict[str, str]
    obis: str
    quantity: Segment
    shared_days: dict[str, str]
    days: dict[str, str] = field(default_factory=dict)
    corrects: bool = False


def read(text: str) -> Figures:
    """Refuses a file that is cut off, or that has problems and nothing else."""
    return read_files([("", [text])])


def read_files(files: Iterable[tuple[str, Iterable[str]]]) -> Figures:
    """Each has a name, which may be empty, and its text in stretches. Places count on from file to file."""
    result, place, slow_length = Figures(), 0, 0
    for name, stretches in files:
        before = place
        try:
            for place, message in enumerate(edifact.messages(stretches), before + 1):
                is_curve = _is_curve(message)
                slow_length += 0 if is_curve else sum(map(len, message.texts))
                if slow_length > MSCONS_BYTES:
                    raise Unreadable(
                        _("Ohne ihre Lastgänge darf die Datei höchstens {size} MB haben.", size=MSCONS_BYTES // 10**6)
                    )
                if len(result.curves) + len(result.faults) > MOST_CURVES:
                    raise Unreadable(_("Die Datei enthält mehr als {count} Lastgänge.", count=MOST_CURVES))
                _take(place, message, result, is_curve=is_curve)
            if place == before:
                raise edifact.damaged()
        except Unreadable as error:
            raise Unreadable(f"{name}: {error}" if name else str(error)) from None
    if result.problems and not (result.items or result.curves or result.faults):
        raise Unreadable(result.problems[0][1])
    return result


def _is_curve(message: edifact.Message) -> bool:
    element, component = message.separators[4], message.separators[3]
    return f"RFF{element}Z13{component}{CURVES}" in map(str.rstrip, message.texts[: edifact.PARSED_AT_ONCE])


def _take(place: int, message: edifact.Message, result: Figures, *, is_curve: bool) -> None:
    try:
        # A curve is read even so, because a missing value says more than a wrong count of segments.
        if is_curve and message.texts[-1].startswith("UNT"):
            faults = len(result.faults)
            _read_message(place, message, result, is_curve=True)
            if len(result.faults) > faults:
                return
        if not message.is_whole:
            raise edifact.damaged()
        if not is_curve:
            _read_message(place, message, result, is_curve=False)
    except Unreadable:
        start = typed.line(" ".join(message.texts[:2]))[:80]
        problem = _("Die Nachricht „{value}“ ist beschädigt oder unvollständig.", value=start)
        if is_curve:
            result.faults.append((place, problem))
        else:
            result.object_to(place, problem)


def _name(text: str) -> str:
    return typed.line(text)[:_NAME_LENGTH]


def _head(segments: Iterable[Segment]) -> dict[str, Segment]:
    """The segments before the first value, by tag and by tag with qualifier."""
    head: dict[str, Segment] = {}
    for segment in segments:
        if segment.tag in ("LIN", "QTY"):
            break
        head.setdefault(segment.tag, segment)
        if segment.tag in ("RFF", "NAD", "DTM"):
            head.setdefault(f"{segment.tag}+{segment.part(0)}", segment)
    return head


def _read_message(place: int, message: edifact.Message, result: Figures, *, is_curve: bool) -> None:
    segments: Iterable[Segment]
    if is_curve:
        segments = (edifact.split(message.separators, text) for text in message.texts)
    else:
        # A short message is parsed once, and one that is not taken never as a whole.
        segments = list(message) if len(message.texts) <= edifact.PARSED_AT_ONCE else message
    head = _head(segments)

    def said(name: str, element: int, component: int = 0) -> str:
        return _name(head[name].part(element, component)) if name in head else ""

    kind, check_id, function = said("UNH", 1), said("RFF+Z13", 0, 1) or "?", said("BGM", 2)
    if kind != "MSCONS" or not (is_curve or check_id in (READINGS, CANCELLATION)):
        result.not_taken[f"{kind[:10]} {check_id[:10]} {translate(_OTHER_MESSAGES.get(check_id, ''))}".strip()] += 1
        return
    sender, earlier = said("NAD+MS", 1) or _name(message.sender), said("RFF+ACW", 0, 1)
    cancels = check_id == CANCELLATION or function == _CANCELS
    values = [] if cancels or is_curve else _values(segments)
    if earlier and (cancels or function == _REPLACES):
        result.items.append((place, Cancellation(sender, earlier, said("LOC", 1))))
    elif cancels:
        result.object_to(place, _("Das Storno nennt nicht die Nachricht, für die es gilt."))
    written = edifact.instant(said("DTM+137", 0, 1))
    if is_curve and not cancels:
        _read_curves(place, message, sender, said("BGM", 1), written, result)
    elif not (cancels or values):
        result.object_to(place, _("Die Nachricht enthält keinen Wert."))
    document = Document(sender, said("BGM", 1), f"{written:%Y%m%d%H%M%S}" if written else "")
    for value in values:
        match, quality = re.fullmatch(r"1-[0-9]+:([0-9.]+)(\*255)?", value.obis), value.quantity.part(0)
        if not match or match[1] not in BILLED_REGISTERS:
            result.not_taken[f"OBIS {_name(value.obis)[:30]}"] += 1
        elif quality not in (_TRUE, _SUBSTITUTE):
            result.not_taken[f"QTY {_name(quality)[:10]}"] += 1
        else:
            value.corrects |= function == _REPLACES
            try:
                result.items.append((place, _figure(value, match[1], document)))
            except Unreadable as error:
                result.object_to(place, f"{' '.join(value.names.values())}: {error}".lstrip(": "))


def _values(segments: Iterable[Segment]) -> list[_Value]:
    values: list[_Value] = []
    names, obis = dict[str, str](), ""
    days = shared_days = dict[str, str]()
    for segment in segments:
        tag, qualifier = segment.tag, segment.part(0)
        if tag == "LOC":
            names, obis, days = {"LOC": _name(segment.part(1))}, "", {}
            shared_days = days
        elif tag == "RFF" and qualifier in ("MG", "AGK"):
            names = names | {qualifier: _name(segment.part(0, 1))}
        elif tag == "LIN":
            obis = ""
        elif tag == "PIA":
            obis = segment.part(1)[:40]
        elif tag == "QTY":
            values.append(_Value(names, obis, segment, shared_days))
            days = values[-1].days
        elif tag == "DTM":
            days[qualifier] = segment.part(0, 1)
        elif tag == "STS" and qualifier == _REASON_FOR_CORRECTION and values:
            values[-1].corrects = True
        elif tag not in _NEEDLESS.split():
            raise edifact.damaged()
    return values


def _figure(value: _Value, register: str, document: Document) -> Figure:
    amount, unit = value.quantity.part(0, 1), value.quantity.part(0, 2)
    meter, location, configuration = (value.names.get(name, "") for name in ("MG", "LOC", "AGK"))
    # Its own dates win over those of its location.
    days = value.days or value.shared_days
    day = _day(next((days[qualifier] for qualifier in _DAY_QUALIFIERS if qualifier in days), ""))
    if not ((meter or location or configuration) and day and re.fullmatch(r"[0-9]{1,9}([.,][0-9]{1,25})?", amount)):
        raise Unreadable(_("Beim Wert „{value}“ fehlen Zähler, Zahl oder Tag.", value=_name(amount)[:30]))
    if unit.upper() not in ("", "KWH"):
        raise Unreadable(_("Der Wert „{value}“ ist nicht in kWh.", value=_name(f"{amount} {unit}")))
    kwh = Decimal(amount.replace(",", "."))
    if kwh > MAX_KWH:
        raise Unreadable(_("„{value}“ ist negativ oder zu groß.", value=amount))
    estimated = value.quantity.part(0) == _SUBSTITUTE
    return Figure(meter[:40], register, kwh, day, estimated, location, configuration, document, value.corrects)


def _read_curves(
    place: int, message: edifact.Message, sender: str, number: str, written: datetime | None, result: Figures
) -> None:
    try:
        if written is None:
            raise Unreadable(_("Die Nachricht sagt nicht, wann sie erstellt wurde (DTM+137)."))
        curves, left_out = mscons_curves.read(message, written, sender, number)
    except Unreadable as error:
        result.faults.append((place, str(error)))
        return
    if not (curves or left_out):
        result.faults.append((place, _("Die Nachricht enthält keinen Wert.")))
    result.curves += [(place, each) for each in curves]
    result.not_taken += left_out


def _day(moment: str) -> date | None:
    """Midnight in Germany is the end of the day before."""
    with suppress(ValueError, OverflowError):
        instant = edifact.instant(moment)
        day = local_date(instant - timedelta(seconds=1)) if instant else date.fromisoformat(moment)
        return day if day.year in YEARS and (instant or moment.isdigit()) else None
    return None
