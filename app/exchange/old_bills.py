"""The old system's table of what it billed, which a rehearsal holds against its own bills."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import ROUND_HALF_UP
from typing import Any, BinaryIO

from sqlalchemy import BigInteger
from sqlmodel import Field, delete

from app.exchange.report import Report
from app.formats.cells import Cells, code
from app.formats.tables import Column, Table, size_of
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.storage.database import Row, insert_many
from app.rules.identifiers import number_key
from app.rules.typed import Unreadable

TABLE_BYTES = 20_000_000
COLUMNS = {
    "number": Column(
        (
            *("Vertragskonto", "Contract account", "Vertragsnummer", "Contract number", "Vertrag", "Contract"),
            *("Vertrags-Nr.", "Vertragskontonummer", "Account"),
        ),
        required=True,
    ),
    "first": Column(("Von", "From", "Beginn", "Start", "Zeitraum von", "Abrechnung von", "Period from"), kind="day"),
    "last": Column(("Bis", "To", "Ende", "End", "Zeitraum bis", "Abrechnung bis", "Period to"), kind="day"),
    "period": Column(("Zeitraum", "Period", "Abrechnungszeitraum", "Billing period", "Jahr", "Abrechnungsjahr")),
    "cents": Column(
        (
            *("Betrag", "Amount", "Brutto", "Gross", "Bruttobetrag", "Betrag brutto", "Rechnungsbetrag"),
            *("Rechnungsbetrag brutto", "Gesamtbetrag", "Betrag EUR", "Betrag in EUR"),
        ),
        required=True,
        kind="number",
    ),
    "kwh": Column(("Verbrauch", "kWh", "Verbrauch kWh", "Verbrauch in kWh", "Consumption", "Menge"), kind="number"),
}
# A bare hyphen parts two days only where the first is complete, since days may have hyphens of their own.
_BETWEEN_DAYS = re.compile(r"\s*(?:[–—]|\bbis\b|\bto\b)\s*|\s+-\s+|(?<=[./][0-9]{4})-|(?<=\.[0-9]{2})-")


class OldBill(Row, table=True):
    """`cents` are gross, before instalments. Its contract may be unknown here."""

    number: str
    number_key: str = Field(index=True)
    first_date: date
    last_date: date
    cents: int = Field(sa_type=BigInteger)
    kwh: int | None = Field(default=None, sa_type=BigInteger)


def read(file: BinaryIO, report: Report) -> list[dict[str, Any]]:
    """Rows of one contract and period are added up, as a reversal or a second VAT rate needs."""
    if size_of(file) > TABLE_BYTES:
        raise Unreadable(_("Die Datei ist größer als {size} MB.", size=TABLE_BYTES // 10**6))
    bills: dict[tuple[str, date, date], dict[str, Any]] = {}
    with report.table(file, COLUMNS) as table:
        if "period" not in table.headings and not {"first", "last"} <= table.headings.keys():
            raise Unreadable(_("Die Tabelle braucht die Spalten Von und Bis oder die Spalte Zeitraum."))
        for row, bill in _rows(table, report):
            earlier = bills.setdefault((bill["number_key"], bill["first_date"], bill["last_date"]), bill)
            if earlier is not bill:
                report.warn(row, "number", _("Vertrag und Zeitraum kommen mehrmals vor. Die Zeilen sind addiert."))
                earlier["cents"] += bill["cents"]
                earlier["kwh"] = None if None in (earlier["kwh"], bill["kwh"]) else earlier["kwh"] + bill["kwh"]
    report.require_no_errors()
    if not bills:
        raise Unreadable(_("Die Tabelle enthält keine Rechnungen."))
    return list(bills.values())


def _rows(table: Table, report: Report) -> Iterator[tuple[int, dict[str, Any]]]:
    cells, has_days = Cells(table, COLUMNS, table.decimal_mark), {"first", "last"} <= table.headings.keys()
    readers = {
        "number": code,
        "first": cells.day,
        "last": cells.day,
        "period": str if has_days else lambda text: _period(cells, text),
        "cents": lambda text: cells.signed_cents(text, "cents"),
        "kwh": lambda text: int(cells.number(text, "kwh").to_integral_value(ROUND_HALF_UP)),
    }
    for row, texts in table:
        if (values := report.read_cells(row, texts, COLUMNS, readers)) is None:
            continue
        first, last = (values.get("first"), values.get("last")) if has_days else values.get("period") or (None, None)
        if not (first and last and first <= last):
            message = _("Der Zeitraum fehlt oder endet vor seinem Beginn.")
            report.fail(row, "last" if has_days else "period", message)
            continue
        contract = {"number": values["number"], "number_key": number_key(values["number"])}
        yield (
            row,
            contract | {"first_date": first, "last_date": last, "cents": values["cents"], "kwh": values.get("kwh")},
        )


def _period(cells: Cells, text: str) -> tuple[date, date]:
    if re.fullmatch(r"20[0-9]{2}", text):
        return date(int(text), 1, 1), date(int(text), 12, 31)
    days = _BETWEEN_DAYS.split(text)
    if len(days) != 2:
        raise Unreadable(_("Bitte schreiben Sie den Zeitraum wie 01.01.2026 - 31.12.2026."))
    return cells.day(days[0]), cells.day(days[1])


def replace_all(ctx: Context, bills: list[dict[str, Any]]) -> None:
    ctx.db.exec(delete(OldBill))
    insert_many(ctx.db, OldBill, bills)
    audit.record(ctx, NOBODY, "rehearsal.table_read", N_("Tabelle des alten Systems eingelesen"), str(len(bills)))
