"""Stretches of street, by which a postcode is split between grid areas."""

import re
from dataclasses import dataclass
from functools import cached_property

from anyascii import anyascii

HIGHEST_NUMBER = 9999

_STRETCH = re.compile(r"(.+?),? ([0-9]{1,4}) ?[-\N{EN DASH}] ?([0-9]{1,4})?(?: (odd|even))?")
_SPAN = re.compile(r"([0-9]{1,4})(?: ?[a-zA-Z]? ?[-\N{EN DASH}] ?([0-9]{1,4}))?(?![0-9])")
_SHORT = ((r"^sankt\b", "st"), (r"^doktor\b", "dr"), (r"^professor\b", "prof"), (r"stras+e", "str"), (r"platz$", "pl"))


def compared(street: str) -> str:
    """The same for „Müller-Straße“, „Muellerstr.“ and „müller strasse“."""
    text = anyascii(street.strip().casefold()).lower()
    for long, short in (*_SHORT, (r"([aou])e", r"\1")):
        text = re.sub(long, short, text)
    return re.sub(r"[^a-z0-9]", "", text)


def house_numbers(typed: str) -> set[int]:
    """Both ends of „12-14“; none of what does not begin with a number."""
    match = _SPAN.match(typed.strip())
    if match is None:
        return set()
    first = int(match[1])
    return {first, max(first, int(match[2] or 0))}


@dataclass(frozen=True)
class Stretch:
    street: str
    numbers: range = range(1, HIGHEST_NUMBER + 1)

    @classmethod
    def parse(cls, text: str) -> "Stretch":
        """„Heideweg“, „Landstraße 1-49“, „Landstraße 50-“ or „Landstraße 2-48 even“."""
        text = " ".join(text.split())
        match = _STRETCH.fullmatch(text)
        if match is None:
            if not compared(text) or re.search(r" (odd|even|gerade|ungerade)$|[0-9][a-z]? ?(-|bis ) ?[0-9]", text):
                raise ValueError('write a street such as "Heideweg", "Landstraße 1-49" or "Landstraße 2- even"')
            return cls(text)
        first, last, side = int(match[2]), int(match[3] or HIGHEST_NUMBER), match[4]
        first += bool(side) and first % 2 != (side == "odd")
        if first > last:
            raise ValueError("no house number lies in this range")
        return cls(match[1], range(first, last + 1, 2 if side else 1))

    @cached_property
    def key(self) -> str:
        return compared(self.street)

    @property
    def is_whole(self) -> bool:
        return len(self.numbers) >= HIGHEST_NUMBER

    def __str__(self) -> str:
        side = "" if self.numbers.step == 1 else " odd" if self.numbers.start % 2 else " even"
        return self.street if self.is_whole else f"{self.street} {self.numbers.start}-{self.numbers.stop - 1}{side}"
