"""A grid operator's published figures for controllable devices (§ 14a EnWG). All are net."""

import re
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer, PlainValidator

from app.rules import grid_fees
from app.rules.grid_fees import Window
from app.supplier.values import Price, Section

_CLOCK = r"\s*([01]?[0-9]|2[0-4]):(00|15|30|45)\s*"
MINUTES_A_DAY = 24 * 60


def _window(value: object) -> Window:
    if isinstance(value, Window):
        return value
    if times := re.fullmatch(_CLOCK + r"[-\N{EN DASH}]" + _CLOCK, str(value)):
        first, end = (int(times[group]) * 60 + int(times[group + 1]) for group in (1, 3))
        if first < MINUTES_A_DAY >= end and first != end:
            return Window(first, end)
    raise ValueError('write two different times on quarter-hours, such as "17:00-22:00" or "23:45-05:45"')


def _written(window: Window) -> str:
    return "-".join(f"{minute // 60:02d}:{minute % 60:02d}" for minute in (window.first, window.end))


Times = Annotated[
    tuple[Annotated[Window, PlainValidator(_window), PlainSerializer(_written)], ...],
    Field(min_length=1, max_length=12),
]


class TimeOfDay(Section):
    high_ct_per_kwh: Price
    low_ct_per_kwh: Price
    high_times: Times
    low_times: Times
    quarters: tuple[Literal[1, 2, 3, 4], ...] = Field(default=(1, 2, 3, 4), min_length=1, max_length=4)

    @cached_property
    def exact(self) -> grid_fees.TimeOfDay:
        high, low = Fraction(self.high_ct_per_kwh), Fraction(self.low_ct_per_kwh)
        return grid_fees.TimeOfDay(high, low, self.high_times, self.low_times, self.quarters)


class GridFee(Section):
    """They are passed on as published, so a contract does not keep them with its terms."""

    valid_from: date = Field(alias="from")
    eur_per_year: Price
    ct_per_kwh: Price
    module_1_eur_per_year: Price
    module_2_ct_per_kwh: Price
    module_3: TimeOfDay | None = None

    @cached_property
    def exact(self) -> grid_fees.GridFee:
        return grid_fees.GridFee(
            self.valid_from,
            Fraction(self.eur_per_year) * 100,
            Fraction(self.ct_per_kwh),
            Fraction(self.module_1_eur_per_year) * 100,
            Fraction(self.module_2_ct_per_kwh),
            self.module_3.exact if self.module_3 else None,
        )
