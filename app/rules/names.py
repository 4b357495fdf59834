"""Whether two names are one person's. In doubt they are not: a wrong yes hands over bills and a bank account."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

# "incomplete": nothing contradicts, but a first name is missing or only an initial.
Likeness = Literal["same", "spelling", "incomplete", "other"]
SHORTEST_MISTYPED = 5

_PLAIN = str.maketrans({"ł": "l", "ı": "i", "ø": "o", "đ": "d"})
_SOUNDS = (
    ("ph", "f"), ("th", "t"), ("ck|c(?!h)", "k"), ("y", "i"), ("ai", "ei"), ("dt", "t"), ("tz", "z"),
    ("(?<=[aeiou])h", ""), (r"([a-z])\1", r"\1"),
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class Name:
    first: str = ""
    last: str = ""
    company: str = ""

    def __str__(self) -> str:
        return self.company or f"{self.first} {self.last}".strip()


def plain_words(text: str) -> list[str]:
    """Müller, Mueller and Muller are one word."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN))
    plain = re.sub(r"([aou])e", r"\1", "".join(char for char in letters if not unicodedata.combining(char)))
    return re.findall(r"[^\W_]+", plain)


def likeness(one: Name, other: Name) -> Likeness:
    if one.company or other.company:
        return _of_companies(plain_words(one.company), plain_words(other.company))
    (given, family), (other_given, other_family) = _parts(one), _parts(other)
    if min(len("".join(given)), len("".join(other_given))) < 2:
        initials = {each[0][0] for each in (given, other_given) if each}
        return "incomplete" if family == other_family and len(initials) < 2 else "other"
    if ("".join(given), family) == ("".join(other_given), other_family):
        return "same"
    swapped = ("".join(given), family) == (other_family, "".join(other_given))
    # One letter tells Maria from Mario and Paul from Paula, so a first name is allowed less than a surname.
    called, other_called = _called(one, given), _called(other, other_given)
    same_called = _sound(called) == _sound(other_called) or _transposed(called, other_called)
    return "spelling" if swapped or (same_called and _mistyped(family, other_family)) else "other"


def is_named_in(name: Name, text: str) -> bool:
    """Whether a signature such as „Frau Mueller“ has the surname, or the company's first word."""
    wanted = plain_words(name.company)[:1] or plain_words(name.last)[-1:]
    return any(_sound(word) == _sound(each) for word in plain_words(text) for each in wanted)


def _parts(name: Name) -> tuple[list[str], str]:
    """Some systems have the whole name in one column."""
    first, last = (name.first, name.last) if name.first else name.last.rpartition(" ")[::2]
    return plain_words(first), "".join(plain_words(last))


def _called(name: Name, given: list[str]) -> str:
    """The first of the given names. Hans-Peter is one name, and not Hans."""
    return "".join(plain_words(name.first.strip().partition(" ")[0])) or given[0]


def _of_companies(one: list[str], other: list[str]) -> Likeness:
    if one and "".join(one) == "".join(other):
        return "same"
    alike = len(one) == len(other) and all(
        word == twin or (word.isalpha() and _mistyped(word, twin)) for word, twin in zip(one, other, strict=True)
    )
    return "spelling" if one and alike else "other"


def _sound(word: str) -> str:
    for pattern, sound in _SOUNDS:
        word = re.sub(pattern, sound, word)
    return word


def _transposed(one: str, other: str) -> bool:
    """Two letters inside the word have changed places."""
    return any(one[:at] + one[at + 1] + one[at] + one[at + 2 :] == other for at in range(1, len(one) - 2))


def _mistyped(one: str, other: str) -> bool:
    """They sound alike, or one letter is wrong, missing or out of place."""
    if _sound(one) == _sound(other) or _transposed(one, other):
        return True
    short, long = sorted((one, other), key=len)
    return len(long) >= SHORTEST_MISTYPED and any(
        long[:at] + long[at + 1 :] in (short, short[:at] + short[at + 1 :]) for at in range(len(long))
    )
