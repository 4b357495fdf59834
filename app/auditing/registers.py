"""What spans contracts: bill numbers, bank lines, and letters that wait for an answer."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

from sqlalchemy import JSON, BigInteger, Connection, Select, case, cast, func, or_, select, type_coerce

from app.auditing.finding import Finding
from app.auditing.rows import columns, table
from app.i18n import _
from app.platform.rendering.formatting import eur, short_day

# After that, contracts are erased with their bills (§ 147 AO).
BOOKS_YEARS = 10


def bill_numbers(db: Connection, today: date) -> Iterator[Finding]:
    issued = {prefix[2:6]: (count, last) for prefix, count, last in db.execute(_bills_by_year())}
    drawn = {name[-4:]: value for name, value in db.execute(_numbers_drawn())}
    for year in sorted(issued.keys() | drawn.keys()):
        count = drawn.get(year, 0)
        if year >= str(today.year - BOOKS_YEARS) and issued.get(year) != (count, f"R-{year}-{count:06d}"):
            yield from _gaps(db, f"R-{year}-", count)


def _gaps(db: Connection, prefix: str, drawn: int) -> Iterator[Finding]:
    def missing(first: int, last: int) -> Iterator[Finding]:
        if first <= last:
            numbers = " – ".join(dict.fromkeys(f"{prefix}{each:06d}" for each in (first, last)))
            yield Finding("", "numbers", _("In den Rechnungsnummern fehlt {numbers}.", numbers=numbers))

    bill, contract, expected = columns("bill"), columns("contract"), 1
    query = select(bill.number, contract.number, contract.id).where(bill.contract_id == contract.id)
    query = query.where(bill.number.startswith(prefix)).order_by(func.length(bill.number), bill.number)
    for number, account, contract_id in db.execute(query.execution_options(yield_per=1000)):
        serial = number.removeprefix(prefix)
        if serial.isdecimal() and expected <= int(serial) <= drawn:
            yield from missing(expected, int(serial) - 1)
            expected = int(serial) + 1
        else:
            yield Finding(account, "numbers", _("Die Nummer {bill} wurde nie vergeben.", bill=number), contract_id)
    yield from missing(expected, drawn)


@cache
def _bills_by_year() -> Select[Any]:
    number = columns("bill").number
    years = select(func.substr(number, 1, 7).label("prefix"), number).subquery().c
    return select(years.prefix, func.count(), func.max(years.number)).group_by(years.prefix)


@cache
def _numbers_drawn() -> Select[Any]:
    counter = columns("counter")
    return select(counter.name, counter.value).where(counter.name.like("bill ____"))


def bank_lines(db: Connection, contract_id: int | None) -> Iterator[Finding]:
    for row in _of(db, _lines_booked_wrongly(), contract_id):
        facts = {"amount": eur(row.cents), "day": short_day(row.day)}
        text = _("Der Umsatz über {amount} vom {day} ist nicht genau einmal gebucht und hat keine Aufgabe.", **facts)
        yield Finding(row.number or "", "bank", text, row.contract_id)


@cache
def _lines_booked_wrongly() -> Select[Any]:
    line, booking, entry = columns("bankline"), columns("bankbooking"), columns("entry")
    cents = cast(type_coerce(line.payment, JSON)["cents"].as_string(), BigInteger)
    own, matched = (booking.line_id == line.id, booking.entry_id == entry.id), line.state == "matched"
    money = select(func.coalesce(func.sum(entry.cents), 0)).where(*own, booking.role == "money").scalar_subquery()
    half_undone = select(entry.contract_id).where(*own, booking.undone).group_by(entry.contract_id, booking.role)
    stands = select(booking.entry_id).where(booking.line_id == line.id, ~booking.undone).exists()
    # Release 0.1.0 did not store a line's entries, so only the amount can be sought.
    alike = select(entry.id).where(entry.contract_id == line.contract_id, entry.cents == -cents).exists()
    wrong = case(
        (~matched, stands | (line.passing_cents != 0) | (line.bank_charge_cents != 0)),
        (line.traced, cents != line.passing_cents - line.bank_charge_cents - money),
        else_=line.contract_id.is_not(None) & (cents > 0) & ~alike,
    )
    forgotten = (line.state == "waiting") & ~_has_task("payment", line.id)
    # Grouping is dear, and few lines were ever undone.
    ever_undone = select(booking.entry_id).where(booking.line_id == line.id, booking.undone).exists()
    lopsided = ever_undone & half_undone.having(func.sum(entry.cents) != 0).exists()
    return _with_contract("bankline", line.day, cents.label("cents")).where(or_(wrong, forgotten, lopsided))


def answers(db: Connection, contract_id: int | None) -> Iterator[Finding]:
    for query in _unanswered():
        for row in _of(db, query, contract_id):
            text = _("{reference} ist nicht beantwortet und hat keine Aufgabe.", reference=row.reference)
            yield Finding(row.number or "", "promise", text, row.contract_id)


@cache
def _unanswered() -> tuple[Select[Any], Select[Any]]:
    request, declaration, twin = columns("request"), columns("declaration"), table("declaration").alias().c
    # Repeats share the task of the first, and a flood has one for all.
    shared = select(twin.id).where(twin.fold == declaration.fold, twin.fold != "", _has_task("declaration", twin.id))
    in_hand = or_(
        _has_task("declaration", declaration.id), shared.exists(), declaration.in_flood & _has_task("flood", 0)
    )
    return (
        _with_contract("request", request.reference).where(
            request.state.in_(("open", "asked")), ~_has_task("request", request.id)
        ),
        _with_contract("declaration", declaration.reference).where(declaration.state == "open", ~in_hand),
    )


def _has_task(kind: str, subject_id: Any) -> Any:
    task = columns("task")
    return select(task.id).where(task.kind == kind, task.subject_id == subject_id, task.done_at.is_(None)).exists()


def _with_contract(name: str, *values: Any) -> Select[Any]:
    own, contract = table(name), table("contract")
    joined = own.outerjoin(contract, own.c.contract_id == contract.c.id)
    return select(own.c.contract_id, contract.c.number, *values).select_from(joined).order_by(own.c.id)


def _of(db: Connection, query: Select[Any], contract_id: int | None) -> Any:
    return db.execute(query.where(query.selected_columns.contract_id == contract_id) if contract_id else query)
