"""Load curves as a meter's operator sends them."""

from functools import cache

from app.rules.quarter_hours import QUARTER_HOUR, starts
from tests.support.operator import message

QUALITIES = {"T": "220", "S": "67", "P": "Z18"}


def location(number):
    """A market location ID with its check digit."""
    digits = [int(char) for char in str(5_000_000_000 + number)]
    return f"{5_000_000_000 + number}{-(sum(digits[::2]) + 2 * sum(digits[1::2])) % 10}"


@cache
def _times(start, count):
    return [f"DTM+163:{start:%Y%m%d%H%M}?+00:303", f"DTM+164:{start + QUARTER_HOUR * count:%Y%m%d%H%M}?+00:303"]


def series(at, day, wh, states="T", *, place=0, obis="1-1?:1.29.0"):
    """One letter in `states` holds for all values."""
    start = starts(day)[place]
    segments = ["NAD+DP", f"LOC+172+{at}", *_times(start, len(wh)), "LIN+1", f"PIA+5+{obis}:SRW"]
    for index, (value, state) in enumerate(zip(wh, states * len(wh), strict=False)):
        segments += [f"QTY+{QUALITIES[state]}:{value / 1000:.3f}", *_times(start + QUARTER_HOUR * index, 1)]
        segments += ["STS+Z32++Z92", "STS+Z40++Z75"] if state == "S" else []
    return segments


def curve(number, at, day, wh, states="T", *, written="202612100700", **options):
    return message(number, series(at, day, wh, states, **options), written=written, check_id="13025")
