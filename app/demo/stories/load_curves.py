"""Invented quarter-hours that come before their contract does."""

from app.demo.stage import CLERK, Scene, Story
from app.exchange.curve_import import CurveImport
from app.exchange.report import Report
from app.platform.context import Context
from app.rules.invented_use import household_curve
from app.rules.periods import DAY, Period


def curves_without_contract() -> Story:
    def receive(ctx: Context) -> None:
        curve = household_curve("50000009990", Period(ctx.today - DAY * 3, ctx.today - DAY), ctx.now)
        CurveImport([(1, curve)], (), Report()).finish(ctx, lambda share: None)

    return Story([], [Scene(0, CLERK, receive)])
