"""Each day on a bill has the metering charge that its terms give for the meter then in place. Or staff have a task."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from sqlalchemy import Connection, Select, bindparam, select

from app.auditing.books import Books
from app.auditing.finding import Flaws
from app.auditing.papers import Line
from app.auditing.rows import columns
from app.i18n import _
from app.platform.formatting import short_day

_DAY = timedelta(days=1)
# A price is printed to four places of a cent.
_A_PLACE = Decimal("0.0001")

Sheets = list[tuple[date, dict[str, Any] | None]]


class Charges:
    """The terms of some contracts. Few contracts have terms of their own, so each text is read once."""

    def __init__(self, db: Connection, ids: Sequence[int]) -> None:
        self._db, self._agreements = db, defaultdict[int, list[Any]](list)
        for row in db.execute(_agreements(), {"ids": ids}):
            self._agreements[row.contract_id].append(row)
        digests = list({row.terms_digest for own in self._agreements.values() for row in own})
        self._terms = {digest: content for digest, content in db.execute(_terms(), {"ids": digests})}

    def check(self, books: Books) -> Flaws:
        if not books.standing or books.awaits_correction:
            return
        first, *later = self._agreements[books.contract.id]
        in_force = [(date.min, first), *((each.start_date, each) for each in later if each.state == "concluded")]
        tariffs = [(day, _sheets(self._terms[each.terms_digest])) for day, each in in_force]
        billed = any(line.kind == "metering" for bill in books.standing for line in bill.says.lines)
        if not (billed or any(charges for _start, sheets in tariffs for _day, charges in sheets)):
            return
        point = _SupplyPoint(self._db, books.contract.id, tariffs)
        for bill in books.standing:
            lines = [line for line in bill.says.lines if line.kind == "metering"]
            if day := min(point.days_apart(bill.row.first_date, bill.row.last_date, lines), default=None):
                text = _("{bill} hat am {day} ein falsches Entgelt für den Zähler.", bill=bill.row.number, day=short_day(day))
                yield "bill", text


class _SupplyPoint:
    def __init__(self, db: Connection, contract_id: int, tariffs: list[tuple[date, Sheets]]) -> None:
        contract, meter = columns("contract"), columns("meter")
        own = db.execute(select(contract.modules, contract.bands, contract.yearly_kwh).where(contract.id == contract_id)).one()
        kinds = select(meter.removed_date, meter.smart, meter.conventional, meter.operator)
        self.meters = db.execute(kinds.where(meter.contract_id == contract_id).order_by(meter.id)).all()
        self.tariffs, self.modules = tariffs, own.modules or ()
        self.bands = own.bands or ((date.min, sum(own.yearly_kwh)),)

    def days_apart(self, first: date, last: date, lines: list[Line]) -> Iterator[date]:
        """Among those on which anything changes."""
        sheets = (each for _day, own in self.tariffs for each in own)
        days = {first, *(day for day, _what in (*self.tariffs, *sheets, *self.modules, *self.bands))}
        days |= {meter.removed_date + _DAY for meter in self.meters if meter.removed_date}
        days |= {day for line in lines for day in (line.period.first, line.period.last + _DAY)}
        for day in (day for day in days if first <= day <= last):
            billed = sum(line.price for line in lines if line.period.first <= day <= line.period.last)
            if abs(billed - 100 * self._euros(day)) > _A_PLACE:
                yield day

    def _euros(self, day: date) -> Decimal:
        charges = _on(_on(self.tariffs, day), day)
        meter = next(each for each in self.meters if day <= (each.removed_date or day))
        if not charges or meter.operator:
            return Decimal()
        if not meter.smart:
            return Decimal(charges["conventional" if meter.conventional else "modern"])
        kwh = _on(self.bands, max(day, self.bands[0][0]))
        bands = sorted((band["up_to_kwh"], Decimal(band["eur_per_year"])) for band in charges["smart"])
        by_use: Decimal = next((euros for most, euros in bands if kwh <= most), bands[-1][1])
        return max(by_use, Decimal(charges.get("controllable", 0) if _on(self.modules, day) else 0))


def _on(dated: Sequence[tuple[date, Any]], day: date) -> Any:
    return next((what for first, what in reversed(dated) if first <= day), None)


@lru_cache(maxsize=128)
def _sheets(terms: str) -> Sheets:
    prices = json.loads(terms)["tariff"]["prices"]
    dated = ((date.fromisoformat(each.get("valid_from") or each["from"]), each.get("metering")) for each in prices)
    return sorted(dated, key=lambda each: each[0])


@cache
def _agreements() -> Select[Any]:
    has = columns("agreement")
    query = select(has.contract_id, has.start_date, has.state, has.terms_digest)
    return query.where(has.contract_id.in_(bindparam("ids", expanding=True))).order_by(has.id)


@cache
def _terms() -> Select[Any]:
    kept = columns("keptterms")
    return select(kept.digest, kept.content).where(kept.digest.in_(bindparam("ids", expanding=True)))
