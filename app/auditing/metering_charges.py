"""Each day on a bill has the metering charge that its terms give for the meter then in place. Or staff have a task."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from app.auditing.books import DAY, Books
from app.auditing.finding import Flaws
from app.auditing.papers import Line, Paper
from app.i18n import _
from app.platform.rendering.formatting import short_day

# A price is printed to four places of a cent.
_A_PLACE = Decimal("0.0001")
_USUAL_VAT = 19

Dated = Sequence[tuple[date, Any]]


def check(books: Books) -> Flaws:
    if not books.standing or books.awaits_correction:
        return
    first, *later = books.agreements
    in_force = [(date.min, first), *((each.start_date, each) for each in later if each.state == "concluded")]
    tariffs = [(day, _sheets(books.terms[each.terms_digest])) for day, each in in_force]
    billed = any(line.kind == "metering" for bill in books.standing for line in bill.says.lines)
    if billed or any(charges for _start, sheets in tariffs for _day, charges in sheets):
        point = _SupplyPoint(books, tariffs)
        for bill in books.standing:
            if day := min(point.days_apart(bill), default=None):
                facts = {"bill": bill.row.number, "day": short_day(day)}
                yield "bill", _("{bill} hat am {day} ein falsches Entgelt für den Zähler.", **facts)


class _SupplyPoint:
    def __init__(self, books: Books, tariffs: Dated) -> None:
        contract = books.contract
        self.meters, self.tariffs, self.modules = books.meters, tariffs, _dated(contract.modules)
        self.bands = _dated(contract.bands) or [(date.min, sum(json.loads(contract.yearly_kwh)))]
        self.vat_rates = {_USUAL_VAT, *(each.percent for bill in books.issued for each in bill.says.vat)}

    def days_apart(self, bill: Paper) -> Iterator[date]:
        """Among those on which anything changes."""
        lines = [line for line in bill.says.lines if line.kind == "metering"]
        sheets = (each for _day, own in self.tariffs for each in own)
        days = {bill.row.first_date, *(day for day, _what in (*self.tariffs, *sheets, *self.modules, *self.bands))}
        days |= {meter.removed_date + DAY for meter in self.meters if meter.removed_date}
        days |= {day for line in lines for day in (line.period.first, line.period.last + DAY)}
        for day in (day for day in days if bill.row.first_date <= day <= bill.row.last_date):
            own, cents = [line for line in lines if line.period.first <= day <= line.period.last], self._cents(day)
            if len(own) != bool(cents) or not all(self._is_priced_at(line, cents) for line in own):
                yield day

    def _is_priced_at(self, line: Line, cents: Decimal) -> bool:
        """A gross price follows a later change of VAT."""
        listed_with = self.vat_rates if line.stated == "gross" else {line.vat_percent}
        return any(abs(line.price - cents * (100 + line.vat_percent) / (100 + vat)) <= _A_PLACE for vat in listed_with)

    def _cents(self, day: date) -> Decimal:
        charges = _on(_on(self.tariffs, day), day)
        meter = next((each for each in self.meters if day <= (each.removed_date or day)), self.meters[-1])
        if not charges or meter.operator:
            return Decimal()
        if not meter.smart:
            return 100 * Decimal(charges["conventional" if meter.conventional else "modern"])
        kwh = _on(self.bands, max(day, self.bands[0][0]))
        bands = sorted((band["up_to_kwh"], Decimal(band["eur_per_year"])) for band in charges["smart"])
        by_use = next((euros for most, euros in bands if kwh <= most), bands[-1][1])
        return 100 * max(by_use, Decimal(charges.get("controllable", 0) if _on(self.modules, day) else 0))


def _on(dated: Dated, day: date) -> Any:
    return next((what for first, what in reversed(dated) if first <= day), None)


def _dated(stored: str | None) -> Dated:
    return [(date.fromisoformat(day), what) for day, what in json.loads(stored or "null") or ()]


@lru_cache(maxsize=128)
def _sheets(terms: str) -> Dated:
    try:
        prices = json.loads(terms)["tariff"]["prices"]
        dated = [(date.fromisoformat(each.get("valid_from") or each["from"]), each.get("metering")) for each in prices]
    except (LookupError, TypeError) as error:
        raise ValueError("these are no terms") from error
    return sorted(dated, key=lambda each: each[0])
