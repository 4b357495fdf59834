"""A month's batches, and their names."""

import re
from collections.abc import Iterator
from datetime import date

from app.accounting import months
from app.accounting.datev import bookings
from app.accounting.models import ClosedMonth
from app.formats import datev
from app.platform.context import Context
from app.platform.rendering import stamping

# The lowest numbers that DATEV takes.
STAND_IN_ADVISER, STAND_IN_CLIENT = 1001, 1
PRELIMINARY = "_VORLAEUFIG"


def of_month(ctx: Context, month: date) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each file's name and content, to be read before the next. A month without bookings has none."""
    books, closed = ctx.supplier.accounting, ctx.db.get(ClosedMonth, month)
    prefix = "PROBE " * ctx.settings.rehearsal + "VORLÄUFIG " * (closed is None)
    heading = datev.Heading(
        adviser=books.adviser or STAND_IN_ADVISER,
        client=books.client or STAND_IN_CLIENT,
        year_start=date(month.year - (month.month < books.first_month), books.first_month, 1),
        account_length=books.account_length,
        chart=books.chart.removeprefix("SKR"),
        first_day=month,
        last_day=months.last_day(month),
        label=f"{prefix or 'Strom '}{month:%m/%Y}",
        made_at=closed.closed_at if closed else ctx.now,
    )
    groups = (bookings.of_movement(books, each) for each in months.movements(ctx, month))
    for number, content in enumerate(datev.files(heading, groups), 1):
        part = f"_Teil{number}" if number > 1 else ""
        yield f"{_stem(ctx, month)}{part}{'' if closed else PRELIMINARY}.csv", content


def _stem(ctx: Context, month: date) -> str:
    return stamping.file_name(f"EXTF_Buchungsstapel_{month:%Y-%m}", rehearsal=ctx.settings.rehearsal)


def is_preliminary_of(ctx: Context, name: str, month: date) -> bool:
    return bool(re.fullmatch(rf"{_stem(ctx, month)}(_Teil[0-9]+)?{PRELIMINARY}\.csv", name))
