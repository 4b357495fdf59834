"""One table of a bank's CSV export: which column is what, and the payment in a row."""

import re
from collections import defaultdict
from collections.abc import Iterator

from app.formats import grid
from app.formats.cells import Cells
from app.formats.statements import headings
from app.formats.statements.amounts import Amount, Amounts
from app.formats.statements.headings import SIDES, key
from app.formats.statements.model import (
    BankStatement,
    BookedEntry,
    Payment,
    no_direction,
    require_euros,
    tagged,
    unknown_status,
)
from app.formats.statements.reasons import reason_of
from app.formats.tables import Column
from app.i18n import _
from app.rules.identifiers import compact
from app.rules.typed import Unreadable

_MONEY = ("amount", "debit", "credit")
_LABEL = re.compile(
    "(?:^| )(?:" + "|".join(f"(?P<{name}>{words})" for name, words in headings.LABELS.items()) + "): ?", re.IGNORECASE
)
_RETURN_IN_TEXT = re.compile("(SEPA|LS)?(BASIS)?(RUECKLASTSCHRIFT|RUECKBELASTUNG|RETOURE|LASTSCHRIFTRUECKGABE)")
_CENTS = re.compile(r"[.,][0-9]{2}(?![0-9])")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+", re.IGNORECASE)


class BankTable:
    """Gather `rows`, `settle` what only all of them show, then `book` each."""

    def __init__(self, header: list[str], *, account: str, pending: bool) -> None:
        self.rows: list[tuple[int, list[str]]] = []
        self.booked, self._header, self._account, self._pending = 0, header, account, pending
        self._columns: dict[str, list[int]] = defaultdict(list)
        for index in sorted(range(len(header)), key=lambda index: headings.meaning(header[index])[1]):
            self._columns[headings.meaning(header[index])[0]].append(index)
        columns = self._columns
        self.width = 1 + max(index for name in columns.keys() - {"unknown", "needless"} for index in columns[name])
        for name in ("day", *_MONEY):
            if len(columns[name]) > 1:
                raise Unreadable(_("Die Spalte {column} kommt zweimal vor.", column=header[columns[name][1]][:40]))
        for index in (index for name in _MONEY for index in columns[name]):
            if currency := re.search(r"\((?:in )?([A-Z]{3}|[$£])\)", header[index]):
                require_euros(currency[1])
        if columns["text"] and not columns["kind"]:
            columns["kind"], columns["booking_text"] = columns["booking_text"], []
        # An account that stands before the day is the one that the export is of.
        if not columns["account"] and columns["iban"] == [0]:
            columns["account"], columns["iban"] = [0], []

    def _all(self, cells: list[str], name: str) -> list[str]:
        return [cells[index] for index in self._columns[name] if index < len(cells) and cells[index]]

    def _cell(self, cells: list[str], name: str) -> str:
        filled = self._all(cells, name)
        return " ".join(filled if name in headings.JOINED else filled[:1]).replace("\n", " ")

    def has_payment(self, cells: list[str]) -> bool:
        """Whether the row claims to be one, readable or not."""
        day = self._cell(cells, "day")
        if day[:1].isdigit():
            # Some balances are dated, but they have no value day, party or kind.
            words = [cell for cell in cells if len(cell) > 3 and cell[0].isalpha()]
            # A payer may write „Saldo“ too, so that counts only where a value day is missing.
            label = headings.BALANCE_LABEL if self._columns["value_day"] else "(ANFANGS|END|TAGES)SALDO"
            is_balance = len(words) == 1 and re.fullmatch(label, key(words[0]))
            return not is_balance or bool(self._cell(cells, "value_day"))
        if headings.PENDING.fullmatch(key(day)) and any(cells[1:]):
            return True
        amounts = "".join(self._cell(cells, name) for name in _MONEY)
        first = next(filter(None, cells))
        return any(map(str.isdigit, amounts)) and not headings.SUM_LABEL.fullmatch(key(first))

    def check_last(self, cells: list[str], statement: BankStatement) -> None:
        """For a row that the file ends in. A cut amount is an amount too, so the rows before it must tell."""
        last, headed = len(cells) - 1, sum(map(bool, self._header))
        if last not in (index for name in _MONEY for index in self._columns[name]) or not cells[last]:
            return
        if len(cells) < min([headed, *(len(row) for _number, row in self.rows)]):
            raise grid.cut_off()
        others = list(self._column(last))
        if others and all(map(_CENTS.search, others)) and not _CENTS.search(cells[last]):
            statement.warn(_("Die Datei endet mit „{value}“. Ist der Betrag abgeschnitten?", value=cells[last][:40]))

    def _column(self, index: int) -> Iterator[str]:
        return (cells[index] for _number, cells in self.rows if index < len(cells) and cells[index])

    def settle(self, statement: BankStatement) -> None:
        columns = self._columns
        self._amounts = Amounts(cell for name in _MONEY for index in columns[name] for cell in self._column(index))
        days = {cell for name in ("day", "value_day") for index in columns[name] for cell in self._column(index)}
        self._days = Cells([(0, {"day": day}) for day in sorted(days)], {"day": Column((), kind="day")})
        self._longest = max(len(self._header), min((len(cells) for _number, cells in self.rows), default=0))
        unknown, self._unnamed = [], []
        for index in (*columns["unknown"], len(self._header)):
            heading = self._header[index] if index < len(self._header) else ""
            if not any(self._column(index)):
                continue
            if all(_side(cell) for cell in self._column(index)) and set(self._column(index)) != {"-"}:
                columns["side"].append(index)
            elif _is_status(set(self._column(index))):
                columns["status"].append(index)
            elif heading:
                unknown.append(index)
            else:
                self._unnamed.append(index)
        signed = (re.search("[-−–(S]", cell) for index in columns["amount"] for cell in self._column(index))
        is_told = columns["side"] or columns["debit"] or any(signed)
        # Where nothing else tells money out, a word in these columns may.
        self._hints = [] if is_told else [*unknown, *columns["kind"]]
        names = ", ".join(self._header[index][:40] for index in unknown[:10])
        if columns["text"] or (columns["booking_text"] and (columns["kind"] or not unknown)):
            for index in unknown:
                statement.leave_out(_("Spalte {column}", column=self._header[index][:40]))
        elif unknown:
            columns["text"], columns["kind"] = unknown, columns["kind"] or columns["booking_text"]
            statement.warn(_("Die Spalte Verwendungszweck fehlt. An ihrer Stelle lesen wir: {columns}.", columns=names))
        elif self.rows:
            statement.warn(_("Die Spalte Verwendungszweck fehlt. Gleiche Beträge eines Tages sind kaum zu trennen."))

    def book(self, cells: list[str], statement: BankStatement) -> None:
        if len(cells) < self.width:
            raise Unreadable(_("Die Zeile hat zu wenige Spalten."))
        if any(cells[len(self._header) + 1 :]) or any(cells[index] for index in self._unnamed if index < len(cells)):
            raise Unreadable(_("Die Zeile hat einen Wert, über dem keine Überschrift steht."))
        # One cell too many moves an amount from Soll to Haben.
        if self._columns["debit"] and len(cells) > self._longest:
            raise Unreadable(_("Die Zeile hat zu viele Spalten."))
        row = defaultdict(str, {name: self._cell(cells, name) for name, found in self._columns.items() if found})
        said = any(headings.PENDING.fullmatch(key(row[name])) for name in ("status", "is_pending", "info", "day"))
        if self._pending or said or key(row["is_pending"]) in headings.YES:
            statement.pending += 1
            return
        if key(row["is_pending"]) not in headings.NO and not headings.BOOKED.fullmatch(key(row["is_pending"])):
            raise unknown_status(row["is_pending"])
        if not headings.BOOKED.fullmatch(key(row["status"])):
            raise unknown_status(row["status"])
        if any(cells[index].isalpha() and _side(cells[index]) < 0 for index in self._hints if index < len(cells)):
            raise no_direction()
        for currency in self._all(cells, "currency"):
            require_euros(currency)
        for name in ("account", "iban", "end_to_end_id", "mandate", "batch", "text"):
            if _ROUNDED.fullmatch(row[name]):
                raise Unreadable(
                    _("Die Tabellenkalkulation hat „{value}“ gerundet. Bitte als Text formatieren.", value=row[name])
                )
        day = self._days.day(re.sub("(?i) neu$", "", row["day"])[:40])
        # A line may end inside a reference.
        unbroken = " ".join(self._all(cells, "text") + self._all(cells, "booking_text")).replace("\n", "")
        payment = self._payment(row, self._cents(row, self._all(cells, "side")), unbroken)
        statement.accounts.add(compact(row["account"]) or self._account)
        statement.entries.append(BookedEntry(day, (payment,)))
        self.booked += 1

    def _cents(self, row: dict[str, str], marks: list[str]) -> int:
        """Whatever in the row tells the direction must agree."""
        sides = {name: self._amounts.read(row[name]) for name in ("debit", "credit") if row[name]}
        used = [(name, each) for name, each in sides.items() if each.size]
        if len(used) > 1:
            raise no_direction()
        if used:
            name, amount = used[0]
            signs = {amount.sign, -1 if name == "debit" else 1}
        else:
            amount = Amount(0, 0) if sides and not row["amount"] else self._amounts.read(row["amount"])
            signs = {amount.sign}
        if not all(map(_side, marks)):
            raise no_direction()
        signs = (signs | set(map(_side, marks))) - {0}
        is_told_apart = self._columns["side"] or self._columns["debit"]
        if amount.size and (len(signs) > 1 or (is_told_apart and not signs)):
            raise no_direction()
        return amount.size * min(signs, default=1)

    def _payment(self, row: dict[str, str], cents: int, unbroken: str) -> Payment:
        text, kind, labelled = row["text"] or row["booking_text"], key(row["kind"]), _labelled(unbroken)
        reversal = "STORNO" in kind
        if cents < 0:
            returned = reversal or re.search("RETOURE|RUECK", kind) or _RETURN_IN_TEXT.match(key(text))
        else:
            returned = reversal or re.search("RETOURE|RUECKUEBERW", kind)
        original = self._amounts.read(row["original"]).size if returned and row["original"] else 0
        # Beside Soll and Haben, Betrag may be what a returned debit was without charges.
        if row["amount"] and (row["debit"] or row["credit"]):
            beside = self._amounts.read(row["amount"])
            if beside.size != abs(cents) and (returned or row["charges"]):
                original = original or beside.size
            elif beside.size != abs(cents) or beside.sign * cents < 0:
                raise Unreadable(_("Betrag, Soll und Haben widersprechen sich."))
        other = row["payer" if cents > 0 else "payee"]
        if not (self._columns["payer"] and self._columns["payee"]):
            other = row["payer"] or row["payee"]
        reference = row["end_to_end_id"].replace("NONREF", "") or tagged(unbroken, "EREF") or labelled["end_to_end_id"]
        return Payment(
            cents=cents,
            name=row["name"] or other or labelled["name"],
            iban=compact(row["iban"] or labelled["iban"]),
            text=text,
            end_to_end_id=reference.replace("NOTPROVIDED", ""),
            mandate_reference=row["mandate"] or tagged(unbroken, "MREF") or labelled["mandate"],
            batch=row["batch"],
            return_reason=reason_of(f"{text} {row['booking_text']} {row['kind'].upper()}") if returned else "",
            reversal=reversal,
            original_cents=original if returned else 0,
        )


def _side(cell: str) -> int:
    return SIDES.get(cell.upper(), 0)


def _is_status(values: set[str]) -> bool:
    keys = {key(value) for value in values}
    pending = {each for each in keys if re.fullmatch("(UMSATZ)?VORGEMERKT|PENDING", each)}
    return bool(pending) and all(map(headings.BOOKED.fullmatch, keys - pending))


def _labelled(text: str) -> dict[str, str]:
    """From "Auftraggeber: Erika Müller Buchungstext: Strom". A name ends at the next label, a reference at a space."""
    values, found = defaultdict[str, str](str), list(_LABEL.finditer(text)) if ":" in text else []
    for label, following in zip(found, [*found[1:], None], strict=False):
        name, value = label.lastgroup or "", text[label.end() : following.start() if following else None]
        if name != "name":
            values.setdefault(name, value.replace("nicht angegeben", "").partition(" ")[0])
        elif following and not label.start():
            values[name] = value
    return values
