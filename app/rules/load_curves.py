"""What was sent about a smart meter's quarter-hours, and which value holds where messages differ."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from app.rules.periods import DAY, Period
from app.rules.quarter_hours import QUARTER_HOUR, place_of, starts

TRUE, SUBSTITUTE, PRELIMINARY, MISSING = "T", "S", "P", "-"
# Far more than any low-voltage connection can draw in a quarter-hour
MOST_WH = 1_000_000


class Part(NamedTuple):
    """What one message says about one day, from the quarter-hour at `place` on. `written` is a Unix time."""

    written: int
    sender: str
    number: str
    place: int
    states: str
    wh: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Curve:
    """Quarter-hours without a gap from `start` on, with one letter of `states` each.

    `written_at` is when the sender made the message, and `number` is what a cancellation calls it.
    """

    market_location_id: str
    start: datetime
    wh: tuple[int, ...]
    states: str
    written_at: datetime
    sender: str = ""
    number: str = ""

    @property
    def end(self) -> datetime:
        return self.start + QUARTER_HOUR * len(self.wh)

    @property
    def period(self) -> Period:
        return Period(place_of(self.start)[0], place_of(self.end - QUARTER_HOUR)[0])

    def parts(self) -> Iterator[tuple[date, Part]]:
        (day, place), done, written = place_of(self.start), 0, int(self.written_at.timestamp())
        while done < len(self.wh):
            end = done + len(starts(day)) - place
            yield day, Part(written, self.sender, self.number, place, self.states[done:end], self.wh[done:end])
            day, place, done = day + DAY, 0, end


def in_kwh(wh: int) -> str:
    """With three decimals, as files and JSON have it."""
    return f"{wh // 1000}.{wh % 1000:03d}"


def in_order(parts: Iterable[Part]) -> list[Part]:
    """Each once, oldest first. Of two messages from the same minute, that with the higher number is the later."""
    return sorted(set(parts), key=lambda part: (part.written, len(part.number), part.number, part))


def values_of(day: date, parts: Iterable[Part]) -> tuple[tuple[int, ...], str]:
    """The Wh and states that hold. The later message wins, but a preliminary value never replaces a final one."""
    count = len(starts(day))
    wh, states = [0] * count, [MISSING] * count
    for part in in_order(parts):
        for place, (value, state) in enumerate(zip(part.wh, part.states, strict=True), part.place):
            if state != PRELIMINARY or states[place] in (PRELIMINARY, MISSING):
                wh[place], states[place] = value, state
    return tuple(wh), "".join(states)
