"""The exact sums of a smart meter's quarter-hours."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from operator import mul

from app.rules import grid_fees
from app.rules.grid_fees import TimeOfDay

WH_PER_MWH = 1_000_000


@dataclass(frozen=True)
class Metered:
    """`spot_cents` is the sum of Wh x exchange price, or None where a price is lacking."""

    wh: int
    spot_cents: Fraction | None = None
    high_wh: int = 0
    low_wh: int = 0


def add_up(
    days: Iterable[tuple[date, Sequence[int]]], prices: Mapping[date, Sequence[int]], times: TimeOfDay | None = None
) -> Metered:
    """Each day has its Wh by quarter-hour, and `prices` are cents per MWh."""
    total, cost, priced, by_level = 0, 0, True, {"low": 0, "standard": 0, "high": 0}
    for day, wh in days:
        total += sum(wh)
        priced = priced and len(prices.get(day, ())) == len(wh)
        cost += sum(map(mul, wh, prices[day])) if priced else 0
        if times:
            for level, value in zip(grid_fees.levels(times, day), wh, strict=True):
                by_level[level] += value
    return Metered(total, Fraction(cost, WH_PER_MWH) if priced else None, by_level["high"], by_level["low"])
