"""The JSON of SMARD and of Energy-Charts. Neither names its bidding zone."""

import json
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from app.formats.prices import whole_days
from app.formats.prices.whole_days import PriceFile, Source, quoted
from app.i18n import _
from app.rules.typed import Unreadable

SMARD_SERIES = "4169"
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)
_SMARD_NAME = re.compile(r"([0-9]{3,4})_([A-Za-z0-9-]+)_(?:quarterhour|hour)_[0-9]{13}")


def read(text: str, name: str) -> PriceFile:
    document = _parsed(text)
    for key in document.keys() & {"bzn", "bidding_zone"}:
        if document[key] != whole_days.ZONE:
            raise whole_days.other_zone(document[key])
    if "series" in document:
        return _smard(document, name)
    if "unix_seconds" in document:
        return _energy_charts(document)
    if "timestamps" in document:
        raise Unreadable(_("Das ist das Verzeichnis von SMARD. Die Preise stehen in der Datei einer Woche."))
    if said := document.get("detail") or document.get("error") or document.get("message"):
        raise Unreadable(_("Das ist eine Fehlermeldung des Dienstes: {text}", text=quoted(said, 300)))
    raise unknown_format()


def smard_weeks(text: str) -> set[int]:
    """From SMARD's index: the start of each week that has a file, in milliseconds."""
    weeks = _parsed(text).get("timestamps")
    if not isinstance(weeks, list):
        raise unknown_format()
    return {week for week in weeks if isinstance(week, int)}


def unknown_format() -> Unreadable:
    return Unreadable(_("Das sind keine Börsenpreise von SMARD (JSON), Energy-Charts (JSON) oder ENTSO-E (XML)."))


def _parsed(text: str) -> dict[str, Any]:
    # Parsed numbers take many times the memory of their text.
    if text.count(",") > 2 * whole_days.MOST_PRICES:
        raise whole_days.too_many()
    try:
        document = json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_each_key_once)
    except Unreadable:
        raise
    except json.JSONDecodeError as error:
        raise Unreadable(
            _("Die JSON-Datei ist in Zeile {line} beschädigt oder unvollständig.", line=error.lineno)
        ) from None
    except (ValueError, ArithmeticError, RecursionError):
        raise unknown_format() from None
    if not isinstance(document, dict):
        raise unknown_format()
    return document


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(document := dict(pairs)) < len(pairs):
        raise Unreadable(_("In der JSON-Datei steht ein Schlüssel doppelt."))
    return document


def _smard(document: dict[str, Any], name: str) -> PriceFile:
    """All of SMARD's series look alike, so only the name that it gave the file tells them apart."""
    named = _SMARD_NAME.search(name)
    if named and named[2] not in ("DE", whole_days.ZONE):
        raise whole_days.other_zone(named[2])
    if named and named[1] != SMARD_SERIES:
        raise Unreadable(
            _("Das ist die SMARD-Reihe {series}. Die Preise der Gebotszone DE-LU sind die Reihe 4169.", series=named[1])
        )
    series = document["series"]
    if not isinstance(series, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in series):
        raise unknown_format()
    whole_days.require_unit(document.get("unit", "EUR/MWh"))
    return _days("smard", series, MILLISECOND)


def _energy_charts(document: dict[str, Any]) -> PriceFile:
    seconds, prices = document["unix_seconds"], document.get("price")
    if not isinstance(seconds, list) or not isinstance(prices, list):
        raise unknown_format()
    whole_days.require_unit(document.get("unit"))
    if len(seconds) != len(prices):
        raise Unreadable(
            _("Die Datei hat {times} Zeitpunkte, aber {prices} Preise.", times=len(seconds), prices=len(prices))
        )
    return _days("energy-charts", zip(seconds, prices, strict=True), timedelta(seconds=1))


def _days(source: Source, pairs: Iterable[Any], tick: timedelta) -> PriceFile:
    prices: dict[datetime, int | None] = {}
    for ticks, price in pairs:
        start = _start(ticks, tick)
        if start in prices:
            raise whole_days.overlap(start)
        prices[start] = None if price is None else whole_days.cents_per_mwh(price, start)
    return whole_days.whole_days(source, prices, {})


def _start(ticks: object, tick: timedelta) -> datetime:
    if not isinstance(ticks, int | Decimal):
        raise Unreadable(
            _("Ein Zeitpunkt ist leer oder steht als Text statt als Zahl: „{value}“.", value=quoted(ticks))
        )
    if not 0 < ticks < timedelta(days=10**5) // tick or ticks % 1:
        raise whole_days.no_start(ticks)
    return whole_days.require_start(EPOCH + int(ticks) * tick)
