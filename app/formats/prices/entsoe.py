"""The price document (A44) of ENTSO-E's transparency platform."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from app.formats import xml_records
from app.formats.prices import whole_days
from app.formats.prices.json_series import unknown_format
from app.formats.prices.whole_days import NoPrices, PriceFile, quoted
from app.formats.xml_records import Record
from app.i18n import _
from app.rules.periods import Period
from app.rules.quarter_hours import QUARTER_HOUR, place_of
from app.rules.typed import Unreadable

ZONE_CODE, PRICE_DOCUMENT, DAY_AHEAD = "10Y1001A1001A82H", "A44", "A01"
PRICES, _ERROR = "Publication_MarketDocument", "Acknowledgement_MarketDocument"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_HOUR = timedelta(hours=1)
_STEPS = {"PT15M": QUARTER_HOUR, "PT60M": _HOUR, "PT1H": _HOUR}
# Each point's position and price, as they are written
_Points = list[tuple[str, str]]


def read(text: str) -> PriceFile:
    by_step: dict[timedelta, dict[datetime, int | None]] = {QUARTER_HOUR: {}, _HOUR: {}}
    reasons: dict[date, str] = {}
    covered = timedelta()
    for series, period, points in _periods(text):
        first, end = (_instant(period.text(f"timeInterval/{edge}")) for edge in ("start", "end"))
        if end <= first:
            raise _misfit(period)
        # Both auctions, each perhaps in both resolutions
        if (covered := covered + (end - first)) > timedelta(days=4 * whole_days.MOST_DAYS):
            raise whole_days.too_many()
        days = Period(place_of(first)[0], place_of(end - QUARTER_HOUR)[0])
        if reason := _why_not_taken(series):
            reasons = dict.fromkeys(days, reason) | reasons
            continue
        reasons |= dict.fromkeys(days, _("Die Preise sind nicht veröffentlicht."))
        step = _step(period)
        for start, price in _prices(period, points, first, end, fills=series.text("curveType") == "A03"):
            # The platform sometimes repeats a series word for word.
            if by_step[step].setdefault(start, price) != price:
                raise whole_days.overlap(start)
    finer = {place_of(start)[0] for start in by_step[QUARTER_HOUR]}
    hours = {start: price for start, price in by_step[_HOUR].items() if place_of(start)[0] not in finer}
    return whole_days.whole_days("entsoe", by_step[QUARTER_HOUR] | hours, reasons)


def _periods(text: str) -> Iterator[tuple[Record, Record, _Points]]:
    """Each with its series. An element arrives when it ends, so the inner ones come first."""
    chunks = (text[at : at + xml_records.CHUNK] for at in range(0, len(text), xml_records.CHUNK))
    points: _Points = []
    periods: list[tuple[Record, _Points]] = []
    root = None
    for record in xml_records.records(chunks, (PRICES, _ERROR, "TimeSeries", "Period", "Point")):
        if len(points) > whole_days.MOST_PRICES or len(periods) > whole_days.MOST_DAYS:
            raise whole_days.too_many()
        if record.name == "Point":
            points.append((record.text("position"), record.text("price.amount")))
        elif record.name == "Period":
            periods.append((record, points))
            points = []
        elif record.name == "TimeSeries":
            _require_prices_of_the_zone(record)
            yield from ((record, *each) for each in periods)
            periods = []
        else:
            root = record
    if root and root.name == _ERROR:
        said = root.text("Reason/text") or root.text("Reason/code")
        kind = NoPrices if said.startswith("No matching data") else Unreadable
        raise kind(_("Das ist eine Fehlermeldung des Dienstes: {text}", text=quoted(said, 300)))
    if root is None or root.text("type") != PRICE_DOCUMENT:
        raise unknown_format()


def _require_prices_of_the_zone(series: Record) -> None:
    if series.parent != PRICES:
        raise unknown_format()
    for side in ("in", "out"):
        if (zone := series.text(f"{side}_Domain.mRID")) != ZONE_CODE:
            raise whole_days.other_zone(zone)
    whole_days.require_unit(f"{series.text('currency_Unit.name')}/{series.text('price_Measure_Unit.name')}")


def _why_not_taken(series: Record) -> str:
    if series.text("contract_MarketAgreement.type") not in ("", DAY_AHEAD):
        return _("Die Preise stammen nicht aus der Day-Ahead-Auktion.")
    if not series.text(_SEQUENCE):
        return _("Die Datei sagt nicht, aus welcher Auktion die Preise stammen.")
    if series.text(_SEQUENCE) != "1":
        return _("Nur Preise der zweiten Auktion. Es gilt allein die erste (Sequenz 1).")
    return ""


def _instant(text: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text)
        in_utc = instant.astimezone(UTC) if instant.tzinfo else None
    except (ValueError, OverflowError):
        in_utc = None
    if in_utc is None:
        raise whole_days.no_start(text)
    return whole_days.require_start(in_utc)


def _step(period: Record) -> timedelta:
    if (resolution := period.text("resolution")) not in _STEPS:
        raise Unreadable(_("Die Auflösung ist „{value}“, nicht PT15M oder PT60M.", value=quoted(resolution)))
    return _STEPS[resolution]


def _misfit(period: Record) -> Unreadable:
    return Unreadable(_("Die Positionen ab Zeile {line} passen nicht zu ihrem Zeitraum.", line=period.line))


def _prices(
    period: Record, points: _Points, first: datetime, end: datetime, *, fills: bool
) -> Iterator[tuple[datetime, int | None]]:
    """A curve that `fills` leaves out each point that repeats the one before."""
    step = _step(period)
    count, rest = divmod(end - first, step)
    stated: dict[datetime, int] = {}
    for position, amount in points:
        if rest or not re.fullmatch("[0-9]{1,6}", position) or not 1 <= int(position) <= count:
            raise _misfit(period)
        start = first + (int(position) - 1) * step
        if start in stated:
            raise whole_days.overlap(start)
        is_number = re.fullmatch(r"[+-]?[0-9]{1,20}(\.[0-9]{1,20})?", amount)
        stated[start] = whole_days.cents_per_mwh(Decimal(amount) if is_number else amount, start)
    price = None
    for start in (first + place * step for place in range(count)):
        price = stated.get(start, price if fills else None)
        yield start, price
