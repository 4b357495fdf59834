"""The charts of prices, use and cost, and the words for their times."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from app.billing.insight.charts import Bar, Chart, Group
from app.billing.insight.comparison import Comparison
from app.billing.insight.prices import Outlook, PriceDay, Slot, joined
from app.billing.insight.usage import DAY_STATES, Day, Month
from app.i18n import _
from app.platform.clock import BERLIN, local_date
from app.platform.rendering.formatting import NBSP, ct, eur, month_name, number, shown_day
from app.rules.quarter_hours import starts

HOUR = timedelta(hours=1)


class Hour(NamedTuple):
    start: datetime
    wh: int
    price: Fraction | None
    cents: Fraction | None


def clock(instant: datetime) -> str:
    """The hour that comes twice in October says which one it is."""
    local = instant.astimezone(BERLIN)
    if local.utcoffset() == local.replace(fold=1 - local.fold).utcoffset():
        return f"{local:%H:%M}"
    zone = _("MEZ") if local.fold else _("MESZ")
    return f"{local:%H:%M}{NBSP}{zone}"


def stretch(slot: Slot) -> str:
    return _("{start}–{end} Uhr", start=clock(slot.start), end=clock(slot.end).replace("00:00", "24:00"))


def when(slot: Slot, today: date) -> str:
    if local_date(slot.start) == today:
        return _("heute {time}", time=stretch(slot))
    return _("morgen {time}", time=stretch(slot))


def month_of(first: date, *, short: bool = False) -> str:
    return f"{month_name(first.month, short=short)}{NBSP}{first.year}"


def used(wh: int) -> str:
    return f"{number(Fraction(wh, 1000), 2 if wh < 100_000 else 0)}{NBSP}kWh"


def of_prices(day: PriceDay, outlook: Outlook) -> Chart:
    """Today and tomorrow share their scale and their colours."""
    now, levels = outlook.now, iter(day.levels(outlook.slots))
    groups = [
        Group(
            [Bar(slot.cents, "past" if slot.end <= now else level) for slot, level in zip(hour, levels, strict=False)],
            _hour_label(hour[0].start),
            f"{stretch(joined(hour))}: Ø {ct(joined(hour).cents)}",
        )
        for hour in day.hours
    ]
    passed = (now - day.slots[0].start) / (day.slots[-1].end - day.slots[0].start)
    return Chart(
        groups, "ct/kWh", gap=0, now=passed if 0 <= passed < 1 else None, reach=[slot.cents for slot in outlook.slots]
    )


def of_days(days: Sequence[Day], *, costs: bool) -> Chart:
    groups = [
        Group(
            [Bar(_value(day.wh, day.cents, costs), "" if day.state == "final" else "unsure")],
            str(day.day.day) if place % 5 == 0 else "",
            _note(shown_day(day.day), day.wh if day.values else None, day.cents, DAY_STATES.get(day.state, "")),
        )
        for place, day in enumerate(days)
    ]
    return Chart(groups, "€" if costs else "kWh")


def of_months(months: Sequence[Month], *, costs: bool) -> Chart:
    groups = [
        Group(
            [Bar(_value(month.wh, month.cents, costs), "" if month.is_whole else "unsure")],
            _month_label(month.first, len(months)),
            _note(month_of(month.first, short=True), month.wh, month.cents),
        )
        for month in months
    ]
    return Chart(groups, "€" if costs else "kWh", gap=0.4)


def hours_of(day: Day) -> list[Hour]:
    parts = (slice(first, first + 4) for first in range(0, len(day.values), 4))
    slots = day.prices.slots
    return [
        Hour(
            starts(day.day)[part][0],
            sum(day.values[part]),
            joined(slots[part]).cents if slots else None,
            day.cost(part),
        )
        for part in parts
    ]


def of_hours(day: Day) -> Chart:
    """Each quarter-hour's use, in the colour of its price."""
    looks = day.prices.levels() if day.prices.varies else [""] * len(day.values)
    bars = [Bar(Fraction(wh, 1000), look) for wh, look in zip(day.values, looks, strict=True)]
    groups = [
        Group(bars[4 * place : 4 * place + 4], _hour_label(hour.start), _note(clock(hour.start), hour.wh, hour.cents))
        for place, hour in enumerate(hours_of(day))
    ]
    return Chart(groups, "kWh", gap=0)


def of_comparison(comparison: Comparison) -> Chart:
    groups = [
        Group(
            [Bar(Fraction(each.own, 100), "fixed"), Bar(Fraction(each.dynamic, 100))],
            _month_label(each.month, len(comparison.months)),
            _("{dynamic} statt {own}", dynamic=eur(each.dynamic), own=eur(each.own)),
        )
        for each in comparison.months
    ]
    return Chart(groups, "€", gap=0.3)


def _value(wh: int, cents: int | None, costs: bool) -> Fraction:
    return Fraction(cents or 0, 100) if costs else Fraction(wh, 1000)


def _note(name: str, wh: int | None, cents: Fraction | int | None, remark: str = "") -> str:
    facts = ("" if wh is None else used(wh), remark or ("" if cents is None else eur(cents)))
    return f"{name}: {' · '.join(filter(None, facts))}"


def _hour_label(start: datetime) -> str:
    local = start.astimezone(BERLIN)
    return f"{local:%H:%M}" if local.hour % 6 == 0 else ""


def _month_label(first: date, among: int) -> str:
    return month_name(first.month, short=True)[: 3 if among < 9 else 1]
