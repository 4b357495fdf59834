"""Whether a household can have used what a reading says, and which slip would explain it if not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from app.rules import profile
from app.rules.curve import Kwh, Point
from app.rules.periods import DAY, Period

Doubt = Literal["digits", "lower", "above_later", "too_high", "too_low"]
Slip = Literal["decimal", "swapped", "missing_digit"]

# Holidays, guests and a new heater make short periods vary widely, hence the fixed slack.
SLACK_KWH = 100
HIGHEST_FACTOR = 2
LOWEST_DIVISOR = 4


@dataclass(frozen=True)
class Neighbours:
    """The true readings of the same meter before and after, and the household's yearly use."""

    before: Point | None
    after: Point | None
    yearly_kwh: int


@dataclass(frozen=True)
class Mend:
    """`kwh` is None where the slip is clear but the right figure is not."""

    slip: Slip
    kwh: Kwh | None


def doubt(new: Point, around: Neighbours) -> Doubt | None:
    if new.digits and max(new.kwh) >= 10**new.digits:
        return "digits"
    if around.before and min(around.before.advance_to(new)) < 0:
        return "lower"
    if around.after and min(new.advance_to(around.after)) < 0:
        return "above_later"
    if around.before:
        return _off(around.before, new, around.yearly_kwh)
    # With only a later reading to go by, too much use since then means that this one is too low.
    return "too_low" if around.after and _off(new, around.after, around.yearly_kwh) == "too_high" else None


def mend(new: Point, around: Neighbours) -> Mend | None:
    """The first of the usual slips whose undoing makes the reading plausible."""
    slips: tuple[tuple[Slip, Iterator[Kwh]], ...] = (
        ("decimal", _without_decimals(new.kwh)),
        ("swapped", iter([new.kwh[::-1]] if len(new.kwh) == 2 else [])),
        ("missing_digit", _with_a_digit(new.kwh) if around.before else iter([])),
    )
    for slip, candidates in slips:
        fitting = list(dict.fromkeys(kwh for kwh in candidates if doubt(replace(new, kwh=kwh), around) is None))
        if fitting:
            return Mend(slip, fitting[0] if slip == "decimal" or len(fitting) == 1 else None)
    return None


def _off(before: Point, after: Point, yearly_kwh: int) -> Doubt | None:
    used = sum(before.advance_to(after))
    expected = profile.expected_kwh(yearly_kwh, Period(before.day + DAY, after.day)) if before.day < after.day else 0
    if used > HIGHEST_FACTOR * expected + SLACK_KWH:
        return "too_high"
    return "too_low" if used < (expected - SLACK_KWH) // LOWEST_DIVISOR else None


def _without_decimals(kwh: Kwh) -> Iterator[Kwh]:
    for divisor in (10, 100):
        yield tuple(value // divisor for value in kwh)
        for index, value in enumerate(kwh):
            yield (*kwh[:index], value // divisor, *kwh[index + 1 :])


def _with_a_digit(kwh: Kwh) -> Iterator[Kwh]:
    for index, text in enumerate(map(str, kwh)):
        for position in range(len(text) + 1):
            for digit in "0123456789":
                yield (*kwh[:index], int(text[:position] + digit + text[position:]), *kwh[index + 1 :])
