"""The messages of an EDIFACT file, one at a time, so that damage to one leaves the others readable."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from app.i18n import _
from app.rules.typed import Unreadable

# The longest that MSCONS has, free text, stays under 3,000.
SEGMENT_LENGTH = 5000
_USUAL_SEPARATORS = "UNA:+.? '"
PARSED_AT_ONCE = 40
# Enough for a year of quarter-hours with their reasons
MOST_SEGMENTS = 500_000
# Data element 0035 of UNB
_TEST_INDICATOR = 10
_PADDING = "\ufeff \t"


class Segment(NamedTuple):
    tag: str
    elements: list[list[str]]

    def part(self, element: int, component: int = 0) -> str:
        components = self.elements[element] if element < len(self.elements) else []
        return components[component].strip() if component < len(components) else ""


@dataclass(frozen=True)
class Message:
    """`texts` are its segments as they are written, and `sender` is its envelope's."""

    separators: str
    texts: list[str]
    sender: str = ""

    def __iter__(self) -> Iterator[Segment]:
        for start in range(0, len(self.texts), PARSED_AT_ONCE):
            yield from _parse(self.separators, self.texts[start : start + PARSED_AT_ONCE])

    @property
    def is_whole(self) -> bool:
        plus = self.separators[4]
        tag, count, *_rest = [*self.texts[-1].split(plus), ""]
        return self.texts[0].startswith(f"UNH{plus}") and (tag, count.lstrip("0")) == ("UNT", str(len(self.texts)))


def damaged() -> Unreadable:
    return Unreadable(_("Die MSCONS-Datei ist beschädigt oder unvollständig."))


def messages(text: str | Iterable[str]) -> Iterator[Message]:
    """Whatever stands between two messages comes as one that is not whole. A file that lacks a part is refused.

    A large file's text comes in stretches, which may end anywhere.
    """
    texts: list[str] = []
    sender, count, enveloped, all_whole, separators = "", 0, False, True, _USUAL_SEPARATORS
    for separators, segment in _segment_texts([text] if isinstance(text, str) else text):
        # Most segments neither begin nor end anything.
        if texts and segment[:2] != "UN" and texts[-1][:3] != "UNT" and len(texts) < MOST_SEGMENTS:
            texts.append(segment)
            continue
        if len(texts) >= MOST_SEGMENTS:
            raise Unreadable(_("Eine Nachricht der MSCONS-Datei hat mehr als {count} Segmente.", count=MOST_SEGMENTS))
        tag = segment.partition(separators[4])[0]
        if texts and (tag in ("UNB", "UNG", "UNH", "UNE", "UNZ") or texts[-1].startswith(f"UNT{separators[4]}")):
            yield (message := Message(separators, texts, sender))
            texts, count, all_whole = [], count + 1, all_whole and message.is_whole
        if tag == "UNB":
            if enveloped:
                raise damaged()
            header = _parse(separators, [segment])[0]
            if header.part(_TEST_INDICATOR) == "1":
                raise Unreadable(_("Die MSCONS-Datei ist als Test gekennzeichnet. Ihre Werte sind nicht echt."))
            sender, count, enveloped, all_whole = header.part(1), 0, True, True
        elif tag == "UNZ":
            if all_whole and _parse(separators, [segment])[0].part(0).lstrip("0") != str(count or ""):
                raise damaged()
            enveloped, count = False, 0
        elif tag in ("UNG", "UNE"):
            # UNZ then counts the groups.
            all_whole = False
        else:
            texts.append(segment)
    if enveloped:
        raise _cut_off()
    if texts:
        yield Message(separators, texts, sender)


def _segment_texts(stretches: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each with the UNA that holds for it. A file may be broken into lines anywhere, or nowhere."""
    separators, rest, count, length = _USUAL_SEPARATORS, "", 0, 0
    pattern = _segment_pattern(separators)
    for stretch in stretches:
        joined, position = (rest + stretch.replace("\n", "").replace("\r", "")).lstrip(_PADDING), 0
        length += len(joined) - len(rest)
        while True:
            if joined.startswith("UNA", position):
                if len(joined) < position + 9:
                    break
                separators = joined[position : position + 9]
                if len({*separators[3:5], separators[6], separators[8]}) < 4:
                    raise damaged()
                pattern, position = _segment_pattern(separators), position + 9
                while joined[position : position + 1].isspace():
                    position += 1
                continue
            if not (match := pattern.match(joined, position)):
                break
            if len(text := match[1]) > SEGMENT_LENGTH:
                raise _too_long()
            # Real segments have about twenty characters, and each takes its time.
            if (count := count + 1) > 100 + length // 8:
                raise damaged()
            position = match.end()
            yield separators, text
        if len(rest := joined[position:]) > SEGMENT_LENGTH:
            raise _too_long()
    if rest.strip(_PADDING + "\x1a\0"):
        raise _cut_off()


def _too_long() -> Unreadable:
    return Unreadable(_("Ein Segment der MSCONS-Datei hat mehr als {count} Zeichen.", count=SEGMENT_LENGTH))


def _cut_off() -> Unreadable:
    return Unreadable(f"{damaged()} {_('Sie bricht vor ihrem Ende ab.')}")


def split(separators: str, text: str) -> Segment:
    """One segment, many times faster than the library reads it."""
    component, element, escape = separators[3], separators[4], separators[6]
    hidden = text.replace(escape * 2, "\0").replace(escape + element, "\1").replace(escape + component, "\2")
    tag, *elements = hidden.replace(escape, "").split(element)
    shown = {0: escape, 1: element, 2: component}
    return Segment(tag, [[part.translate(shown) for part in each.split(component)] for each in elements])


def instant(moment: str) -> datetime | None:
    """To the minute or the second, with its zone."""
    if match := re.fullmatch(r"([0-9]{8})([0-9]{4}|[0-9]{6})([+-][0-9]{2})", moment):
        with suppress(ValueError, OverflowError):
            return datetime.fromisoformat(f"{match[1]}T{match[2]}{match[3]}").astimezone(UTC)
    return None


def _segment_pattern(separators: str) -> re.Pattern[str]:
    escape, end = re.escape(separators[6]), re.escape(separators[8])
    return re.compile(rf"((?:[^{escape}{end}]++|{escape}.)*+){end}\s*")


def _parse(separators: str, texts: list[str]) -> list[Segment]:
    from pydifact.parser import Parser

    try:
        with warnings.catch_warnings(action="ignore"):
            _una, *parsed = Parser().parse(separators + "".join(each + separators[8] for each in texts))
    except Exception as error:  # the library raises several kinds
        raise damaged() from error
    if len(parsed) != len(texts):
        raise damaged()
    return [
        Segment(segment.tag, [each if isinstance(each, list) else [each or ""] for each in segment.elements])
        for segment in parsed
    ]
