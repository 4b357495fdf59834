"""A bank's CSV export: tables of payments, with titles, balances and notes around them. Each row is one of these."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

from app.formats import grid
from app.formats.statements import headings
from app.formats.statements.amounts import Amounts
from app.formats.statements.bank_table import BankTable
from app.formats.statements.headings import key
from app.formats.statements.model import BankStatement, require_few, require_short
from app.i18n import _
from app.rules import typed
from app.rules.typed import Unreadable

HEADER_WITHIN_LINES = 30
_DAY = re.compile(r"[0-9]{1,4}[./-][0-9]{1,2}[./-][0-9]{2,4}")
_MONEY = re.compile(r"[0-9][.,][0-9]{2}\b")
_IBAN = re.compile(r"\bDE[0-9]{2}(?: ?[0-9]){18}\b", re.IGNORECASE)


def read(text: str, statement: BankStatement) -> None:
    start, delimiter = _find_header(text)
    require_few(text.count("\n") - start - 1)
    statement.format = "csv"
    tables: list[BankTable] = []
    frame = _Frame(statement)
    for number, cells in _rows(text, delimiter):
        table = tables[-1] if tables else None
        with _at(number):
            if table:
                _require_closed_quotes(cells, delimiter, table.width)
            if table and table.has_payment(cells):
                if isinstance(cells, grid.Unended):
                    table.check_last(cells, statement)
                table.rows.append((number, cells))
            elif headings.is_header(cells):
                if _DAY.search(" ".join(cells)):
                    raise Unreadable(_("Die Kopfzeile geht in einen Umsatz über."))
                tables.append(BankTable(cells, account=frame.account, pending=frame.pending))
                # What is pending stands before what is booked on the same account.
                frame.account, frame.pending = frame.account if frame.pending else "", False
            else:
                frame.take(number, cells, table)
    if not tables:
        raise _unknown_format()
    for table in tables:
        _book(table, statement)
    if sum(table.booked > 0 for table in tables) > 1 and "" in statement.accounts:
        statement.warn(_("Die Datei hat mehrere Tabellen. Bitte prüfen Sie, ob alle zum selben Konto gehören."))
    frame.check_balances()


def _unknown_format() -> Unreadable:
    return Unreadable(
        _("Das ist kein Kontoauszug, den wir kennen. Möglich sind camt, MT940 und CSV mit Buchungstag und Betrag.")
    )


def _find_header(text: str) -> tuple[int, str]:
    """Its line, and the delimiter."""
    filled = ((index, line) for index, line in enumerate(text[: grid.ROW_LENGTH].split("\n")) if line.strip(';,\t| "'))
    for _count, (index, line) in zip(range(HEADER_WITHIN_LINES), filled, strict=False):
        for delimiter in sorted(";,\t|", key=line.count, reverse=True):
            if headings.is_header(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))):
                return index, delimiter
    raise _unknown_format()


def _rows(text: str, delimiter: str) -> grid.Rows:
    # Most cells repeat, and are then held once.
    @lru_cache(1000)
    def clean(cell: str) -> str:
        bare = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
        return "\n".join(map(typed.line, require_short(bare).split("\n"))).strip()

    for number, row in grid.csv_rows(io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8"), delimiter):
        with _at(number):
            row[:] = [cell and clean(cell) for cell in row]
        if any(row):
            yield number, row


@contextmanager
def _at(number: int) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise Unreadable(_("Zeile {line}: {problem}", line=number, problem=error)) from None


def _require_closed_quotes(cells: list[str], delimiter: str, width: int) -> None:
    """A text may have several lines, but not a row's worth of delimiters besides."""
    if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in cells):
        raise Unreadable(_("Ein Anführungszeichen bleibt offen."))


def _book(table: BankTable, statement: BankStatement) -> None:
    table.settle(statement)
    table.rows.reverse()
    while table.rows:
        number, cells = table.rows.pop()
        with _at(number):
            table.book(cells, statement)


class _Frame:
    """The rows around the tables. `account` and `pending` are what they say of the next table."""

    def __init__(self, statement: BankStatement) -> None:
        self._statement, self.account, self.pending = statement, "", False
        self._balances: dict[bool, list[int]] = {True: [], False: []}

    def take(self, number: int, cells: list[str], table: BankTable | None) -> None:
        filled = [cell for cell in cells if cell]
        line, labels = " ".join(filled), [key(cell) for cell in filled]
        label = next(filter(headings.SUM_LABEL.fullmatch, labels[:2]), "")
        if label in (*headings.OPENING, *headings.CLOSING):
            self._note_balance(label in headings.OPENING, filled[labels.index(label) + 1 :])
        elif not label and _DAY.search(line) and _MONEY.search(_DAY.sub("", line)):
            raise Unreadable(_("Das sieht wie ein Umsatz aus, passt aber zu keiner Kopfzeile."))
        if iban := _IBAN.search(line):
            self.account = iban[0].replace(" ", "").upper()
        elif labels[0] in headings.ACCOUNT_LABELS and filled[1:] and filled[1].isdigit():
            self.account = self.account or filled[1]
        if len(filled) == 1:
            self.pending = bool(headings.PENDING_TITLE.fullmatch(labels[0]))
        if label:
            self._statement.leave_out(_("Saldo oder Summe"), number)
        elif table:
            self._statement.leave_out(_("Text ohne Umsatz („{value}“)", value=typed.line(line)[:40]), number)
        else:
            self._statement.leave_out(_("Titelzeile"), number)

    def _note_balance(self, is_opening: bool, cells: list[str]) -> None:
        with suppress(Unreadable):
            self._balances[is_opening].append(Amounts(cells).read("".join(cells)).cents)

    def check_balances(self) -> None:
        opening, closing = self._balances[True], self._balances[False]
        # A balance may include what is pending.
        if opening and len(opening) == len(closing) and not self._statement.pending:
            self._statement.check_balances(sum(opening), sum(closing), self._statement.entries)
