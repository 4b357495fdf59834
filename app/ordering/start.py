"""When a contract is expected to arise, and when its supply can start."""

from datetime import date, timedelta

from app.contracts import grid
from app.platform.context import Context
from app.platform.post.recipients import Recipient
from app.rules import deadlines
from app.rules.periods import DAY, month_end
from app.supplier.tariffs import Tariff

# A letter that is written on a Friday is posted on the Monday.
UNTIL_POSTED = timedelta(days=3)


def expected_conclusion(ctx: Context, tariff: Tariff, received: date | None = None) -> date:
    """An order on paper takes effect when it is `received` (§ 130(1) BGB), however long it then lies on a desk."""
    terms, received = tariff.terms, received or ctx.today
    if terms.acceptance == "silence":
        return terms.decide_within.after(received)
    return received if terms.acceptance == "immediate" else ctx.today


def instructed_by(ctx: Context, email: str | None) -> date:
    """The day by which a confirmation that is written today will have arrived."""
    return ctx.today if email else Recipient(None).arrival(ctx.today + UNTIL_POSTED)


def earliest_start(ctx: Context, *, concluded: date, may_start_early: bool, instructed: date = date.min) -> date:
    """Supply inside a consumer's withdrawal period needs their express request (§ 357a(2) BGB).

    That period does not begin before they are `instructed` (§ 356(3) BGB).
    """
    earliest = max(grid.earliest_change(ctx), concluded)
    if may_start_early:
        return earliest
    return max(earliest, deadlines.withdraw_until(max(concluded, instructed), ctx.supplier.calendar) + DAY)


def planned_start(
    ctx: Context, *, wish: date | None, concluded: date, may_start_early: bool, instructed: date = date.min
) -> date:
    if wish is None and ctx.supplier.ordering.default_start == "first_of_month":
        wish = month_end(ctx.today) + DAY
    earliest = earliest_start(ctx, concluded=concluded, may_start_early=may_start_early, instructed=instructed)
    return max(wish or date.min, earliest)


def early_start(ctx: Context, tariff: Tariff, *, wish: date | None) -> date | None:
    """The start to expect on express request; None where the request cannot change the start.

    The withdrawal period runs from acceptance, so it counts until the last day on which the supplier may accept.
    """
    terms = tariff.terms
    latest = ctx.today if terms.acceptance == "immediate" else terms.decide_within.after(ctx.today)
    asked, unasked = (planned_start(ctx, wish=wish, concluded=latest, may_start_early=may) for may in (True, False))
    if asked == unasked:
        return None
    return planned_start(ctx, wish=wish, concluded=expected_conclusion(ctx, tariff), may_start_early=True)
