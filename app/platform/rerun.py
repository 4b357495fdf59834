"""Asking the worker to do today's run again, for work that should not wait for tomorrow."""

from sqlmodel import col, delete

from app.platform.context import Context
from app.platform.models import DailyRun


def ask_for_daily_run(ctx: Context) -> None:
    ctx.db.exec(delete(DailyRun).where(col(DailyRun.run_date) == ctx.today))
