"""The one task for all days whose prices are overdue."""

from collections.abc import Iterable
from datetime import date

from app.billing.spot.needs import missing_days
from app.i18n import N_
from app.platform import tasks
from app.platform.context import NOBODY, Context
from app.platform.rendering.formatting import short_day
from app.rules.periods import DAY, Period

GAP = tasks.TaskKind("spot_gap", N_("Börsenpreise fehlen"))
MOST_NAMED = 5


def runs_of(days: Iterable[date], longest: int = 10**6) -> list[Period]:
    """Days that follow one another, oldest first."""
    runs: list[Period] = []
    for day in sorted(days):
        if runs and runs[-1].last + DAY == day and runs[-1].days < longest:
            runs[-1] = Period(runs[-1].first, day)
        else:
            runs.append(Period(day, day))
    return runs


def named(days: Iterable[date]) -> str:
    runs = runs_of(days)
    names = (" – ".join(map(short_day, sorted({run.first, run.last}))) for run in runs[:MOST_NAMED])
    return ", ".join(names) + (", …" if runs[MOST_NAMED:] else "")


def report(ctx: Context, overdue: list[date]) -> None:
    if not overdue:
        GAP.close(ctx, 0)
        return
    GAP.open(ctx, NOBODY, 0, due=ctx.today)
    if task := tasks.newest(ctx, GAP.name, 0):
        task.detail = named(overdue)


def review(ctx: Context) -> None:
    """After prices have arrived. Only the worker opens the task, so that two processes never open two."""
    if GAP.is_open(ctx, 0):
        missing = missing_days(ctx)
        report(ctx, missing.overdue if missing else [])
