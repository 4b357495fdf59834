"""What a day's billing run comes to."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Select, case, select
from sqlmodel import col, func

from app.billing.holding import URGENT_WITHIN
from app.billing.models import BillingRun, RunItem, Tally
from app.platform.context import Context


@dataclass(frozen=True)
class Figures:
    tallies: list[Tally]

    def of(self, *states: str, reason: str | None = None) -> "Figures":
        return Figures([each for each in self.tallies if each.state in states and reason in (None, each.reason)])

    def total(self, name: str = "count") -> int:
        return sum(getattr(each, name) for each in self.tallies)

    @property
    def deadline(self) -> date | None:
        """The nearest among the bills that are still to be issued."""
        return min((each.deadline for each in self.of("held", "waiting").tallies), default=None)

    def is_pressing(self, day: date) -> bool:
        return self.deadline is not None and self.deadline <= day + URGENT_WITHIN


def in_run(day: date) -> ColumnElement[bool]:
    return (col(RunItem.until_date) > day) & (col(RunItem.since_date) <= day)


def held_now() -> ColumnElement[bool]:
    """Without those that are released and about to be issued."""
    is_held = (col(RunItem.until_date) == RunItem.OPEN) & (col(RunItem.state) == "held")
    return is_held & col(RunItem.release_id).is_(None)


def held_ids() -> Select[Any]:
    return select(col(RunItem.id)).where(held_now())


def urgent_on(day: date) -> ColumnElement[bool]:
    return (col(RunItem.state) == "held") & (col(RunItem.deadline) <= day + URGENT_WITHIN)


def count(ctx: Context, *conditions: ColumnElement[bool]) -> int:
    return ctx.db.scalar(select(func.count()).select_from(RunItem).where(*conditions)) or 0


def held_count(ctx: Context) -> int:
    return count(ctx, held_now())


def urgent_count(ctx: Context) -> int:
    return count(ctx, held_now(), urgent_on(ctx.today))


def figures_on(ctx: Context, day: date) -> Figures:
    run = ctx.db.get(BillingRun, day)
    return Figures(run.tallies) if run and run.tallies is not None else figures_of(ctx, in_run(day))


def figures_of(ctx: Context, *conditions: ColumnElement[bool]) -> Figures:
    result, groups = col(RunItem.result_cents), (col(RunItem.state), col(RunItem.reason))
    query = select(
        *groups,
        func.count().label("count"),
        func.sum(RunItem.gross_cents).label("gross"),
        func.sum(case((result > 0, result), else_=0)).label("claims"),
        func.sum(case((result < 0, -result), else_=0)).label("credits"),
        func.count().filter(col(RunItem.estimated)).label("estimated"),
        func.count().filter(col(RunItem.outlier) != "").label("outliers"),
        func.min(RunItem.deadline).label("deadline"),
    )
    rows = ctx.db.connection().execute(query.where(*conditions).group_by(*groups).order_by(*groups)).mappings()
    return Figures([Tally.model_validate(dict(row)) for row in rows])
