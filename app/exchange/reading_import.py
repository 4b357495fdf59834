"""Readings from a table or from the grid operator. What fits no contract goes to staff."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, BinaryIO

from app.exchange import operator_import, operator_values
from app.exchange.curve_import import CurveImport
from app.exchange.placing import OUTCOMES as OUTCOMES
from app.exchange.placing import STRAY as STRAY
from app.exchange.placing import assign as assign
from app.exchange.placing import claimants as claimants
from app.exchange.report import Progress, Readers, Report
from app.exchange.table_readings import TableReadings
from app.formats import csv_out, mscons, mscons_files
from app.formats.cells import Cells, code
from app.formats.mscons import BILLED_REGISTERS, Cancellation, Figure
from app.formats.tables import Column, Table
from app.i18n import _
from app.platform.context import Context
from app.rules import identifiers
from app.rules.identifiers import compact
from app.rules.load_curves import Curve
from app.rules.typed import Unreadable

Items = list[tuple[int, Figure | Cancellation | Curve]]
COLUMNS = {
    "meter": Column(("Zählernummer", "Meter number", "Meter", "Zähler"), required=True),
    "date": Column(("Ablesedatum", "Date", "Datum", "Reading date", "Read date", "Abgelesen am"), True, "day"),
    "kwh": Column(("Zählerstand", "Reading", "kWh", "Stand", "Zählerstand HT", "Reading HT", "HT"), True, "number"),
    "kwh_nt": Column(("Zählerstand NT", "Reading NT", "NT"), kind="number"),
    "register": Column(("Zählwerk", "Register", "OBIS", "OBIS-Kennzahl")),
    "estimated": Column(("Geschätzt", "Estimated", "Ersatzwert")),
    "unit": Column(("Einheit", "Unit", "Maßeinheit")),
}
_YES_OR_NO = dict.fromkeys(("JA", "YES", "X", "1", "TRUE", "WAHR"), True) | dict.fromkeys(
    ("NEIN", "NO", "0", "FALSE", "FALSCH"), False
)


def template() -> bytes:
    return csv_out.content([column.headings[0] for name, column in COLUMNS.items() if name != "unit"], [])


def read(file: BinaryIO, report: Report, progress: Progress = lambda share: None) -> Items:
    """Each figure with its row. Those of an MSCONS file, its curves and cancellations have their message's place."""
    if texts := mscons_files.texts(file, progress):
        return _from_messages(mscons.read_files(texts), report)
    return list(_figures(file, report, progress))


def read_compactly(file: BinaryIO, report: Report, progress: Progress) -> Items | TableReadings:
    """As `read`, in a fraction of the memory where the file is a table."""
    if texts := mscons_files.texts(file, progress):
        return _from_messages(mscons.read_files(texts), report)
    return TableReadings(_figures(file, report, progress))


def _figures(file: BinaryIO, report: Report, progress: Progress) -> Iterator[tuple[int, Figure]]:
    with report.table(file, COLUMNS) as table:
        for row, figure in _from_table(table, report):
            report.understood(partial(_shown, figure))
            if report.row_count % 1000 == 0:
                progress(table.share_read)
            yield row, figure
    if not report.row_count and not report.error_count:
        raise Unreadable(" ".join([_("Die Datei enthält keine Strom-Zählerstände."), *report.not_taken]))


def _from_messages(found: mscons.Figures, report: Report) -> Items:
    """What is odd about one message of readings is a warning, so that the others are taken."""
    figures = operator_values.uncontested(found.items)
    found.not_taken[_("Storniert oder berichtigt")] = len(found.figures) - len(figures)
    items: Items = [*found.items, *found.curves]
    cancelled = {each for _place, each in found.items if isinstance(each, Cancellation)}
    found.not_taken[_("Storniert oder berichtigt")] += sum(
        len(each.wh) for _place, each in found.curves if Cancellation(each.sender, each.number) in cancelled
    )
    report.not_taken = [f"{name}: {count}" for name, count in found.not_taken.items() if count]
    for place, problem in found.problems:
        report.warn(place, "MSCONS", problem)
    for _place, figure in figures:
        report.understood(partial(_shown, figure))
    for place, fault in found.faults:
        report.fail(place, "MSCONS", fault)
    if not found.faults:
        report.curves = curves_in(items, report).summaries()
    if not (items or found.faults):
        raise Unreadable(" ".join([_("Die Datei enthält keine Strom-Zählerstände."), *report.not_taken]))
    return items


def curves_in(items: Items, report: Report) -> CurveImport:
    curves = [(place, each) for place, each in items if isinstance(each, Curve)]
    return CurveImport(curves, (each for _place, each in items if isinstance(each, Cancellation)), report)


def _shown(figure: Figure) -> dict[str, Any]:
    kwh = f"{figure.kwh:f}".removesuffix("000") if figure.kwh.as_tuple().exponent == -6 else f"{figure.kwh:f}"
    return {
        "meter": figure.label,
        "register": figure.register,
        "kwh": kwh,
        "date": figure.day,
        "estimated": figure.estimated,
    }


def _from_table(table: Table, report: Report) -> Iterator[tuple[int, Figure]]:
    cells = Cells(table, COLUMNS, table.decimal_mark)
    readers: Readers = {
        "meter": lambda text: identifiers.meter_number(code(text)),
        "date": lru_cache(maxsize=10_000)(cells.day),
        "kwh": lambda text: cells.kwh(text, "kwh"),
        "kwh_nt": lambda text: cells.kwh(text, "kwh_nt"),
        "register": register,
        "estimated": _yes_or_no,
        "unit": _no_other_unit,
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


def _no_other_unit(text: str) -> str:
    """The column may also name a flat."""
    if re.fullmatch(r"(?i)[MG]?Wh|[kM]W|kvarh|m[3³]|cbm", text):
        raise Unreadable(_("Der Wert „{value}“ ist nicht in kWh.", value=text))
    return text


def _yes_or_no(text: str) -> bool:
    if compact(text) not in _YES_OR_NO:
        raise Unreadable(_("Bitte schreiben Sie ja oder nein."))
    return _YES_OR_NO[compact(text)]


def store(
    ctx: Context,
    figures: Items,
    report: Report,
    progress: Progress = lambda share: None,
    curves: CurveImport | None = None,
) -> None:
    """In a context that does not write, it only reports what it would do. `curves` may have been stored ahead."""
    rows = [(row, each) for row, each in figures if isinstance(each, Figure) and not each.document]
    if len(rows) == len(figures):
        TableReadings(rows).store(ctx, report, progress)
    else:
        others = operator_import.possible(ctx, figures, report)
        for_curves = (curves or curves_in(figures, report)).finish(ctx, progress)
        operator_import.store(ctx, others, report, progress, for_curves)
