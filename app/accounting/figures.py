"""A month's figures: sums of its movements, and of all before them."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from pydantic import BaseModel
from sqlalchemy import ColumnElement, select
from sqlmodel import col, func

from app.accounting import months, open_items, unbilled
from app.accounting.kinds import Kind, Signs
from app.accounting.models import ClosedMonth, Movement
from app.accounting.unbilled import Unbilled
from app.platform.context import Context
from app.rules.money import Total
from app.rules.periods import add_months


class Sum(BaseModel):
    kind: Kind
    percent: int
    tariff: str
    gross: int
    vat: int
    kwh: int
    count: int


def total(sums: Iterable[Sum], signs: Signs) -> Total:
    signed = [(signs[each.kind], each) for each in sums if each.kind in signs]
    vat = sum(sign * each.vat for sign, each in signed)
    return Total(net=sum(sign * each.gross for sign, each in signed) - vat, vat=vat)


class Figures(BaseModel):
    """`ages` and a December's `unbilled` take long, so they are only worked out by the close."""

    month: date
    before: list[Sum]
    sums: list[Sum]
    components: dict[str, int]
    ages: dict[str, int] | None = None
    unbilled: list[Unbilled] | None = None
    # The contracts behind `unbilled`, packed. Later readings and bills would give others.
    unbilled_items: str | None = None

    def start(self, signs: Signs) -> Total:
        return total(self.before, signs)

    def change(self, signs: Signs) -> Total:
        return total(self.sums, signs)

    def end(self, signs: Signs) -> Total:
        return total([*self.before, *self.sums], signs)


def of_month(ctx: Context, month: date) -> Figures:
    """As they were stored, or else as far as the books have come."""
    stored = select(col(ClosedMonth.figures)).where(
        col(ClosedMonth.first_date) <= month, col(ClosedMonth.figures).is_not(None)
    )
    newest = ctx.db.scalar(stored.order_by(col(ClosedMonth.first_date).desc()).limit(1))
    last = Figures.model_validate(newest) if newest else None
    if last and last.month == month:
        return last
    since = add_months(last.month, 1) if last else date.min
    between = _sums(ctx, (col(Movement.day) >= since) & (col(Movement.day) < month))
    components = Counter[str]()
    stated = select(col(Movement.components)).where(months.within(month), col(Movement.components).is_not(None))
    for each in ctx.db.scalars(stated.execution_options(yield_per=1000)):
        components.update(each)
    return Figures(
        month=month,
        before=_joined([*(last.before + last.sums if last else ()), *between]),
        sums=_sums(ctx, months.within(month)),
        components=dict(components),
    )


def complete(ctx: Context, month: date) -> Figures:
    figures, last = of_month(ctx, month), months.last_day(month)
    figures.ages = open_items.summed(open_items.on(ctx, last))
    if month.month == 12:
        items = unbilled.items_on(ctx, last)
        figures.unbilled, figures.unbilled_items = unbilled.by_tariff(items), unbilled.packed(items)
    return figures


def unbilled_items(ctx: Context, month: date) -> list[unbilled.Item]:
    """As the close found them, or else as they are known today."""
    stored = of_month(ctx, month).unbilled_items if months.is_closed(ctx, month) else None
    return unbilled.unpacked(stored) if stored else unbilled.items_on(ctx, months.last_day(month))


def _sums(ctx: Context, days: ColumnElement[bool]) -> list[Sum]:
    by = (col(Movement.kind), col(Movement.percent), col(Movement.tariff))
    added = (func.sum(Movement.gross), func.sum(Movement.vat), func.sum(Movement.kwh), func.count())
    rows = sorted(map(tuple, ctx.db.connection().execute(select(*by, *added).where(days).group_by(*by))))
    return [Sum.model_validate(dict(zip(Sum.model_fields, row, strict=True))) for row in rows]


def _joined(sums: Iterable[Sum]) -> list[Sum]:
    joined: dict[tuple[str, int, str], Sum] = {}
    for each in sums:
        key = (each.kind, each.percent, each.tariff)
        if known := joined.get(key):
            added = {name: getattr(known, name) + getattr(each, name) for name in ("gross", "vat", "kwh", "count")}
            each = each.model_copy(update=added)
        joined[key] = each
    return [joined[key] for key in sorted(joined)]
