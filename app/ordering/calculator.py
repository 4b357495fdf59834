"""Comparing tariffs for one household."""

from datetime import date
from fractions import Fraction
from operator import itemgetter
from typing import Any

from app.billing.connection.savings import Saving, savings
from app.contracts.eligibility import Declared
from app.contracts.summary import Summary
from app.contracts.terms import offered_terms
from app.ordering.conditions import orderable_tariffs
from app.ordering.start import expected_conclusion, planned_start
from app.platform.context import Context
from app.rules.connections import USUAL, Connection
from app.rules.money import divide
from app.supplier.grid_areas import HOME
from app.supplier.schema import Supplier
from app.supplier.tariffs import Tariff

# Assumed for a two-register tariff until the customer gives their own figure.
NIGHT_SHARE = Fraction(3, 10)
SMART = Connection(meter="smart")


def by_register(kwh: int, register_count: int, night_kwh: int | None = None) -> tuple[int, ...]:
    if register_count == 1:
        return (kwh,)
    night = divide(kwh * NIGHT_SHARE.numerator, NIGHT_SHARE.denominator) if night_kwh is None else night_kwh
    return (kwh - night, night)


def summary_for(
    ctx: Context,
    tariff_id: str,
    *,
    kwh: int | tuple[int, ...],
    wish: date | None = None,
    declared: Declared | None = None,
) -> Summary:
    """The tariff as someone would get it who ordered today. Until they say, they have the meter that it is made for."""
    terms = offered_terms(ctx, tariff_id)
    connection = SMART if terms.tariff.dynamic or terms.tariff.conditions.smart_meter else USUAL
    if declared:
        terms, connection = terms.leaving_out(declared.without).on(ctx.today), Connection(meter=declared.meter)
    concluded = expected_conclusion(ctx, terms.tariff)
    start = planned_start(ctx, wish=wish, concluded=concluded, may_start_early=False)
    yearly_kwh = by_register(kwh, terms.tariff.register_count) if isinstance(kwh, int) else kwh
    start = max(start, min(sheet.valid_from for sheet in terms.tariff.prices))
    return Summary(terms, yearly_kwh, concluded, start, connection=connection)


def module_savings(ctx: Context, summary: Summary) -> list[Saving]:
    """For an order. An ordinary one is not asked, and module 3 is listed before the meter is known."""
    tariff = summary.terms.tariff
    if not (tariff.dynamic or tariff.conditions.devices):
        return []
    own, smart = savings(ctx.supplier, summary), savings(ctx.supplier, summary.with_smart_meter)
    return [other if each.module == 3 else each for each, other in zip(own, smart, strict=True)]


def compare(ctx: Context, kwh: int, area: str = HOME) -> list[Summary]:
    """Those for this use, cheapest first. Tariffs that need a special meter, a device or another contract come last."""
    ranked = []
    for tariff_id, tariff in on_offer(ctx.cache, ctx.supplier, ctx.today, area).items():
        if tariff.conditions.covers(kwh):
            rank, blank = _without_a_quantity(ctx, tariff_id)
            yearly_kwh = by_register(kwh, len(blank.yearly_kwh))
            summary = Summary(blank.terms, yearly_kwh, blank.concluded, blank.start, connection=blank.connection)
            ranked.append(((*rank, summary.yearly_cents), summary))
    return [summary for _rank, summary in sorted(ranked, key=itemgetter(0))]


def on_offer(cache: dict[str, Any], supplier: Supplier, today: date, area: str) -> dict[str, Tariff]:
    """`orderable_tariffs`, found once a day."""
    day, tariffs = cache.get(key := f"on offer {area}", (None, {}))
    if day != today:
        cache[key] = (today, tariffs := orderable_tariffs(supplier, today, area))
    return dict(tariffs)


def _without_a_quantity(ctx: Context, tariff_id: str) -> tuple[tuple[bool, int], Summary]:
    """The tariff's group in the list, and its days. Both hold while its terms and the day are the same."""
    terms, key = offered_terms(ctx, tariff_id), f"blank summary {tariff_id}"
    day, rank, blank = ctx.cache.get(key, (None, None, None))
    if day != ctx.today or blank.terms is not terms:
        blank = summary_for(ctx, tariff_id, kwh=0)
        rank = (not blank.terms.tariff.is_for_all, len(blank.yearly_kwh))
        ctx.cache[key] = (ctx.today, rank, blank)
    return rank, blank
