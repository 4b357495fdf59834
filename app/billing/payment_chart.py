"""What is paid month by month under two plans, as SVG text. The stylesheet colours it."""

from markupsafe import Markup

from app.billing.projection import Projection
from app.platform.rendering import formatting

WIDTH, SLOT, COLUMN = 300, 23, 9
TOP, HEIGHT = 16, 110
_COLUMN = Markup('<rect class="{}" x="{}" y="{}" width="{}" height="{}" rx="1.5"/>')
_TEXT = Markup('<text class="{}" x="{}" y="{}" font-size="11" text-anchor="{}">{}</text>')


def draw(new: Projection, present: Projection) -> Markup:
    """A month that ends in a credit hangs below the line. The new plan's peak carries its amount."""
    amounts = [0, *(month.cents for plan in (new, present) for month in plan.months)]
    most, spread = max(amounts), max(max(amounts) - min(amounts), 1)

    def y(cents: int) -> int:
        return TOP + HEIGHT * (most - cents) // spread

    parts, below = [Markup('<path class="grid" d="M0 {}H{}"/>').format(y(0), WIDTH)], TOP + HEIGHT + 14
    for index, (own, other) in enumerate(zip(new.months, present.months, strict=True)):
        middle, is_peak = SLOT * index + 12, own is new.peak
        for kind, cents, x in (("other", other.cents, middle - COLUMN), ("own", own.cents, middle)):
            parts.append(_COLUMN.format(kind, x, min(y(cents), y(0)), COLUMN, abs(y(cents) - y(0))))
        initial = formatting.month_name(own.first.month)[0]
        parts.append(_TEXT.format("peak" if is_peak else "", middle, below, "middle", initial))
        if own.first.month == 1 or (index == 0 and own.first.month < 12):
            parts.append(_TEXT.format("", min(middle - COLUMN, WIDTH - 30), below + 13, "start", own.first.year))
        if is_peak:
            near = (plan.months[max(index - 1, 0) : index + 2] for plan in (new, present))
            top = y(max(month.cents for months in near for month in months)) - 4
            x = min(max(middle + COLUMN // 2, 22), WIDTH - 22)
            parts.append(_TEXT.format("peak", x, top, "middle", formatting.whole_eur(own.cents)))
    opening = Markup('<svg class="chart" aria-hidden="true" viewBox="0 0 {} {}">').format(WIDTH, below + 16)
    return opening + Markup().join(parts) + Markup("</svg>")
