"""A tariff's card in the calculator: what follows from the quantity, apart from what many quantities share."""

from collections.abc import Hashable
from typing import NamedTuple

from app.contracts.summary import Summary
from app.platform.rendering.formatting import eur, kwh


class Figures(NamedTuple):
    """As they are shown. `known` is the query that hands the answers on."""

    known: str
    monthly: str
    yearly: str
    night: str
    difference: str
    first_year: str = ""
    first_bonus: str = ""
    second_bonus: str = ""


class Card(NamedTuple):
    """`saving` is 1, -1 or 0: whether it is cheaper than today, dearer, or neither. `key` names all but the figures."""

    summary: Summary
    saving: int
    key: Hashable
    figures: Figures


def card(summary: Summary, paid_monthly: int | None, known: str) -> Card:
    terms, sheet, yearly = summary.terms, summary.sheet, summary.yearly_cents
    difference = 12 * paid_monthly - yearly if paid_monthly and not terms.tariff.dynamic else 0
    saving, bonuses = (difference > 0) - (difference < 0), summary.bonuses if terms.tariff.bonus else []
    figures = Figures(
        known,
        eur(summary.monthly_cents),
        eur(yearly),
        kwh(summary.yearly_kwh[1]) if len(summary.yearly_kwh) > 1 else "",
        eur(abs(difference)) if difference else "",
        *map(eur, [summary.first_year_cents, *(each.cents for each in bonuses)] if bonuses else ()),
    )
    key = (
        terms.digest,
        summary.concluded,
        summary.start,
        sheet.rates.index(summary.quote.rate),
        sheet.metering and summary.metering_cents,
        saving,
        tuple((each.when, each.follows_cost) for each in bonuses),
    )
    return Card(summary, saving, key, figures)
