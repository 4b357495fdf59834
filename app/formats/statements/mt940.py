"""MT940, with the German banks' subfields in :86:. Every line is read or named."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from app.formats.statements.model import (
    BankStatement,
    BookedEntry,
    Payment,
    cents_of,
    require_euros,
    require_few,
    require_short,
    tagged,
    with_balances,
)
from app.formats.statements.reasons import UNKNOWN, reason_of
from app.i18n import _
from app.rules import typed
from app.rules.periods import DAY
from app.rules.typed import Unreadable

# Kinds of transaction: a debit that came back, and a transfer that did
_RETURN_CODES = ("108", "109", "159")
_TAG = re.compile(r"^[ \t]*(?:[^\n]{0,200}\{4:)?:([0-9]{2}[A-Z]?|NS):", re.MULTILINE)
_BALANCE = r"\s*([CD])\s*[0-9]{6}\s*([A-Z]{3})\s*([0-9]+(?:,[0-9]*)?)"
# Free text may begin a line with anything, so there a tag counts only with what must follow it.
_ENDS_TEXT = re.compile(rf":(6[02][FM]?:{_BALANCE}|61:\s*[0-9]{{6}}|86:|NS:|90[CD]:[0-9]+[A-Z]{{3}})")
_NEXT_REPORT = re.compile(r":20:[^\n]{0,99}\n\s*:2[15]:")
_ENTRY = re.compile(r"([0-9]{2})([0-9]{2})([0-9]{2})([0-9]{4})?(R?[CD])[A-Z]?([0-9]+,[0-9]*|[0-9]+(?=N))(?=[A-Z])")
# What ends a message, and SWIFT's envelope
_FRAME = re.compile(r"[\s\x01\x03$-]*([{}].*)?")
# Only an MT942 has these, and its entries are not booked yet.
_INTERIM = ("34F", "13", "13D")
_NEEDLESS = ("20", "21", "28", "28C", "64", "65", "90C", "90D", *_INTERIM)
# Of :86:: the kind of booking, its journal, the other's bank, account and name, and a return's reason
_NO_TEXT = ("00", "10", "30", "31", "32", "33", "34")


class _Field(NamedTuple):
    line: int
    tag: str
    value: str


def read(text: str, statement: BankStatement) -> None:
    statement.format = "mt940"
    text = text if "\n" in text.strip() else text.replace("@@", "\n")
    require_few(text.count(":61:"))
    report = _Report(statement)
    for field in _fields(text):
        report.take(field)
    report.end()


def _fields(text: str) -> Iterator[_Field]:
    """All of the text. What stands before the first tag has none."""
    line, tag, begin, start, in_text, is_open = 1, "", 0, 0, False, False
    for match in _TAG.finditer(text):
        colon = match.start(1) - 1
        if not in_text or _ENDS_TEXT.match(text, colon) or (not is_open and _NEXT_REPORT.match(text, colon)):
            yield _Field(line, tag, require_short(text[start : match.start()]))
            in_text = match[1] in ("61", "86", "NS") and (in_text or match[1] == "61")
            is_open = match[1].startswith("60") or (is_open and not match[1].startswith("62"))
            line += text.count("\n", begin, match.start())
            tag, begin, start = match[1], match.start(), match.end()
    yield _Field(line, tag, require_short(text[start:]))


class _Report:
    """One report after the other: "begun" by its head, "open" between its balances, or "interim"."""

    def __init__(self, statement: BankStatement) -> None:
        self._state, self._statement, self._opening = "", statement, 0
        self._entries: list[BookedEntry] = []
        # The last :61: with what describes it
        self._last: list[_Field] = []
        self._doubtful = ""

    def take(self, field: _Field) -> None:
        tag, value = field.tag, field.value
        if self._last and tag in ("86", "NS"):
            self._last.append(field)
            return
        self._finish_entry()
        if tag == "61" and self._state in ("open", "interim"):
            self._last = [field]
            return
        if tag in ("20", "25") and self._state == "open":
            raise _incomplete()
        if tag in ("20", "25"):
            self._state = "begun"
        elif tag in _INTERIM and self._state != "open":
            self._state = "interim"
        elif tag.startswith("60") and self._state != "open":
            self._state, self._opening = "open", _balance(value)
        elif tag.startswith("62") and self._state == "open":
            self._close(_balance(value))
        elif tag[:2] in ("60", "61", "62"):
            raise _damaged(f":{tag}:{value}")
        first, _break, rest = value.partition("\n")
        if tag == "25":
            self._statement.accounts.add(first.strip())
        self._leave_out(field, rest if tag in _NEEDLESS or tag[:2] in ("25", "60", "62") else value)

    def _leave_out(self, field: _Field, text: str) -> None:
        if unread := next((each for each in text.split("\n") if not _FRAME.fullmatch(each)), ""):
            self._statement.leave_out(_("Text ohne Umsatz („{value}“)", value=typed.line(unread)[:40]), field.line)

    def _finish_entry(self) -> None:
        if not self._last:
            return
        (first, *described), self._last = self._last, []
        if self._state == "interim":
            self._statement.pending += 1
            return
        entry, supplement = _entry(first.value)
        texts = [each.value for each in described if each.tag == "86"]
        notes = [supplement, *(each.value for each in described if each.tag == "NS")]
        if texts:
            self._leave_out(first, "\n".join(notes))
        text = require_short("".join(texts or notes))
        if lookalike := re.search(r"^:61:.*", text, re.MULTILINE):
            self._doubtful = lookalike[0]
        payment, unread = _described(entry.payments[0], text.replace("\n", ""))
        for number in unread:
            self._statement.leave_out(_("Unterfeld ?{number}", number=number), first.line)
        self._entries.append(replace(entry, payments=(payment,)))

    def _close(self, closing: int) -> None:
        # What was taken for text was a damaged entry, if one is missing.
        if self._doubtful and self._opening + sum(each.cents for each in self._entries) != closing:
            raise _damaged(self._doubtful)
        self._statement.check_balances(self._opening, closing, self._entries)
        self._statement.entries += with_balances(self._opening, self._entries)
        self._state, self._entries, self._doubtful = "", [], ""

    def end(self) -> None:
        self._finish_entry()
        if self._state in ("begun", "open") or not self._statement.accounts:
            raise _incomplete()


def _incomplete() -> Unreadable:
    return Unreadable(_("Der MT940-Auszug ist unvollständig: Konto oder Endsaldo fehlen."))


def _damaged(value: str) -> Unreadable:
    return Unreadable(_("Der MT940-Auszug ist bei „{value}“ beschädigt.", value=value.strip()[:40]))


def _balance(value: str) -> int:
    match = re.match(_BALANCE, value)
    if not match:
        raise _damaged(value)
    require_euros(match[2])
    return cents_of(match[3].replace(",", ".")) * (1 if match[1] == "C" else -1)


def _entry(value: str) -> tuple[BookedEntry, str]:
    """With its supplementary line. Up to the amount, banks pad and break it anywhere."""
    match = _ENTRY.match("".join(value.split()))
    if not match:
        raise _damaged(value)
    end = [each.end() for each in re.finditer(r"\S", value)][match.end()]
    references, _break, supplement = value[end:].partition("\n")
    year, month, day = 2000 + int(match[1]), int(match[2]), int(match[3])
    if match[4]:
        # The booking day has no year, and may lie across New Year from the value day.
        booked_month = int(match[4][:2])
        year, month, day = year + round((month - booked_month) / 12), booked_month, int(match[4][2:])
    try:
        # Banks count interest in months of thirty days.
        booked = date(year, 3, 1) - DAY if month == 2 and day in (29, 30) else date(year, month, day)
    except ValueError:
        raise _damaged(value) from None
    cents = cents_of(match[6].replace(",", ".")) * (1 if match[5] in ("C", "RD") else -1)
    reversal = match[5].startswith("R")
    payment = Payment(cents, return_reason=UNKNOWN if reversal else "", reversal=reversal)
    reference = references.partition("//")[2].strip().replace("NONREF", "")
    return BookedEntry(booked, (payment,), reference, by_value_day=not match[4]), supplement


def _subfields(value: str) -> tuple[dict[str, str], str]:
    """Those that have a meaning of their own, and all else as the text. A payer may write question marks too."""
    start, *pieces = re.split(r"\?([0-9]{2})", value)
    if not pieces or not re.fullmatch(r"\s*([0-9]{3})?\s*", start):
        return {}, value
    parts, text = dict[str, str](), ""
    numbers = pieces[::2]
    for index, (number, part) in enumerate(zip(numbers, pieces[1::2], strict=True)):
        # Subfields rise, so one that is followed by a lower one is part of the text.
        is_early = bool(text) and "20" < "".join(numbers[index + 1 : index + 2]) < min(number, "30")
        if number in _NO_TEXT and number not in parts and not is_early and not (text and number < "20"):
            parts[number] = part
        elif number[0] == "2" or "60" <= number <= "65":
            text += part
        elif number > "34" and "32" in parts and number not in parts:
            parts[number] = part
        else:
            text += f"?{number}{part}"
    return parts, text


def _described(payment: Payment, value: str) -> tuple[Payment, list[str]]:
    """With the numbers of the subfields that are the bank's own, and not read."""
    parts, text = _subfields(value)
    returned = payment.reversal or (value.lstrip()[:3] in _RETURN_CODES and not value.lstrip()[3:4].isdigit())
    original = re.fullmatch(r"([0-9]{1,9})[,.]([0-9]{2})", tagged(text, "OAMT"))
    before, _tag, purpose = text.partition("SVWZ+")
    untagged = re.split(r"[A-Z]{3,4}[+:]", before, maxsplit=1)[0]
    described = replace(
        payment,
        name=(parts.get("32", "") + parts.get("33", "")).strip(),
        iban=parts.get("31", "").strip(),
        text=f"{untagged} {purpose}".strip() if purpose else text,
        end_to_end_id=tagged(text, "EREF").replace("NOTPROVIDED", ""),
        mandate_reference=tagged(text, "MREF"),
        batch=tagged(text, "KREF"),
        return_reason=reason_of(text, number=parts.get("34", "").strip()) if returned else "",
        original_cents=int(original[1] + original[2]) if returned and original else 0,
    )
    return described, [number for number in parts if number not in _NO_TEXT]
