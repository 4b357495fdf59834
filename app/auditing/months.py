"""The books say what the ledger says, and a closed month is as it was closed."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from typing import Any

from sqlalchemy import Connection, Select, case, func, select
from sqlmodel import SQLModel

from app.auditing.finding import Finding
from app.auditing.rows import columns
from app.i18n import _

# An entry of these kinds is in the books with just its own amount.
_PLAIN = ("payment", "refund", "fee", "goodwill", "write_off", "bonus", "opening")
_RAISING, _LOWERING = ("refund", "return", "fee", "opening"), ("payment", "goodwill", "write_off", "bonus")
_ADDED = ("gross", "vat", "kwh", "count")
Sums = Counter[tuple[str, int, str, str]]


def check(db: Connection, contract_id: int | None) -> Iterator[Finding]:
    closed = db.execute(_closed_months()).all()
    if not closed:
        return
    query = _misposted()
    for key, number, text in db.execute(query.where(columns("contract").id == contract_id) if contract_id else query):
        yield Finding(number, "month", _("„{entry}“ steht mit einem anderen Betrag in den Büchern.", entry=text), key)
    if contract_id:
        return
    carried: Sums = Counter()
    expected = closed[0].first_date
    for first, figures in closed:
        following = (first + timedelta(days=31)).replace(day=1)
        moved = _moved(db, date.min if first == closed[0].first_date else first, following)
        name = f"{first:%m/%Y}"
        if first != expected:
            yield Finding("", "month", _("Vor dem Abschluss {month} fehlt ein Monat.", month=name))
        elif figures and _stated(figures) != (carried, moved):
            yield Finding("", "month", _("Die Buchungen ergeben nicht mehr den Abschluss {month}.", month=name))
            carried, moved = _stated(figures)
        carried.update(moved)
        expected = following


def _stated(figures: Any) -> tuple[Sums, Sums]:
    try:
        return _summed(figures["before"]), _summed(figures["sums"])
    except (KeyError, TypeError):
        return Counter({("unreadable", 0, "", ""): 1}), Counter()


def _summed(rows: Any) -> Sums:
    return Counter(
        {(row["kind"], row["percent"], row["tariff"], name): int(row[name]) for row in rows for name in _ADDED}
    )


def _moved(db: Connection, first: date, following: date) -> Sums:
    own = columns("movement")
    by = (own.kind, own.percent, own.tariff)
    added = (func.sum(own.gross).label("gross"), func.sum(own.vat).label("vat"), func.sum(own.kwh).label("kwh"))
    query = select(*by, *added, func.count().label("count")).where(own.day >= first, own.day < following)
    return _summed(db.execute(query.group_by(*by)).mappings())


@cache
def _closed_months() -> Select[Any]:
    month = SQLModel.metadata.tables["closedmonth"].c
    return select(month.first_date, month.figures).order_by(month.first_date)


@cache
def _misposted() -> Select[Any]:
    own, entry, mark, contract = map(columns, ("movement", "entry", "postingmark", "contract"))
    owed = case((own.kind.in_(_RAISING), own.gross), (own.kind.in_(_LOWERING), -own.gross), else_=0)
    posted = select(func.coalesce(func.sum(owed), 0)).where(own.entry_id == entry.id).scalar_subquery()
    return select(contract.id, contract.number, entry.text).where(
        entry.contract_id == contract.id,
        mark.contract_id == contract.id,
        entry.id <= mark.last_entry,
        entry.kind.in_(_PLAIN),
        posted != entry.cents,
    )
