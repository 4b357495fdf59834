"""When a contract is expected to arise, and when its supply can start."""

from datetime import date

from app.contracts import grid
from app.platform.context import Context
from app.rules import deadlines
from app.rules.periods import DAY, month_end
from app.supplier.tariffs import Tariff


def expected_conclusion(ctx: Context, tariff: Tariff) -> date:
    terms = tariff.terms
    return terms.decide_within.after(ctx.today) if terms.acceptance == "silence" else ctx.today


def earliest_start(ctx: Context, *, concluded: date, may_start_early: bool) -> date:
    """Supply inside a consumer's withdrawal period needs their express request (§ 357a(2) BGB)."""
    earliest = max(grid.earliest_change(ctx), concluded)
    if may_start_early:
        return earliest
    return max(earliest, deadlines.withdraw_until(concluded, ctx.supplier.calendar) + DAY)


def planned_start(ctx: Context, *, wish: date | None, concluded: date, may_start_early: bool) -> date:
    if wish is None and ctx.supplier.ordering.default_start == "first_of_month":
        wish = month_end(ctx.today) + DAY
    return max(wish or date.min, earliest_start(ctx, concluded=concluded, may_start_early=may_start_early))
