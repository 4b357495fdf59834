"""Where the bars of a chart go. Across it is measured in percent, so that its text keeps its size at any width."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from math import ceil, floor
from typing import NamedTuple

from app.platform.rendering.formatting import number

TOP, BOTTOM = 30, 170
_MOST_STEPS = 4


class Bar(NamedTuple):
    value: Fraction | int
    look: str = ""


class Group(NamedTuple):
    """Bars side by side. `label` stands below them, and `note` shows when they are touched."""

    bars: Sequence[Bar]
    label: str
    note: str


@dataclass(frozen=True)
class Chart:
    """`gap` is the share of each group's width that stays empty. `now` is a share of the chart's width.

    The scale also takes in `reach`, so that two charts can share one.
    """

    groups: Sequence[Group]
    unit: str
    gap: float = 0.24
    now: float | None = None
    reach: Sequence[Fraction] = ()

    def grid(self) -> list[tuple[str, float]]:
        ticks = self._ticks()
        return [(number(tick, 0, 2), _height(tick, ticks)) for tick in ticks]

    def placed(self) -> list[tuple[Group, float, float, list[dict[str, object]]]]:
        """Each group with its left edge, its width, and the attributes of its rectangles."""
        ticks, width, placed = self._ticks(), 100 / len(self.groups), []
        zero = _height(0, ticks)
        for place, group in enumerate(self.groups):
            each, rectangles = width * (1 - self.gap) / len(group.bars), list[dict[str, object]]()
            for index, bar in enumerate(group.bars):
                left, end = width * (place + self.gap / 2) + each * index, _height(bar.value, ticks)
                across = {"x": f"{left:.2f}%", "width": f"{each + 0.02:.2f}%", "class": bar.look or None}
                rectangles.append(across | {"y": min(zero, end), "height": max(round(abs(zero - end), 1), 1)})
            placed.append((group, round(width * place, 2), round(width, 2), rectangles))
        return placed

    def _ticks(self) -> list[Fraction]:
        """Round figures that take in zero and every bar."""
        values = [0, *self.reach, *(bar.value for group in self.groups for bar in group.bars)]
        low, high = min(values), max(values) if any(values) else 1
        steps = (Fraction(digit * 10**power, 100) for power in count() for digit in (1, 2, 5))
        step = next(step for step in steps if high - low <= step * (_MOST_STEPS + 1))
        return [step * place for place in range(floor(low / step), ceil(high / step) + 1)]


def _height(value: Fraction | int, ticks: Sequence[Fraction]) -> float:
    return round(BOTTOM - (BOTTOM - TOP) * float((value - ticks[0]) / (ticks[-1] - ticks[0])), 1)
