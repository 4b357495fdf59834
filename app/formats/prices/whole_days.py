"""From single prices to whole German days, whichever format they came in."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Literal

from app.i18n import _
from app.platform.rendering.formatting import shown_day
from app.rules.quarter_hours import BERLIN, place_of, starts
from app.rules.typed import Unreadable

Source = Literal["smard", "energy-charts", "entsoe"]

ZONE = "DE-LU"
ZONE_SINCE = date(2018, 10, 1)
# Until then the auction set one price for each hour. Since then an hour's price is only the mean of four.
QUARTER_HOURS_SINCE = date(2025, 10, 1)
MOST_DAYS = 400
MOST_PRICES = MOST_DAYS * 100
HIGHEST_PRICE = Decimal("9999.99")
_EARLIEST, _LATEST = datetime(2000, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)


class NoPrices(Unreadable):
    """The service says that it has none for the days that it was asked for."""


@dataclass(frozen=True)
class PriceDay:
    """`prices` are net cents per MWh, one for each quarter-hour. If `hourly`, each hour's price stands four times."""

    day: date
    prices: tuple[int, ...]
    hourly: bool = False


@dataclass(frozen=True)
class PriceFile:
    """`left_out` says for each day that is not taken why."""

    source: Source
    days: tuple[PriceDay, ...]
    left_out: Mapping[date, str]


def too_many() -> Unreadable:
    return Unreadable(_("Die Datei hat Preise für mehr als {count} Tage. Bitte teilen Sie sie auf.", count=MOST_DAYS))


def other_zone(zone: object) -> Unreadable:
    return Unreadable(_("Die Preise gelten für die Gebotszone „{zone}“, nicht für DE-LU.", zone=quoted(zone)))


def require_unit(unit: object) -> None:
    if "".join(str(unit).split()).upper() not in ("EUR/MWH", "€/MWH"):
        raise Unreadable(_("Die Einheit der Preise ist „{unit}“, nicht EUR/MWh.", unit=quoted(unit)))


def quoted(value: object, length: int = 40) -> str:
    """A file's own words, fit for a message."""
    text = "" if value is None else " ".join(str(value).split())
    return "".join(filter(str.isprintable, text[:length]))


def on_the_clock(start: datetime) -> str:
    local = start.astimezone(BERLIN)
    return f"{shown_day(local.date())}, {local:%H:%M}"


def overlap(start: datetime) -> Unreadable:
    return Unreadable(_("Die Preise überschneiden sich: {when} kommt mehrmals vor.", when=on_the_clock(start)))


def require_start(start: datetime) -> datetime:
    if not _EARLIEST <= start < _LATEST or start.minute % 15 or start.second or start.microsecond:
        raise no_start(start.isoformat())
    return start


def no_start(value: object) -> Unreadable:
    return Unreadable(_("„{value}“ ist nicht der Beginn einer Viertelstunde.", value=quoted(value)))


def cents_per_mwh(price: object, start: datetime) -> int:
    if isinstance(price, bool) or not isinstance(price, int | Decimal):
        raise Unreadable(_("„{value}“ ({when}) ist keine Zahl.", value=quoted(price), when=on_the_clock(start)))
    if not -HIGHEST_PRICE <= price <= HIGHEST_PRICE or price != round(price, 2):
        raise Unreadable(
            _(
                "„{value}“ ({when}) ist kein Börsenpreis in EUR/MWh: bis 9.999,99, mit zwei Nachkommastellen.",
                value=quoted(price),
                when=on_the_clock(start),
            )
        )
    return int(price * 100)


def whole_days(source: Source, prices: Mapping[datetime, int | None], reasons: Mapping[date, str]) -> PriceFile:
    """`prices` are by their start, and None where unpublished. `reasons` explain days that have none."""
    by_day: dict[date, dict[int, int | None]] = defaultdict(dict)
    for start, price in prices.items():
        day, place = place_of(start)
        by_day[day][place] = price
    if len(by_day.keys() | reasons.keys()) > MOST_DAYS:
        raise too_many()
    days, left_out = [], {day: reason for day, reason in reasons.items() if day not in by_day}
    for day, by_place in sorted(by_day.items()):
        try:
            days.append(_whole_day(day, by_place))
        except Unreadable as reason:
            left_out[day] = str(reason)
    return PriceFile(source, tuple(days), dict(sorted(left_out.items())))


def _whole_day(day: date, by_place: Mapping[int, int | None]) -> PriceDay:
    known = {place: price for place, price in by_place.items() if price is not None}
    hourly = len(by_place) > 1 and not any(place % 4 for place in by_place)
    if day < ZONE_SINCE:
        raise Unreadable(_("Die Gebotszone DE-LU gab es noch nicht."))
    if not known:
        raise Unreadable(_("Die Preise sind nicht veröffentlicht."))
    if hourly and day >= QUARTER_HOURS_SINCE:
        raise Unreadable(_("Nur Stundenwerte. Seit Oktober 2025 hat jede Viertelstunde ihren eigenen Preis."))
    places = [place - place % 4 if hourly else place for place in range(len(starts(day)))]
    if lacking := [place for place in places if place not in known]:
        raise Unreadable(
            _(
                "Lücke: {count} von {all} Viertelstunden ohne Preis, zuerst um {time} Uhr.",
                count=len(lacking),
                all=len(places),
                time=starts(day)[lacking[0]].astimezone(BERLIN).strftime("%H:%M"),
            )
        )
    return PriceDay(day, tuple(known[place] for place in places), hourly)
