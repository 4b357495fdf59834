"""The CSV exports of Sparkassen and cooperative banks."""

import io
import re

from app.formats import grid
from app.formats.statements.model import (
    BookedEntry,
    Payment,
    Statement,
    cents_of,
    require_euros,
    require_few,
    require_short,
    tagged,
)
from app.formats.statements.reasons import reason_of
from app.i18n import _
from app.rules import typed
from app.rules.identifiers import compact
from app.rules.typed import Unreadable

_COLUMNS = {
    "day": ("Buchungstag",),
    "amount": ("Betrag",),
    "account": ("Auftragskonto", "IBAN Auftragskonto"),
    "currency": ("Waehrung", "Währung"),
    "kind": ("Buchungstext",),
    "text": ("Verwendungszweck",),
    "name": ("Beguenstigter/Zahlungspflichtiger", "Begünstigter/Zahlungspflichtiger", "Name Zahlungsbeteiligter"),
    "iban": ("Kontonummer/IBAN", "Kontonummer", "IBAN Zahlungsbeteiligter"),
    "end_to_end_id": ("Kundenreferenz (End-to-End)",),
    "mandate": ("Mandatsreferenz",),
    "batch": ("Sammlerreferenz",),
    "original": ("Lastschrift Ursprungsbetrag",),
    "info": ("Info",),
}
_FIELD_OF = {compact(heading): field for field, headings in _COLUMNS.items() for heading in headings}
HEADER_WITHIN_LINES = 30


def read(text: str, statement: Statement) -> None:
    lines = text.split("\n", HEADER_WITHIN_LINES)
    start = next(
        (index for index, line in enumerate(lines[:HEADER_WITHIN_LINES]) if "BUCHUNGSTAG" in compact(line[:2000])), None
    )
    if start is None:
        raise Unreadable(
            _("Das ist kein Kontoauszug, den wir kennen. Möglich sind camt, MT940 und CSV mit der Spalte Buchungstag.")
        )
    delimiter = max(";,\t|", key=lines[start].count)
    require_few(text.count("\n") - start - 1)
    header: list[str] = []
    statement.format = "csv"
    for number, row in grid.csv_rows(io.StringIO("\n".join(lines[start:])), delimiter, first=start + 1):
        try:
            cells = [cell and typed.line(require_short(cell)) for cell in row]
            if not header:
                header = _header(cells)
            elif any(cells):
                if len(cells) < len(header):
                    raise Unreadable(_("Die Zeile hat zu wenige Spalten."))
                _add(dict.fromkeys(_COLUMNS, "") | dict(zip(header, cells, strict=False)), statement)
        except Unreadable as error:
            raise Unreadable(_("Zeile {line}: {problem}", line=number, problem=error)) from None


def _header(headings: list[str]) -> list[str]:
    header = [_FIELD_OF.get(compact(heading), "") for heading in headings]
    while header and not header[-1]:
        header.pop()
    if "amount" not in header or "day" not in header:
        raise Unreadable(_("Die Spalte Betrag oder Buchungstag fehlt."))
    return header


def _amount(text: str) -> int:
    figure = re.sub(r"\s|€|EUR", "", text).replace("−", "-")
    if not re.fullmatch(r"[+-]?([0-9]{1,3}(\.[0-9]{3})+,[0-9]{1,2}|[0-9]+([.,][0-9]{1,2})?)", figure):
        raise Unreadable(_("„{value}“ ist kein Betrag in Euro und Cent.", value=text[:40]))
    return cents_of(figure.replace(".", "").replace(",", ".") if "," in figure else figure)


def _add(row: dict[str, str], statement: Statement) -> None:
    if "VORGEMERKT" in compact(row["info"]):
        statement.pending += 1
        return
    require_euros(row["currency"])
    statement.accounts.add(compact(row["account"]))
    cents, text = _amount(row["amount"]), row["text"]
    kind = row["kind"].upper()
    reversal = "STORNO" in kind
    returned = reversal or re.search("RETOURE|R(UE|Ü)CK" + ("" if cents < 0 else "(UE|Ü)BERW"), kind)
    payment = Payment(
        cents=cents,
        name=row["name"],
        iban=compact(row["iban"]),
        text=text,
        end_to_end_id=(row["end_to_end_id"] or tagged(text, "EREF")).replace("NOTPROVIDED", ""),
        mandate_reference=row["mandate"] or tagged(text, "MREF"),
        batch=row["batch"],
        return_reason=reason_of(f"{text} {kind}") if returned else "",
        reversal=reversal,
        original_cents=abs(_amount(row["original"])) if returned and row["original"] else 0,
    )
    statement.entries.append(BookedEntry(typed.day(row["day"]), (payment,)))
