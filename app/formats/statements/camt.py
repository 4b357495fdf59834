"""camt.052, .053 and .054, in versions 02 to 08."""

import io
import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from app.formats import xml_records
from app.formats.statements.model import BookedEntry, Payment, Statement, cents_of, require_euros, require_few
from app.formats.xml_records import Record
from app.i18n import _
from app.rules import typed
from app.rules.decoding import composed, encoding_of
from app.rules.typed import Unreadable

_REPORTS = ("Stmt", "Rpt", "Ntfctn")


class _Details(NamedTuple):
    """What is kept of a TxDtls until its entry ends. A party is a name and an IBAN."""

    sign: int
    amounts: tuple[str, str]
    original: str
    debtor: tuple[str, str]
    creditor: tuple[str, str]
    text: str
    end_to_end_id: str
    mandate_reference: str
    batch: str
    reason: str


def read(content: bytes, statement: Statement) -> None:
    entries: list[BookedEntry] = []
    details: list[_Details] = []
    balances: dict[str, int] = {}
    reports = payments = 0
    batch = ""
    for record in xml_records.records(_decoded(content), ("Ntry", "NtryDtls", "TxDtls", "Bal", *_REPORTS)):
        if record.name == "TxDtls":
            details.append(_details(record))
            require_few(payments + len(details))
        elif record.name == "NtryDtls":
            batch = batch or record.text("Btch/PmtInfId")
        elif record.name == "Ntry":
            require_few(payments := payments + max(len(details), 1))
            if (record.text("Sts/Cd") or record.text("Sts")) in ("BOOK", ""):
                entries.append(_entry(record, details, batch))
            else:
                statement.pending += 1
            details, batch = [], ""
        elif record.name in _REPORTS:
            _finish_report(record, balances, entries, statement)
            entries, balances, reports = [], {}, reports + 1
        elif record.parent in _REPORTS:
            balances[record.text("Tp/CdOrPrtry/Cd")] = (_sign(record) or 1) * _cents(record.text("Amt"))
    if not reports or entries:
        raise Unreadable(_("Diese XML-Datei ist kein Kontoauszug (camt.052, .053 oder .054)."))


def _decoded(content: bytes) -> Iterator[str]:
    """In the encoding that it has, whatever it declares."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding_of(io.BytesIO(content)))
    chunk = re.sub(r"^<\?xml[^>]*\?>", "", text.read(xml_records.CHUNK).lstrip("\ufeff \n\t"))
    while following := text.read(xml_records.CHUNK):
        yield chunk
        chunk = following
    yield chunk.rstrip("\x1a\0")


def _cents(amount: str) -> int:
    return abs(cents_of(amount)) if amount else 0


def _sign(record: Record) -> int:
    return {"CRDT": 1, "DBIT": -1}.get(record.text("CdtDbtInd"), 0)


def _finish_report(report: Record, balances: dict[str, int], entries: list[BookedEntry], statement: Statement) -> None:
    statement.accounts.add(report.text("Acct/Id/IBAN") or report.text("Acct/Id/Othr/Id"))
    opening = balances.get("OPBD", balances.get("PRCD"))
    if opening is not None and "CLBD" in balances:
        statement.check_balances(opening, balances["CLBD"], entries)
    statement.entries += entries


def _booking_day(entry: Record) -> date | None:
    days = (entry.text(path) for path in ("BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm"))
    try:
        day = date.fromisoformat(next(filter(None, days), "")[:10])
    except ValueError:
        return None
    return day if day.year in typed.YEARS else None


def _entry(entry: Record, details: list[_Details], batch: str) -> BookedEntry:
    # Only the booked amount must be in euros; details may name what was sent in another currency.
    require_euros(entry.attribute("Ccy", "Amt"))
    amount, sign, day = _cents(entry.text("Amt")), _sign(entry), _booking_day(entry)
    if not (entry.text("Amt") and sign and day):
        raise Unreadable(_("Dem Umsatz in Zeile {line} fehlen Betrag, Vorzeichen oder Buchungstag.", line=entry.line))
    shares = (
        [(each.sign or sign) * (_cents(each.amounts[0]) or _cents(each.amounts[1])) for each in details]
        if len(details) > 1
        else [sign * amount]
    )
    if details and sum(shares) == sign * amount:
        payments = tuple(_payment(each, cents, batch) for each, cents in zip(details, shares, strict=True))
    else:
        payments = (Payment(sign * amount, text=composed(entry.text("AddtlNtryInf")), batch=batch),)
    return BookedEntry(day, payments, entry.text("AcctSvcrRef").replace("NONREF", ""))


def _details(record: Record) -> _Details:
    def party(role: str) -> tuple[str, str]:
        name = record.text(f"RltdPties/{role}/Nm") or record.text(f"RltdPties/{role}/Pty/Nm")
        return composed(name), record.text(f"RltdPties/{role}Acct/Id/IBAN")

    texts = record.texts.get("RmtInf/Ustrd", []) + record.texts.get("RmtInf/Strd/CdtrRefInf/Ref", [])
    return _Details(
        sign=_sign(record),
        amounts=(record.text("Amt"), record.text("AmtDtls/TxAmt/Amt")),
        original=record.text("AmtDtls/InstdAmt/Amt"),
        debtor=party("Dbtr"),
        creditor=party("Cdtr"),
        text=composed(" ".join(texts)),
        end_to_end_id=record.text("Refs/EndToEndId").replace("NOTPROVIDED", ""),
        mandate_reference=record.text("Refs/MndtId"),
        batch=record.text("Refs/PmtInfId"),
        reason=record.text("RtrInf/Rsn/Cd"),
    )


def _payment(details: _Details, cents: int, batch: str) -> Payment:
    # On a return the parties keep the roles that they had in the original.
    name, iban = details.debtor if (cents > 0) != bool(details.reason) else details.creditor
    return Payment(
        cents=cents,
        name=name,
        iban=iban,
        text=details.text,
        end_to_end_id=details.end_to_end_id,
        mandate_reference=details.mandate_reference,
        batch=batch or details.batch,
        return_reason=details.reason,
        original_cents=_cents(details.original) if details.reason else 0,
    )
