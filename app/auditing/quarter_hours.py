"""The lines that quarter-hours decide are the sums of those that the bill has kept, and each day is billed once."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from operator import mul
from typing import Any, NamedTuple

from sqlalchemy import Connection, Select, Text, bindparam, cast, select

from app.auditing.books import Books
from app.auditing.finding import Flaws
from app.auditing.papers import Days, Line, Paper
from app.auditing.rows import columns
from app.i18n import _

_BY_LEVEL = {"module_3_high": "h", "module_3_low": "l"}


class _Sums(NamedTuple):
    """Of one day. `cost` is in cents per million, and `mark` tells its values from any others."""

    wh: int
    cost: int
    by_level: dict[str, int]
    priced: bool
    estimated: bool
    preliminary: bool
    mark: tuple[str, str]


_ByDay = dict[date, _Sums]


def check(db: Connection, books: Books) -> Flaws:
    for bill in books.standing:
        if any(line.kind == "spot" and line.wh is None for line in bill.says.lines):
            yield "bill", _("{bill} rechnet mit einem erwarteten Börsenpreis.", bill=bill.row.number)
    if not any(bill.says.by_quarter_hours for bill in books.standing):
        return
    kept: dict[tuple[int, bool], _ByDay] = defaultdict(dict)
    for row in db.execute(_billed_days(), {"id": books.contract.id}):
        kept[row.bill_id, row.taken_back][row.day] = _sums(row)
    standing: _ByDay = {}
    carried = 0
    for bill in books.standing:
        new, old, says = kept[bill.row.id, False], kept[bill.row.id, True], bill.says
        earlier = {day for day in new if day < says.period.first}
        if earlier != old.keys() or any(day not in standing or standing[day].mark != old[day].mark for day in old):
            yield "bill", _("{bill} korrigiert andere Viertelstunden, als abgerechnet waren.", bill=bill.row.number)
        elif not (_lines_fit(bill, new) and _corrections_fit(books, bill, new, old)):
            yield "bill", _("Die Zeilen auf {bill} sind nicht die Summe ihrer Viertelstunden.", bill=bill.row.number)
        estimated = any(each.estimated for day, each in new.items() if day not in earlier)
        if any(each.preliminary for each in new.values()) or estimated != (says.gaps is not None):
            yield (
                "bill",
                _("{bill} rechnet mit vorläufigen oder geschätzten Werten, ohne es zu sagen.", bill=bill.row.number),
            )
        if not _rounds_without_loss(bill, carried, new, old):
            yield "count", _("Auf {bill} gehen beim Runden Kilowattstunden verloren.", bill=bill.row.number)
        carried = says.carried.wh if says.carried else 0
        standing |= new


def _rounds_without_loss(bill: Paper, carried: int, new: _ByDay, old: _ByDay) -> bool:
    """On a dynamic tariff. At a fixed price the energy line also holds what the register shows beyond."""
    says = bill.says
    if not (new and all(each.priced for each in new.values()) and all(each.metered for each in says.meters)):
        return True
    kwh = sum(says.kwh) - sum(line.kwh for line in says.lines if line.kind == "difference")
    left = carried + _wh([*new.values()]) - _wh([*old.values()]) - 1000 * kwh
    return says.carried is not None and says.carried.wh == left


def _sums(row: Any) -> _Sums:
    wh, prices, by_level = json.loads(row.wh), json.loads(row.prices), Counter[str]()
    for level, value in zip(row.levels, wh, strict=bool(row.levels)):
        by_level[level] += value
    estimated, preliminary = row.price_estimated or "E" in row.states, bool(row.states.strip("TSE"))
    cost = sum(map(mul, wh, prices))
    return _Sums(sum(wh), cost, by_level, len(prices) == len(wh), estimated, preliminary, (row.wh, row.prices))


def _within(days: _ByDay, period: Days) -> list[_Sums]:
    return [each for day, each in days.items() if period.first <= day <= period.last]


def _wh(days: Sequence[_Sums], kind: str = "energy") -> int:
    return sum(each.by_level[_BY_LEVEL[kind]] if kind in _BY_LEVEL else each.wh for each in days)


def _spot_cents(days: Sequence[_Sums]) -> int:
    return int(Decimal(sum(each.cost for each in days)).scaleb(-6).to_integral_value(ROUND_HALF_UP))


def _lines_fit(bill: Paper, kept: _ByDay) -> bool:
    """Quantity times price is checked with every other line."""
    for energy in (line for line in bill.says.lines if line.kind == "energy"):
        days = _within(kept, energy.period)
        own = {line.kind: line for line in bill.says.lines if line.period == energy.period and line.wh is not None}
        if not (days or own):
            continue
        wanted = {kind for kind in _BY_LEVEL if _wh(days, kind)} | (
            {"energy", "spot"} if days and days[0].priced else set()
        )
        if (
            len(days) != (energy.period.last - energy.period.first).days + 1
            or not wanted <= own.keys()
            or any(line.wh != _wh(days, kind) for kind, line in own.items())
            or ("spot" in own and own["spot"].cents != _spot_cents(days))
        ):
            return False
    return True


def _corrections_fit(books: Books, bill: Paper, new: _ByDay, old: _ByDay) -> bool:
    """The first line and all its corrections so far must come to what the day's newest values cost."""
    so_far = [line for each in books.standing if each.row.id <= bill.row.id for line in each.says.lines]
    if any(line.corrects and line.period not in bill.says.corrected for line in bill.says.lines):
        return False
    for period in bill.says.corrected:
        days, lines = _within(new, period), [line for line in so_far if line.period == period]
        if not days or len(days) != len(_within(old, period)):
            return False
        for first in (line for line in lines if line.wh is not None):
            cents = first.cents + sum(line.cents for line in lines if line.corrects == first.kind)
            if not (
                cents == _spot_cents(days) if first.kind == "spot" else _costs(first, _wh(days, first.kind), cents)
            ):
                return False
    return True


def _costs(line: Line, wh: int, cents: int) -> bool:
    """The price is printed to four places."""
    kwh = Decimal(wh) / 1000
    return abs(cents - kwh * line.price) <= Decimal("0.5") + kwh * Decimal("0.00005")


@cache
def _billed_days() -> Select[Any]:
    day, bill = columns("billedday"), columns("bill")
    texts = (cast(day[name], Text).label(name) for name in ("wh", "prices"))
    query = select(day.bill_id, day.day, day.taken_back, day.states, day.levels, day.price_estimated, *texts)
    return query.where(day.contract_id == bindparam("id"), bill.id == day.bill_id, ~bill.reversed)
