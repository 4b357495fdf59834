"""Readings from a table or from the grid operator. What fits no contract goes to staff."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import combinations
from typing import Any, BinaryIO

from sqlmodel import select

from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.exchange.models import StrayReading
from app.exchange.report import Progress, Report
from app.formats import csv_out, mscons
from app.formats.cells import Cells, code
from app.formats.mscons import BILLED_REGISTERS, Figure
from app.formats.tables import Column, Table, size_of
from app.i18n import N_, _
from app.metering import claims, readings
from app.metering.history import History, history_of
from app.metering.queries import contracts_at_meter
from app.platform.context import NOBODY, Context
from app.platform.database import insert_missing, lock
from app.platform.errors import Refused
from app.platform.tasks import TaskKind
from app.rules import identifiers
from app.rules.decoding import decode
from app.rules.identifiers import compact, number_key
from app.rules.periods import DAY
from app.rules.typed import Unreadable

STRAY = TaskKind("stray", N_("Zählerstand zuordnen"))
OUTCOMES = ("taken", "queried", "known", "for_staff")
COLUMNS = {
    "meter": Column(("Zählernummer", "Meter number", "Meter", "Zähler"), required=True),
    "date": Column(("Ablesedatum", "Date", "Datum", "Reading date", "Read date", "Abgelesen am"), True, "day"),
    "kwh": Column(("Zählerstand", "Reading", "kWh", "Stand", "Zählerstand HT", "Reading HT", "HT"), True, "number"),
    "kwh_nt": Column(("Zählerstand NT", "Reading NT", "NT"), kind="number"),
    "register": Column(("Zählwerk", "Register", "OBIS", "OBIS-Kennzahl")),
    "estimated": Column(("Geschätzt", "Estimated", "Ersatzwert")),
}
_YES_OR_NO = dict.fromkeys(("JA", "YES", "X", "1", "TRUE", "WAHR"), True) | dict.fromkeys(
    ("NEIN", "NO", "0", "FALSE", "FALSCH"), False
)


def template() -> bytes:
    return csv_out.content([column.headings[0] for column in COLUMNS.values()], [])


def read(file: BinaryIO, report: Report) -> list[tuple[int, Figure]]:
    """Each figure with its row, or with its place in an MSCONS file."""
    size = size_of(file)
    file.seek(0)
    if file.read(64).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").startswith((b"UNA", b"UNB+", b"UNH+")):
        if size > mscons.MSCONS_BYTES:
            raise Unreadable(_("Die Datei ist größer als {size} MB.", size=mscons.MSCONS_BYTES // 10**6))
        file.seek(0)
        try:
            found = mscons.read(decode(file.read()))
        except UnicodeError:
            raise Unreadable(_("Bitte speichern Sie die Datei als UTF-8, UTF-16 oder Windows-1252.")) from None
        figures = list(enumerate(found.figures, 1))
        report.not_taken = [f"{name}: {count}" for name, count in found.not_taken.items()]
    else:
        with report.table(file, COLUMNS) as table:
            figures = list(_from_table(table, report))
    for _row, figure in figures:
        report.understood(lambda: _shown(figure))  # noqa: B023
    if not figures and not report.error_count:
        raise Unreadable(" ".join([_("Die Datei enthält keine Strom-Zählerstände."), *report.not_taken]))
    return figures


def _shown(figure: Figure) -> dict[str, Any]:
    kwh = f"{figure.kwh:f}".removesuffix("000") if figure.kwh.as_tuple().exponent == -6 else f"{figure.kwh:f}"
    return {
        "meter": figure.meter,
        "register": figure.register,
        "kwh": kwh,
        "date": figure.day,
        "estimated": figure.estimated,
    }


def _from_table(table: Table, report: Report) -> Iterator[tuple[int, Figure]]:
    cells = Cells(table, COLUMNS, table.decimal_mark)
    readers = {
        "meter": lambda text: identifiers.meter_number(code(text)),
        "date": cells.day,
        "kwh": lambda text: cells.kwh(text, "kwh"),
        "kwh_nt": lambda text: cells.kwh(text, "kwh_nt"),
        "register": register,
        "estimated": _yes_or_no,
    }
    for row, texts in table:
        if values := report.read_cells(row, texts, COLUMNS, readers):
            night: Decimal | None = values.get("kwh_nt")
            pairs = (
                [(values.get("register") or "1.8.0", values["kwh"])]
                if night is None
                else [("HT", values["kwh"]), ("NT", night)]
            )
            for name, kwh in pairs:
                yield row, Figure(values["meter"], name, kwh, values["date"], bool(values.get("estimated")))


def register(text: str) -> str:
    name = text.rpartition(":")[2].upper()
    if name not in (*BILLED_REGISTERS, "HT", "NT"):
        raise Unreadable(_("Möglich sind 1.8.0, 1.8.1, 1.8.2, HT und NT."))
    return name


def _yes_or_no(text: str) -> bool:
    if compact(text) not in _YES_OR_NO:
        raise Unreadable(_("Bitte schreiben Sie ja oder nein."))
    return _YES_OR_NO[compact(text)]


def store(
    ctx: Context, figures: list[tuple[int, Figure]], report: Report, progress: Progress = lambda share: None
) -> None:
    """In a context that does not write, it only reports what it would do."""
    found: dict[tuple[date, str], StrayReading] = {}
    for row, figure in figures:
        blank = StrayReading(meter=figure.meter, read_date=figure.day, kwh={}, estimated=False, digest="", reason="")
        reading = found.setdefault((figure.day, number_key(figure.meter)), blank)
        reading.estimated |= figure.estimated
        if reading.kwh.setdefault(figure.register, int(figure.kwh)) != int(figure.kwh):
            report.fail(row, "kwh", _("Für diesen Zähler und Tag steht schon ein anderer Wert in der Datei."))
        try:
            readings.check_date(ctx, figure.day)
        except Refused as refusal:
            report.fail(row, "date", refusal.message)
    report.require_no_errors()
    for done, key in enumerate(sorted(found), 1):
        report.outcome[_take(ctx, found[key])] += 1
        if done % 100 == 0:
            progress(done / len(found))


def assign(ctx: Context, stray: StrayReading, contract: Contract | None) -> None:
    """Without a contract, it is none of ours."""
    lock(ctx.db, stray)
    if stray.settled:
        raise Refused(_("Darüber wurde schon entschieden."))
    if contract:
        named = [each.contract.id for each in claimants(ctx, stray)]
        if len(named) > 1 and contract.id not in named:
            raise Refused(_("Dieser Vertrag hat an diesem Tag einen anderen Zähler."), "number")
        history = history_of(ctx, contract)
        kwh = _in_order(history, stray)
        if kwh is None:
            raise Refused(_("Die Zählwerke passen nicht zum Vertrag."), "number")
        _keep(ctx, history, stray, kwh)
    stray.settled, stray.contract_id = True, contract.id if contract else None
    STRAY.close(ctx, stray.id)


def claimants(ctx: Context, reading: StrayReading) -> list[History]:
    """The contracts that have this meter on that day. On the day of a handover there are two."""
    day = reading.read_date
    histories = (
        history_of(ctx, locked_contract(ctx, contract.id) if ctx.writes else contract)
        for contract in contracts_at_meter(ctx, reading.meter)
        if contract.state == "concluded" and contract.supply_from - DAY <= day <= (contract.end_date or date.max)
    )
    return [each for each in histories if each.meter_on(day).number_key == number_key(reading.meter)]


def _take(ctx: Context, reading: StrayReading) -> str:
    histories, outcomes = claimants(ctx, reading), []
    reading.reason = N_("Diesen Zähler beliefern wir an diesem Tag nicht.")
    if any(claims.overlap(one.contract, other.contract) for one, other in combinations(histories, 2)):
        reading.reason, histories = N_("Mehrere Verträge nennen diesen Zähler. Bitte klären Sie, wem er gehört."), []
    for history in histories:
        if kwh := _in_order(history, reading):
            outcomes.append(_keep(ctx, history, reading, kwh))
        else:
            reading.reason = N_("Die Zählwerke passen nicht zum Vertrag.")
    return min(outcomes, key=OUTCOMES.index) if outcomes else _hand_to_staff(ctx, reading)


def _in_order(history: History, reading: StrayReading) -> tuple[int, ...] | None:
    codes = history.meter_on(reading.read_date).register_codes
    names = ("HT", "NT") if len(codes) == 2 and "HT" in reading.kwh else codes
    return tuple(reading.kwh[name] for name in names) if reading.kwh.keys() >= set(names) else None


def _keep(ctx: Context, history: History, reading: StrayReading, kwh: tuple[int, ...]) -> str:
    entered = readings.Entered(reading.read_date, kwh, source="estimate" if reading.estimated else "operator")
    if readings.is_known(history, entered):
        return "known"
    if ctx.writes:
        return "queried" if readings.submit(ctx, history.contract, entered, history).state == "queried" else "taken"
    return "queried" if readings.query_about(history, entered) else "taken"


def _hand_to_staff(ctx: Context, reading: StrayReading) -> str:
    reading.digest = str(sorted(reading.kwh.items()))
    same = select(StrayReading.id).filter_by(meter=reading.meter, read_date=reading.read_date, digest=reading.digest)
    if ctx.db.exec(same).first():
        return "known"
    if ctx.writes and insert_missing(ctx.db, reading):
        STRAY.open(ctx, NOBODY, ctx.db.exec(same).one(), due=ctx.today + readings.DECIDE_WITHIN, detail=reading.meter)
    return "for_staff"
