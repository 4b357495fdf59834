"""MT940, with the German banks' subfields in :86:."""

import re
from dataclasses import replace
from datetime import date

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
from app.i18n import _
from app.rules.typed import Unreadable

# Subfield 34 of a returned debit
_REASONS = {
    "901": "AC01", "902": "AC04", "903": "AC06", "904": "AG01", "906": "AM04", "907": "AM05", "909": "MD01",
    "912": "MD06", "913": "MD07", "914": "MS03",
}  # fmt: skip
_RETURN_CODES = ("108", "109")


def read(text: str, statement: Statement) -> None:
    opening: int | None = None
    entries: list[BookedEntry] = []
    previous = ""
    require_few(text.count("\n:61:"))
    fields = re.split(r"^:([0-9]{2}[A-Z]?):", text, flags=re.MULTILINE)
    for tag, value in zip(fields[1::2], fields[2::2], strict=True):
        require_short(value)
        if tag == "25":
            statement.accounts.add(value.strip())
        elif tag.startswith("60") and opening is None:
            opening = _balance(value)
        elif tag == "61" and opening is not None:
            entries.append(_entry(value))
        elif tag == "86" and previous == "61":
            entries[-1] = replace(entries[-1], payments=(_payment(entries[-1].cents, value.replace("\n", "")),))
        elif tag.startswith("62") and opening is not None:
            statement.check_balances(opening, _balance(value), entries)
            statement.entries += entries
            opening, entries = None, []
        elif tag[:2] in ("60", "61", "62"):
            raise _damaged(f":{tag}:{value}")
        previous = tag
    if opening is not None or not statement.accounts:
        raise Unreadable(_("Der MT940-Auszug ist unvollständig: Konto oder Endsaldo fehlen."))


def _damaged(value: str) -> Unreadable:
    return Unreadable(_("Der MT940-Auszug ist bei „{value}“ beschädigt.", value=value.strip()[:40]))


def _balance(value: str) -> int:
    match = re.match(r"([CD])[0-9]{6}([A-Z]{3})([0-9]+,[0-9]*)", value)
    if not match:
        raise _damaged(value)
    require_euros(match[2])
    return cents_of(match[3].replace(",", ".")) * (1 if match[1] == "C" else -1)


def _entry(value: str) -> BookedEntry:
    match = re.match(
        r"([0-9]{2})([0-9]{2})([0-9]{2})([0-9]{4})?(R?[CD])[A-Z]?([0-9]+,[0-9]*)[A-Z][^\n]*?(?://([^\n]*))?$",
        value,
        re.MULTILINE,
    )
    if not match:
        raise _damaged(value)
    year, month, day = 2000 + int(match[1]), int(match[2]), int(match[3])
    if match[4]:
        # The booking day has no year, and may lie across New Year from the value day.
        booked_month = int(match[4][:2])
        year, month, day = year + round((month - booked_month) / 12), booked_month, int(match[4][2:])
    try:
        booked = date(year, month, day)
    except ValueError:
        raise _damaged(value) from None
    cents = cents_of(match[6].replace(",", ".")) * (1 if match[5] in ("C", "RD") else -1)
    return BookedEntry(booked, (Payment(cents),), (match[7] or "").strip())


def _payment(cents: int, value: str) -> Payment:
    parts = dict(re.findall(r"\?([0-9]{2})([^?]*)", value))
    text = "".join(part for number, part in parts.items() if number[0] in "26") if parts else value
    return Payment(
        cents=cents,
        name=parts.get("32", "") + parts.get("33", ""),
        iban=parts.get("31", ""),
        text=text.partition("SVWZ+")[2] or text,
        end_to_end_id=tagged(text, "EREF").replace("NOTPROVIDED", ""),
        mandate_reference=tagged(text, "MREF"),
        batch=tagged(text, "KREF"),
        return_reason=_REASONS.get(parts.get("34", ""), "MS03") if value[:3] in _RETURN_CODES else "",
    )
