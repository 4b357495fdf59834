"""Comparing tariffs for one household."""

from datetime import date
from fractions import Fraction

from app.contracts.summary import Summary
from app.contracts.terms import offered_terms
from app.ordering.conditions import orderable_tariffs
from app.ordering.start import expected_conclusion, planned_start
from app.platform.context import Context
from app.rules.money import round_half_up

# Assumed for a two-register tariff until the customer gives their own figure.
NIGHT_SHARE = Fraction(3, 10)


def by_register(kwh: int, register_count: int, night_kwh: int | None = None) -> tuple[int, ...]:
    if register_count == 1:
        return (kwh,)
    night = round_half_up(kwh * NIGHT_SHARE) if night_kwh is None else night_kwh
    return (kwh - night, night)


def summary_for(ctx: Context, tariff_id: str, *, kwh: int | tuple[int, ...], wish: date | None = None) -> Summary:
    """The tariff as someone would get it who ordered today."""
    terms = offered_terms(ctx, tariff_id)
    concluded = expected_conclusion(ctx, terms.tariff)
    start = planned_start(ctx, wish=wish, concluded=concluded, may_start_early=False)
    yearly_kwh = by_register(kwh, terms.tariff.register_count) if isinstance(kwh, int) else kwh
    return Summary(terms, yearly_kwh, concluded, max(start, min(sheet.valid_from for sheet in terms.tariff.prices)))


def compare(ctx: Context, kwh: int) -> list[Summary]:
    """Cheapest first; tariffs that need a second register or another contract come after the others."""
    summaries = [summary_for(ctx, tariff_id, kwh=kwh) for tariff_id in orderable_tariffs(ctx.supplier, ctx.today)]
    return sorted(
        summaries, key=lambda each: (bool(each.terms.tariff.requires), len(each.yearly_kwh), each.yearly_cents)
    )
