"""Tells the three formats apart by their content."""

from app.formats.prices import entsoe, json_series
from app.formats.prices.whole_days import PriceFile
from app.i18n import _
from app.rules.decoding import decode
from app.rules.typed import Unreadable

PRICE_BYTES = 15_000_000


def read_prices(content: bytes, name: str = "") -> PriceFile:
    """It may hold no whole day. `name` is the file's."""
    text = text_of(content)
    if text.startswith("{"):
        return json_series.read(text, name)
    if text[:20].lower().startswith(("<!doctype html", "<html")):
        raise Unreadable(_("Das ist eine Webseite, vielleicht eine Fehlerseite, und keine Datei mit Preisen."))
    if text.startswith("<"):
        return entsoe.read(text)
    raise json_series.unknown_format()


def text_of(content: bytes) -> str:
    if len(content) > PRICE_BYTES:
        raise Unreadable(_("Die Datei ist größer als {count} MB.", count=PRICE_BYTES // 10**6))
    try:
        text = decode(content).strip()
    except UnicodeError:
        # All that is read is ASCII, whatever else the file holds.
        text = content.decode("ascii", "replace").strip()
    if not text:
        raise Unreadable(_("Die Datei ist leer."))
    return text
