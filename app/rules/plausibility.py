"""Whether a household can have used what a meter reading says."""

from collections.abc import Sequence
from typing import Literal

from app.rules import profile
from app.rules.periods import Period

Doubt = Literal["lower", "too_high", "too_low"]

# Holidays, guests and a new heater make short periods vary widely, hence the fixed slack.
SLACK_KWH = 100
HIGHEST_FACTOR = 2
LOWEST_DIVISOR = 4


def doubt(used_kwh: Sequence[int], *, yearly_kwh: int, period: Period | None) -> Doubt | None:
    """`period` is None for two readings of one day."""
    if min(used_kwh) < 0:
        return "lower"
    expected = profile.expected_kwh(yearly_kwh, period) if period else 0
    if sum(used_kwh) > HIGHEST_FACTOR * expected + SLACK_KWH:
        return "too_high"
    if sum(used_kwh) < (expected - SLACK_KWH) // LOWEST_DIVISOR:
        return "too_low"
    return None
