"""Reading the table of answers."""

from collections import defaultdict
from collections.abc import Callable
from typing import BinaryIO, TypeVar

from app.contracts.grid_models import Answer
from app.exchange.models import AnswerRow
from app.formats.cells import Cells, code
from app.formats.tables import SHEET_STEP, Column, Table
from app.i18n import _
from app.rules import identifiers
from app.rules.typed import Unreadable

MOST_ROWS, MOST_BYTES, REASON_LENGTH = 5_000, 5_000_000, 300
COLUMNS = {
    "reference": Column(("Referenz", "Reference", "Vorgang", "Vorgangsnummer"), required=True),
    "account": Column(("Vertragskonto", "Account")),
    "answer": Column(("Antwort", "Answer", "Ergebnis", "Status"), required=True),
    "day": Column(("Bestätigt zum", "Confirmed for", "Bestätigter Termin", "Termin"), required=True, kind="day"),
    "location": Column(("Marktlokations-ID", "Market location", "Marktlokation", "MaLo", "MaLo-ID")),
    "reason": Column(("Ablehnungsgrund", "Reason", "Grund")),
    "given": Column(("Antwort vom", "Answered on", "Antwortdatum"), kind="day"),
}
_YES = ("bestätigt", "bestaetigt", "Bestätigung", "angenommen", "Zustimmung", "ja", "ok", "confirmed", "yes")
_NO = ("abgelehnt", "Ablehnung", "nein", "refused", "rejected", "no")
_CONFIRMS = {identifiers.compact(word): word in _YES for word in (*_YES, *_NO)}
T = TypeVar("T")


def read(file: BinaryIO) -> list[AnswerRow]:
    """Each row with its answer or its fault. Raises `Unreadable` for a fault of the whole file."""
    if file.seek(0, 2) > MOST_BYTES:
        raise Unreadable(_("Die Datei ist größer als {size} MB.", size=MOST_BYTES // 10**6))
    table, rows = Table(file, COLUMNS), list[AnswerRow]()
    cells = Cells(table, COLUMNS)
    for number, texts in table:
        if len(rows) == MOST_ROWS:
            raise Unreadable(_("Die Tabelle hat mehr als {count} Zeilen. Bitte teilen Sie sie.", count=MOST_ROWS))
        row = AnswerRow(place=_place(table, number), reference=texts["reference"][:40])
        rows.append(row)
        if not texts["answer"] and not texts.get("reason"):
            row.effect, row.says = "known", _("Die Zeile enthält noch keine Antwort.")
            continue
        try:
            row.account = _cell(table, texts, "account", code) or ""
            row.answer = _answer(table, cells, texts)
        except Unreadable as error:
            row.says = str(error)[:REASON_LENGTH]
    if not rows:
        raise Unreadable(_("Die Tabelle enthält keine Antworten."))
    _mark_contradictions(rows)
    left_out = [(_place(table, number), each) for number, each in table.skipped.items()]
    left_out += [("", each) for each in table.unread]
    return rows + [AnswerRow(place=at, reference="", says=_(each.reason)) for at, each in left_out if each.doubtful]


def _answer(table: Table, cells: Cells, texts: dict[str, str]) -> Answer:
    confirmed = _CONFIRMS.get(identifiers.compact(texts["answer"]))
    if confirmed is None:
        raise Unreadable(_("Als Antwort verstehen wir „bestätigt“ und „abgelehnt“."))
    given = _cell(table, texts, "given", cells.day)
    if not confirmed:
        return Answer(confirmed=False, reason=texts.get("reason", "")[:REASON_LENGTH], given_date=given)
    location = _cell(table, texts, "location", market_location) or ""
    return Answer(confirmed=True, day=_cell(table, texts, "day", cells.day), location=location, given_date=given)


def market_location(text: str) -> str:
    value = identifiers.compact(code(text))
    if not identifiers.is_market_location_id(value):
        raise Unreadable(_("„{value}“ hat nicht 11 Ziffern, oder die Prüfziffer stimmt nicht.", value=text))
    return value


def _cell(table: Table, texts: dict[str, str], name: str, reader: Callable[[str], T]) -> T | None:
    try:
        return reader(texts[name]) if texts.get(name) else None
    except Unreadable as error:
        raise Unreadable(f"{table.headings[name]}: {error}") from None


def _place(table: Table, number: int) -> str:
    sheet, row = divmod(number, SHEET_STEP)
    return f"{row} ({table.sheets[sheet]})" if len(table.sheets) > 1 else str(row)


def _mark_contradictions(rows: list[AnswerRow]) -> None:
    """Of several answers to one message the newest holds. Where no days say which that is, none is taken."""
    by_message: dict[str, list[tuple[AnswerRow, Answer]]] = defaultdict(list)
    for row in rows:
        if row.answer and row.reference:
            by_message[identifiers.compact(row.reference)].append((row, row.answer))
    for group in by_message.values():
        days = [answer.given_date for _row, answer in group if answer.given_date]
        newest = [each for each in group if len(days) < len(group) or each[1].given_date == max(days)]
        agree = len({answer for _row, answer in newest}) == 1
        for row, _answer in group:
            if not agree:
                row.answer, row.says = None, _("Eine andere Zeile beantwortet diese Meldung anders.")
            elif row is not newest[0][0]:
                row.answer, row.effect = None, "known"
                row.says = _("Es gilt Zeile {line}.", line=newest[0][0].place)
