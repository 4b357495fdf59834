"""Amounts, days and lengths of time in the reader's language."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Literal

from babel.dates import get_month_names

from app.i18n import N_, _, language
from app.platform.clock import BERLIN
from app.rules import money
from app.rules.notice import Notice
from app.rules.periods import Period, Span, month_end
from app.supplier.tariffs import Fee

NBSP = "\u00a0"
_UNITS = {
    "day": (N_("1 Tag"), N_("{count} Tage")),
    "week": (N_("1 Woche"), N_("{count} Wochen")),
    "month": (N_("1 Monat"), N_("{count} Monate")),
    "year": (N_("1 Jahr"), N_("{count} Jahre")),
}


def number(value: int | Decimal | Fraction, places: int = 0, most_places: int | None = None) -> str:
    """At least `places` decimals, and up to `most_places` where the value has them."""
    if type(value) is int and not (places or most_places):
        return _with_marks(f"{value:,}")
    shown = most_places or places
    rounded = money.to_places(value, shown)
    while shown > places and rounded == money.to_places(rounded, shown - 1):
        shown -= 1
    return _with_marks(f"{rounded:,.{shown}f}")


def _with_marks(figure: str) -> str:
    figure = figure.replace("-", "−")
    return figure.replace(",", " ").replace(".", ",").replace(" ", ".") if language() == "de" else figure


def eur(cents: int | Decimal | Fraction, most_places: int = 2) -> str:
    if isinstance(cents, int):
        euros, rest = divmod(abs(cents), 100)
        return _in_euros(_with_marks(f"{'-' if cents < 0 else ''}{euros:,}.{rest:02}"))
    return _in_euros(number(cents / 100, 2, most_places))


def whole_eur(cents: int) -> str:
    return _in_euros(number(money.divide(cents, 100)))


def _in_euros(figure: str) -> str:
    return f"{figure}{NBSP}€" if language() == "de" else f"€{figure}".replace("€−", "−€")


def fee(price: Fee, on: date) -> str:
    return _("nach Aufwand") if price.at_cost else eur(price.total(on).gross)


def ct(cents: Decimal | Fraction, most_places: int = 2) -> str:
    return f"{number(cents, 2, most_places)}{NBSP}ct"


def kwh(value: int) -> str:
    return f"{number(value)}{NBSP}kWh"


def wh(value: int) -> str:
    """Watt-hours, as kWh with three decimals."""
    return f"{number(Decimal(value).scaleb(-3), 3)}{NBSP}kWh"


def month_name(month: int, *, short: bool = False) -> str:
    return _month_names("abbreviated" if short else "wide", language())[month]


@cache
def _month_names(width: Literal["abbreviated", "wide"], code: str) -> dict[int, str]:
    return dict(get_month_names(width, "stand-alone", code))


def day(value: date) -> str:
    dot = "." if language() == "de" else ""
    return f"{value.day}{dot}{NBSP}{month_name(value.month)} {value.year}"


def short_day(value: date) -> str:
    """As it is typed and stored, in every language."""
    return f"{value.day:02}.{value.month:02}.{value.year}"


def shown_day(value: date) -> str:
    """English names the month, since its readers disagree on which figure that is."""
    if language() == "de":
        return short_day(value)
    return f"{value.day}{NBSP}{month_name(value.month, short=True)}{NBSP}{value.year}"


def period(value: Period) -> str:
    return f"{short_day(value.first)}{NBSP}– {short_day(value.last)}"


def shown_period(value: Period) -> str:
    return f"{shown_day(value.first)}{NBSP}– {shown_day(value.last)}"


def months(value: Period) -> str:
    """Whole months by name; any other period by its days."""
    if value.first.day != 1 or value.last != month_end(value.last):
        return shown_period(value)
    ends = (f"{month_name(end.month, short=True)}{NBSP}{end.year}" for end in (value.first, value.last))
    return f"{NBSP}– ".join(dict.fromkeys(ends))


def instant(value: datetime) -> str:
    local = value.astimezone(BERLIN)
    return _("{day}, {time} Uhr", day=day(local.date()), time=local.strftime("%H:%M:%S"))


def short_instant(value: datetime) -> str:
    local = value.astimezone(BERLIN)
    return f"{shown_day(local.date())}, {local:%H:%M}"


def span(value: Span) -> str:
    one, several = _UNITS[value.unit]
    return _(one if value.count == 1 else several, count=value.count)


def notice(value: Notice) -> str:
    if value.to_month_end:
        return _("{length} zum Monatsende", length=span(value.length))
    return span(value.length) if value.length.count else _("keine Frist")
