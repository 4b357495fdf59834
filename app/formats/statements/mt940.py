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
    with_balances,
)
from app.formats.statements.reasons import UNKNOWN, reason_of
from app.i18n import _
from app.rules.typed import Unreadable

# Kinds of transaction: a debit that came back, and a transfer that did
_RETURN_CODES = ("108", "109", "159")


def read(text: str, statement: Statement) -> None:
    opening: int | None = None
    entries: list[BookedEntry] = []
    previous, statement.format = "", "mt940"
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
            described = _described(entries[-1].payments[0], value.replace("\n", ""))
            entries[-1] = replace(entries[-1], payments=(described,))
        elif tag.startswith("62") and opening is not None:
            statement.check_balances(opening, _balance(value), entries)
            statement.entries += with_balances(opening, entries)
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
    reversal = match[5].startswith("R")
    payment = Payment(cents, return_reason=UNKNOWN if reversal else "", reversal=reversal)
    return BookedEntry(booked, (payment,), (match[7] or "").strip().replace("NONREF", ""), by_value_day=not match[4])


def _described(payment: Payment, value: str) -> Payment:
    parts = dict(re.findall(r"\?([0-9]{2})([^?]*)", value))
    text = "".join(part for number, part in parts.items() if number[0] in "26") if parts else value
    returned = payment.reversal or value[:3] in _RETURN_CODES
    original = re.fullmatch(r"([0-9]{1,9})[,.]([0-9]{2})", tagged(text, "OAMT"))
    return replace(
        payment,
        name=parts.get("32", "") + parts.get("33", ""),
        iban=parts.get("31", ""),
        text=text.partition("SVWZ+")[2] or text,
        end_to_end_id=tagged(text, "EREF").replace("NOTPROVIDED", ""),
        mandate_reference=tagged(text, "MREF"),
        batch=tagged(text, "KREF"),
        return_reason=reason_of(text, number=parts.get("34", "").strip()) if returned else "",
        original_cents=int(original[1] + original[2]) if returned and original else 0,
    )
